/* Allocation for the other entry points. */
#ifndef LIBGC_ALLOCATE_H
#define LIBGC_ALLOCATE_H

#include "api/libgc/kinds.h"

/* The byte added to each request, so that a pointer just past an object still lies in its cell. */
ALWAYS_INLINE size_t padding(void) { return GC_all_interior_pointers != 0; }

static inline size_t cell_request(size_t bytes) {
  return round_up(max_size(bytes, 1), GC_GRANULE_BYTES);
}

void *allocate_kind(size_t bytes, unsigned kind);

#endif
