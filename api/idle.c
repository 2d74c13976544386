/* The entry point for time that a program has to spare. */
#include "bibop.h"

#include "api/safepoint.h"
#include "bibop/thread.h"
#include "collectors/collector.h"

#define SLICE_BYTES (256 * KIB) /* given back between two readings of the clock */
#define MOST_MICROSECONDS (UINT64_C(1) << 40)

/* Objects may have died unseen since a collection that was not in idle time. After one that was,
 * the program must first have done something. */
static bool wants_full(const struct bibop_heap *heap) {
  const struct idle_record *last = &heap->idle;
  return last->is_unfinished || last->full_collections != heap->stats.full_collections ||
         excess(heap->stats.allocated_bytes + heap->young_bytes, last->allocated_bytes) >
             heap_used_bytes(heap) / 8;
}

/* An idle heap keeps no free memory but what the option heap_size asks for. */
static void end_full(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  bool is_unfinished = second_collection_pays(thread) && !heap->idle.is_unfinished;
  heap->idle = (struct idle_record){heap->stats.full_collections,
                                    heap->stats.allocated_bytes + heap->young_bytes, is_unfinished};
  heap->pool.allowance = heap->options.heap_size;
}

static bool give_back_a_slice(struct pool *pool, size_t allowance) {
  size_t before = pool_resident_bytes(pool);
  if (before <= allowance || !pool->warm.segments) return false;
  pool_trim(pool, max_size(allowance, excess(before, SLICE_BYTES)));
  return pool_resident_bytes(pool) < before;
}

static enum idle_work work(struct thread *thread, uint64_t ns) {
  struct bibop_heap *heap = thread->heap;
  if (give_back_a_slice(&heap->pool, heap->pool.allowance) ||
      give_back_a_slice(&heap->code_pool, heap->pool.allowance))
    return IDLE_SOME;
  if (!heap->collector->work_while_idle) return IDLE_NONE;
  enum idle_work done = heap->collector->work_while_idle(thread, ns, wants_full(heap));
  if (done == IDLE_FULL) end_full(thread);
  return done;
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
