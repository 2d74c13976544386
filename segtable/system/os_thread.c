/* The Linux side of os_thread.h. */
#include "segtable/system/os_thread.h"

#include "segtable/system/os.h"

#include <fcntl.h>
#include <gnu/libc-version.h>
#include <limits.h>
#include <link.h>
#include <linux/futex.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

size_t os_cores(void) {
  KEEP_ERRNO();
  cpu_set_t usable;
  return (size_t)(sched_getaffinity(0, sizeof usable, &usable) ? sysconf(_SC_NPROCESSORS_ONLN)
                                                               : CPU_COUNT(&usable));
}

/* A setting that cannot be read gets an invalid value, so that applying it has no effect. */
void os_find_placement(struct os_placement *placement, size_t threads) {
  KEEP_ERRNO();
  pid_t process = getpid();
  cpu_set_t more;
  *placement = (struct os_placement){.policy = sched_getscheduler(process),
                                     .nice = getpriority(PRIO_PROCESS, (id_t)process)};
  sched_getparam(process, &placement->priority);
  sched_getaffinity(0, sizeof placement->cores, &placement->cores);
  if ((size_t)CPU_COUNT(&placement->cores) < threads &&
      sched_getaffinity(process, sizeof more, &more) == 0)
    CPU_OR(&placement->cores, &placement->cores, &more);
}

static void *begin_thread(void *data) {
  const struct os_thread *self = data;
  setpriority(PRIO_PROCESS, (id_t)gettid(), self->nice);
  self->run(self->argument);
  return NULL;
}

bool os_start_thread(struct os_thread *thread, const char *name,
                     const struct os_placement *placement, void (*run)(void *), void *argument) {
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  sigset_t all, before;
  *thread = (struct os_thread){.run = run, .argument = argument, .nice = placement->nice};
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  bool started = pthread_create(&thread->id, NULL, begin_thread, thread) == 0;
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  if (!started) return false;
  pthread_setname_np(thread->id, name);
  pthread_setaffinity_np(thread->id, sizeof placement->cores, &placement->cores);
  pthread_setschedparam(thread->id, placement->policy, &placement->priority);
  return true;
}

void os_join(const struct os_thread *thread) {
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  pthread_join(thread->id, NULL);
}

static int holds_libc(struct dl_phdr_info *object, size_t bytes, void *found) {
  (void)bytes;
  struct os_range *range = found;
  *range = (struct os_range){UINTPTR_MAX, 0};
  for (const ElfW(Phdr) *part = object->dlpi_phdr; part < object->dlpi_phdr + object->dlpi_phnum;
       part++) {
    if (part->p_type != PT_LOAD) continue;
    range->first = min_size(range->first, object->dlpi_addr + part->p_vaddr);
    range->end = max_size(range->end, object->dlpi_addr + part->p_vaddr + part->p_memsz);
  }
  uintptr_t inside = (uintptr_t)gnu_get_libc_version();
  return range->first <= inside && inside < range->end;
}

struct os_range os_find_libc(void) {
  struct os_range range;
  return dl_iterate_phdr(holds_libc, &range) ? range : (struct os_range){0};
}

/* The file has the number of the system call that the thread is in, and then its arguments. */
bool os_sleeps_in(long id, struct os_range range) {
  KEEP_ERRNO();
  char path[64], text[64] = "", *rest = NULL;
  (void)snprintf(path, sizeof path, "/proc/self/task/%ld/syscall", id);
  int file = open(path, O_RDONLY | O_CLOEXEC);
  if (file < 0) return false;
  bool is_read = read(file, text, sizeof text - 1) > 0;
  close(file);
  return is_read && strtol(text, &rest, 10) == SYS_futex &&
         strtoul(rest, NULL, 16) - range.first < range.end - range.first;
}

int os_schedule(pthread_t thread, bibop_scheduling policy, unsigned priority) {
  KEEP_ERRNO();
  static const int policies[] = {SCHED_OTHER, SCHED_OTHER, SCHED_BATCH,
                                 SCHED_IDLE,  SCHED_FIFO,  SCHED_RR};
  return pthread_setschedparam(thread, policies[policy], &(struct sched_param){(int)priority});
}

void os_make_lock(pthread_mutex_t *mutex, bool inherits) {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setprotocol(&attributes, inherits ? PTHREAD_PRIO_INHERIT : PTHREAD_PRIO_NONE);
  if (pthread_mutex_init(mutex, &attributes)) pthread_mutex_init(mutex, NULL);
  pthread_mutexattr_destroy(&attributes);
}

/* glibc records the holder's id in every kind of mutex. The caller's own is remembered, to save a
 * system call, and asked for again only if it differs, as it does in the child of a fork. */
UNWATCHED int holder_of(const pthread_mutex_t *mutex) { return mutex->__data.__owner; }

bool os_holds(const pthread_mutex_t *mutex) {
  static _Thread_local int id;
  return os_is_held(mutex) && (holder_of(mutex) == id || holder_of(mutex) == (id = gettid()));
}

bool os_is_held(const pthread_mutex_t *mutex) { return holder_of(mutex) != 0; }

bool os_has_priority(void) {
  KEEP_ERRNO();
  int policy = sched_getscheduler(0) & ~SCHED_RESET_ON_FORK;
  return policy != SCHED_OTHER && policy != SCHED_BATCH && policy != SCHED_IDLE;
}

void os_lock_inheriting(pthread_mutex_t *mutex, uint64_t spin_ns) {
  if (pthread_mutex_trylock(mutex) == 0) return;
  for (uint64_t end = os_now_ns() + spin_ns; os_now_ns() < end;)
    if (pthread_mutex_trylock(mutex) == 0) return;
  pthread_mutex_lock(mutex);
}

/* The kernel hands such a mutex straight to a sleeper, which has no core yet. Whoever comes next
 * must sleep too, and from then on each use costs a switch of threads. Yielding forms no queue. */
void os_lock_in_a_crowd(pthread_mutex_t *mutex, uint64_t spin_ns) {
  enum { MOST_YIELDS = 1000 };
  if (pthread_mutex_trylock(mutex) == 0) return;
  for (int left = os_has_priority() ? 0 : MOST_YIELDS; left > 0; left--) {
    sched_yield();
    if (pthread_mutex_trylock(mutex) == 0) return;
  }
  os_lock_inheriting(mutex, spin_ns);
}

static struct timespec timespec_of(uint64_t ns) {
  return (struct timespec){(time_t)(ns / 1000000000), (long)(ns % 1000000000)};
}

void os_await(uint32_t *count, uint32_t seen, uint64_t timeout_ns) {
  KEEP_ERRNO();
  struct timespec timeout = timespec_of(timeout_ns);
  syscall(SYS_futex, count, FUTEX_WAIT_PRIVATE, seen, timeout_ns ? &timeout : NULL);
}

/* Release, so that a waiter that takes no lock afterwards still sees what was written before. */
void os_advance(uint32_t *count) {
  __atomic_add_fetch(count, 1, __ATOMIC_RELEASE);
  syscall(SYS_futex, count, FUTEX_WAKE_PRIVATE, INT_MAX);
}

/* Yielding is a short pause on a free core, and on a busy one it runs the thread waited for. */
static bool spin(bool (*is_over)(void *), void *data) {
  enum { SPIN_NS = 200000 };
  if (is_over(data)) return true;
  for (uint64_t end = os_now_ns() + SPIN_NS; os_now_ns() < end; sched_yield())
    if (is_over(data)) return true;
  return false;
}

static bool try_lock(void *mutex) { return pthread_mutex_trylock(mutex) == 0; }

void os_lock(pthread_mutex_t *mutex) {
  if (!spin(try_lock, mutex)) pthread_mutex_lock(mutex);
}

bool os_lock_within(pthread_mutex_t *mutex, uint64_t timeout_ms) {
  if (spin(try_lock, mutex)) return true;
  struct timespec deadline = timespec_of(os_now_ns() + timeout_ms * 1000000);
  return pthread_mutex_clocklock(mutex, CLOCK_MONOTONIC, &deadline) == 0;
}

bool os_wait(pthread_mutex_t *mutex, pthread_cond_t *signal, bool (*is_over)(void *), void *data,
             uint64_t timeout_ms) {
  if (is_over(data)) return true;
  pthread_mutex_unlock(mutex);
  spin(is_over, data);
  os_lock(mutex);
  struct timespec deadline = timespec_of(os_now_ns() + timeout_ms * 1000000);
  int failure = 0;
  DEFER_CANCELLATION();
  while (!is_over(data) && !failure)
    failure = timeout_ms ? pthread_cond_clockwait(signal, mutex, CLOCK_MONOTONIC, &deadline)
                         : pthread_cond_wait(signal, mutex);
  return is_over(data);
}
