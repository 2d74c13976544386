/* The Linux side of os.h. */
#include "segtable/system/os.h"

#include "segtable/system/sanitizers.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>
#include <time.h>
#include <unistd.h>

#ifdef BIBOP_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#endif

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif
#ifndef MADV_DONTNEED_LOCKED
#define MADV_DONTNEED_LOCKED 24
#endif

size_t os_page_bytes(void) { return (size_t)sysconf(_SC_PAGESIZE); }

size_t os_memory_bytes(void) {
  KEEP_ERRNO();
  struct sysinfo info;
  return sysinfo(&info) ? SIZE_MAX : (info.totalram + info.totalswap) * info.mem_unit;
}

bool os_limits_addresses(void) {
  KEEP_ERRNO();
  struct rlimit limit;
  return getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

static void *map(size_t bytes, int rights) {
  void *base = mmap(NULL, bytes, rights, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return base == MAP_FAILED ? NULL : base;
}

/* Any mapping may come to hold the only pointer to a block from malloc. */
static void *with_roots(void *base, size_t bytes) {
  sanitizers_add_roots(base, bytes);
  return base;
}

void *os_map(size_t bytes) {
  KEEP_ERRNO();
  return with_roots(map(bytes, PROT_READ | PROT_WRITE), bytes);
}

/* Only in a locked mapping does this advice fail. */
bool os_lock_lazily(void *base, size_t bytes) {
  KEEP_ERRNO();
  return madvise(base, bytes, MADV_DONTNEED) && mlock2(base, bytes, MLOCK_ONFAULT) == 0;
}

void *os_map_sparse(size_t bytes) {
  KEEP_ERRNO();
  void *base = map(bytes, PROT_NONE);
  if (!base) return NULL;
  os_prefer_huge_pages(base, bytes, false);
  os_lock_lazily(base, bytes);
  if (mprotect(base, bytes, PROT_READ | PROT_WRITE) == 0) return with_roots(base, bytes);
  munmap(base, bytes);
  return NULL;
}

void *os_map_aligned(size_t bytes, size_t alignment) {
  KEEP_ERRNO();
  assert_aligned(alignment, os_page_bytes());
  char *base = map(bytes + alignment, PROT_READ | PROT_WRITE);
  if (!base) return NULL;
  /* Keep the top: mappings are placed downwards, so it can merge with the one made before. */
  size_t below = round_down((uintptr_t)base + alignment, alignment) - (uintptr_t)base;
  os_unmap_pages(base, below);
  os_unmap_pages(base + below + bytes, alignment - below);
  return with_roots(base + below, bytes);
}

void os_unmap(void *base, size_t bytes) {
  sanitizers_remove_roots(base, bytes);
  os_unmap_pages(base, bytes);
}

void os_unmap_pages(void *base, size_t bytes) {
  KEEP_ERRNO();
  if (base && bytes) munmap(base, bytes);
}

void *os_calloc(size_t bytes) {
  KEEP_ERRNO();
  return calloc(1, bytes);
}

void *os_realloc(void *old, size_t bytes) {
  KEEP_ERRNO();
  return realloc(old, bytes);
}

void os_free(void *memory) {
  KEEP_ERRNO();
  free(memory);
}

void os_purge(void *base, size_t bytes) {
  KEEP_ERRNO();
  size_t page = os_page_bytes();
  uintptr_t first = round_up((uintptr_t)base, page),
            end = round_down((uintptr_t)base + bytes, page);
  /* Before Linux 5.18 locked pages cannot be given back, and are zeroed instead. */
  if (first < end && madvise((void *)first, end - first, MADV_DONTNEED) &&
      madvise((void *)first, end - first, MADV_DONTNEED_LOCKED)) {
    os_set_addressable(first, end - first, true);
    memset((void *)first, 0, end - first);
  }
}

void os_touch(void *base, size_t bytes) {
  /* The smallest page, since an emulator makes a large one out of several of its host's. */
  const size_t page = 4 * KIB;
  /* Exchanging 0 for 0 writes without a read first, which would take a fault of its own. An `or`
   * with 0 would do the same, but Clang makes that a read. */
  for (uintptr_t at = (uintptr_t)base; at < (uintptr_t)base + bytes;
       at = round_down(at, page) + page)
    __atomic_compare_exchange_n((volatile char *)at, &(char){0}, 0, false, __ATOMIC_RELAXED,
                                __ATOMIC_RELAXED);
}

/* A little at a time, since the call holds up any change to the process's mappings. */
void os_populate(uintptr_t base, size_t bytes) {
  KEEP_ERRNO();
  size_t page = os_page_bytes(), piece = max_size(128 * KIB, page);
  for (uintptr_t at = round_up(base, page), end = round_down(base + bytes, page); at < end;
       at += piece)
    if (madvise((void *)at, min_size(piece, end - at), MADV_POPULATE_WRITE)) return;
}

uintptr_t os_mapped_from(uintptr_t least, uintptr_t end) {
  KEEP_ERRNO();
  size_t page = os_page_bytes();
  uintptr_t first = round_up(end, page);
  while (first > least && mincore((void *)(first - page), page, &(unsigned char){0}) == 0)
    first -= page;
  return max_size(first, least);
}

void os_prefer_huge_pages(void *base, size_t bytes, bool prefer) {
  KEEP_ERRNO();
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

void os_nap(void) {
  KEEP_ERRNO();
  nanosleep(&(struct timespec){0, 100000}, NULL);
}
