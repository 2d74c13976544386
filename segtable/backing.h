/* Where chunks of memory come from: a jemalloc arena, mmap, or the embedder. */
#ifndef SEGTABLE_BACKING_H
#define SEGTABLE_BACKING_H

#include "segtable/base.h"

struct backing {
  /* Returns at least *bytes bytes, raising *bytes if it gives more, or NULL. */
  void *(*acquire)(void *state, size_t *bytes);
  /* NULL for memory that is only lent: it is never purged or given back. */
  void (*release)(void *state, void *base, size_t bytes);
  void (*close)(void *state); /* may be NULL */
  void *state;
};

/* The status is BIBOP_ERROR_ARGUMENT for a backing that this build lacks. */
bibop_status backing_open(struct backing *backing, const bibop_options *options);

#endif
