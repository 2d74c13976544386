/* Finds everything in old space that is alive, and copies it or marks it in place. */
#ifndef COLLECTORS_TRACE_H
#define COLLECTORS_TRACE_H

#include "bibop/heap.h"
#include "collectors/plan.h"

enum { WORK_ITEMS = 16384 };

struct tracer {
  struct root_visitor roots;
  struct bibop_heap *heap;
  struct cursor *cursors; /* of the target generation */
  unsigned target;
  unsigned youngest; /* the youngest generation that the object being swept points to */
  bool starved;      /* the pool had no segment, so it is not asked again */
  size_t copied, marked;
  uintptr_t *top;
  uintptr_t work[WORK_ITEMS];
  struct card_harvest harvest;
};

/* It allocates nothing but the segments that it copies into, and finishes without them. */
void trace_heap(struct tracer *tracer, struct bibop_heap *heap, const struct plan *plan);

#endif
