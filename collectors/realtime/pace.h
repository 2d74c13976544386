/* When a real-time cycle begins, and how fast it must go.
 *
 * The last part of the headroom is called the runway, and marking should end within it. Each byte
 * that is allocated there calls for `rate` bytes of marking. Threads that allocate do whatever the
 * collector's own thread has not, and that thread starts early so that they need not. */
#ifndef COLLECTORS_REALTIME_PACE_H
#define COLLECTORS_REALTIME_PACE_H

#include "bibop/heap.h"
#include "collectors/plan.h"

struct pace {
  size_t kept, used;       /* after the last sweep: the bytes of cells in use, and of segments */
  size_t goal;             /* what `kept` should stay within */
  size_t headroom;         /* to allocate in, from one end of marking to the next */
  size_t earned_headroom;  /* the part of that which the live data calls for */
  size_t segment_headroom; /* how far the limit lets `used` grow */
  size_t start;            /* where in the headroom the runway begins */
  size_t rate;             /* bytes to mark for each byte allocated on the runway */
  size_t begun_at;         /* the headroom that was spent when this cycle began */
  size_t last_marking;     /* and that was spent while the last one marked */
  size_t allocated;        /* between the last two ends of marking */
  size_t outside_floor, outside_young; /* as in struct policy */
  bool helped;                         /* there is a collector's thread */
  bool exhausted;
};

/* Set the pace after a sweep, which follows a cycle with this outcome, and after a change to the
 * limit. With `shrink` the goal falls at once to what the heap needs. */
void pace_learn(struct pace *pace, struct bibop_heap *heap, const struct outcome *outcome,
                size_t kept, bool shrink);
void pace_follow_limit(struct pace *pace, const struct bibop_heap *heap);

void pace_note_outside(struct pace *pace, const struct bibop_heap *heap, ptrdiff_t change);

bool pace_is_due(const struct pace *pace, const struct bibop_heap *heap);
void pace_begin_marking(struct pace *pace, const struct bibop_heap *heap);
void pace_end_marking(struct pace *pace, struct bibop_heap *heap);

/* The bytes that should have been marked, or swept, by now. */
size_t pace_marking(const struct pace *pace, const struct bibop_heap *heap);
size_t pace_sweeping(const struct pace *pace, const struct bibop_heap *heap);

/* Whether marking is so late that allocation must wait for it. */
bool pace_is_overrun(const struct pace *pace, const struct bibop_heap *heap);

#endif
