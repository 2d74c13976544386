/* What a collection does with the objects on rosters, once it knows which are alive. */
#ifndef COLLECTORS_TRACE_TRACKED_H
#define COLLECTORS_TRACE_TRACKED_H

#include "collectors/trace/tracer.h"

/* With the world stopped: updates or breaks each slot of the weak arrays that live. Returns how
 * many slots those have. */
size_t tracked_sweep_weak_arrays(struct tracer *tracer);

/* Puts a roster's dead objects after the others, whose addresses it updates. */
void tracked_sift(const struct bibop_heap *heap, struct roster *roster);

/* With the world stopped: sifts the objects that have free callbacks, and leaves the rosters that
 * have dead ones on heap->rosters.dying. Returns how many live. */
size_t tracked_sift_mortals(struct bibop_heap *heap, const struct plan *plan);

/* With the lock: runs the callbacks of the dying, with the lock let go if `unlocked`, and files
 * their rosters. */
void tracked_bury(struct bibop_heap *heap, bool unlocked);

#endif
