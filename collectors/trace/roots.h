/* The part of a trace that starts from the roots. A `visitor` here is the tracer. */
#ifndef COLLECTORS_TRACE_ROOTS_H
#define COLLECTORS_TRACE_ROOTS_H

#include "collectors/trace/tracer.h"

/* Keeps a root's object and updates the root. What that object leads to may be left as work: on the
 * stack, in the cards or on the weak lists. */
void trace_root(void *slot, void *visitor);

/* The same for many, as struct root_visitor has them. */
void trace_root_range(bibop_slot *slots, size_t count, void *visitor);
const bibop_scope *trace_root_scopes(const bibop_scope *scope, void *visitor);

/* With the world stopped, before any other root: keeps what the ambiguous roots point to, with its
 * segment, in place. */
void trace_ambiguous_roots(struct tracer *tracer);

#endif
