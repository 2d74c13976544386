/* What the other entry points share with allocation. */
#ifndef API_ALLOCATE_H
#define API_ALLOCATE_H

#include "bibop/heap.h"

/* Resolves BIBOP_OLDEST, and refuses a generation that the heap lacks. BIBOP_STATIC passes. */
bool check_generation(struct thread *thread, unsigned *generation);

#endif
