/* The generational collector, which stops every thread to move young objects, and may mark the
 * old ones while they run. */
#ifndef COLLECTORS_GENERATIONAL_GENERATIONAL_H
#define COLLECTORS_GENERATIONAL_GENERATIONAL_H

#include "bibop/heap.h"

bool generational_create(struct bibop_heap *heap, bibop_error *error);

#endif
