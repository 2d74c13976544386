/* See cells.h. The last cell of a list links to itself, so that a listed cell's link is not NULL.
 */
#include "collectors/cells.h"

#include "bibop/object.h"

#include <string.h>

void cells_begin(struct cells *cells, struct bibop_heap *heap) {
  cells->heap = heap;
  cells->buckets = cells->first_buckets;
  cells->bucket_count = FIRST_BUCKETS;
  cells->visits = 0;
}

void cells_push(struct cell **list, struct cell *cell) {
  cell->link = *list ? *list : cell;
  *list = cell;
}

struct cell *cells_pop(struct cell **list) {
  struct cell *cell = *list;
  if (!cell) return NULL;
  *list = cell->link == cell ? NULL : cell->link;
  cell->link = NULL;
  return cell;
}

void cells_reach(struct cells *cells, struct cell *cell) {
  if (!cell->link) cells_push(&cells->reached, cell);
}

static uintptr_t key_start(const struct cells *cells, const struct cell *cell) {
  return object_start(&cells->heap->format, cell->key, entry_of(cells->heap, cell->key));
}

static struct cell **bucket_of(const struct cells *cells, uintptr_t start) {
  return &cells->buckets[mix_bits(start) & (cells->bucket_count - 1)];
}

static void give_buckets(struct cells *cells, struct cell **buckets, size_t count) {
  if (buckets != cells->first_buckets)
    pool_give(&cells->heap->pool, (uintptr_t)buckets, segments_for(count * sizeof(void *)));
}

/* Without memory the old buckets serve on, more slowly. */
static void grow(struct cells *cells) {
  struct cell **old = cells->buckets;
  size_t old_count = cells->bucket_count, segments = segments_for(cells->waiting * sizeof(void *));
  struct run *run = pool_take(&cells->heap->pool, segments, segments, FIT_FILL_GAPS,
                              make_entry(BIBOP_POINTER_FREE, BIBOP_STATIC, 0));
  if (!run) return;
  cells->buckets = memset((void *)run->address, 0, run_bytes(run));
  cells->bucket_count = cells->waiting;
  for (size_t i = 0; i < old_count; i++)
    for (struct cell *cell; (cell = cells_pop(&old[i]));)
      cells_push(bucket_of(cells, key_start(cells, cell)), cell);
  give_buckets(cells, old, old_count);
}

void cells_wait(struct cells *cells, struct cell *ephemeron) {
  uintptr_t start = key_start(cells, ephemeron);
  covering_leaf(&cells->heap->table, start)->entries[segment_index(start)] |= ENTRY_AWAITED;
  cells_push(bucket_of(cells, start), ephemeron);
  if (++cells->waiting > cells->bucket_count && !(cells->waiting & (cells->waiting - 1)))
    grow(cells);
}

void cells_wake(struct cells *cells, uintptr_t start) {
  struct cell **bucket = bucket_of(cells, start), *others = *bucket;
  *bucket = NULL;
  for (struct cell *cell; (cell = cells_pop(&others)); cells->visits++) {
    bool woken = key_start(cells, cell) == start;
    cells_push(woken ? &cells->reached : bucket, cell);
    cells->waiting -= woken;
  }
}

void cells_stop_waiting(struct cells *cells) {
  for (size_t i = 0; cells->waiting; i++)
    for (struct cell *cell; (cell = cells_pop(&cells->buckets[i])); cells->waiting--)
      cells_push(&cells->settled, cell);
  give_buckets(cells, cells->buckets, cells->bucket_count);
}
