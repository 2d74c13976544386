/* Finds everything in old space that is alive, and copies it or marks it in place. */
#ifndef COLLECTORS_TRACE_H
#define COLLECTORS_TRACE_H

#include "collectors/tracer.h"

/* A trace allocates nothing but the segments that it copies into, and finishes without them. The
 * end adds what this tracer found to `outcome`. */
void trace_begin(struct tracer *tracer, struct bibop_heap *heap, const struct plan *plan,
                 struct cells *cells, unsigned worker);
void trace_end(struct tracer *tracer, struct outcome *outcome);

/* Brings a slot up to date. What it reaches may be left as work, on the stack or in cards or cells.
 */
void trace_root(void *slot, void *tracer);

/* Works until the stack is empty. */
void trace_drain(struct tracer *tracer);

/* Works until the stack is empty and no card is waiting. */
void trace_cards(struct tracer *tracer);

/* Dirties a slot's card if it points to a younger generation. */
void trace_remember(struct tracer *tracer, uintptr_t slot);

#endif
