/* The Linux side of os.h. */
#include "segtable/os.h"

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

bool os_map_twice(size_t bytes, char **run, char **write) {
  int file = memfd_create("bibop-code", MFD_CLOEXEC);
  if (file < 0) return false;
  void *first = MAP_FAILED, *second = MAP_FAILED;
  if (ftruncate(file, (off_t)bytes) == 0)
    first = mmap(NULL, bytes, PROT_READ | PROT_EXEC, MAP_SHARED, file, 0);
  if (first != MAP_FAILED) second = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  close(file);
  if (second == MAP_FAILED) {
    if (first != MAP_FAILED) munmap(first, bytes);
    return false;
  }
  *run = first;
  *write = second;
  return true;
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
