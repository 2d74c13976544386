/* The choice of backing, and the two that need no library. */
#include "segtable/system/backing.h"

#include "segtable/system/arena.h"
#include "segtable/system/os.h"

static void *mmap_acquire(void *state, size_t *bytes) {
  (void)state;
  *bytes = round_up(*bytes, HUGE_PAGE_BYTES);
  return os_map_aligned(*bytes, HUGE_PAGE_BYTES);
}

static void *tight_acquire(void *state, size_t *bytes) {
  (void)state;
  *bytes = round_up(*bytes, os_page_bytes());
  return os_map(*bytes);
}

void backing_spare_addresses(struct backing *backing) {
  assert_that(backing->acquire == mmap_acquire, "the backing is mmap");
  backing->acquire = tight_acquire;
}

static void mmap_release(void *state, void *base, size_t bytes) {
  (void)state;
  os_unmap(base, bytes);
}

static void purge_private(void *state, void *base, size_t bytes) {
  (void)state;
  os_purge(base, bytes);
}

bibop_status backing_open(struct backing *backing, const bibop_options *options) {
  switch (options->backing) {
  case BIBOP_BACKING_DEFAULT:
#ifdef BIBOP_JEMALLOC
  case BIBOP_BACKING_JEMALLOC:
    *backing = (struct backing){arena_acquire, arena_release, purge_private, arena_close, NULL, 0};
    return arena_open(&backing->state) ? BIBOP_OK : BIBOP_ERROR_MEMORY;
#endif
  case BIBOP_BACKING_MMAP:
    *backing =
        (struct backing){.acquire = mmap_acquire, .release = mmap_release, .purge = purge_private};
    return BIBOP_OK;
  case BIBOP_BACKING_EMBEDDER:
    *backing = (struct backing){.acquire = options->more_memory, .state = options->data};
    return BIBOP_OK;
  default: return BIBOP_ERROR_ARGUMENT;
  }
}
