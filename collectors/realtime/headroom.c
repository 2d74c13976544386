/* See headroom.h. */
#include "collectors/realtime/headroom.h"

#include "collectors/sizing.h"

enum {
  OVERRUN_HEADROOMS = 4,
  PAUSED_WORK = 2 /* what work counts for if it is done in a meeting */
};

/* Free cells are of no use to other size classes, so if the limit leaves few segments, each new one
 * counts for more than its size. */
size_t headroom_spent(const struct headroom *room, const struct bibop_heap *heap) {
  assert_locked(heap);
  size_t grown = excess(spaces_bytes(&heap->spaces), room->used), all = room->pace.headroom;
  return max_size(heap->young_bytes + room->outside_young,
                  min_size(scale(grown, all, room->in_segments), all));
}

void headroom_follow_limit(struct headroom *room, const struct bibop_heap *heap) {
  size_t ceiling = sizing_target(heap, room->kept),
         least = max_size(ceiling / RESERVE_SHARE, SEGMENT_BYTES);
  /* A goal that is set by the option heap-size may leave no headroom. */
  size_t headroom = max_size(excess(room->goal, room->kept), room->earned / 4);
  if (heap->options.nursery) headroom = heap->options.nursery;
  room->exhausted = sizing_is_exhausted(heap, room->kept) ||
                    heap_used_bytes(heap) > budget_capacity(&heap->budget);
  room->in_segments = max_size(excess(ceiling, room->used), least);
  pace_set(&room->pace, room->kept,
           min_size(headroom, max_size(excess(ceiling, room->kept), least)));
}

/* A cycle keeps what was alive when it began, and some of what was allocated while it marked. How
 * much depends on how the threads were scheduled. If that part added to the headroom, a late cycle
 * would make the next one later still. So it is not counted as live. */
void headroom_learn(struct headroom *room, struct bibop_heap *heap, const struct outcome *outcome,
                    size_t kept, bool shrink) {
  size_t live = excess(kept, outcome->saved + (shrink ? 0 : room->pace.last_marking));
  /* The option `growth` is a share of the live data alone. */
  size_t overhead = heap->options.growth ? 0 : PAUSED_WORK * sizing_overhead(outcome);
  room->earned = sizing_headroom(heap, live + room->outside_floor + overhead, 0);
  room->kept = kept;
  room->used = spaces_bytes(&heap->spaces);
  room->goal = sizing_goal(heap, shrink ? 0 : room->goal, kept + room->earned);
  room->outside_floor = heap->stats.outside_bytes;
  sizing_allow(heap, room->goal, room->allocated, shrink);
  headroom_follow_limit(room, heap);
}

void headroom_note_outside(struct headroom *room, const struct bibop_heap *heap, ptrdiff_t change) {
  assert_locked(heap);
  room->outside_floor = min_size(room->outside_floor, heap->stats.outside_bytes);
  if (change > 0) room->outside_young = min_size(room->outside_young + (size_t)change, MAX_BYTES);
}

bool headroom_calls_for_cycle(const struct headroom *room, const struct bibop_heap *heap) {
  return pace_is_due(&room->pace, headroom_spent(room, heap),
                     min_size(room->pace.headroom, room->earned) / 2);
}

void headroom_end_marking(struct headroom *room, struct bibop_heap *heap) {
  pace_end_marking(&room->pace, headroom_spent(room, heap));
  room->used = spaces_bytes(&heap->spaces);
  room->allocated = heap->young_bytes;
  heap->young_bytes = room->outside_young = 0;
}

bool headroom_is_overrun(const struct headroom *room, const struct bibop_heap *heap) {
  return pace_on_runway(&room->pace, headroom_spent(room, heap)) >
         OVERRUN_HEADROOMS * room->pace.headroom;
}
