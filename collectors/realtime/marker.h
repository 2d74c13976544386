/* How a real-time cycle uses the trace, with what collectors/concurrent/marker.h gives it.
 *
 * Work that must wait is left in the cards of two generations that this collector does not use: see
 * FOR_NEXT_PASS in collectors/plan.h. */
#ifndef COLLECTORS_REALTIME_MARKER_H
#define COLLECTORS_REALTIME_MARKER_H

#include "collectors/trace/tracer.h"

/* While the program's threads run: without the heap's lock, as in a step, and with it, as when a
 * thread scans its own roots. */
extern const struct trace_methods marking_in_a_step, marking_with_the_lock;

/* While none runs. */
extern const struct trace_methods marking_in_a_meeting;

#endif
