/* The nursery moves or stays as the plan says, and large and fixed objects always stay. An old
 * segment moves only if it is sparse: many of its words were dead when it was last marked, and no
 * survivor has filled them since. One that has never been marked counts as full.
 *
 * Old segments move a block at a time. An object that stays keeps every segment that it reaches
 * into, so a segment that moved alone would seldom come free. */
#include "collectors/generational/condemned.h"

#include "bibop/regions/region.h"
#include "bibop/spaces/gaps.h"
#include "bibop/spaces/recycling.h"

#include <string.h>

enum { BLOCK_SEGMENTS = 32, GRADE_WORDS = 16, GRADES = SEGMENT_WORDS / GRADE_WORDS };

/* For each grade of sparseness, the live words that may still be moved. */
struct quotas {
  size_t words[GRADES];
};

static bool never_moves(segment_entry entry) {
  return entry & ENTRY_LARGE || entry_metatype(entry) == BIBOP_FIXED;
}

/* See Note [One target] in collectors/plan.h. */
static bool may_evacuate(const struct plan *plan, segment_entry entry) {
  return !never_moves(entry) && !(entry & ENTRY_FRESH) && entry_generation(entry) <= plan->target;
}

struct block {
  size_t index, count, live_words, grade;
};

/* Steps through a span, from a block whose index is the span's. */
static bool block_next(const struct span *span, struct block *block) {
  block->index += block->count;
  block->count = min_size(span->index + span->count - block->index, BLOCK_SEGMENTS);
  if (!block->count) return false;
  size_t dead_words = 0;
  for (size_t i = 0; i < block->count; i++) dead_words += span->leaf->free_words[block->index + i];
  block->live_words = block->count * SEGMENT_WORDS - dead_words;
  block->grade = dead_words / block->count / GRADE_WORDS;
  return true;
}

/* Shares out what the plan may move, to the sparsest blocks first. */
static void set_quotas(const struct table *table, const struct plan *plan,
                       const struct link *condemned, struct quotas *quotas) {
  *quotas = (struct quotas){0};
  LIST_EACH (struct run, run, condemned) {
    if (!may_evacuate(plan, table_entry(table, run->address))) continue;
    for (struct span s = {.end = run->address, .left = run->count}; span_next(table, &s);)
      for (struct block b = {.index = s.index}; block_next(&s, &b);)
        if (b.grade * GRADE_WORDS >= plan->sparse_words) quotas->words[b.grade] += b.live_words;
  }
  for (size_t grade = GRADES, left = plan->most_moved / WORD_BYTES; grade-- > 0;)
    left -= quotas->words[grade] = min_size(quotas->words[grade], left);
}

static void condemn_run(struct table *table, const struct plan *plan, struct quotas *quotas,
                        const struct run *run) {
  segment_entry first = table_entry(table, run->address);
  unsigned generation = (unsigned)max_size(entry_generation(first), plan->target);
  segment_entry entry = make_entry(entry_metatype(first), generation,
                                   first & (ENTRY_LARGE | ENTRY_REGION | ENTRY_FRESH));
  if (first & (ENTRY_LARGE | ENTRY_FRESH)) {
    bool stays = never_moves(first) || plan->nursery != COPY_NURSERY;
    table_fill(table, run->address, run->count, entry | (stays ? ENTRY_IN_PLACE : ENTRY_MOVING));
    return;
  }
  for (struct span s = {.end = run->address, .left = run->count}; span_next(table, &s);)
    for (struct block b = {.index = s.index}; block_next(&s, &b);)
      for (size_t i = b.index, *quota = &quotas->words[b.grade]; i < b.index + b.count; i++) {
        bool moves = may_evacuate(plan, first) && *quota;
        if (moves) *quota = excess(*quota, SEGMENT_WORDS - s.leaf->free_words[i]);
        s.leaf->entries[i] = entry | (moves ? ENTRY_MOVING : ENTRY_IN_PLACE);
        gaps_close(s.leaf, i); /* their bits are needed for forwarding */
      }
}

static void each_pin(struct bibop_heap *heap, const struct plan *plan,
                     void (*visit)(struct leaf *leaf, size_t index)) {
  for (unsigned generation = 0; generation <= plan->oldest; generation++)
    for (const struct side_entry *pin = heap->pins.generations[generation]; pin;
         pin = pin->next_in_generation) {
      /* The pin of a guest, or a former one, may be listed as younger than its segment. */
      segment_entry entry = table_entry(&heap->table, pin->start);
      if (side_pin_count(pin) &&
          (entry & ENTRY_CONDEMNED || entry_generation(entry) <= plan->oldest))
        visit(covering_leaf(&heap->table, pin->start), segment_index(pin->start));
    }
}

static void keep_in_place(struct leaf *leaf, size_t index) {
  leaf->entries[index] = entry_kept_in_place(leaf->entries[index]);
}

size_t condemn_generations(struct bibop_heap *heap, const struct plan *plan,
                           struct link *condemned) {
  size_t bytes = 0;
  list_init(condemned);
  for (unsigned number = 0; number <= plan->oldest; number++) {
    struct generation *generation = &heap->spaces.generations[number];
    list_splice(condemned, &generation->runs);
    bytes += generation->bytes;
    generation->bytes = 0;
    memset(generation->cursors, 0, sizeof generation->cursors);
  }
  gaps_forget(&heap->spaces, plan->oldest);
  if (plan->oldest == oldest_generation(heap)) {
    regions_condemn(heap, condemned);
    recycling_withdraw(&heap->spaces);
  }
  struct quotas quotas;
  each_pin(heap, plan, gaps_close); /* or they would use up the quotas, and free nothing */
  set_quotas(&heap->table, plan, condemned, &quotas);
  LIST_EACH (struct run, run, condemned) condemn_run(&heap->table, plan, &quotas, run);
  each_pin(heap, plan, keep_in_place);
  return bytes;
}

/* The barrier took them for old objects. Their cards would keep dead ones' children alive. */
static void forget_stores_to_guests(struct leaf *leaf, struct run block) {
  for (uintptr_t at = block.address; at < block.address + run_bytes(&block); at += GROUP_BYTES) {
    if (*leaf_card(leaf, at) == CARD_CLEAN) continue;
    uint64_t old = *leaf_group(leaf, BITS_MARKED, at), *objects = leaf_group(leaf, BITS_OBJECT, at);
    *leaf_group(leaf, BITS_SLOT, at) &= old;
    if (*objects) *objects &= old;
  }
}

/* See Note [Guests] in bibop/spaces/recycling.h. With a younger target, they move if they can. */
void condemn_guests(struct bibop_heap *heap, const struct plan *plan) {
  unsigned host = oldest_generation(heap);
  struct run block;
  for (uintptr_t list = heap->spaces.recycled; recycling_next(&heap->table, &list, &block);) {
    struct leaf *leaf = covering_leaf(&heap->table, block.address);
    uint64_t *marks = leaf_group(leaf, BITS_MARKED, block.address),
             *guests = leaf_group(leaf, BITS_GUEST, block.address);
    for (size_t i = 0; i < block.count * SEGMENT_GROUPS; i++) guests[i] = ~marks[i];
    if (plan->oldest == host)
      memset(marks, 0, block.count * SEGMENT_GROUPS * sizeof *marks);
    else
      forget_stores_to_guests(leaf, block);
    segment_entry *entry = &leaf->entries[segment_index(block.address)];
    for (const segment_entry *end = entry + block.count; entry < end; entry++)
      if (plan->oldest == host)
        *entry |= ENTRY_RECYCLED;
      else
        *entry = entry_in_generation(*entry, plan->target) | ENTRY_IN_PLACE |
                 (plan->target < host ? ENTRY_MOVING : 0);
  }
}

static void tenure_guests(struct bibop_heap *heap) {
  for (struct run block; recycling_next(&heap->table, &heap->spaces.recycled, &block);) {
    struct leaf *leaf = covering_leaf(&heap->table, block.address);
    if (heap->spaces.marked_generation) forget_stores_to_guests(leaf, block);
    table_clear_bits(&heap->table, BITS_MARKED, block.address, block.count);
    segment_entry *entry = &leaf->entries[segment_index(block.address)];
    for (const segment_entry *end = entry + block.count; entry < end; entry++)
      *entry = entry_after_guests(heap, *entry);
  }
}

size_t tenure_generations(struct bibop_heap *heap, const struct plan *plan) {
  assert_that(!heap->spaces.recycled || plan->target == oldest_generation(heap),
              "guests are tenured only with all that they lead to");
  tenure_guests(heap);
  assert_that(plan->target > plan->oldest, "there is an older generation");
  struct generation *target = &heap->spaces.generations[plan->target];
  size_t before = target->bytes;
  for (unsigned number = 0; number <= plan->oldest; number++) {
    struct generation *young = &heap->spaces.generations[number];
    LIST_EACH (struct run, run, &young->runs)
      table_fill(&heap->table, run->address, run->count,
                 entry_after_collection(table_entry(&heap->table, run->address), plan->target));
    list_splice(&target->runs, &young->runs);
    target->bytes += young->bytes;
    target->gap_bytes += young->gap_bytes;
    target->fixed_gap_bytes += young->fixed_gap_bytes;
    young->bytes = 0;
    memset(young->cursors, 0, sizeof young->cursors);
  }
  gaps_forget(&heap->spaces, plan->oldest);
  return target->bytes - before;
}
