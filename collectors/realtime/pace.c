/* See pace.h. */
#include "collectors/realtime/pace.h"

#include "collectors/sizing.h"

enum {
  MARKING_RATE = 4, /* the least; it outruns allocation even if all new objects survive */
  SWEEPING_RATE = 16,
  OVERRUN_HEADROOMS = 4,
  PAUSED_WORK = 2 /* what work counts for if it is done in a meeting */
};

/* How much of the headroom is gone. Free cells are of no use to other size classes, so if the limit
 * leaves few segments, each new one counts for more than its size. */
static size_t spent(const struct pace *pace, const struct bibop_heap *heap) {
  size_t grown = excess(spaces_bytes(&heap->spaces), pace->used);
  return max_size(heap->young_bytes + pace->outside_young,
                  min_size(scale(grown, pace->headroom, pace->segment_headroom), pace->headroom));
}

void pace_follow_limit(struct pace *pace, const struct bibop_heap *heap) {
  size_t ceiling = sizing_target(heap, pace->kept),
         least = max_size(ceiling / RESERVE_SHARE, SEGMENT_BYTES);
  /* A goal that is set by the option heap-size may leave no headroom. */
  size_t headroom = max_size(excess(pace->goal, pace->kept), pace->earned_headroom / 4);
  if (heap->options.nursery) headroom = heap->options.nursery;
  pace->exhausted = sizing_is_exhausted(heap, pace->kept) ||
                    heap_used_bytes(heap) > budget_capacity(&heap->budget);
  pace->headroom = min_size(headroom, max_size(excess(ceiling, pace->kept), least));
  pace->segment_headroom = max_size(excess(ceiling, pace->used), least);
  size_t runway = min_size(pace->kept / MARKING_RATE + pace->headroom / 16, pace->headroom / 2);
  pace->start = pace->headroom - runway;
  pace->rate = max_size(MARKING_RATE, (pace->kept + pace->kept / 4) / max_size(runway, 1));
}

/* A cycle keeps what was alive when it began, and some of what was allocated while it marked. How
 * much depends on how the threads were scheduled. If that part added to the headroom, a late cycle
 * would make the next one later still. So it is not counted as live. */
void pace_learn(struct pace *pace, struct bibop_heap *heap, const struct outcome *outcome,
                size_t kept, bool shrink) {
  size_t live = excess(kept, outcome->saved + (shrink ? 0 : pace->last_marking));
  /* The option `growth` is a share of the live data alone. */
  size_t overhead = heap->options.growth ? 0 : PAUSED_WORK * sizing_overhead(outcome);
  pace->earned_headroom = sizing_headroom(heap, live + pace->outside_floor + overhead, 0);
  size_t needed = kept + pace->earned_headroom;
  pace->kept = kept;
  pace->used = spaces_bytes(&heap->spaces);
  pace->goal = sizing_goal(heap, shrink ? 0 : pace->goal, needed);
  pace->outside_floor = heap->stats.outside_bytes;
  sizing_allow(heap, pace->goal, pace->allocated, shrink);
  pace_follow_limit(pace, heap);
}

void pace_note_outside(struct pace *pace, const struct bibop_heap *heap, ptrdiff_t change) {
  assert_locked(heap);
  pace->outside_floor = min_size(pace->outside_floor, heap->stats.outside_bytes);
  if (change > 0) pace->outside_young = min_size(pace->outside_young + (size_t)change, MAX_BYTES);
}

bool pace_is_due(const struct pace *pace, const struct bibop_heap *heap) {
  assert_locked(heap);
  size_t most = min_size(pace->headroom, pace->earned_headroom) / 2,
         lead = pace->helped ? min_size(2 * pace->last_marking + pace->headroom / 8, most) : 0;
  return spent(pace, heap) + lead > pace->start;
}

void pace_begin_marking(struct pace *pace, const struct bibop_heap *heap) {
  assert_locked(heap);
  pace->begun_at = spent(pace, heap);
}

void pace_end_marking(struct pace *pace, struct bibop_heap *heap) {
  assert_locked(heap);
  pace->last_marking = excess(spent(pace, heap), pace->begun_at);
  pace->used = spaces_bytes(&heap->spaces);
  pace->allocated = heap->young_bytes;
  heap->young_bytes = pace->outside_young = 0;
}

static size_t on_runway(const struct pace *pace, const struct bibop_heap *heap) {
  return excess(spent(pace, heap), max_size(pace->start, pace->begun_at));
}

size_t pace_marking(const struct pace *pace, const struct bibop_heap *heap) {
  return scale(on_runway(pace, heap), pace->rate, 1);
}

size_t pace_sweeping(const struct pace *pace, const struct bibop_heap *heap) {
  size_t late =
      excess(heap->young_bytes + pace->outside_young, pace->helped ? pace->headroom / 16 : 0);
  return scale(late, max_size(SWEEPING_RATE, 8 * pace->used / pace->headroom), 1);
}

bool pace_is_overrun(const struct pace *pace, const struct bibop_heap *heap) {
  return on_runway(pace, heap) > OVERRUN_HEADROOMS * pace->headroom;
}
