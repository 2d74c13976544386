/* See collector_thread.h. */
#include "collectors/realtime/collector_thread.h"

#include "bibop/error.h"
#include "bibop/world.h"
#include "segtable/system/sanitizers.h"

#include <string.h>

#define LINGER_NS 50000000 /* how long it stays when no thread is attached */
#define RETRY_NS 1000000   /* how long it sleeps when it finds the world being stopped */

/* ---- Its loop ---- */

/* There is none with no thread attached, since the embedder may then have freed its roots. */
static bool has_work(const struct driver *driver) {
  if (driver->waiters || driver->faulty || driver->meeting.waiting || !driver->heap->thread_count)
    return false;
  return cycle_has_work(driver->cycle) || driver_wants_meeting(driver) ||
         (driver->meeting.called && !driver->heap->running);
}

/* After a meeting, the program runs for at least the length of a step before the next. */
static uint64_t time_to_next_meeting(const struct driver *driver) {
  return excess(driver->meeting.ended_at + heap_step_ns(driver->heap), os_now_ns());
}

/* Takes a step, and calls or leads a meeting if one is due. Returns how long to sleep, or 0. */
static uint64_t work_once(struct driver *driver) {
  struct bibop_heap *heap = driver->heap;
  struct cycle *cycle = driver->cycle;
  assert_locked(heap);
  assert_has_turn(driver);
  if (!world_begin_help(heap)) return RETRY_NS;
  size_t marked = cycle->tracer.scanned;
  /* See Note [What ThreadSanitizer sees] in segtable/system/sanitizers.h. */
  sanitizers_ignore_thread(true);
  if (cycle_has_work(cycle)) cycle_step(cycle, SIZE_MAX);
  sanitizers_ignore_thread(false);
  heap->stats.helped_bytes += excess(cycle->tracer.scanned, marked);
  world_end_help(heap);
  uint64_t delay = driver_wants_meeting(driver) ? time_to_next_meeting(driver) : 0;
  if (driver_wants_meeting(driver) && !delay) driver_call_meeting(driver);
  if (driver->meeting.called && !heap->running && heap->thread_count)
    driver_lead_meeting(driver, &(bibop_error){0});
  meeting_summon(&driver->meeting, heap);
  return cycle_has_work(cycle) && !cycle->wants_meeting ? 0 : delay;
}

/* Returns false if the thread is to exit. *alone_since is when it first found no thread attached,
 * or 0 while one is. */
static bool work_or_sleep(struct collector_thread *self, uint64_t *alone_since) {
  struct driver *driver = self->driver;
  struct bibop_heap *heap = driver->heap;
  assert_unlocked(heap);
  /* Threads that are waiting for the turn go first, or this one would always win it back. */
  for (uint64_t end = os_now_ns() + heap_spin_ns(heap);
       __atomic_load_n(&driver->assistants, __ATOMIC_RELAXED) && os_now_ns() < end;) {
  }
  os_lock_inheriting(&driver->turn, heap_spin_ns(heap));
  heap_lock(heap);
  if (heap->thread_count || !*alone_since) *alone_since = heap->thread_count ? 0 : os_now_ns();
  bool exits = self->must_exit || (*alone_since && os_now_ns() - *alone_since >= LINGER_NS);
  self->is_asleep = !exits && !has_work(driver);
  uint64_t sleep_ns = *alone_since ? LINGER_NS : exits || self->is_asleep ? 0 : work_once(driver);
  bool sleeps = self->is_asleep;
  uint32_t seen = self->wakeups;
  pthread_mutex_unlock(&driver->turn);
  heap_unlock(heap);
  if (!exits && (sleeps || sleep_ns)) os_await(&self->wakeups, seen, sleep_ns);
  return !exits;
}

/* A thread that exits of its own accord is joined only if the heap is used again or destroyed.
 * ThreadSanitizer would report it otherwise, so there it is detached instead. */
static bool is_joinable(const struct collector_thread *self) {
  return !only_host_is_watched() || !self->has_exited || self->must_exit;
}

static void run(void *data) {
  struct collector_thread *self = data;
  struct bibop_heap *heap = self->driver->heap;
  /* The lock is not free until collector_thread_start has finished. */
  heap_lock(heap);
  bool uses_slack = self->uses_slack;
  heap_unlock(heap);
  for (uint64_t alone_since = 0; work_or_sleep(self, &alone_since);)
    if (uses_slack && !alone_since) slack_await(&self->slack);
  if (uses_slack) slack_stop(&self->slack);
  heap_lock(heap);
  self->is_started = self->driver->cycle->pace.helped = false;
  self->has_exited = self->needs_restart = true;
  if (!is_joinable(self)) pthread_detach(pthread_self());
  heap_unlock(heap);
}

void collector_thread_wake(struct collector_thread *self) {
  const struct driver *driver = self->driver;
  assert_locked(driver->heap);
  if (!self->is_asleep || (driver->heap->thread_count && !has_work(driver))) return;
  self->is_asleep = false;
  os_advance(&self->wakeups);
}

/* ---- Starting and stopping ---- */

/* Returns 0, or the error number if a thread or its scheduling policy was refused. */
static int start_with_policy(struct collector_thread *self) {
  static const char name[] = "bibop collector";
  struct bibop_heap *heap = self->driver->heap;
  bibop_scheduling policy = heap->options.scheduling;
  bool is_idle = policy == BIBOP_SCHED_IDLE;
  self->uses_slack = false;
  self->is_started = os_start_thread(&self->thread, is_idle ? "bibop deputy" : name,
                                     heap_placement(heap), run, self);
  if (!self->is_started) return EAGAIN;
  os_schedule(self->thread.id, BIBOP_SCHED_OTHER, 0);
  if (is_idle && !(self->uses_slack = slack_start(&self->slack, name, heap_placement(heap))))
    return EAGAIN;
  return os_schedule(is_idle ? self->slack.thread.id : self->thread.id, policy,
                     heap->options.priority);
}

void collector_thread_start(struct collector_thread *self) {
  struct bibop_heap *heap = self->driver->heap;
  assert_locked(heap);
  assert_that(!self->is_started, "the collector has no thread yet");
  bibop_scheduling policy = heap->options.scheduling;
  if (self->has_exited && is_joinable(self)) os_join(&self->thread);
  self->needs_restart = self->has_exited = false;
  int failure = start_with_policy(self);
  self->driver->cycle->pace.helped = self->is_started;
  heap->stats.scheduling = !self->is_started    ? BIBOP_SCHED_DEFAULT
                           : policy && !failure ? policy
                                                : BIBOP_SCHED_OTHER;
  if (!failure || !policy || self->has_reported_failure) return;
  self->has_reported_failure = true;
  bibop_error fault;
  error_set(&fault, BIBOP_ERROR_SCHEDULING, "the collector's thread %s: %s",
            self->is_started ? "has the ordinary policy, and not the one asked for"
                             : "did not start, so allocation does its work",
            strerror(failure));
  heap_report(heap, &fault);
}

void collector_thread_stop(struct collector_thread *self) {
  struct bibop_heap *heap = self->driver->heap;
  heap_lock(heap);
  bool must_join = (self->is_started || self->has_exited) && is_joinable(self);
  self->must_exit = true;
  os_advance(&self->wakeups);
  heap_unlock(heap);
  if (must_join) os_join(&self->thread);
}

void collector_thread_after_fork(struct collector_thread *self) {
  struct bibop_heap *heap = self->driver->heap;
  assert_locked(heap);
  self->needs_restart |= self->is_started;
  self->is_started = self->has_exited = self->is_asleep = self->driver->cycle->pace.helped = false;
  heap->stats.scheduling = BIBOP_SCHED_DEFAULT;
}
