/* What the other entry points share with allocation. */
#ifndef API_ALLOCATE_H
#define API_ALLOCATE_H

#include "bibop/heap.h"

/* Uninitialised room in generation 0 for one of the library's own objects. May collect. */
void *allocate_own(struct thread *thread, bibop_metatype metatype, size_t bytes);

/* Runs the collection that is due, now or at the thread's next poll. */
bool collect_when_allowed(struct thread *thread);

/* Resolves BIBOP_OLDEST, and refuses a generation that the heap lacks. BIBOP_STATIC passes. */
bool check_generation(struct thread *thread, unsigned *generation);

#endif
