/* Freeing an object between collections, because the program says so. */
#ifndef COLLECTORS_CONSERVATIVE_EXPLICIT_FREE_H
#define COLLECTORS_CONSERVATIVE_EXPLICIT_FREE_H

#include "bibop/heap.h"

/* With the lock: makes the object's cell free, and its block too if that is then empty. Returns
 * false if the block is still a thread's. */
bool explicit_free(struct bibop_heap *heap, uintptr_t start);

#endif
