/* See world.h. The lock orders everything; the relaxed accesses only let a waiter spin without it.
 */
#include "bibop/world.h"

#include "bibop/batches/batches.h"
#include "bibop/conservative/c_stacks.h"
#include "bibop/error.h"

enum { DEFAULT_STALL_MS = 10000, STUCK_NS = 100000000 };

const bool *world_park(bool parked) {
  static _Thread_local bool is_parked;
  __atomic_store_n(&is_parked, parked, __ATOMIC_RELAXED);
  return &is_parked;
}

static bool wait_parked(struct bibop_heap *heap, pthread_cond_t *signal, bool (*is_over)(void *),
                        void *data, uint64_t timeout_ms) {
  assert_locked(heap);
  if (is_over(data)) return true;
  world_park(true);
  bool over = os_wait(&heap->lock, signal, is_over, data, timeout_ms);
  world_park(false);
  return over;
}

static void arrive(struct bibop_heap *heap) {
  __atomic_add_fetch(&heap->arrivals, 1, __ATOMIC_RELAXED);
}

static void admit(struct bibop_heap *heap) {
  assert_locked(heap);
  __atomic_store_n(&heap->admissions, heap->admissions + 1, __ATOMIC_RELAXED);
  pthread_cond_broadcast(&heap->admitted);
}

void world_lock(struct bibop_heap *heap) {
  assert_unlocked(heap);
  if (pthread_mutex_trylock(&heap->lock) == 0) return;
  arrive(heap);
  heap_lock(heap);
  admit(heap);
}

static void count_running(struct bibop_heap *heap, bool *flag, bool running) {
  assert_locked(heap);
  assert_that(*flag != running,
              "a thread pauses only while running, and resumes only while paused");
  *flag = running;
  __atomic_store_n(&heap->running, running ? heap->running + 1 : heap->running - 1,
                   __ATOMIC_RELAXED);
  if (!running && heap->stopping) pthread_cond_signal(&heap->stopped);
}

void world_leave(struct thread *thread) {
  batches_settle(thread);
  count_running(thread->heap, &thread->running, false);
}

void world_pause(struct thread *thread) {
  if (thread->heap->options.conservative) c_stacks_capture(thread);
  world_leave(thread);
}

static bool has_started(void *data) {
  const struct bibop_heap *heap = data;
  return !__atomic_load_n(&heap->stopping, __ATOMIC_RELAXED) &&
         !__atomic_load_n(&heap->held, __ATOMIC_RELAXED);
}

void world_resume(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  assert_own_thread(thread);
  if (!has_started(heap)) {
    arrive(heap);
    wait_parked(heap, &heap->started, has_started, heap, 0);
    admit(heap);
  }
  count_running(heap, &thread->running, true);
  thread->attendance.scanned = false;
}

bool world_begin_help(struct bibop_heap *heap) {
  assert_locked(heap);
  if (has_started(heap)) count_running(heap, &heap->helped, true);
  return heap->helped;
}

void world_end_help(struct bibop_heap *heap) { count_running(heap, &heap->helped, false); }

void world_yield(struct thread *thread) {
  assert_locked(thread->heap);
  if (has_started(thread->heap)) return;
  world_pause(thread);
  world_resume(thread);
}

struct queue {
  const struct bibop_heap *heap;
  size_t arrivals;
};

static bool is_admitted(void *data) {
  const struct queue *queue = data;
  return __atomic_load_n(&queue->heap->admissions, __ATOMIC_RELAXED) >= queue->arrivals;
}

void world_give_way(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  assert_locked(heap);
  assert_own_thread(thread);
  assert_running(thread);
  struct queue queue = {heap, __atomic_load_n(&heap->arrivals, __ATOMIC_RELAXED)};
  if (has_started(heap) && is_admitted(&queue)) return;
  world_pause(thread);
  wait_parked(heap, &heap->admitted, is_admitted, &queue, 0);
  world_resume(thread);
}

static bool has_stopped(void *heap) {
  return __atomic_load_n(&((struct bibop_heap *)heap)->running, __ATOMIC_RELAXED) == 1;
}

uint64_t world_patience_ms(const struct bibop_heap *heap) {
  return heap->options.stall_ms ? heap->options.stall_ms : DEFAULT_STALL_MS;
}

void world_report_stall(const struct bibop_heap *heap, uint64_t waited_ms) {
  assert_locked(heap);
  if (!heap->options.on_fault && !heap->options.log && !heap_is_debugged(heap) &&
      !heap->options.stall_ms)
    return;
  LIST_EACH (struct thread, thread, &heap->threads) {
    if (thread->waits || !thread->running) continue;
    KEEP_ERRNO();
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

static void announce(struct bibop_heap *heap, bool *reason, bool on) {
  assert_locked(heap);
  __atomic_store_n(reason, on, __ATOMIC_RELAXED);
  bool stop = !has_started(heap);
  LIST_EACH (struct thread, each, &heap->threads) thread_set_poll(each, POLL_STOP, stop);
  if (!stop) pthread_cond_broadcast(&heap->started);
}

uint64_t world_stop(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  world_give_way(thread);
  batches_settle(thread);
  /* A callback may be a cancellation point. */
  thread->cancel_state = os_disable_cancellation();
  uint64_t began = os_now_ns();
  announce(heap, &heap->stopping, true);
  thread->waits = true;
  for (uint64_t patience = world_patience_ms(heap), waited = 0;
       !wait_parked(heap, &heap->stopped, has_stopped, heap, patience); patience = waited)
    world_report_stall(heap, waited += patience);
  thread->waits = false;
  assert_world_stopped(heap);
  return began;
}

void world_start(struct thread *thread) {
  assert_world_stopped(thread->heap);
  announce(thread->heap, &thread->heap->stopping, false);
  os_restore_cancellation(&thread->cancel_state);
}

void world_hold(struct bibop_heap *heap, bool held) {
  announce(heap, &heap->held, held);
  LIST_EACH (struct thread, thread, &heap->threads)
    if (!held) thread->stuck_since = 0;
}

/* Before version 2.36 glibc lets one thread at a time into fork, and the others sleep before they
 * come to any handler. */
static bool is_stuck(struct thread *thread, struct os_range libc) {
  if (!os_sleeps_in(thread->id, libc))
    thread->stuck_since = 0;
  else if (!thread->stuck_since)
    thread->stuck_since = os_now_ns();
  return thread->stuck_since && os_now_ns() - thread->stuck_since > STUCK_NS;
}

bool world_is_still(struct bibop_heap *heap, struct os_range libc) {
  assert_locked(heap);
  assert_that(heap->held, "the world is held for a fork");
  bool still = !heap->helped;
  LIST_EACH (struct thread, thread, &heap->threads)
    still &= !thread->running || __atomic_load_n(thread->is_parked, __ATOMIC_RELAXED) ||
             is_stuck(thread, libc);
  return still;
}

void world_reset(struct bibop_heap *heap) {
  heap->stopping = false;
  heap->arrivals = heap->admissions = 0;
  pthread_cond_init(&heap->stopped, NULL);
  pthread_cond_init(&heap->started, NULL);
  pthread_cond_init(&heap->admitted, NULL);
}
