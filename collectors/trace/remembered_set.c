/* See remembered_set.h. A condemned segment has the target generation in its entry, so the
 * generation that a slot will point to is known before its object has moved. */
#include "collectors/trace/remembered_set.h"

#include "bibop/typed/typed_space.h"
#include "collectors/trace/trace.h"

enum { BATCH_SLOTS = WORK_ITEMS / 4 };

ALWAYS_INLINE void remember_slot(struct tracer *tracer, uintptr_t slot, segment_entry holder,
                                 segment_entry target) {
  if (entry_holds_objects(target) && entry_generation(target) < entry_generation(holder))
    trace_remember(tracer, BITS_SLOT, slot, entry_generation(target));
}

void trace_remember_if_younger(struct tracer *tracer, uintptr_t slot) {
  remember_slot(tracer, slot, table_entry(tracer->table, slot),
                entry_of(tracer->heap, slot_read(slot_at(slot))));
}

ALWAYS_INLINE segment_entry follow_if_condemned(struct tracer *tracer, bibop_slot *slot,
                                                bibop_visit *follow) {
  segment_entry entry = traced_entry_of(tracer->heap, slot_read(slot));
  if (entry & ENTRY_CONDEMNED) follow(slot, tracer);
  return entry;
}

ALWAYS_INLINE void sweep_slot(struct tracer *tracer, uintptr_t slot, segment_entry holder,
                              bibop_visit *follow) {
  remember_slot(tracer, slot, holder, follow_if_condemned(tracer, slot_at(slot), follow));
}

/* A weak cell that is on a list already has been written since the trace looked at it, so its value
 * is kept. An ephemeron may be waiting under the wrong key, and keeps its key too. If the list is
 * an old cycle's, nothing would update the cell, so both its slots count as strong for now. */
static void sweep_weak_cells(struct tracer *tracer, const struct card_harvest *harvest,
                             bibop_visit *follow) {
  for (size_t i = harvest->slot_count; i-- > 0;) {
    struct weak_cell *cell = (void *)round_down(harvest->slots[i], sizeof *cell);
    if (i && harvest->slots[i - 1] >= (uintptr_t)cell) continue;
    if (weak_lists_reach(tracer->lists, cell)) continue;
    if (tracer->marker) {
      sweep_slot(tracer, (uintptr_t)&cell->key, harvest->entry, follow);
      sweep_slot(tracer, (uintptr_t)&cell->value, harvest->entry, follow);
      continue;
    }
    follow_if_condemned(tracer, &cell->value, follow);
    if (entry_metatype(harvest->entry) == BIBOP_EPHEMERON)
      follow_if_condemned(tracer, &cell->key, follow);
  }
}

static void sweep_typed_slots(struct tracer *tracer, const struct card_harvest *harvest) {
  for (size_t i = 0; i < harvest->slot_count; i++) {
    uintptr_t slot = harvest->slots[i];
    remember_slot(
        tracer, slot, harvest->entry,
        trace_forward_typed(tracer, slot_at(slot), typed_space_type_at(tracer->table, slot)));
  }
}

ALWAYS_INLINE void sweep_slots(struct tracer *tracer, const struct card_harvest *harvest,
                               bibop_visit *follow) {
  for (size_t i = harvest->slot_count; i-- > 0;)
    sweep_slot(tracer, harvest->slots[i], harvest->entry, follow);
}

static void sweep_objects(struct tracer *tracer, const struct card_harvest *harvest) {
  for (size_t i = 0; i < harvest->object_count; i++) {
    trace_drain_batch(tracer);
    unsigned youngest = trace_indirect_object(tracer, harvest->objects[i]);
    if (youngest < entry_generation(harvest->entry))
      trace_remember(tracer, BITS_OBJECT, harvest->objects[i], youngest);
  }
}

ALWAYS_INLINE void sweep_harvest(struct tracer *tracer, bibop_visit *follow) {
  const struct card_harvest *harvest = &tracer->harvest;
  assert_that(tracer->top + harvest->slot_count < tracer->full, "the stack has room for the slots");
  tracer->kept_for_region |= (harvest->entry & ENTRY_REGION) != 0;
  /* A tag-free number may be stored with the barrier, and look like anything. */
  if (entry_metatype(harvest->entry) == BIBOP_POINTER_FREE) return;
  if (harvest->entry & ENTRY_TAG_FREE)
    sweep_typed_slots(tracer, harvest);
  else if (is_weak_cell(harvest->entry))
    sweep_weak_cells(tracer, harvest, follow);
  else
    sweep_slots(tracer, harvest, follow);
  sweep_objects(tracer, harvest);
}

void trace_sweep_harvest(struct tracer *tracer, bibop_visit *follow) {
  sweep_harvest(tracer, follow);
}

/* Half of the stack is kept for what the slots lead to. */
bool trace_hand_over_slots(struct tracer *marker, const void *slots, size_t count) {
  if (marker->top - marker->work + (ptrdiff_t)count > (marker->full - marker->work) / 2)
    return false;
  if (count) marker->top = mempcpy(marker->top, slots, count * sizeof *marker->top);
  return true;
}

/* A condemned segment's objects are all new to the marker, unless it is a recycled one. */
void trace_hand_over(struct tracer *marker, const struct card_harvest *harvest) {
  segment_entry entry = harvest->entry;
  struct cards *cards = &marker->heap->cards;
  unsigned later = marker->plan.for_a_meeting;
  if (entry_generation(entry) != marker->plan.oldest ||
      (entry & ENTRY_CONDEMNED && !entry_is_recycled(entry)))
    return;
  for (size_t i = 0; i < harvest->object_count; i++)
    cards_remember(cards, BITS_OBJECT, harvest->objects[i], later);
  if (entry_metatype(entry) == BIBOP_POINTER_FREE) return;
  if (is_weak_cell(entry) || !trace_hand_over_slots(marker, harvest->slots, harvest->slot_count))
    for (size_t i = 0; i < harvest->slot_count; i++)
      cards_remember(cards, BITS_SLOT, harvest->slots[i], later);
}

static bool harvest_into(struct tracer *tracer, struct tracer *marker,
                         struct card_harvest *harvest) {
  struct bibop_heap *heap = tracer->heap;
  exclude_mutators(tracer, true);
  bool found = cards_harvest(&heap->cards, tracer->plan.oldest, harvest);
  if (found) {
    /* While its guests move, a recycled segment has the generation that they are to have. */
    if (entry_is_recycled(harvest->entry) && tracer->plan.oldest < oldest_generation(heap))
      harvest->entry = entry_in_generation(harvest->entry, oldest_generation(heap));
    if (marker) trace_hand_over(marker, harvest);
    heap->stats.cards_swept += harvest->cards;
    heap->stats.slots_swept += harvest->slot_count;
    tracer->fuel -= (ptrdiff_t)(harvest->cards + harvest->slot_count / 4);
  }
  exclude_mutators(tracer, false);
  return found;
}

bool trace_harvest(struct tracer *tracer) {
  return harvest_into(tracer, tracer->marker, &tracer->harvest);
}

static void push_pointer(void *slot, void *tracer) {
  *((struct tracer *)tracer)->top++ = (uintptr_t)slot;
}

/* Nothing will be younger than the target generation, so a slot of that one is never remembered
 * again. It need not be read now, and is fetched while the stack fills. */
static void push_unread(struct tracer *tracer, struct card_harvest *harvest) {
  assert_that(tracer->top + harvest->slot_count < tracer->full, "the stack has room for the slots");
  while (harvest->slot_count) {
    uintptr_t slot = *tracer->top++ = harvest->slots[--harvest->slot_count];
    __builtin_prefetch((void *)slot, 1, 2);
  }
}

bool trace_sweep_cards(struct tracer *tracer) {
  if (!trace_harvest(tracer)) return false;
  segment_entry entry = tracer->harvest.entry;
  if (entry_metatype(entry) == BIBOP_MUTABLE && entry_generation(entry) == tracer->plan.target)
    push_unread(tracer, &tracer->harvest);
  sweep_harvest(tracer, push_pointer);
  return true;
}

/* The tracer's own harvest may be in use, further up the call stack. */
bool trace_take_plain_cards(struct tracer *tracer, struct tracer *marker) {
  segment_entry plain = make_entry(BIBOP_MUTABLE, tracer->plan.target, 0);
  struct card_harvest harvest;
  exclude_tracers(tracer, true);
  while (tracer->top < tracer->work + SEGMENT_WORDS &&
         (cards_next_with_only_slots(&tracer->heap->cards) & ~ENTRY_LARGE) == plain &&
         harvest_into(tracer, marker, &harvest))
    push_unread(tracer, &harvest);
  exclude_tracers(tracer, false);
  return tracer_has_work(tracer);
}

/* Cards come first, since the slots of several segments are prefetched better together. */
bool trace_cards(struct tracer *tracer) {
  while (tracer->fuel > 0) {
    if (tracer->top < tracer->work + BATCH_SLOTS && tracer->methods.sweep_cards(tracer)) continue;
    if (!tracer_has_work(tracer)) return true;
    trace_drain(tracer);
  }
  return false;
}
