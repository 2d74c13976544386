/* See tenure.h. */
#include "collectors/generational/tenure.h"

#include "collectors/generational/condemned.h"
#include "collectors/trace/remembered_set.h"
#include "collectors/trace/weak.h"

#define BACKLOG_BYTES (2 * MIB)

/* The marker has no need of a guest's slots, since it has yet to see the guest. */
static void hand_over_backlog(struct bibop_heap *heap, struct tracer *marker) {
  struct backlog *backlog = &heap->cards.backlog;
  size_t kept = 0;
  for (size_t i = 0; i < backlog->count; i++) {
    void *slot = backlog->slots[kept] = backlog->slots[i];
    kept += !heap->spaces.recycled || table_generation(&heap->table, (uintptr_t)slot);
  }
  backlog->count = trace_hand_over_slots(marker, backlog->slots, kept) ? 0 : kept;
  cards_catch_up(&heap->cards);
}

/* No object is young, so only static ones and the marker need what the cards remember. Returns how
 * many slots that was. */
static size_t clean_cards(struct bibop_heap *heap, struct tracer *marker) {
  struct cards *cards = &heap->cards;
  struct card_harvest *harvest = &state_of(heap)->first.tracer.harvest;
  unsigned oldest = oldest_generation(heap);
  size_t slots = 0;
  for (unsigned generation = 0; generation < oldest; generation++)
    cards_make_wait(cards, generation);
  while (cards_harvest(cards, oldest - 1, harvest)) {
    slots += harvest->slot_count;
    if (marker) trace_hand_over(marker, harvest);
    if (entry_generation(harvest->entry) != BIBOP_STATIC) continue;
    for (size_t i = 0; i < harvest->slot_count; i++)
      cards_remember(cards, BITS_SLOT, harvest->slots[i], oldest);
    for (size_t i = 0; i < harvest->object_count; i++)
      cards_remember(cards, BITS_OBJECT, harvest->objects[i], oldest);
  }
  return slots;
}

struct outcome tenure_run(struct bibop_heap *heap, const struct plan *plan) {
  assert_world_stopped(heap);
  struct tracer *marker = marker_of(heap);
  bool leaves_none_young = plan->target == oldest_generation(heap);
  struct side_table *tables[] = {&heap->hashes, &heap->pins, &heap->region_entries,
                                 &heap->weak_tables.large};
  for (size_t i = 0; i < sizeof tables / sizeof(void *); i++)
    side_table_update(tables[i], plan->oldest, plan->target, side_entry_stays, NULL);
  for (unsigned generation = 0; generation <= plan->oldest; generation++)
    weak_promote(heap, generation, plan->target);
  rosters_promote(&heap->rosters, plan->oldest, plan->target);
  struct outcome outcome = {.slots_swept = heap->cards.backlog.count};
  if (!leaves_none_young)
    cards_catch_up(&heap->cards);
  else if (marker)
    hand_over_backlog(heap, marker);
  heap->cards.backlog.count = 0;
  outcome.collected = tenure_generations(heap, plan);
  if (leaves_none_young) outcome.slots_swept += clean_cards(heap, marker);
  return outcome;
}

void tenure_expect(struct bibop_heap *heap, bool is_expected) {
  struct backlog *backlog = &heap->cards.backlog;
  assert_that(!backlog->count, "the collection has emptied the backlog");
  if (is_expected && !backlog->slots && pool_charge(&heap->pool, BACKLOG_BYTES)) {
    if ((backlog->slots = os_map_sparse(BACKLOG_BYTES)))
      backlog->capacity = BACKLOG_BYTES / sizeof *backlog->slots;
    else
      pool_refund(&heap->pool, BACKLOG_BYTES);
  }
  backlog->generation = is_expected && backlog->slots ? oldest_generation(heap) : 0;
}

void tenure_release(struct bibop_heap *heap) {
  if (!heap->cards.backlog.slots) return;
  os_unmap(heap->cards.backlog.slots, BACKLOG_BYTES);
  pool_refund(&heap->pool, BACKLOG_BYTES);
  heap->cards.backlog = (struct backlog){0};
}
