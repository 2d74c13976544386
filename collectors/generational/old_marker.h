/* How an old cycle uses the trace, with what collectors/concurrent/marker.h gives it. */
#ifndef COLLECTORS_GENERATIONAL_OLD_MARKER_H
#define COLLECTORS_GENERATIONAL_OLD_MARKER_H

#include "collectors/trace/tracer.h"

/* While the program's threads run, without the heap's lock; and in a pause, just after every young
 * object has been promoted. */
extern const struct trace_methods old_marking_in_a_step, old_marking_in_a_meeting;

/* Gives the marker one of those, changed as its evacuation needs. */
void old_marker_use(struct tracer *marker, const struct trace_methods *methods);

#endif
