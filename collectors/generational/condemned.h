/* The beginning of a collection: choosing what becomes of each segment. It only edits the table. */
#ifndef COLLECTORS_GENERATIONAL_CONDEMNED_H
#define COLLECTORS_GENERATIONAL_CONDEMNED_H

#include "bibop/heap.h"
#include "collectors/plan.h"

/* The entry of a segment whose objects have stayed. New ones are unsorted, and a mutable segment
 * may hold anything. */
static inline segment_entry entry_after_collection(segment_entry entry, unsigned generation) {
  bibop_metatype metatype = entry_metatype(entry);
  return make_entry(metatype == BIBOP_NEW ? BIBOP_MUTABLE : metatype, generation,
                    entry & (ENTRY_LARGE | ENTRY_REGION));
}

/* The same for a recycled segment, which an old cycle may have flagged. */
static inline segment_entry entry_after_guests(const struct bibop_heap *heap, segment_entry entry) {
  return entry_after_collection(entry, oldest_generation(heap)) |
         (heap->spaces.marked_generation ? entry & ENTRY_AWAITED : 0);
}

/* Moves the runs of the plan's generations to `condemned`, and flags each of their segments as
 * moving or in place. Returns how many bytes they hold. */
size_t condemn_generations(struct bibop_heap *heap, const struct plan *plan,
                           struct link *condemned);

/* After that, and cards_begin: does the same for the young objects in recycled blocks. */
void condemn_guests(struct bibop_heap *heap, const struct plan *plan);

/* In place of both: moves those runs to the plan's target as they are. */
size_t tenure_generations(struct bibop_heap *heap, const struct plan *plan);

#endif
