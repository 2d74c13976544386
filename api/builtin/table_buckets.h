/* The buckets of an identity table.
 *
 * A table's one slot holds its buckets, which are probed linearly. Each holds 0 or an entry: an
 * ephemeron if the table is weak, or else a TABLE_PART with two slots. An entry has a rank, made
 * from its key's hash and unlike any other in the table, whose high bits choose its bucket. A walk
 * goes in order of rank, so the buckets can be replaced between two of its steps.
 *
 * Note [Shrinking weak tables]
 * A weak table that is never used again must still give up its dead entries. So the large ones are
 * listed, and the first thread to allocate after a full collection replaces the buckets of those
 * that are mostly dead. Under the real-time collector each allocation that takes the lock does so
 * briefly, for a few tables. That need not be the thread whose turn it is at the table. So a change
 * to the buckets is made while the table is busy, and with no safepoint. A reader needs no such
 * care: former buckets lead to the same entries. */
#ifndef API_BUILTIN_TABLE_BUCKETS_H
#define API_BUILTIN_TABLE_BUCKETS_H

#include "bibop/heap.h"

/* Valid until the next safepoint. */
struct view {
  const struct format *format;
  struct internal *table, *buckets;
  size_t mask;
};

struct entry {
  uint64_t *rank;  /* with OBJECT_HASH if the key is an object */
  bibop_slot *key; /* its value is the next slot */
};

struct view view_of(const struct bibop_heap *heap, struct internal *table);
struct entry entry_in(const struct view *view, bibop_value bucket);

/* The buckets of a new table, or 0. May collect. */
bibop_value buckets_new(struct thread *thread);

/* The entry with this key, or 0. */
bibop_value buckets_get(const struct view *view, bibop_value key, uint64_t hash);

/* The live entry of least rank from `*position` on, or 0. It moves the position past that. */
bibop_value buckets_next(const struct view *view, size_t *position);

size_t buckets_count(const struct view *view);

/* Makes sure that one more entry fits. `table` is a root. May collect. */
bool buckets_make_room(struct thread *thread, const bibop_value *table);

/* Adds a new entry, for a key that is absent. Fails only if too many keys have like hashes. */
bool buckets_add(struct thread *thread, struct internal *table, bibop_value entry, uint64_t hash);

/* Returns whether the key was there. */
bool buckets_remove(struct thread *thread, struct internal *table, bibop_value key, uint64_t hash);

#endif
