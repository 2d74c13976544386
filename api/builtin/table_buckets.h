/* The buckets of an identity table.
 *
 * A table's first slot holds its buckets, which are probed linearly. Each holds 0 or an entry: an
 * ephemeron if the table is weak, or else a TABLE_PART with two slots. An entry has a rank, made
 * from its key's hash and unlike any other in the table, whose high bits choose its bucket. A walk
 * goes in order of rank, so the buckets can be replaced between two of its steps.
 *
 * Any thread may shrink a weak table: see table_shrinking.h. So a change to the buckets is made
 * while the table is busy, and with no safepoint. A reader needs no such care: former buckets lead
 * to the same entries. */
#ifndef API_BUILTIN_TABLE_BUCKETS_H
#define API_BUILTIN_TABLE_BUCKETS_H

#include "bibop/heap.h"

/* A table's slots. Only a weak one has the second, which holds 0 or the buckets that it is
 * shrinking into. */
enum { TABLE_BUCKETS, TABLE_SUCCESSOR, WEAK_TABLE_SLOTS };

/* Valid until the next safepoint. */
struct view {
  const struct bibop_heap *heap;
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

/* ---- For shrinking, while the table is busy ---- */

/* Makes `to`, which has `count` entries, the table's buckets. */
void buckets_replace(struct thread *thread, const struct view *view, struct internal *to,
                     size_t count);

/* Moves all the live entries to buckets of their size, or does nothing if there is no room. It
 * never collects. Returns the bytes that it has dropped. */
size_t buckets_shrink(struct thread *thread, const struct view *view);

/* Empties a bucket. */
void buckets_close_gap(struct thread *thread, const struct view *view, size_t gap);

#endif
