/* Finds everything in old space that is alive, and copies it or marks it in place. */
#ifndef COLLECTORS_TRACE_H
#define COLLECTORS_TRACE_H

#include "collectors/plan.h"
#include "collectors/tracer.h"

/* It allocates nothing but the segments that it copies into, and finishes without them. */
void trace_heap(struct tracer *tracer, struct bibop_heap *heap, const struct plan *plan);

#endif
