/* What any trace needs in order to run beside the program's threads: it only marks, and slots
 * change while it does. Work that needs those threads stopped is left in the cards, for a meeting.
 * Each collector makes its struct trace_methods from these. */
#ifndef COLLECTORS_CONCURRENT_MARKER_H
#define COLLECTORS_CONCURRENT_MARKER_H

#include "collectors/concurrent/step.h"

/* The methods admit_object and exclude_mutators. */
bool marker_admit_object(struct tracer *tracer, const struct layout *layout, uintptr_t start);
void marker_take_lock(const struct tracer *tracer, bool take);

/* trace_harvest, without what belongs to objects that are not marked: they are read in full if they
 * ever are. `may_be_marked` is asked about each slot (BITS_SLOT) and object (BITS_OBJECT). */
typedef bool marker_filter(const struct tracer *tracer, enum bitmap kind, uintptr_t address);
bool marker_harvest(struct tracer *tracer, marker_filter *may_be_marked);

/* Marks until nothing is grey, and returns true; or until the step, which has fuel, is over. */
bool marker_close(struct step *step);

#endif
