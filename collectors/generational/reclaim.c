/* See reclaim.h, and Note [Marks and ends] in collectors/trace/marks.h.
 *
 * Subtracting an object's mark from the bitmap of ends borrows through all its words, and stops at
 * its own end. So the bits that change are those of the live words, 64 of them in one step. */
#include "collectors/generational/reclaim.h"

#include "bibop/regions/region.h"
#include "bibop/spaces/gaps.h"
#include "bibop/spaces/recycling.h"
#include "collectors/generational/condemned.h"
#include "collectors/generational/evacuation.h"
#include "segtable/system/sanitizers.h"

#include <string.h>

struct sweeper {
  struct bibop_heap *heap;
  segment_entry kept; /* for the segments of the present run that live */
  bool borrow;        /* a live object reaches into the next group */
  enum bitmap marks;
  size_t gap_worth; /* as in struct plan */
  size_t live_words, guest_words;
  size_t gap_words; /* that the generation has yet to count */
};

/* Writing only where a bit is set leaves unused pages of the table untouched. */
static void clear_bits(struct leaf *leaf, enum bitmap bitmap, uintptr_t segment) {
  uint64_t *groups = leaf_group(leaf, bitmap, segment), any = 0;
  for (size_t i = 0; i < SEGMENT_GROUPS; i++) any |= groups[i];
  if (any) memset(groups, 0, SEGMENT_GROUPS * sizeof *groups);
}

ALWAYS_INLINE uint64_t words_between(struct sweeper *sweeper, uint64_t marks, uint64_t ends) {
  uint64_t difference = 0;
  sweeper->borrow = __builtin_sub_overflow(ends, marks + sweeper->borrow, &difference);
  return difference ^ ends;
}

/* Finds a segment's live words, clears its marks, and forgets the ends of the dead. */
static size_t find_live_words(struct sweeper *sweeper, struct leaf *leaf, uintptr_t segment,
                              uint64_t *live) {
  uint64_t *marks = leaf_group(leaf, sweeper->marks, segment),
           *ends = leaf_group(leaf, BITS_END, segment),
           *pointer_free = leaf_group(leaf, BITS_POINTER_FREE, segment);
  uint64_t any = sweeper->borrow, all = UINT64_MAX, any_pointer_free = 0;
  for (size_t i = 0; i < SEGMENT_GROUPS; i++) any |= marks[i], any_pointer_free |= pointer_free[i];
  for (size_t i = 0; any_pointer_free && i < SEGMENT_GROUPS; i++) pointer_free[i] &= marks[i];
  if (!any) {
    clear_bits(leaf, BITS_END, segment);
    return 0;
  }
  for (size_t i = 0; i < SEGMENT_GROUPS; i++) {
    all &= live[i] = words_between(sweeper, marks[i], ends[i]);
    ends[i] &= live[i];
    marks[i] = 0;
  }
  return all == UINT64_MAX ? SEGMENT_WORDS : segment_count_bits(live);
}

/* So that a pointer to a dead object shows. */
static void poison_gaps(const struct sweeper *sweeper, uintptr_t segment, const uint64_t *live) {
  bibop_slot *words = slot_at(writable(sweeper->heap, entry_metatype(sweeper->kept), segment));
  for (size_t i = 0; i < SEGMENT_WORDS; i++)
    if (!(live[i / 64] >> i % 64 & 1)) memset(&words[i], POISON_BYTE, WORD_BYTES);
}

static void record_gaps(struct sweeper *sweeper, struct leaf *leaf, uintptr_t segment,
                        const uint64_t *live, size_t free_words) {
  uint64_t *vacant = leaf_group(leaf, BITS_VACANT, segment);
  leaf->free_words[segment_index(segment)] = (uint16_t)free_words;
  if (!entry_has_gaps(sweeper->kept)) return;
  for (size_t i = 0; i < SEGMENT_GROUPS; i++) vacant[i] = ~live[i];
  sweeper->gap_words += free_words;
  if ((heap_is_debugged(sweeper->heap) || leaks_are_sought()) && !heap_has_dying(sweeper->heap))
    poison_gaps(sweeper, segment, live);
}

static void count_gaps(struct sweeper *sweeper) {
  *gap_bytes_of(&sweeper->heap->spaces, sweeper->kept) += sweeper->gap_words * WORD_BYTES;
  sweeper->gap_words = 0;
}

/* Counts the guests that a full collection has marked. */
static void count_guests(struct sweeper *sweeper, struct leaf *leaf, uintptr_t segment,
                         const uint64_t *live) {
  uint64_t *guests = leaf_group(leaf, BITS_GUEST, segment);
  for (size_t i = 0; i < SEGMENT_GROUPS; i++) guests[i] &= live ? live[i] : 0;
  sweeper->guest_words += segment_count_bits(guests);
  memset(guests, 0, SEGMENT_GROUPS * sizeof *guests);
}

/* Clears what the trace wrote about a segment, and returns whether anything in it lives. */
static bool sweep_segment(struct sweeper *sweeper, struct leaf *leaf, uintptr_t segment) {
  size_t index = segment_index(segment);
  segment_entry entry = leaf->entries[index];
  leaf->owners[index] = 0;
  if (entry & ENTRY_MOVING)
    memset(leaf_group(leaf, BITS_FORWARDED, segment), 0, SEGMENT_GROUPS * sizeof(uint64_t));
  bool maps = sweeper->heap->table.maps_objects;
  if ((entry & (ENTRY_FRESH | ENTRY_IN_PLACE)) == ENTRY_FRESH && !sweeper->borrow && !maps)
    return false;
  uint64_t live[SEGMENT_GROUPS];
  size_t live_words = find_live_words(sweeper, leaf, segment, live);
  sweeper->live_words += live_words;
  for (size_t i = 0; maps && i < SEGMENT_GROUPS; i++)
    leaf_group(leaf, BITS_OCCUPIED, segment)[i] = live_words ? live[i] : 0;
  if (entry_is_recycled(entry)) count_guests(sweeper, leaf, segment, live_words ? live : NULL);
  if (live_words % SEGMENT_WORDS == 0) return live_words;
  record_gaps(sweeper, leaf, segment, live, SEGMENT_WORDS - live_words);
  return true;
}

/* In a minor collection. The old words keep all their bits but the marks. */
static void sweep_guests(struct sweeper *sweeper, struct leaf *leaf, uintptr_t segment) {
  uint64_t *guests = leaf_group(leaf, BITS_GUEST, segment),
           *marks = leaf_group(leaf, BITS_MARKED, segment),
           *ends = leaf_group(leaf, BITS_END, segment),
           *pointer_free = leaf_group(leaf, BITS_POINTER_FREE, segment), live[SEGMENT_GROUPS];
  size_t old_words = SEGMENT_WORDS - segment_count_bits(guests);
  for (size_t i = 0; i < SEGMENT_GROUPS; i++) {
    live[i] = words_between(sweeper, marks[i] & guests[i], ends[i] & guests[i]) | ~guests[i];
    ends[i] &= live[i];
    if (pointer_free[i]) pointer_free[i] &= live[i];
    if (sweeper->heap->table.maps_objects) leaf_group(leaf, BITS_OCCUPIED, segment)[i] &= live[i];
    marks[i] = guests[i] = 0;
  }
  size_t live_words = segment_count_bits(live);
  sweeper->guest_words += live_words - old_words;
  leaf->owners[segment_index(segment)] = 0;
  leaf->entries[segment_index(segment)] =
      entry_after_guests(sweeper->heap, leaf_entry(leaf, segment));
  record_gaps(sweeper, leaf, segment, live, SEGMENT_WORDS - live_words);
}

static void offer_gaps(const struct sweeper *sweeper, uintptr_t address, size_t count) {
  bibop_metatype metatype = entry_metatype(sweeper->kept);
  if (entry_has_gaps(sweeper->kept) &&
      entry_generation(sweeper->kept) == oldest_generation(sweeper->heap) &&
      (metatype == BIBOP_MUTABLE || metatype == BIBOP_FIXED ||
       (sweeper->kept & ENTRY_BUILTIN && sweeper->heap->options.no_moving)))
    recycling_offer(&sweeper->heap->spaces, address, count, sweeper->gap_worth);
}

/* Returns the bytes of the guests that have stayed. */
static size_t reclaim_recycled(struct bibop_heap *heap, const struct plan *plan) {
  struct sweeper sweeper = {heap, .gap_worth = plan->gap_worth};
  for (struct run block; recycling_next(&heap->table, &heap->spaces.recycled, &block);) {
    struct leaf *leaf = covering_leaf(&heap->table, block.address);
    sweeper.kept = entry_after_collection(leaf_entry(leaf, block.address), oldest_generation(heap));
    for (size_t i = 0; i < block.count; i++)
      sweep_guests(&sweeper, leaf, block.address + i * SEGMENT_BYTES);
    assert_that(!sweeper.borrow, "every marked guest has an end in its block");
    count_gaps(&sweeper);
    offer_gaps(&sweeper, block.address, block.count);
  }
  return sweeper.guest_words * WORD_BYTES;
}

/* The group that has a large object's end, or 0. It need not be the last of its run, though it
 * mostly is. */
static uintptr_t find_end(const struct table *table, const struct run *run) {
  for (uintptr_t at = run->address + run_bytes(run); at > run->address;) {
    at -= GROUP_BYTES;
    if (*leaf_group(covering_leaf(table, at), BITS_END, at)) return at;
  }
  return 0;
}

/* Clears that end, unless it is to be kept, and returns the object's length. */
static size_t take_end(const struct table *table, const struct run *run, bool keep) {
  uintptr_t at = find_end(table, run);
  assert_that(at, "a marked or pointer-free object has an end");
  uint64_t *group = leaf_group(covering_leaf(table, at), BITS_END, at), ends = *group;
  if (!keep) *group = 0;
  return (at - run->address) / WORD_BYTES + lowest_bit(ends) + 1;
}

/* Only a pointer-free one keeps its end, so that no other run is searched when it dies. */
static bool sweep_large(struct sweeper *sweeper, const struct run *run) {
  struct table *table = &sweeper->heap->table;
  struct leaf *leaf = covering_leaf(table, run->address);
  leaf->owners[segment_index(run->address)] = 0;
  /* An aligned object starts a few words in. */
  bool is_pointer_free = *leaf_group(leaf, BITS_POINTER_FREE, run->address);
  uint64_t mark = *leaf_group(leaf, sweeper->marks, run->address);
  if (mark) {
    *leaf_group(leaf, sweeper->marks, run->address) = 0;
    sweeper->live_words += take_end(table, run, is_pointer_free) - lowest_bit(mark);
    return true;
  }
  if (table->maps_objects) *leaf_group(leaf, BITS_OCCUPIED, run->address) = 0;
  if (is_pointer_free) {
    *leaf_group(leaf, BITS_POINTER_FREE, run->address) = 0;
    take_end(table, run, false);
  }
  assert_that(!find_end(table, run), "a dead object leaves no end behind");
  return false;
}

/* A region's run stays or goes whole. Its empty segments count as all but dead, so that it moves
 * next time if they are many. */
static bool sweep_whole(struct sweeper *sweeper, const struct run *run) {
  bool lives = false;
  for (struct span s = {.end = run->address, .left = run->count};
       span_next(&sweeper->heap->table, &s);)
    for (uintptr_t segment = s.address; segment < s.end; segment += SEGMENT_BYTES)
      if (sweep_segment(sweeper, s.leaf, segment))
        lives = true;
      else
        s.leaf->free_words[segment_index(segment)] = SEGMENT_WORDS - 1;
  return lives;
}

/* A region may be reset at any time, so no end may outlast the collection. */
static void reclaim_region_run(struct sweeper *sweeper, struct run *run) {
  struct bibop_heap *heap = sweeper->heap;
  struct table *table = &heap->table;
  if ((sweeper->kept & ENTRY_LARGE ? sweep_large : sweep_whole)(sweeper, run)) {
    table_clear_bits(table, BITS_END, run->address, run->count);
    table_fill(table, run->address, run->count, sweeper->kept);
    region_adopt(region_at(table, run->address), run);
    home_of(heap)->bytes += run_bytes(run);
  } else {
    table_clear_free_words(table, run->address, run->count);
    heap_free_segments(heap, sweeper->kept, run->address, run->count);
  }
}

/* Ends a stretch of a run whose segments all live or are all free. */
static void settle(const struct sweeper *sweeper, uintptr_t address, uintptr_t end, bool lives) {
  struct bibop_heap *heap = sweeper->heap;
  size_t count = (end - address) / SEGMENT_BYTES;
  if (!count) return;
  if (lives) {
    table_fill(&heap->table, address, count, sweeper->kept);
    spaces_adopt(&heap->spaces, entry_generation(sweeper->kept), address, count);
    offer_gaps(sweeper, address, count);
  } else {
    heap_free_segments(heap, sweeper->kept, address, count);
  }
}

/* Splits a run of small objects into the stretches that live and those that are free. */
ALWAYS_INLINE void split_run(struct sweeper *sweeper, struct run run,
                             bool (*is_alive)(struct sweeper *, struct leaf *, uintptr_t)) {
  uintptr_t stretch = run.address;
  bool lives = false;
  for (struct span s = {.end = run.address, .left = run.count};
       span_next(&sweeper->heap->table, &s);)
    for (uintptr_t segment = s.address; segment < s.end; segment += SEGMENT_BYTES) {
      if (is_alive(sweeper, s.leaf, segment) == lives) continue;
      settle(sweeper, stretch, segment, lives);
      stretch = segment;
      lives = !lives;
    }
  settle(sweeper, stretch, run.address + run_bytes(&run), lives);
  count_gaps(sweeper);
}

static void reclaim_run(struct sweeper *sweeper, struct run run) {
  if (sweeper->kept & ENTRY_LARGE)
    settle(sweeper, run.address, run.address + run_bytes(&run), sweep_large(sweeper, &run));
  else
    split_run(sweeper, run, sweep_segment);
}

static struct sweeper sweeper_for(struct bibop_heap *heap, const struct plan *plan,
                                  segment_entry first, enum bitmap marks) {
  return (struct sweeper){heap, .kept = entry_after_collection(first, entry_generation(first)),
                          .gap_worth = plan->gap_worth, .marks = marks};
}

static bool is_in_live_object(const struct table *table, uintptr_t address) {
  return entry_holds_objects(table_entry(table, address)) && !gap_is_at(table, address);
}

/* The cards that outlast a collection must name nothing that it has freed. */
static void forget_the_dead(struct bibop_heap *heap, unsigned target) {
  struct card_harvest harvest;
  for (unsigned generation = 0; generation < BIBOP_STATIC; generation++)
    cards_make_wait(&heap->cards, generation);
  while (cards_harvest(&heap->cards, BIBOP_STATIC, &harvest)) {
    if (entry_generation(harvest.entry) <= target) continue;
    for (size_t i = 0; i < harvest.slot_count; i++)
      if (is_in_live_object(&heap->table, harvest.slots[i]))
        cards_remember(&heap->cards, BITS_SLOT, harvest.slots[i], target);
    for (size_t i = 0; i < harvest.object_count; i++)
      if (is_in_live_object(&heap->table, harvest.objects[i]))
        cards_remember(&heap->cards, BITS_OBJECT, harvest.objects[i], target);
  }
}

void reclaim_condemned(struct bibop_heap *heap, const struct plan *plan, struct link *condemned,
                       struct outcome *outcome) {
  bool is_full = plan->oldest == oldest_generation(heap);
  outcome->marked = outcome->young_marked = is_full ? 0 : reclaim_recycled(heap, plan);
  heap->spaces.recycled = 0;
  for (struct run *run; (run = list_pop(condemned));) {
    segment_entry first = table_entry(&heap->table, run->address);
    struct sweeper sweeper = sweeper_for(heap, plan, first, BITS_MARKED);
    if (first & ENTRY_REGION)
      reclaim_region_run(&sweeper, run);
    else
      reclaim_run(&sweeper, *run);
    assert_that(!sweeper.borrow, "every marked object has an end in its run");
    outcome->marked += sweeper.live_words * WORD_BYTES;
    outcome->young_marked +=
        (first & ENTRY_FRESH ? sweeper.live_words : sweeper.guest_words) * WORD_BYTES;
  }
  if (plan_keeps_ages(plan)) forget_the_dead(heap, plan->target);
  if (is_full) region_pages_release(&heap->region_pages);
}

/* ---- For an old cycle ---- */

void reclaim_begin_sweep(struct bibop_heap *heap) {
  assert_world_stopped(heap);
  struct generation *oldest = home_of(heap);
  list_splice(&heap->spaces.unswept, &oldest->runs);
  memset(oldest->cursors, 0, sizeof oldest->cursors);
  gaps_forget(&heap->spaces, oldest_generation(heap));
  recycling_withdraw(&heap->spaces);
}

/* The part of a run's sweep that needs no lock. Whether a segment lives is left where a parallel
 * trace would have its owner. */
static void judge_run(struct sweeper *sweeper, const struct run *run) {
  for (struct span s = {.end = run->address, .left = run->count};
       span_next(&sweeper->heap->table, &s);)
    for (size_t i = 0; i < s.count; i++) {
      if (sweeper->kept & ENTRY_LARGE) {
        s.leaf->owners[s.index] = sweep_large(sweeper, run);
        return;
      }
      gaps_close(s.leaf, s.index + i);
      s.leaf->owners[s.index + i] = sweep_segment(sweeper, s.leaf, s.address + i * SEGMENT_BYTES);
    }
  assert_that(!sweeper->borrow, "every marked object has an end in its run");
}

static bool take_verdict(struct sweeper *sweeper, struct leaf *leaf, uintptr_t segment) {
  (void)sweeper;
  bool lives = leaf->owners[segment_index(segment)];
  leaf->owners[segment_index(segment)] = 0;
  return lives;
}

static void settle_run(struct sweeper *sweeper, struct run run) {
  struct leaf *leaf = covering_leaf(&sweeper->heap->table, run.address);
  home_of(sweeper->heap)->bytes -= run_bytes(&run);
  if (sweeper->kept & ENTRY_LARGE)
    settle(sweeper, run.address, run.address + run_bytes(&run),
           take_verdict(sweeper, leaf, run.address));
  else
    split_run(sweeper, run, take_verdict);
}

size_t reclaim_some(struct bibop_heap *heap, const struct plan *plan, struct outcome *outcome,
                    bool unlocked) {
  enum { BATCH_RUNS = 32, BATCH_SEGMENTS = 128 };
  assert_locked(heap);
  struct sweeper sweepers[BATCH_RUNS];
  struct run *runs[BATCH_RUNS];
  size_t count = 0, segments = 0;
  for (; count < BATCH_RUNS && segments < BATCH_SEGMENTS &&
         (runs[count] = list_pop(&heap->spaces.unswept));
       segments += runs[count++]->count)
    sweepers[count] =
        sweeper_for(heap, plan, table_entry(&heap->table, runs[count]->address), BITS_REACHED);
  if (unlocked) heap_unlock(heap);
  for (size_t i = 0; i < count; i++) judge_run(&sweepers[i], runs[i]);
  if (unlocked) heap_lock(heap);
  for (size_t i = 0; i < count; i++) {
    evacuation_survey(heap, plan, runs[i], &outcome->sparse);
    settle_run(&sweepers[i], *runs[i]);
    outcome->marked += sweepers[i].live_words * WORD_BYTES;
  }
  return segments * SEGMENT_BYTES;
}

/* The ends of small objects stay true. A large one may be marked and have no end yet. */
void reclaim_forget_marks(struct bibop_heap *heap) {
  assert_world_stopped(heap);
  struct table *table = &heap->table;
  LIST_EACH (struct run, run, &home_of(heap)->runs) {
    struct leaf *first = covering_leaf(table, run->address);
    bool loses_end = leaf_entry(first, run->address) & ENTRY_LARGE &&
                     *leaf_group(first, BITS_REACHED, run->address) &&
                     !*leaf_group(first, BITS_POINTER_FREE, run->address);
    for (struct span s = {.end = run->address, .left = run->count}; span_next(table, &s);)
      for (uintptr_t segment = s.address; segment < s.end; segment += SEGMENT_BYTES) {
        clear_bits(s.leaf, BITS_REACHED, segment);
        if (loses_end) clear_bits(s.leaf, BITS_END, segment);
        s.leaf->entries[segment_index(segment)] &= (segment_entry)~ENTRY_AWAITED;
      }
  }
}
