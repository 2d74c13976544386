/* How an object that stays in place is recorded.
 *
 * Note [Marks and ends]
 * Marking sets the bit of an object's first word, and needs nothing of the object. Its extent is
 * recorded when it is scanned, in one of two ways.
 *
 * In the generational collector's segments its last word gets BITS_END, and the sweep finds the
 * live words by subtracting marks from ends. Ends outlast the collection. So does
 * BITS_POINTER_FREE, and an object that has it is never scanned again.
 *
 * In a block of size classes every word is marked, which tells a card's sweep whether a slot has
 * been scanned. */
#ifndef COLLECTORS_TRACE_MARKS_H
#define COLLECTORS_TRACE_MARKS_H

#include "collectors/trace/tracer.h"

/* Any worker may scan an object, whoever owns its segment, and the object map sets ends as threads
 * allocate. Bits that are so `shared` need an atomic step. Relaxed, since only a later collection
 * needs them. */
ALWAYS_INLINE void set_lasting_bit(struct leaf *leaf, enum bitmap bitmap, uintptr_t address,
                                   bool shared) {
  uint64_t *group = leaf_group(leaf, bitmap, address), bit = UINT64_C(1) << bit_index(address);
  if (!shared)
    *group |= bit;
  else if (!(__atomic_load_n(group, __ATOMIC_RELAXED) & bit))
    __atomic_fetch_or(group, bit, __ATOMIC_RELAXED);
}

/* `leaf` is that of `start`. */
ALWAYS_INLINE void record_end(const struct table *table, struct leaf *leaf, uintptr_t start,
                              size_t size, bool is_pointer_free, bool shared) {
  uintptr_t last = start + size - WORD_BYTES;
  if (is_pointer_free) set_lasting_bit(leaf, BITS_POINTER_FREE, start, shared);
  if (unlikely((start ^ last) >= LEAF_BYTES)) leaf = covering_leaf(table, last);
  set_lasting_bit(leaf, BITS_END, last, shared);
}

/* The methods record_extent. */

static inline void mark_end(const struct tracer *tracer, uintptr_t start, size_t size,
                            bool is_pointer_free) {
  record_end(tracer->table, covering_leaf(tracer->table, start), start, size, is_pointer_free,
             tracer->owner || (tracer->table->condemned_age && tracer->table->maps_objects));
}

/* Only the first word of a large object is ever looked at. */
static inline void mark_every_word(const struct tracer *tracer, uintptr_t start, size_t size,
                                   bool is_pointer_free) {
  (void)is_pointer_free;
  if (table_entry(tracer->table, start) & ENTRY_LARGE) return;
  for (uintptr_t at = start, stop; at < start + size; at = stop) {
    stop = min_size(start + size, round_down(at, GROUP_BYTES) + GROUP_BYTES);
    uint64_t *group = leaf_group(covering_leaf(tracer->table, at), BITS_MARKED, at);
    group_write(group, *group | low_bits((stop - at) / WORD_BYTES) << bit_index(at));
  }
}

#endif
