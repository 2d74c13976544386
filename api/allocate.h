/* Allocation for the other entry points. */
#ifndef API_ALLOCATE_H
#define API_ALLOCATE_H

#include "bibop/heap.h"

/* Uninitialised room in generation 0 for one of the library's own objects. May collect. */
void *allocate_own(struct thread *thread, bibop_metatype metatype, size_t bytes);

#endif
