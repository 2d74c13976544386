/* See code_range.h. */
#include "segtable/code_range.h"

#include "segtable/os.h"

static void *acquire(void *state, size_t *bytes) {
  struct code_range *range = state;
  if (*bytes > range->bytes - range->handed_out) return NULL;
  range->handed_out += *bytes;
  return range->run + range->handed_out - *bytes;
}

static void purge(void *state, void *base, size_t bytes) {
  os_purge_shared((void *)writable(state, (uintptr_t)base), bytes);
}

static void close_range(void *state) {
  struct code_range *range = state;
  os_unmap(range->run, range->bytes);
  os_unmap(range->write, range->bytes);
}

bool code_range_open(struct code_range *range, size_t bytes, struct backing *backing) {
  bytes = round_up(bytes, os_page_bytes());
  if (!os_map_twice(bytes, &range->run, &range->write)) return false;
  range->bytes = bytes;
  *backing = (struct backing){.acquire = acquire,
                              .purge = purge,
                              .close = close_range,
                              .state = range,
                              .write_offset = (uintptr_t)range->write - (uintptr_t)range->run};
  return true;
}
