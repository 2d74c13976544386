/* See code_range.h. */
#include "segtable/code_range.h"

#include "segtable/os.h"

#include <unistd.h>

static void *acquire(void *state, size_t *bytes) {
  struct code_range *range = state;
  if (*bytes > range->bytes - range->handed_out) return NULL;
  range->handed_out += *bytes;
  return range->run + range->handed_out - *bytes;
}

static void purge(void *state, void *base, size_t bytes) {
  const struct code_range *range = state;
  os_purge_shared(range->write + ((char *)base - range->run), bytes);
}

static void unmap_range(void *state) {
  struct code_range *range = state;
  os_unmap(range->run, range->bytes);
  os_unmap(range->write, range->bytes);
}

bool code_range_open(struct code_range *range, size_t bytes, struct backing *backing) {
  bytes = round_up(bytes, os_page_bytes());
  int file = os_memory_file(bytes);
  if (file < 0) return false;
  char *run = os_map_file(file, NULL, bytes, true),
       *write = run ? os_map_file(file, NULL, bytes, false) : NULL;
  close(file);
  if (!write) {
    os_unmap(run, bytes);
    return false;
  }
  *range = (struct code_range){run, write, bytes, 0, -1};
  *backing = (struct backing){.acquire = acquire,
                              .purge = purge,
                              .close = unmap_range,
                              .state = range,
                              .write_offset = (uintptr_t)range->write - (uintptr_t)range->run};
  return true;
}

void code_range_begin_copy(struct code_range *range) { range->copy = os_memory_file(range->bytes); }

void code_range_copy(struct code_range *range, uintptr_t address, size_t bytes) {
  off_t offset = (off_t)(address - (uintptr_t)range->run);
  if (range->copy >= 0 && pwrite(range->copy, (void *)address, bytes, offset) != (ssize_t)bytes)
    code_range_end_copy(range, false);
}

bool code_range_end_copy(struct code_range *range, bool adopt) {
  if (range->copy < 0) return false;
  bool done = !adopt || (os_map_file(range->copy, range->run, range->bytes, true) &&
                         os_map_file(range->copy, range->write, range->bytes, false));
  close(range->copy);
  range->copy = -1;
  return done;
}
