/* The only file that calls jemalloc. The state is the arena's index. */
#include "segtable/arena.h"

#include "segtable/os.h"

#include <jemalloc/jemalloc.h>
#include <stdio.h>
#include <sys/types.h>

static int control(void *state, const char *setting, void *value, size_t bytes) {
  char name[64];
  (void)snprintf(name, sizeof name, "arena.%u.%s", (unsigned)(uintptr_t)state, setting);
  return mallctl(name, NULL, NULL, value, bytes);
}

/* No thread cache may hold a chunk, or the arena could not be destroyed. */
static int flags(void *state) { return MALLOCX_ARENA((uintptr_t)state) | MALLOCX_TCACHE_NONE; }

bool arena_open(void **state) {
  unsigned index = 0;
  size_t bytes = sizeof index;
  if (mallctl("arenas.create", &index, &bytes, NULL, 0)) return false;
  *state = (void *)(uintptr_t)index;
  /* The pool decides what stays warm, so what it releases goes to the OS at once. */
  ssize_t at_once = 0;
  control(*state, "dirty_decay_ms", &at_once, sizeof at_once);
  control(*state, "muzzy_decay_ms", &at_once, sizeof at_once);
  return true;
}

void *arena_acquire(void *state, size_t *bytes) {
  *bytes = round_up(*bytes, HUGE_PAGE_BYTES);
  return mallocx(*bytes, flags(state) | MALLOCX_LG_ALIGN(highest_bit(HUGE_PAGE_BYTES)));
}

void arena_release(void *state, void *base, size_t bytes) {
  (void)bytes;
  dallocx(base, flags(state));
}

void arena_close(void *state) { control(state, "destroy", NULL, 0); }
