/* The inner loop of a trace: the common cases of trace.c, with no call and little to decide. */
#ifndef COLLECTORS_TRACE_FAST_PATH_H
#define COLLECTORS_TRACE_FAST_PATH_H

#include "collectors/trace/tracer.h"

/* Each works until no item is left, and returns 0; or takes an item that needs the general case,
 * and returns that. */

/* For a tracer that has the heap to itself, and for one of several. The second also returns 0 now
 * and then while only its ring has work. */
uintptr_t trace_fast(struct tracer *tracer);
uintptr_t trace_fast_in_parallel(struct tracer *tracer);

/* For one that only marks, in blocks of size classes, while slots change. It also returns 0 when
 * the fuel runs out. */
uintptr_t trace_fast_in_cells(struct tracer *tracer);

/* The same in the oldest generation: see Note [Condemned by age] in segtable/table.h. */
uintptr_t trace_fast_by_age(struct tracer *tracer);

/* For a trace that must see every slot: it leaves each item to the general case. */
uintptr_t trace_without_fast_path(struct tracer *tracer);

#endif
