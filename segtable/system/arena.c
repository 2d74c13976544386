/* The only file that calls jemalloc. It has only about 4,090 arenas, so all heaps share one. */
#include "segtable/system/arena.h"

#include "segtable/system/os.h"

#include <jemalloc/jemalloc.h>
#include <stdio.h>
#include <sys/types.h>

/* The arena's index in the low half, and the count of its users above that; or 0. A lock might be
 * held across a fork. Acquire and release, so that a user sees the arena's settings. */
static uint64_t shared;

#define ONE_USER (UINT64_C(1) << 32)

static void control(unsigned index, const char *setting, void *value, size_t bytes) {
  char name[64];
  (void)snprintf(name, sizeof name, "arena.%u.%s", index, setting);
  mallctl(name, NULL, NULL, value, bytes);
}

/* No thread cache may hold a chunk, or the arena could not be destroyed. */
static int flags(const void *state) {
  return MALLOCX_ARENA((unsigned)(uintptr_t)state) | MALLOCX_TCACHE_NONE |
         MALLOCX_LG_ALIGN(highest_bit(HUGE_PAGE_BYTES));
}

/* jemalloc first asks for more than a chunk needs, with a small alignment, and would keep the rest
 * mapped for good. Refused that, it asks for the chunk alone. */
static void *map_extent(extent_hooks_t *hooks, void *wanted, size_t bytes, size_t alignment,
                        bool *zeroed, bool *committed, unsigned index) {
  (void)hooks, (void)index;
  void *base = wanted || alignment < HUGE_PAGE_BYTES ? NULL : os_map_aligned(bytes, alignment);
  if (base) *zeroed = *committed = true;
  return base;
}

/* jemalloc's own hooks never unmap. Returns false for success. */
static bool unmap_extent(extent_hooks_t *hooks, void *base, size_t bytes, bool committed,
                         unsigned index) {
  (void)hooks, (void)committed, (void)index;
  os_unmap(base, bytes);
  return false;
}

static bool create(unsigned *index) {
  static extent_hooks_t own_hooks = {.alloc = map_extent, .dalloc = unmap_extent};
  extent_hooks_t *hooks = &own_hooks;
  if (mallctl("arenas.create", index, &(size_t){sizeof *index}, &hooks, sizeof(void *)))
    return false;
  /* The pool decides what stays warm, so what it releases goes to the OS at once. */
  ssize_t at_once = 0;
  control(*index, "dirty_decay_ms", &at_once, sizeof at_once);
  control(*index, "muzzy_decay_ms", &at_once, sizeof at_once);
  return true;
}

static bool replace(uint64_t seen, uint64_t wanted) {
  return __atomic_compare_exchange_n(&shared, &seen, wanted, false, __ATOMIC_ACQ_REL,
                                     __ATOMIC_RELAXED);
}

bool arena_open(void **state) {
  KEEP_ERRNO();
  for (;;) {
    uint64_t seen = __atomic_load_n(&shared, __ATOMIC_RELAXED);
    unsigned index = (unsigned)seen;
    if (!seen && !create(&index)) return false;
    *state = (void *)(uintptr_t)index;
    if (replace(seen, (seen | index) + ONE_USER)) return true;
    if (!seen) control(index, "destroy", NULL, 0);
  }
}

void *arena_acquire(void *state, size_t *bytes) {
  *bytes = round_down(nallocx(round_up(*bytes, HUGE_PAGE_BYTES), flags(state)), HUGE_PAGE_BYTES);
  return *bytes ? mallocx(*bytes, flags(state)) : NULL;
}

void arena_release(void *state, void *base, size_t bytes) {
  (void)bytes;
  dallocx(base, flags(state));
}

void arena_close(void *state) {
  KEEP_ERRNO();
  uint64_t seen = 0;
  do seen = __atomic_load_n(&shared, __ATOMIC_RELAXED);
  while (!replace(seen, seen < 2 * ONE_USER ? 0 : seen - ONE_USER));
  if (seen < 2 * ONE_USER) control((unsigned)(uintptr_t)state, "destroy", NULL, 0);
}
