/* See marker.h. */
#include "collectors/realtime/marker.h"

#include "bibop/regions/region.h"
#include "collectors/concurrent/marker.h"
#include "collectors/trace/fast_path.h"
#include "collectors/trace/marks.h"
#include "collectors/trace/remembered_set.h"
#include "collectors/trace/trace.h"
#include "collectors/trace/weak.h"

/* Every word of an object that has been scanned is marked, unless it is large. */
static bool may_be_marked(const struct tracer *tracer, enum bitmap kind, uintptr_t word) {
  (void)kind;
  return (tracer->harvest.entry & (ENTRY_IN_PLACE | ENTRY_LARGE)) != ENTRY_IN_PLACE ||
         leaf_bit(covering_leaf(tracer->table, word), BITS_MARKED, word);
}

/* ---- While threads run ---- */

static void postpone(struct tracer *tracer, enum bitmap kind, uintptr_t address) {
  trace_remember(tracer, kind, address, FOR_NEXT_PASS);
}

/* A region may be emptied at any moment, so only a meeting can tell that its object is there. */
static bool sweep_cards_in_a_step(struct tracer *tracer) {
  struct card_harvest *harvest = &tracer->harvest;
  if (!marker_harvest(tracer, may_be_marked)) return false;
  while (harvest->entry & ENTRY_REGION && harvest->object_count)
    trace_remember(tracer, BITS_OBJECT, harvest->objects[--harvest->object_count], FOR_A_MEETING);
  trace_sweep_harvest(tracer, trace_push_slot);
  return true;
}

/* See Note [Fresh blocks] in bibop/classes/thread_cache.h. */
#define BESIDE_THREADS                                                                             \
  .fast_path = trace_fast_in_cells, .record_extent = mark_every_word,                              \
  .sweep_cards = sweep_cards_in_a_step, .batch_items = WORK_ITEMS / 4, .unmarkable = ENTRY_FRESH,  \
  .postpone = postpone, .admit_object = marker_admit_object

const struct trace_methods marking_with_the_lock = {BESIDE_THREADS};
const struct trace_methods marking_in_a_step = {BESIDE_THREADS,
                                                .exclude_mutators = marker_take_lock};

/* ---- In a meeting ---- */

static void forward_now(void *slot, void *tracer) { trace_forward(tracer, slot); }

/* The cells themselves wait on a list, which may not be looked at until a step. */
static void forward_weak_values(struct tracer *tracer, const struct card_harvest *harvest) {
  for (size_t i = 0; i < harvest->slot_count; i++) {
    struct weak_cell *cell = (void *)round_down(harvest->slots[i], sizeof *cell);
    if (entry_metatype(harvest->entry) == BIBOP_WEAK_PAIR ||
        weak_has_survived(tracer->heap, cell->key))
      trace_forward(tracer, &cell->value);
  }
}

/* Slots that were left on the stack might outlast the meeting, and be postponed again by the next
 * step. So a meeting finishes the work that it has before it takes more, and follows a card's slots
 * at once, whatever fuel is left. */
static bool sweep_cards_in_a_meeting(struct tracer *tracer) {
  struct card_harvest *harvest = &tracer->harvest;
  if (tracer_has_work(tracer) || !marker_harvest(tracer, may_be_marked)) return false;
  if (harvest->entry & ENTRY_REGION && harvest->object_count &&
      !region_at(tracer->table, harvest->objects[0]))
    harvest->object_count = 0;
  trace_sweep_harvest(tracer, forward_now);
  if (is_weak_cell(harvest->entry)) forward_weak_values(tracer, harvest);
  return true;
}

const struct trace_methods marking_in_a_meeting = {.fast_path = trace_fast_in_cells,
                                                   .record_extent = mark_every_word,
                                                   .sweep_cards = sweep_cards_in_a_meeting,
                                                   .batch_items = WORK_ITEMS / 4};
