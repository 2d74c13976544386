/* The entry point for time that a program has to spare. */
#include "bibop.h"

#include "api/safepoint.h"
#include "bibop/thread.h"
#include "collectors/collector.h"

#define SLICE_BYTES (256 * KIB) /* given back between two readings of the clock */
#define MOST_MICROSECONDS (UINT64_C(1) << 40)

static uint64_t allocated_bytes(const struct bibop_heap *heap) {
  return heap->stats.allocated_bytes + heap->young_bytes;
}

/* Objects may have died unseen since a collection that was not in idle time. After one that was,
 * the program must first have done something. */
static bool has_been_busy(const struct bibop_heap *heap) {
  const struct idle_record *last = &heap->idle;
  return last->full_collections != heap->stats.full_collections ||
         excess(allocated_bytes(heap), last->allocated_bytes) > heap_used_bytes(heap) / 8;
}

static bool wants_full(const struct bibop_heap *heap) {
  return heap->idle.is_unfinished || heap->idle.did_not_fit || has_been_busy(heap);
}

/* An idle heap keeps no free memory but what the option heap_size asks for. */
static void settle(struct bibop_heap *heap, bool is_unfinished, bool did_not_fit) {
  heap->idle = (struct idle_record){heap->stats.full_collections, allocated_bytes(heap),
                                    is_unfinished, did_not_fit};
  heap->pool.allowance = heap->options.heap_size;
}

static void end_full(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  bool is_unfinished = second_collection_pays(thread) && !heap->idle.is_unfinished;
  settle(heap, is_unfinished, false);
}

static bool give_back_a_slice(struct pool *pool, size_t allowance) {
  size_t before = pool_resident_bytes(pool);
  if (before <= allowance || !pool->warm.segments) return false;
  pool_trim(pool, max_size(allowance, excess(before, SLICE_BYTES)));
  return pool_resident_bytes(pool) < before;
}

static bool give_back(struct bibop_heap *heap) {
  return give_back_a_slice(&heap->pool, heap->pool.allowance) ||
         give_back_a_slice(&heap->code_pool, heap->pool.allowance);
}

static enum idle_work work(struct thread *thread, uint64_t ns) {
  struct bibop_heap *heap = thread->heap;
  if (give_back(heap)) return IDLE_SOME;
  if (!heap->collector->work_while_idle) return IDLE_NONE;
  enum idle_work done = heap->collector->work_while_idle(thread, ns, wants_full(heap));
  if (done == IDLE_FULL) end_full(thread);
  if (done != IDLE_NONE || !has_been_busy(heap)) return done;
  /* Free memory goes back as if the collection had fitted, and no more often: the program pays for
   * it in page faults. A longer offer will still collect. */
  settle(heap, false, true);
  return give_back(heap) ? IDLE_SOME : IDLE_NONE;
}

/* A piece of work may take all that was offered, so none begins in the last quarter. */
bool bibop_idle(bibop_thread *thread, uint64_t microseconds) {
  struct thread *self = thread_of(thread);
  uint64_t ns = min_size(microseconds, MOST_MICROSECONDS) * 1000, began = os_now_ns();
  enum idle_work done = IDLE_SOME;
  do {
    if (!safepoint_enter(self, false)) return false;
    done = work(self, ns);
    heap_unlock(self->heap);
  } while ((done == IDLE_SOME || done == IDLE_FULL) && os_now_ns() - began < ns / 4 * 3);
  return done == IDLE_NONE ? no_error(&self->error) : done != IDLE_FAILED;
}
