/* The inner loop of a trace: the common cases of trace.c, with no call and little to decide. */
#ifndef COLLECTORS_LOOP_H
#define COLLECTORS_LOOP_H

#include "collectors/tracer.h"

/* Pops and traces slots until the top item is something else, and returns 0; or until a slot needs
 * the general case, and returns that slot. */
uintptr_t trace_loop(struct tracer *tracer);

#endif
