/* Finds everything in old space that is alive, and copies it or marks it in place. */
#ifndef COLLECTORS_TRACE_H
#define COLLECTORS_TRACE_H

#include "collectors/tracer.h"

/* A trace allocates nothing but the segments that it copies into, and finishes without them. */
void trace_begin(struct tracer *tracer, struct bibop_heap *heap, const struct plan *plan,
                 struct cells *cells);
void trace_end(struct tracer *tracer);

/* Brings a slot up to date, and keeps what it reaches, but for any work left in cards or cells. */
void trace_root(void *slot, void *tracer);

/* Sweeps cards until none is waiting. */
void trace_cards(struct tracer *tracer);

/* Dirties a slot's card if it points to a younger generation. */
void trace_remember(struct tracer *tracer, uintptr_t slot);

#endif
