/* See tracked.h. */
#include "collectors/trace/tracked.h"

#include "bibop/walk.h"
#include "collectors/trace/weak.h"

void tracked_sift(const struct bibop_heap *heap, struct roster *roster) {
  size_t live = 0;
  for (size_t i = 0; i < roster->count; i++) {
    uintptr_t now = weak_survivor(heap, roster->starts[i]);
    if (!now) continue;
    roster->starts[i] = roster->starts[live];
    roster->starts[live++] = now;
  }
  roster->dead = (uint16_t)(roster->dead + roster->count - live);
  roster->count = (uint16_t)live;
}

static size_t sweep_weak_array(struct tracer *tracer, uintptr_t start) {
  const struct bibop_heap *heap = tracer->heap;
  const struct layout *layout = layout_of_header(&heap->format, *slot_at(start));
  bibop_slot *first = slot_at(start + layout->shape.size),
             *end = slot_at(start + object_size(layout, start));
  for (bibop_slot *slot = first; slot < end; slot++)
    if (weak_update(heap, slot))
      note_pointer(tracer, NULL, *slot); /* or each sweep would record it again */
    else
      *slot = heap->format.broken;
  return (size_t)(end - first);
}

size_t tracked_sweep_weak_arrays(struct tracer *tracer) {
  struct bibop_heap *heap = tracer->heap;
  const struct plan *plan = &tracer->plan;
  assert_world_stopped(heap);
  struct link taken;
  size_t slots = 0;
  rosters_take(&heap->rosters, WEAK_ARRAYS, plan->oldest, plan->target, &taken);
  for (struct roster *roster; (roster = list_pop(&taken));) {
    tracked_sift(heap, roster);
    roster->dead = 0;
    for (size_t i = 0; i < roster->count; i++) slots += sweep_weak_array(tracer, roster->starts[i]);
    roster_file(&heap->rosters, WEAK_ARRAYS, roster);
  }
  return slots;
}

size_t tracked_sift_mortals(struct bibop_heap *heap, const struct plan *plan) {
  assert_world_stopped(heap);
  struct link taken;
  size_t live = 0;
  rosters_take(&heap->rosters, MORTALS, plan->oldest, plan->target, &taken);
  /* An old cycle ends its marking in the same pause as a minor collection. */
  list_splice(&taken, &heap->rosters.dying);
  for (struct roster *roster; (roster = list_pop(&taken));) {
    tracked_sift(heap, roster);
    live += roster->count;
    if (roster->dead)
      list_append(&heap->rosters.dying, &roster->link);
    else
      roster_file(&heap->rosters, MORTALS, roster);
  }
  return live;
}

void tracked_bury(struct bibop_heap *heap, bool unlocked) {
  assert_locked(heap);
  struct rosters *rosters = &heap->rosters;
  if (unlocked) heap_unlock(heap);
  LIST_EACH (struct roster, roster, &rosters->dying) roster_bury(heap, roster);
  if (unlocked) heap_lock(heap);
  for (struct roster *roster; (roster = list_pop(&rosters->dying));)
    roster_file(rosters, MORTALS, roster);
}
