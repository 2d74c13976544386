/* See collector_thread.h. */
#include "collectors/concurrent/collector_thread.h"

#include "bibop/error.h"
#include "segtable/system/sanitizers.h"

#include <string.h>

#define LINGER_NS 50000000 /* how long it stays when no thread is attached */

static const char thread_name[] = "bibop collector";

/* ---- Its loop ---- */

static bool has_work(const struct collector_thread *self) {
  return self->heap->thread_count && self->duties.has_work(self->duties.data);
}

static void take_turn(const struct collector_thread *self, bool take) {
  if (self->duties.take_turn) self->duties.take_turn(self->duties.data, take);
}

/* Returns false if the thread is to exit. *alone_since is when it first found no thread attached,
 * or 0 while one is. */
static bool work_or_sleep(struct collector_thread *self, uint64_t *alone_since) {
  struct bibop_heap *heap = self->heap;
  assert_unlocked(heap);
  take_turn(self, true);
  heap_lock(heap);
  if (heap->thread_count || !*alone_since) *alone_since = heap->thread_count ? 0 : os_now_ns();
  bool exits = self->must_exit || (*alone_since && os_now_ns() - *alone_since >= LINGER_NS);
  self->is_asleep = !exits && !has_work(self);
  uint64_t sleep_ns = *alone_since               ? LINGER_NS
                      : exits || self->is_asleep ? 0
                                                 : self->duties.work(self->duties.data);
  bool sleeps = self->is_asleep;
  uint32_t seen = self->wakeups;
  take_turn(self, false);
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
  struct bibop_heap *heap = self->heap;
  /* The lock is not free until collector_thread_start has finished. */
  heap_lock(heap);
  bool uses_slack = self->uses_slack;
  heap_unlock(heap);
  for (uint64_t alone_since = 0; work_or_sleep(self, &alone_since);)
    if (uses_slack && !alone_since) slack_await(&self->slack);
  if (uses_slack) slack_stop(&self->slack);
  heap_lock(heap);
  self->is_started = self->pace->helped = false;
  self->has_exited = self->needs_restart = true;
  if (!is_joinable(self)) pthread_detach(pthread_self());
  heap_unlock(heap);
}

void collector_thread_wake(struct collector_thread *self) {
  assert_locked(self->heap);
  if (!self->is_asleep || (self->heap->thread_count && !has_work(self))) return;
  self->is_asleep = false;
  os_advance(&self->wakeups);
}

/* ---- Starting and stopping ---- */

static bool start(struct collector_thread *self, const char *name) {
  assert_locked(self->heap);
  assert_that(!self->is_started, "the collector has no thread yet");
  if (self->has_exited && is_joinable(self)) os_join(&self->thread);
  self->needs_restart = self->has_exited = self->uses_slack = false;
  return self->is_started = self->pace->helped =
             os_start_thread(&self->thread, name, heap_placement(self->heap), run, self);
}

void collector_thread_start(struct collector_thread *self) { start(self, thread_name); }

/* Returns 0, or the error number if a thread or its scheduling policy was refused. */
static int start_with_policy(struct collector_thread *self) {
  struct bibop_heap *heap = self->heap;
  bibop_scheduling policy = heap->options.scheduling;
  bool is_idle = policy == BIBOP_SCHED_IDLE;
  if (!start(self, is_idle ? "bibop deputy" : thread_name)) return EAGAIN;
  os_schedule(self->thread.id, BIBOP_SCHED_OTHER, 0);
  if (is_idle && !(self->uses_slack = slack_start(&self->slack, thread_name, heap_placement(heap))))
    return EAGAIN;
  return os_schedule(is_idle ? self->slack.thread.id : self->thread.id, policy,
                     heap->options.priority);
}

void collector_thread_start_scheduled(struct collector_thread *self) {
  struct bibop_heap *heap = self->heap;
  bibop_scheduling policy = heap->options.scheduling;
  int failure = start_with_policy(self);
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
  struct bibop_heap *heap = self->heap;
  heap_lock(heap);
  bool must_join = (self->is_started || self->has_exited) && is_joinable(self);
  self->must_exit = true;
  os_advance(&self->wakeups);
  heap_unlock(heap);
  if (must_join) os_join(&self->thread);
}

void collector_thread_after_fork(struct collector_thread *self) {
  struct bibop_heap *heap = self->heap;
  assert_locked(heap);
  self->needs_restart |= self->is_started;
  self->is_started = self->has_exited = self->is_asleep = self->pace->helped = false;
  heap->stats.scheduling = BIBOP_SCHED_DEFAULT;
}
