/* When old cycles begin and end, and who does their work.
 *
 * The collector's thread does all that it can. While a cycle is under way, each pause promotes
 * every young object and then holds a meeting, which also does whatever the thread is late with. A
 * whole collection gives up a cycle that is still marking. The thread also takes the page faults of
 * a heap that is growing. */
#ifndef COLLECTORS_GENERATIONAL_CYCLES_H
#define COLLECTORS_GENERATIONAL_CYCLES_H

#include "collectors/generational/state.h"

/* Without the heap's lock. */
void cycles_init(struct bibop_heap *heap);
void cycles_destroy(struct bibop_heap *heap);

/* ---- With the lock ---- */

/* Whether a cycle needs a pause before the nursery is full. */
bool cycles_are_waiting(const struct bibop_heap *heap);

/* Whether one is to begin, or has need of a meeting. Collections on request and in idle time do
 * neither, and may come so often that the nursery is never full. */
bool cycles_are_due(const struct bibop_heap *heap);

/* After a pause: sets the collector's thread going. */
void cycles_resume(struct bibop_heap *heap);

/* ---- With the world stopped ---- */

/* Whether to call cycles_use_pause, in place of running the plan that the policy has chosen. */
bool cycles_want_pause(struct bibop_heap *heap, const struct plan *chosen);

/* These fail as a collection does. The second uses all of the goal for a pause, and needs a cycle
 * to be under way. */
bool cycles_use_pause(struct bibop_heap *heap, uint64_t began, bibop_error *error);
bool cycles_use_idle_pause(struct bibop_heap *heap, uint64_t began, bibop_error *error);

/* Before any other collection: ends a cycle that could not outlast it. */
void cycles_make_way(struct bibop_heap *heap, const struct plan *plan);

/* Between cycles: gives back the memory that the next one would have reused. */
void cycles_release(struct bibop_heap *heap);

/* The method of collectors/collector.h. */
void cycles_finish_sweep(struct bibop_heap *heap);

#endif
