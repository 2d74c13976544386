/* Where chunks of memory come from: a jemalloc arena, mmap, or the embedder. */
#ifndef SEGTABLE_SYSTEM_BACKING_H
#define SEGTABLE_SYSTEM_BACKING_H

#include "segtable/system/base.h"

struct backing {
  /* Returns at least *bytes bytes, raising *bytes if it gives more, or NULL. */
  void *(*acquire)(void *state, size_t *bytes);
  /* Any of these may be NULL. Memory that the embedder lends has none of them. */
  void (*release)(void *state, void *base, size_t bytes);
  void (*purge)(void *state, void *base, size_t bytes); /* whole pages */
  void (*close)(void *state);
  void *state;
  uintptr_t write_offset; /* from where the memory is read to where it is written */
};

/* The status is BIBOP_ERROR_ARGUMENT for a backing that this build lacks. */
bibop_status backing_open(struct backing *backing, const bibop_options *options);

/* Makes an mmap backing give chunks that are not aligned to huge pages. */
void backing_spare_addresses(struct backing *backing);

#endif
