/* The Linux side of os.h. */
#include "segtable/os.h"

#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <time.h>
#include <unistd.h>

#ifdef BIBOP_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#endif

size_t os_page_bytes(void) { return (size_t)sysconf(_SC_PAGESIZE); }

size_t os_memory_bytes(void) {
  struct sysinfo info;
  return sysinfo(&info) ? SIZE_MAX : (info.totalram + info.totalswap) * info.mem_unit;
}

void *os_map(size_t bytes) {
  void *base = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return base == MAP_FAILED ? NULL : base;
}

void *os_map_aligned(size_t bytes, size_t alignment) {
  char *base = os_map(bytes + alignment);
  if (!base) return NULL;
  /* Keep the top: mappings are placed downwards, so it can merge with the one made before. */
  size_t below = round_down((uintptr_t)base + alignment, alignment) - (uintptr_t)base;
  os_unmap(base, below);
  os_unmap(base + below + bytes, alignment - below);
  return base + below;
}

void os_unmap(void *base, size_t bytes) {
  if (base && bytes) munmap(base, bytes);
}

void os_purge(void *base, size_t bytes) {
  size_t page = os_page_bytes();
  uintptr_t first = round_up((uintptr_t)base, page),
            end = round_down((uintptr_t)base + bytes, page);
  if (first < end) madvise((void *)first, end - first, MADV_DONTNEED);
}

int os_memory_file(size_t bytes) {
  int file = memfd_create("bibop-code", MFD_CLOEXEC);
  if (file < 0 || ftruncate(file, (off_t)bytes) == 0) return file;
  close(file);
  return -1;
}

void *os_map_file(int file, void *at, size_t bytes, bool runnable) {
  void *base = mmap(at, bytes, PROT_READ | (runnable ? PROT_EXEC : PROT_WRITE),
                    MAP_SHARED | (at ? MAP_FIXED : 0), file, 0);
  return base == MAP_FAILED ? NULL : base;
}

void os_purge_shared(void *base, size_t bytes) { madvise(base, bytes, MADV_REMOVE); }

void os_prefer_huge_pages(void *base, size_t bytes, bool prefer) {
  madvise(base, bytes, prefer ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

void os_set_addressable(uintptr_t base, size_t bytes, bool addressable) {
#ifdef BIBOP_ADDRESS_SANITIZER
  (addressable ? __asan_unpoison_memory_region : __asan_poison_memory_region)((void *)base, bytes);
#else
  (void)base, (void)bytes, (void)addressable;
#endif
}

uint64_t os_now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

void os_nap(void) { nanosleep(&(struct timespec){0, 100000}, NULL); }

size_t os_cores(void) {
  cpu_set_t usable;
  return (size_t)(sched_getaffinity(0, sizeof usable, &usable) ? sysconf(_SC_NPROCESSORS_ONLN)
                                                               : CPU_COUNT(&usable));
}

bool os_start_thread(pthread_t *thread, void *(*run)(void *), void *argument) {
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  bool started = pthread_create(thread, NULL, run, argument) == 0;
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  if (started) pthread_setname_np(*thread, "bibop worker");
  return started;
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

bool os_wait(pthread_mutex_t *mutex, pthread_cond_t *signal, bool (*is_over)(void *), void *data,
             uint64_t timeout_ms) {
  if (is_over(data)) return true;
  pthread_mutex_unlock(mutex);
  spin(is_over, data);
  os_lock(mutex);
  uint64_t end = os_now_ns() + timeout_ms * 1000000;
  struct timespec deadline = {(time_t)(end / 1000000000), (long)(end % 1000000000)};
  int cancellable = 0, failure = 0;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellable);
  while (!is_over(data) && !failure)
    failure = timeout_ms ? pthread_cond_clockwait(signal, mutex, CLOCK_MONOTONIC, &deadline)
                         : pthread_cond_wait(signal, mutex);
  pthread_setcancelstate(cancellable, NULL);
  return is_over(data);
}
