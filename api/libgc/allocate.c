/* Allocation bumps a pointer through a row of free cells, which was zeroed in one go when the
 * thread took it. There is a row for each kind and size class. */
#include "api/libgc/allocate.h"

#include "api/libgc/collect.h"
#include "api/libgc/finalization/finalize.h"
#include "api/libgc/headroom.h"
#include "api/libgc/marks.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/stacks.h"
#include "api/libgc/threads/suspend.h"
#include "api/libgc/threads/threads.h"
#include "bibop/area.h"
#include "bibop/classes/interior_pointers.h"
#include "collectors/inspect/events.h"

#include <errno.h>
#include <string.h>

#define STOCK_BYTES (64 * KIB)
#define QUICK_BYTES (2 * KIB) /* a smaller object has its class looked up in a table */

/* Each retry is a whole collection, so a greater max_retries would turn a failure into a hang. */
enum { MOST_RETRIES = 100 };

static void *refuse_all(size_t bytes) {
  (void)bytes;
  return NULL;
}

GC_oom_func GC_oom_fn = refuse_all;
SETTING(GC_oom_func, oom_fn, GC_oom_fn)

static uint8_t classes_by_granules[QUICK_BYTES / GC_GRANULE_BYTES + 2];

__attribute__((constructor(101))) static void fill_table(void) {
  for (size_t i = 0; i < sizeof classes_by_granules; i++)
    classes_by_granules[i] = (uint8_t)class_of(cell_request(i * GC_GRANULE_BYTES));
}

static struct order order_for(size_t bytes, unsigned kind) {
  assert_that(kind < KIND_COUNT && kinds[kind].is_defined, "the kind is defined");
  return (struct order){cell_request(bytes), BIBOP_FIXED, (uint8_t)kind, .group = false};
}

static struct bin *bin_for(const struct mutator *self, struct order order) {
  return &self->bins[bin_of(order.kind, class_of(order.bytes))];
}

/* The thread cache has handed out `start`, the first cell of a new row. This counts the whole row
 * as allocated, and zeroes it if its kind needs that. */
static void *open_row(struct mutator *self, struct order order, uintptr_t start) {
  assert_busy_or_locked(self);
  if (!start) return NULL;
  struct bin *bin = bin_for(self, order);
  uintptr_t end = the_heap.options.stress ? bin->cells.next : bin->cells.end;
  if (the_heap.options.stress) mutator_return_row(bin);
  self->thread->allocated += end - start - order.bytes;
  return kinds[order.kind].clears ? memset((void *)start, 0, end - start) : (void *)start;
}

static void *take_row(struct mutator *self, struct order order) {
  if (!mutator_try_to_hold_cache(self)) return NULL;
  void *object = open_row(self, order, cache_take(self->thread, order));
  mutator_release_cache(self);
  return object;
}

/* For when the row is used up: a freed cell, or the first of a new row from the thread cache.
 * Returns NULL if getting one needs the lock. */
static void *take_more(struct mutator *self, struct order order) {
  assert_busy_or_locked(self);
  unsigned size_class = class_of(order.bytes);
  struct freed **freed = &self->freed[bin_of(order.kind, size_class)], *cell = *freed;
  if (the_heap.options.stress) return NULL;
  if (!cell) return take_row(self, order);
  *freed = cell->next;
  self->freed_bytes = excess(self->freed_bytes, class_bytes(size_class));
  self->thread->allocated += class_bytes(size_class);
  return kinds[order.kind].clears ? memset(cell, 0, class_bytes(size_class)) : cell;
}

static void *fetch_large(struct mutator *self, struct order order) {
  size_t warm = the_heap.pool.warm.segments;
  uintptr_t start = cache_fetch(self->thread, order, 0);
  if (!start) return NULL;
  /* Any thread may free it, so it goes on the heap's list at once. */
  cache_publish(self->thread);
  const struct run *run = table_run(&the_heap.table, start);
  interior_add_large(&the_heap.table, run, order.kind);
  /* Cold segments are zero, and take no memory until they are written. */
  if (kinds[order.kind].clears &&
      (the_heap.pool.warm.segments != warm || heap_is_debugged(&the_heap)))
    memset((void *)start, 0, run_bytes(run));
  return (void *)start;
}

static void *fetch_small(struct mutator *self, struct order order) {
  size_t bin = bin_of(order.kind, class_of(order.bytes)),
         stock = min_size(STOCK_BYTES, pool_free_bytes(&the_heap.pool) / 16);
  mutator_take_shared(self, bin);
  return self->freed[bin] && !the_heap.options.stress
             ? take_more(self, order)
             : open_row(self, order, cache_fetch(self->thread, order, stock));
}

static void *fetch(struct mutator *self, struct order order) {
  assert_locked(&the_heap);
  void *object = (order.bytes >= BIBOP_LARGE_BYTES ? fetch_large : fetch_small)(self, order);
  marks_follow_heap();
  headroom_report_size(&the_heap);
  return object;
}

/* The most that a request may add to the segments in use. */
static size_t growth_for(struct order order) {
  if (order.bytes >= BIBOP_LARGE_BYTES) return round_up(order.bytes, SEGMENT_BYTES);
  return classes_have_block(&the_classes, bin_of(order.kind, class_of(order.bytes))) ? 0
                                                                                     : STOCK_BYTES;
}

/* It tries again after a failure, since the finalizers that ran meanwhile may have freed more. */
static NEVER_INLINE void *fetch_or_collect(struct order order) {
  int error = errno;
  void *volatile object = NULL;
  for (size_t tries = 0; !object && tries < 2 + min_size(GC_max_retries, MOST_RETRIES); tries++) {
    struct mutator *self = enter();
    bool is_due = headroom_is_spent(&the_heap, order.bytes, growth_for(order)) || tries;
    bool may_collect = !is_due || collect(false, tries ? NULL : GC_get_stop_func()) || !GC_dont_gc;
    object = fetch(self, order);
    unlock();
    finalize_when_due();
    if (!may_collect) break;
  }
  errno = error;
  return object;
}

static void *out_of_memory(size_t bytes) {
  warn("out of memory: there is no room for %lu bytes", bytes);
  return GC_oom_fn(bytes);
}

/* For the allocation profile. The first object of a row is charged with the whole row. */
static void sample(void) {
  if (!current) return; /* a finalizer has unregistered the thread */
  struct thread *thread = current->thread;
  struct sampler *sampler = &thread->inline_sampler;
  events_sample(&the_heap, sampler_pass(sampler, sampler->position,
                                        excess(thread_position(thread), sampler->position),
                                        the_heap.options.sample));
}

static NEVER_INLINE void *allocate_slowly(size_t bytes, unsigned kind) {
  if (bytes >= MAX_BYTES) return out_of_memory(bytes);
  struct order order = order_for(bytes + padding(), kind);
  struct mutator *self = current;
  void *object = NULL;
  if (self && order.bytes < BIBOP_LARGE_BYTES) {
    mutator_begin(self);
    object =
        (void *)cursor_allocate(&bin_for(self, order)->cells, class_bytes(class_of(order.bytes)));
    object = mutator_end(self, object ? object : take_more(self, order));
  }
  bool needs_lock = !object;
  if (needs_lock) object = fetch_or_collect(order);
  if (unlikely(the_heap.is_watched)) sample();
  if (!object) return out_of_memory(bytes);
  return needs_lock ? stacks_clear_now_and_then(object) : object;
}

/* The rows of a block that has been swept are mostly short, so this is frequent. The thread is
 * busy. See Note [Forking] in threads/mutator.h for the order of the stores. */
static NEVER_INLINE void *allocate_in_next_row(size_t bytes, unsigned kind, unsigned size_class) {
  struct mutator *self = current;
  struct bin *bin = &self->bins[bin_of(kind, size_class)];
  size_t cell = the_classes.sizes[size_class].bytes;
  struct row row;
  if (self->freed[bin_of(kind, size_class)] || !bin->block || the_heap.is_watched ||
      the_heap.options.stress || !interior_find_row(&the_heap.table, bin->block, cell, &row))
    return allocate_slowly(bytes, kind);
  if (kinds[kind].clears) memset((void *)row.start, 0, row.bytes);
  SIGNAL_FENCE();
  *row.vacancies = row.others;
  bin->cells = (struct cursor){row.start + cell, row.start + row.bytes};
  self->thread->allocated += row.bytes;
  self->thread->cache->taken += row.bytes;
  return mutator_end(self, (void *)row.start);
}

ALWAYS_INLINE void *allocate(size_t bytes, unsigned kind) {
  struct mutator *self = current;
  if (unlikely(bytes >= QUICK_BYTES || !self)) return allocate_slowly(bytes, kind);
  unsigned size_class =
      classes_by_granules[(bytes + padding() + GC_GRANULE_BYTES - 1) / GC_GRANULE_BYTES];
  struct cursor *cells = &self->bins[bin_of(kind, size_class)].cells;
  mutator_begin(self);
  uintptr_t start = cells->next;
  /* The thread stays busy here: the slow path calls mutator_end. */
  if (unlikely(start == cells->end)) return allocate_in_next_row(bytes, kind, size_class);
  cells->next = start + the_classes.sizes[size_class].bytes;
  return mutator_end(self, (void *)start);
}

void *allocate_kind(size_t bytes, unsigned kind) {
  void *object = allocate(bytes, kind);
  if (is_uncollectable(kind) && object) {
    __atomic_add_fetch(&GC_non_gc_bytes, place_of(object).bytes, __ATOMIC_RELAXED);
    GC_set_mark_bit(object);
  }
  return object;
}

void *GC_malloc(size_t bytes) { return allocate(bytes, NORMAL); }
void *GC_malloc_atomic(size_t bytes) { return allocate(bytes, ATOMIC); }

/* The program promises to keep a pointer near the start, but honouring any other is allowed. */
void *GC_malloc_ignore_off_page(size_t bytes) { return allocate(bytes, NORMAL); }
void *GC_malloc_atomic_ignore_off_page(size_t bytes) { return allocate(bytes, ATOMIC); }

/* ---- Many at once ---- */

/* Chains the rest of the row, and further rows, behind the cell `last`. It stops after a segment's
 * worth, or where it would need the lock. */
static void link_more(struct mutator *self, struct order order, void **last) {
  assert_busy(self);
  struct cursor *cells = &bin_for(self, order)->cells;
  size_t bytes = class_bytes(class_of(order.bytes));
  for (size_t linked = bytes; last; linked += bytes) {
    uintptr_t next = cells->next, end = cells->end;
    linked += end - next;
    for (cells->next = end; next != end; next += bytes) last = *last = (void *)next;
    last = *last = linked < SEGMENT_BYTES ? take_more(self, order) : NULL;
  }
}

void GC_generic_malloc_many(size_t bytes, int number, void **result) {
  unsigned kind = kind_numbered(number);
  /* The caller has added the padding. */
  void **first = allocate_kind(excess(bytes, padding()), kind);
  struct order order = order_for(bytes, kind);
  struct mutator *self = current;
  if (first) *first = NULL;
  if (!first || !self || bytes > QUICK_BYTES || is_uncollectable(kind)) {
    *result = first;
    return;
  }
  mutator_begin(self);
  link_more(self, order, first);
  *result = first;
  mutator_end(self, NULL);
  if (unlikely(the_heap.is_watched)) sample();
}

void *GC_malloc_many(size_t bytes) {
  void *list = NULL;
  GC_generic_malloc_many(min_size(bytes, MAX_BYTES) + padding(), GC_I_NORMAL, &list);
  return list;
}
