/* The end of a collection: the sweep of the condemned segments. It reads only the table. */
#ifndef COLLECTORS_GENERATIONAL_RECLAIM_H
#define COLLECTORS_GENERATIONAL_RECLAIM_H

#include "bibop/heap.h"
#include "collectors/plan.h"

/* Gives each segment in which an object stays to the target generation, with its gaps recorded, and
 * the others to the pool. Sets the outcome's `marked` and `young_marked`. */
void reclaim_condemned(struct bibop_heap *heap, const struct plan *plan, struct link *condemned,
                       struct outcome *outcome);

/* ---- For an old cycle ---- */

/* When its marking ends: moves the oldest generation's runs to spaces.unswept, with their gaps out
 * of use. */
void reclaim_begin_sweep(struct bibop_heap *heap);

/* With the lock, which it lets go of meanwhile if `unlocked`: sweeps a few of those runs, adds to
 * the outcome's `marked` and `sparse`, and returns their size. */
size_t reclaim_some(struct bibop_heap *heap, const struct plan *plan, struct outcome *outcome,
                    bool unlocked);

/* In place of those, if its marking is given up. */
void reclaim_forget_marks(struct bibop_heap *heap);

#endif
