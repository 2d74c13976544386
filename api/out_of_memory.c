/* See out_of_memory.h. */
#include "api/out_of_memory.h"

#include "bibop/error.h"
#include "bibop/world.h"
#include "collectors/collector.h"

#include <stdio.h>

/* The margin is this, or a sixth of a small limit, plus the largest recent request. */
#define MARGIN_BYTES (4 * MIB)

enum { MARGIN_SHARE = 6 };

/* ---- The embedder's handler ---- */

static bool has_scope(const struct thread *thread, const bibop_scope *wanted) {
  const bibop_scope *scope = thread->public.scope;
  while (scope && scope != wanted) scope = scope->outer;
  return scope;
}

/* The frame may be gone and its memory reused, so sanitizers must not check this read. */
static __attribute__((noinline, no_sanitize("address", "thread"))) bool
is_intact(const volatile uintptr_t *mark) {
  return *mark == ~(uintptr_t)mark;
}

static bool is_mapped(uintptr_t first, uintptr_t end) {
  return os_mapped_from(first, end) == first;
}

/* A handler may leave by longjmp or an exception, so no flag can say that it is still running. It
 * has left if the scope around it has been unwound. For a program that has no scopes to unwind, it
 * has also left if a mark in its caller's frame is gone, or lies below us on the same stack. */
static bool is_in_handler(const struct thread *thread) {
  uintptr_t here = (uintptr_t)__builtin_frame_address(0), mark = (uintptr_t)thread->handler.mark;
  return mark && has_scope(thread, &thread->handler.scope) && is_mapped(mark, mark + WORD_BYTES) &&
         is_intact(thread->handler.mark) && !(mark < here && is_mapped(mark, here));
}

/* The mark must be in the real frame, and not in one of AddressSanitizer's. */
static __attribute__((noinline, no_sanitize("address"))) bool call_handler(struct thread *thread,
                                                                           size_t bytes) {
  static void *const no_slots[] = {NULL};
  assert_unlocked(thread->heap);
  const bibop_options *options = &thread->heap->options;
  bibop_scope *outer = thread->public.scope, *scope = &thread->handler.scope;
  volatile uintptr_t mark = ~(uintptr_t)&mark;
  if (!has_scope(thread, scope)) {
    *scope = (bibop_scope){outer, &thread->public, no_slots};
    thread->public.scope = scope;
  }
  thread->handler.mark = &mark;
  bool retry = options->on_out_of_memory(options->data, &thread->public, bytes);
  thread->handler.mark = NULL;
  thread->public.scope = outer;
  return retry;
}

/* Calls the out-of-memory handler, unless it is already running. It may drop data or raise the
 * limit. It need not return, so callers must have no state to undo but scopes. */
static bool ask_embedder(struct thread *thread, size_t bytes) {
  struct bibop_heap *heap = thread->heap;
  assert_locked(heap);
  if (!heap->options.on_out_of_memory || is_in_handler(thread)) return false;
  KEEP_ERRNO();
  heap_unlock(heap);
  bool retry = call_handler(thread, bytes);
  heap_lock(heap);
  world_yield(thread);
  return retry;
}

/* ---- Making room ---- */

static bool has_found_fault(const struct thread *thread) {
  return thread->error.status == BIBOP_ERROR_CORRUPT;
}

/* Dead entries of weak tables are freed only by a collection after the one that broke them: see
 * Note [Shrinking weak tables] in api/builtin/table_shrinking.h. Shrinking lets go of the lock, so
 * that collection is also needed if other threads have meanwhile taken what the first one freed. */
static bool collect_all_that_is_dead(struct thread *thread, size_t bytes) {
  struct bibop_heap *heap = thread->heap;
  if (!heap->collector->collect_for_memory(thread, bytes)) return false;
  if (!heap->weak_tables.shrink) return true;
  size_t used = heap_used_bytes(heap);
  if (!heap->weak_tables.shrink(thread, SIZE_MAX) && heap_used_bytes(heap) <= used) return true;
  world_yield(thread);
  return heap->collector->collect_for_memory(thread, bytes);
}

static bool try_harder(struct thread *thread, size_t bytes, struct effort *effort) {
  const struct collector *collector = thread->heap->collector;
  if (!effort->has_begun) effort->collections = thread->heap->stats.collections;
  effort->has_begun = true;
  if (!effort->has_collected && collector->hasten && collector->hasten(thread, effort->collections))
    return true;
  if (has_found_fault(thread) || (effort->has_collected && !ask_embedder(thread, bytes)))
    return false;
  effort->has_collected = true;
  return collect_all_that_is_dead(thread, bytes);
}

/* A call that goes on to succeed must leave the last error as it was. */
static bool make_room(struct thread *thread, size_t bytes, struct effort *effort) {
  bibop_error before = thread->error;
  no_error(&thread->error);
  if (!try_harder(thread, bytes, effort)) return false;
  thread->error = before;
  return true;
}

static bool out_of_memory(struct thread *thread, size_t bytes) {
  const struct bibop_heap *heap = thread->heap;
  char why[64] = "the backing gives no more";
  if (budget_capacity(&heap->budget) / 2 < heap_used_bytes(heap) + bytes)
    (void)snprintf(why, sizeof why, "the heap limit is %zu KiB", heap->budget.limit / KIB);
  return error_set(&thread->error, BIBOP_ERROR_MEMORY,
                   "out of memory: no room for %zu bytes beside %zu KiB of live data; %s%s", bytes,
                   (size_t)heap->stats.live_bytes / KIB, why,
                   heap->code_pool.dry ? ", and code-space is full"
                   : heap_is_realtime(heap) &&
                           heap->stats.live_bytes < heap_used_bytes(heap) / 3 * 2
                       ? ", and the rest is in gaps of other sizes, or in regions"
                       : "");
}

bool recover_memory(struct thread *thread, size_t bytes, struct effort *effort) {
  assert_locked(thread->heap);
  if (thread->defers && !effort->may_collect) {
    thread_set_poll(thread, POLL_COLLECT, true);
    return out_of_memory(thread, bytes);
  }
  return make_room(thread, bytes, effort) ||
         (!has_found_fault(thread) && out_of_memory(thread, bytes));
}

/* ---- The margin ---- */

static bool margin_is_short(struct bibop_heap *heap) {
  struct margin *margin = &heap->margin;
  if (pool_free_bytes(&heap->pool) / 2 >= margin->bytes) margin->shortfall = 0;
  return !pool_secure(&heap->pool, excess(margin->bytes, margin->shortfall));
}

/* The largest recent request decays by a quarter at each full collection. */
static void size_margin(struct bibop_heap *heap, size_t request) {
  size_t capacity = budget_capacity(&heap->budget);
  struct margin *margin = &heap->margin;
  if (margin->full_collections != heap->stats.full_collections)
    margin->largest_request -= margin->largest_request / 4;
  margin->full_collections = heap->stats.full_collections;
  if (request <= capacity / 2) margin->largest_request = max_size(margin->largest_request, request);
  size_t wanted = min_size(MARGIN_BYTES, capacity / MARGIN_SHARE) + margin->largest_request;
  bool has_grown = wanted / 8 * 7 > margin->bytes;
  margin->bytes = wanted;
  if (has_grown) heap->collector->follow_limit(heap);
}

bool margin_note_request(struct bibop_heap *heap, size_t bytes) {
  assert_locked(heap);
  if (!heap_collects(heap)) return false;
  size_margin(heap, bytes);
  return margin_is_short(heap);
}

/* If a collection cannot free the whole margin, half of the free memory counts as enough. Otherwise
 * every poll would collect. */
bool margin_restore(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  assert_locked(heap);
  struct margin *margin = &heap->margin;
  struct effort effort = {0};
  if (!margin->bytes) return true;
  size_margin(heap, 0);
  while (thread->defers && !effort.has_collected && margin_is_short(heap))
    if (!make_room(thread, margin->bytes, &effort)) return false;
  if (effort.has_collected)
    margin->shortfall = excess(margin->bytes, pool_free_bytes(&heap->pool) / 2);
  return true;
}
