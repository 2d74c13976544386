/* How large the heap should be, under either collector. */
#ifndef COLLECTORS_SIZING_H
#define COLLECTORS_SIZING_H

#include "bibop/heap.h"
#include "collectors/plan.h"

enum { RESERVE_SHARE = 32 }; /* of the limit, kept for collecting and for handling an error */

/* The work of a collection that was not for the survivors' own bytes, counted in bytes marked. Weak
 * entries that died are left out: each costs that only once. */
size_t sizing_overhead(const struct outcome *outcome);

/* As many threads as are likely to allocate at once. */
size_t sizing_threads(const struct bibop_heap *heap);

/* The room to allocate in that so much live data deserves, if that is more than `least`. */
size_t sizing_headroom(const struct bibop_heap *heap, size_t live, size_t least);

/* What the collected generations may hold under the limit. */
size_t sizing_ceiling(const struct bibop_heap *heap);

/* What they should stay within, with `live` in them: that, less the margin if there is room. */
size_t sizing_target(const struct bibop_heap *heap, size_t live);

/* The goal after `former`, now that the heap needs `needed`. It ignores the ceiling. */
size_t sizing_goal(const struct bibop_heap *heap, size_t former, size_t needed);

/* Whether holding `bytes` leaves next to no room under the ceiling. */
bool sizing_is_exhausted(const struct bibop_heap *heap, size_t bytes);

/* How much memory is worth keeping from the OS, in each pool. */
size_t sizing_resident(const struct bibop_heap *heap, size_t goal);
size_t sizing_resident_code(const struct bibop_heap *heap);

/* Sets the pool's allowance after a collection that followed `allocated` bytes. It is
 * sizing_resident, or enough for the largest such amount lately, so that a run of huge objects
 * takes no page faults. That amount falls as the program allocates; or at once, with `forget`. */
void sizing_allow(struct bibop_heap *heap, size_t goal, size_t allocated, bool forget);

#endif
