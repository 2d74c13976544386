/* New and sparse segments are evacuated; dense and large ones are marked in place. How dense a
 * segment is comes from the last time it was marked, and one that never was counts as full. */
#include "collectors/old_space.h"

#include <string.h>

#define SEGMENT_GROUPS (SEGMENT_BYTES / GROUP_BYTES)

static bool never_moves(segment_entry entry) {
  return entry & ENTRY_LARGE || entry_metatype(entry) == BIBOP_FIXED;
}

/* How many dead words make an old segment move. */
static size_t choose_sparse_words(const struct table *table, const struct plan *plan,
                                  const struct link *old_space) {
  enum { STEP = 16, STEPS = SEGMENT_WORDS / STEP };
  size_t live_words[STEPS] = {0}, step = STEPS, moved = 0;
  if (plan->most_moved == SIZE_MAX) return plan->sparse_words;
  LIST_EACH (struct run, run, old_space) {
    segment_entry first = table_entry(table, run->address);
    if (never_moves(first) || first & ENTRY_FRESH) continue;
    for (struct span s = {.end = run->address, .left = run->count}; span_next(table, &s);)
      for (size_t i = s.index; i < s.index + s.count; i++)
        live_words[s.leaf->word_counts[i] / STEP] += SEGMENT_WORDS - s.leaf->word_counts[i];
  }
  while (step && moved < plan->most_moved) moved += live_words[--step] * WORD_BYTES;
  return max_size(step * STEP, plan->sparse_words);
}

static void condemn_run(struct table *table, const struct plan *plan, size_t sparse_words,
                        const struct run *run) {
  segment_entry first = table_entry(table, run->address);
  segment_entry entry = make_entry(entry_metatype(first), plan->target, first & ENTRY_LARGE);
  bool stays = never_moves(first);
  if (first & (ENTRY_LARGE | ENTRY_FRESH)) {
    table_fill(table, run->address, run->count,
               entry | (stays || plan->young_in_place ? ENTRY_IN_PLACE : ENTRY_MOVING));
    return;
  }
  for (struct span s = {.end = run->address, .left = run->count}; span_next(table, &s);)
    for (size_t i = s.index; i < s.index + s.count; i++) {
      bool moves = !stays && s.leaf->word_counts[i] >= sparse_words;
      s.leaf->entries[i] = entry | (moves ? ENTRY_MOVING : ENTRY_IN_PLACE);
      s.leaf->word_counts[i] = 0;
    }
}

size_t old_space_condemn(struct bibop_heap *heap, const struct plan *plan, struct link *old_space) {
  size_t bytes = 0;
  list_init(old_space);
  for (unsigned number = 0; number <= plan->oldest; number++) {
    struct generation *generation = &heap->spaces.generations[number];
    list_splice(old_space, &generation->runs);
    bytes += generation->bytes;
    generation->bytes = 0;
    memset(generation->cursors, 0, sizeof generation->cursors);
  }
  size_t sparse_words = choose_sparse_words(&heap->table, plan, old_space);
  LIST_EACH (struct run, run, old_space) condemn_run(&heap->table, plan, sparse_words, run);
  return bytes;
}

/* Ends a stretch of a run whose segments all live or are all free. */
static void settle(struct bibop_heap *heap, segment_entry kept, uintptr_t address, uintptr_t end,
                   bool lives) {
  size_t count = (end - address) / SEGMENT_BYTES;
  if (!count) return;
  if (lives) {
    table_fill(&heap->table, address, count, kept);
    spaces_adopt(&heap->spaces, entry_generation(kept), address, count);
  } else if (heap->options.verify || heap->options.stress) {
    pool_quarantine(spaces_pool(&heap->spaces, kept), address, count);
  } else {
    pool_give(spaces_pool(&heap->spaces, kept), address, count);
  }
}

static size_t count_bits(const uint64_t *groups) {
  uint64_t all = UINT64_MAX, any = 0;
  for (size_t i = 0; i < SEGMENT_GROUPS; i++) all &= groups[i], any |= groups[i];
  if (!any || all == UINT64_MAX) return any ? SEGMENT_WORDS : 0;
  size_t count = 0;
  for (size_t i = 0; i < SEGMENT_GROUPS; i++) count += (size_t)__builtin_popcountll(groups[i]);
  return count;
}

/* Clears what the trace wrote about a segment, and returns whether anything in it lives. */
ALWAYS_INLINE bool sweep_segment(struct leaf *leaf, uintptr_t address) {
  size_t index = segment_index(address), live_words = leaf->word_counts[index];
  segment_entry entry = leaf->entries[index];
  if (entry & ENTRY_MOVING)
    memset(leaf_group(leaf, BITS_FORWARDED, address), 0, SEGMENT_GROUPS * sizeof(uint64_t));
  if (entry & ENTRY_IN_PLACE) {
    uint64_t *marks = leaf_group(leaf, BITS_MARKED, address);
    size_t marked = count_bits(marks);
    if (marked) memset(marks, 0, SEGMENT_GROUPS * sizeof(uint64_t));
    live_words += marked;
  }
  leaf->owners[index] = 0;
  leaf->word_counts[index] = (uint16_t)(live_words ? SEGMENT_WORDS - live_words : 0);
  return live_words != 0;
}

static void reclaim_run(struct bibop_heap *heap, const struct plan *plan, struct run run) {
  struct leaf *leaf = covering_leaf(&heap->table, run.address);
  segment_entry first = leaf->entries[segment_index(run.address)];
  uintptr_t stretch = run.address, end = run.address + run_bytes(&run);
  /* New objects that stayed are unsorted, and a mutable segment may hold anything. */
  bibop_metatype metatype =
      entry_metatype(first) == BIBOP_NEW ? BIBOP_MUTABLE : entry_metatype(first);
  segment_entry kept = make_entry(metatype, plan->target, first & ENTRY_LARGE);
  bool lives = false;
  if (first & ENTRY_LARGE) {
    lives = leaf_bit(leaf, BITS_MARKED, run.address);
    leaf->owners[segment_index(run.address)] = 0;
    if (lives) *leaf_group(leaf, BITS_MARKED, run.address) = 0;
  } else {
    for (struct span s = {.end = run.address, .left = run.count}; span_next(&heap->table, &s);)
      for (uintptr_t address = s.address; address < s.end; address += SEGMENT_BYTES) {
        if (sweep_segment(s.leaf, address) == lives) continue;
        settle(heap, kept, stretch, address, lives);
        stretch = address;
        lives = !lives;
      }
  }
  settle(heap, kept, stretch, end, lives);
}

void old_space_reclaim(struct bibop_heap *heap, const struct plan *plan, struct link *old_space) {
  for (struct run *run; (run = list_pop(old_space));) reclaim_run(heap, plan, *run);
}
