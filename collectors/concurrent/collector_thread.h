/* A collector's own thread, which takes steps so that the program's threads need not.
 *
 * It sleeps while there is no work. It exits when no thread has been attached for a while, so that
 * the process can exit too, and can then be started again. A collector works without it, and
 * without the scheduling policy that was asked for. */
#ifndef COLLECTORS_CONCURRENT_COLLECTOR_THREAD_H
#define COLLECTORS_CONCURRENT_COLLECTOR_THREAD_H

#include "bibop/heap.h"
#include "collectors/concurrent/pace.h"
#include "collectors/concurrent/slack.h"

/* What the thread does for its collector. Each function is given `data`. */
struct duties {
  /* With the heap's lock, and only while a thread is attached: the embedder may otherwise have
   * freed its roots. The second returns how long to sleep, or 0. */
  bool (*has_work)(const void *data);
  uint64_t (*work)(void *data);
  /* Unless NULL: takes or releases a lock that is held around those, and taken first. */
  void (*take_turn)(void *data, bool take);
  void *data;
};

/* The heap's lock guards all of this. The owner sets the first three. */
struct collector_thread {
  struct bibop_heap *heap;
  struct pace *pace; /* is told whether the thread is there */
  struct duties duties;
  struct os_thread thread;
  struct slack slack;
  bool is_started, is_asleep, must_exit;
  bool needs_restart; /* it has exited, or was lost in a fork */
  bool has_exited;    /* and has yet to be joined */
  bool uses_slack, has_reported_failure;
  uint32_t wakeups; /* the futex that it sleeps on */
};

/* Without the heap's lock: waits for the thread to exit, if there is one. */
void collector_thread_stop(struct collector_thread *self);

/* The rest are called with the lock. */

/* Starts the thread with the scheduling of the process; or with the option `scheduling`, of which
 * the first failure is reported. */
void collector_thread_start(struct collector_thread *self);
void collector_thread_start_scheduled(struct collector_thread *self);

/* Wakes the thread if it has work, or if the last of the program's threads has detached. */
void collector_thread_wake(struct collector_thread *self);

/* In the child, which does not have the thread. */
void collector_thread_after_fork(struct collector_thread *self);

#endif
