/* See code_range.h. */
#include "segtable/system/code_range.h"

#include "segtable/system/os.h"

static void *acquire(void *state, size_t *bytes) {
  struct code_range *range = state;
  if (*bytes > range->bytes - range->handed_out) return NULL;
  range->handed_out += *bytes;
  return range->run + range->handed_out - *bytes;
}

static void purge(void *state, void *base, size_t bytes) {
  const struct code_range *range = state;
  os_shared_purge(range->write + ((char *)base - range->run), bytes);
}

static void unmap_range(void *state) {
  struct code_range *range = state;
  os_unmap_pages(range->run, range->bytes);
  os_unmap_pages(range->write, range->bytes);
}

bool code_range_open(struct code_range *range, size_t bytes, struct backing *backing) {
  bytes = round_up(bytes, os_page_bytes());
  struct os_shared shared;
  if (!os_shared_open(&shared, bytes)) return false;
  char *run = os_shared_map(&shared, NULL, true),
       *write = run ? os_shared_map(&shared, NULL, false) : NULL;
  os_shared_close(&shared);
  if (!write) {
    os_unmap_pages(run, bytes);
    return false;
  }
  *range = (struct code_range){run, write, .bytes = bytes};
  os_prepare_core_sync();
  *backing = (struct backing){.acquire = acquire,
                              .purge = purge,
                              .close = unmap_range,
                              .state = range,
                              .write_offset = (uintptr_t)range->write - (uintptr_t)range->run};
  return true;
}

void code_range_begin_copy(struct code_range *range) { os_shared_open(&range->copy, range->bytes); }

void code_range_copy(struct code_range *range, uintptr_t address, size_t bytes) {
  assert_that(address - (uintptr_t)range->run + bytes <= range->bytes,
              "the bytes lie in the code range");
  if (range->copy.bytes &&
      !os_shared_write(&range->copy, address - (uintptr_t)range->run, (void *)address, bytes))
    os_shared_close(&range->copy);
}

bool code_range_end_copy(struct code_range *range, bool adopt) {
  bool done = range->copy.bytes && (!adopt || (os_shared_map(&range->copy, range->run, true) &&
                                               os_shared_map(&range->copy, range->write, false)));
  os_shared_close(&range->copy);
  return done;
}
