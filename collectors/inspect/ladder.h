/* The option verify-next: what the program would have to add for the next rung of the ladder. */
#ifndef COLLECTORS_INSPECT_LADDER_H
#define COLLECTORS_INSPECT_LADDER_H

#include "bibop/heap.h"

/* Does in advance what must not be done with the world stopped. */
void ladder_prepare(void);

/* With the world stopped, in a heap that the verifier has passed: reports each finding that has not
 * been reported before. */
void ladder_advise(struct bibop_heap *heap);

#endif
