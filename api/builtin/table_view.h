/* What table_buckets.c and table_shrinking.c both know of a table's buckets. */
#ifndef API_BUILTIN_TABLE_VIEW_H
#define API_BUILTIN_TABLE_VIEW_H

#include "api/builtin/table_buckets.h"

enum {
  MIN_BUCKETS = 8,
  LARGE_BUCKETS = 64,
  RANK_BITS = 47, /* a walk's position is a rank, and must fit in a runtime's small integer */
  FETCHED_AHEAD = 64
};

/* Relaxed: another thread may be breaking the key, in a step or as it empties a region. Either
 * answer will do, since an entry only ever dies. */
static inline bibop_value key_of(struct entry entry) {
  return __atomic_load_n(entry.key, __ATOMIC_RELAXED);
}

static inline bool is_live(const struct view *view, bibop_value bucket) {
  if (!bucket) return false;
  struct entry entry = entry_in(view, bucket);
  if (!(*entry.rank & OBJECT_HASH)) return true;
  const struct weak_cell *cell = (void *)round_down((uintptr_t)entry.key, sizeof *cell);
  return !(view->table->kind == WEAK_TABLE && heap_is_clearing(view->heap, cell)) &&
         key_of(entry) != view->heap->format.broken;
}

/* For a pass over the buckets, whose entries lie anywhere. An empty bucket has its own address
 * fetched, which takes no branch. GCC drops a call that only prefetches, unless it is inlined. */
ALWAYS_INLINE void fetch_ahead(const struct view *view, size_t index) {
  const bibop_slot *ahead = &view->buckets->slots[(index + FETCHED_AHEAD) & view->mask];
  uintptr_t entry = (uintptr_t)builtin_object(&view->heap->format, *ahead),
            full = -(uintptr_t)(*ahead != 0);
  __builtin_prefetch((void *)((entry & full) | ((uintptr_t)ahead & ~full)));
}

static inline uint64_t rank_in(const struct view *view, bibop_value bucket) {
  return *entry_in(view, bucket).rank & ~OBJECT_HASH;
}

static inline size_t home_in(size_t mask, uint64_t rank) {
  return rank >> (RANK_BITS - 1 - highest_bit(mask));
}

/* The empty bucket for an entry of this rank, or NULL if the rank is taken. */
static inline bibop_slot *place_for(const struct view *view, uint64_t rank) {
  for (size_t i = home_in(view->mask, rank);; i++) {
    bibop_slot *bucket = &view->buckets->slots[i & view->mask];
    if (!*bucket) return bucket;
    if (rank_in(view, *bucket) == rank) return NULL;
  }
}

static inline bool try_to_begin_change(struct internal *table) {
  return !__atomic_exchange_n(&table->is_busy, true, __ATOMIC_ACQUIRE);
}

static inline void end_change(const struct view *view) {
  __atomic_store_n(&view->table->is_busy, false, __ATOMIC_RELEASE);
}

/* While the table is busy: a view of the buckets that it is shrinking into, which may be NULL. */
static inline struct view successor_of(const struct view *view) {
  bibop_value value = view->table->kind == WEAK_TABLE ? view->table->slots[TABLE_SUCCESSOR] : 0;
  struct internal *to = value ? builtin_object(&view->heap->format, value) : NULL;
  return (struct view){view->heap, view->table, to, to ? to->length - 1 : 0};
}

#endif
