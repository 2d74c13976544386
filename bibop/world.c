/* See world.h. The lock orders everything; the relaxed accesses only let a waiter spin without it.
 */
#include "bibop/world.h"

#include "bibop/error.h"

enum { DEFAULT_STALL_MS = 10000 };

static void count_running(struct thread *thread, bool running) {
  struct bibop_heap *heap = thread->heap;
  thread->running = running;
  __atomic_store_n(&heap->running, running ? heap->running + 1 : heap->running - 1,
                   __ATOMIC_RELAXED);
}

void world_pause(struct thread *thread) {
  count_running(thread, false);
  if (thread->heap->stopping) pthread_cond_signal(&thread->heap->stopped);
}

static bool has_started(void *heap) {
  return !__atomic_load_n(&((struct bibop_heap *)heap)->stopping, __ATOMIC_RELAXED);
}

void world_resume(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  os_wait(&heap->lock, &heap->started, has_started, heap, 0);
  count_running(thread, true);
}

void world_yield(struct thread *thread) {
  if (!thread->heap->stopping) return;
  world_pause(thread);
  world_resume(thread);
}

static bool has_stopped(void *heap) {
  return __atomic_load_n(&((struct bibop_heap *)heap)->running, __ATOMIC_RELAXED) == 1;
}

static void report_stall(const struct thread *waiting, uint64_t waited_ms) {
  const struct bibop_heap *heap = waiting->heap;
  if (!heap->options.on_fault && !heap->options.log && !heap->options.verify &&
      !heap->options.stress && !heap->options.stall_ms)
    return;
  LIST_EACH (struct thread, thread, &heap->threads) {
    if (thread == waiting || !thread->running) continue;
    char name[32] = "";
    bibop_error fault;
    pthread_getname_np(thread->owner, name, sizeof name);
    error_set(&fault, BIBOP_ERROR_STALLED,
              "thread %ld (\"%s\") has not reached a safepoint in %zu ms; it needs bibop_poll or "
              "bibop_block",
              thread->id, name, (size_t)waited_ms);
    heap_report(heap, &fault);
  }
}

void world_stop(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  __atomic_store_n(&heap->stopping, true, __ATOMIC_RELAXED);
  LIST_EACH (struct thread, each, &heap->threads)
    thread_set_poll(each, each->public.poll | POLL_STOP);
  uint64_t patience = heap->options.stall_ms ? heap->options.stall_ms : DEFAULT_STALL_MS,
           waited = 0;
  for (; !os_wait(&heap->lock, &heap->stopped, has_stopped, heap, patience); patience = waited)
    report_stall(thread, waited += patience);
}

void world_start(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  LIST_EACH (struct thread, each, &heap->threads)
    thread_set_poll(each, each->public.poll & ~(uintptr_t)POLL_STOP);
  __atomic_store_n(&heap->stopping, false, __ATOMIC_RELAXED);
  pthread_cond_broadcast(&heap->started);
}
