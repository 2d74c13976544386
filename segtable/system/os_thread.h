/* Every call to the operating system for threads and locks. None changes errno. */
#ifndef SEGTABLE_SYSTEM_OS_THREAD_H
#define SEGTABLE_SYSTEM_OS_THREAD_H

#include "segtable/system/base.h"

#include <pthread.h>
#include <sched.h>

/* No call of the library is a cancellation point. So a block that may read, write, sleep or call
 * back begins with this, which holds a cancellation off until the block has ended. */
#define DEFER_CANCELLATION()                                                                       \
  const int cancel_state __attribute__((cleanup(os_restore_cancellation), unused)) =               \
      os_disable_cancellation()

static inline int os_disable_cancellation(void) {
  int before = 0;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
  return before;
}

static inline void os_restore_cancellation(const int *before) {
  pthread_setcancelstate(*before, NULL);
}

/* Where and how a thread runs. A new thread would inherit all of this from whichever of the
 * program's threads happened to start it. */
struct os_placement {
  cpu_set_t cores;
  int policy, nice;
  struct sched_param priority;
};

struct os_thread {
  pthread_t id;
  void (*run)(void *argument);
  void *argument;
  int nice;
};

/* The cores that the caller may run on. */
size_t os_cores(void);

/* Finds the main thread's scheduling policy and the caller's cores. If those are fewer than
 * `threads`, it adds the main thread's cores. */
void os_find_placement(struct os_placement *placement, size_t threads);

/* Starts a thread that takes no signals, and places it as far as the system allows. */
bool os_start_thread(struct os_thread *thread, const char *name,
                     const struct os_placement *placement, void (*run)(void *), void *argument);

void os_join(const struct os_thread *thread);

struct os_range {
  uintptr_t first, end;
};

/* Where libc is loaded, its own locks included. This takes the loader's lock. */
struct os_range os_find_libc(void);

/* Whether the thread with this kernel id is asleep on a lock in a range. */
bool os_sleeps_in(long id, struct os_range range);

/* Returns 0, or the error number. */
int os_schedule(pthread_t thread, bibop_scheduling policy, unsigned priority);

/* Whether the caller has a real-time scheduling policy. */
bool os_has_priority(void);

/* Makes a mutex. The holder of one that `inherits` runs at the priority of whoever waits for it. */
void os_make_lock(pthread_mutex_t *mutex, bool inherits);

/* For assertions: whether the caller holds a mutex, and whether any thread does. */
bool os_holds(const pthread_mutex_t *mutex);
bool os_is_held(const pthread_mutex_t *mutex);

/* Takes a mutex that inherits. It spins for `spin_ns` first, and never yields, which would not help
 * a holder of lower priority. */
void os_lock_inheriting(pthread_mutex_t *mutex, uint64_t spin_ns);

/* The same, for when there are more threads than cores. A caller that has no real-time priority to
 * lend yields for a while first. */
void os_lock_in_a_crowd(pthread_mutex_t *mutex, uint64_t spin_ns);

/* A condition variable has a lock inside it that inherits nothing, so real-time threads wait on a
 * count instead. os_await returns once it is not `seen`, after `timeout_ns` unless that is 0, or
 * for no reason. Neither is a cancellation point. */
void os_await(uint32_t *count, uint32_t seen, uint64_t timeout_ns);
void os_advance(uint32_t *count);

/* Sleeping and waking cost more than most waits here last, so these three spin for a while first.
 */
void os_lock(pthread_mutex_t *mutex);

/* os_lock, which returns false once `timeout_ms` has passed. */
bool os_lock_within(pthread_mutex_t *mutex, uint64_t timeout_ms);

/* With `mutex` held, waits until `is_over`, which must be safe to call without it too. Returns
 * false if `timeout_ms` is not 0 and has passed. It is no cancellation point. */
bool os_wait(pthread_mutex_t *mutex, pthread_cond_t *signal, bool (*is_over)(void *), void *data,
             uint64_t timeout_ms);

#endif
