/* The backing for native code: one range of addresses, so that relative branches always reach. It
 * is mapped twice, once to run and once to write, and neither mapping ever changes its rights. */
#ifndef SEGTABLE_CODE_RANGE_H
#define SEGTABLE_CODE_RANGE_H

#include "segtable/backing.h"

struct code_range {
  char *run, *write; /* NULL until it is opened */
  size_t bytes, handed_out;
};

bool code_range_open(struct code_range *range, size_t bytes, struct backing *backing);

/* Where to write what is read at `address`, which is anywhere in the heap. */
static inline uintptr_t writable(const struct code_range *range, uintptr_t address) {
  size_t offset = address - (uintptr_t)range->run;
  return offset < range->bytes ? (uintptr_t)range->write + offset : address;
}

#endif
