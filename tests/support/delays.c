/* See delays.h. All is relaxed, so that it hides no race from ThreadSanitizer. */
#include "support/delays.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <time.h>

enum { LONGEST_NS = 300000 };

static atomic_size_t chances, delay_period, injected;

void delays_at_random(size_t period) { delay_period = period; }

size_t delays_injected(void) { return injected; }

static void maybe_delay(void) {
  size_t period = atomic_load_explicit(&delay_period, memory_order_relaxed);
  if (!period) return;
  uint64_t random = atomic_fetch_add_explicit(&chances, 1, memory_order_relaxed);
  random = random * UINT64_C(0x9e3779b97f4a7c15) >> 24;
  if (random % period) return;
  atomic_fetch_add_explicit(&injected, 1, memory_order_relaxed);
  int saved = errno;
  random /= period;
  if (random % 2)
    sched_yield();
  else
    nanosleep(&(struct timespec){0, (long)(random % LONGEST_NS)}, NULL);
  errno = saved;
}

// NOLINTBEGIN(bugprone-reserved-identifier): the linker sets these names
int __real_pthread_mutex_trylock(pthread_mutex_t *mutex);
int __real_pthread_mutex_unlock(pthread_mutex_t *mutex);
int __real_clock_gettime(clockid_t clock, struct timespec *now);

int __wrap_pthread_mutex_trylock(pthread_mutex_t *mutex) {
  maybe_delay();
  return __real_pthread_mutex_trylock(mutex);
}

int __wrap_pthread_mutex_unlock(pthread_mutex_t *mutex) {
  int result = __real_pthread_mutex_unlock(mutex);
  maybe_delay();
  return result;
}

int __wrap_clock_gettime(clockid_t clock, struct timespec *now) {
  maybe_delay();
  return __real_clock_gettime(clock, now);
}
// NOLINTEND(bugprone-reserved-identifier)
