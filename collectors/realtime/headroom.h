/* How much a real-time heap may allocate from one cycle to the next, and how much of that it has.
 */
#ifndef COLLECTORS_REALTIME_HEADROOM_H
#define COLLECTORS_REALTIME_HEADROOM_H

#include "bibop/heap.h"
#include "collectors/concurrent/pace.h"
#include "collectors/plan.h"

struct headroom {
  struct pace pace;
  size_t kept, used;  /* after the last sweep: the bytes of cells in use, and of segments */
  size_t goal;        /* what `kept` should stay within */
  size_t earned;      /* the part of the pace's headroom that the live data calls for */
  size_t in_segments; /* how far the limit lets `used` grow */
  size_t allocated;   /* between the last two ends of marking */
  size_t outside_floor, outside_young; /* as in struct policy */
  bool exhausted;
};

/* Set the pace after a sweep, which follows a cycle with this outcome, and after a change to the
 * limit. With `shrink` the goal falls at once to what the heap needs. */
void headroom_learn(struct headroom *room, struct bibop_heap *heap, const struct outcome *outcome,
                    size_t kept, bool shrink);
void headroom_follow_limit(struct headroom *room, const struct bibop_heap *heap);

void headroom_note_outside(struct headroom *room, const struct bibop_heap *heap, ptrdiff_t change);

size_t headroom_spent(const struct headroom *room, const struct bibop_heap *heap);

bool headroom_calls_for_cycle(const struct headroom *room, const struct bibop_heap *heap);
void headroom_end_marking(struct headroom *room, struct bibop_heap *heap);

/* Whether marking is so late that allocation must wait for it. */
bool headroom_is_overrun(const struct headroom *room, const struct bibop_heap *heap);

#endif
