/* See old_marker.h. */
#include "collectors/generational/old_marker.h"

#include "bibop/object.h"
#include "bibop/walk.h"
#include "collectors/concurrent/marker.h"
#include "collectors/generational/evacuation.h"
#include "collectors/trace/fast_path.h"
#include "collectors/trace/marks.h"
#include "collectors/trace/remembered_set.h"
#include "collectors/trace/trace.h"

/* ---- While threads run ---- */

/* The cards are the young collections' until a meeting. */
static bool leave_cards(struct tracer *tracer) { return (void)tracer, false; }

/* Whatever points to a guest has been written since the last pause, so the next hands it over. */
static void pass_over(struct tracer *tracer, enum bitmap kind, uintptr_t address) {
  (void)tracer, (void)kind, (void)address;
}

/* See Note [Guests] in bibop/spaces/recycling.h. */
const struct trace_methods old_marking_in_a_step = {.fast_path = trace_fast_by_age,
                                                    .record_extent = mark_end,
                                                    .sweep_cards = leave_cards,
                                                    .batch_items = WORK_ITEMS / 4,
                                                    .unmarkable = ENTRY_RECYCLED,
                                                    .postpone = pass_over,
                                                    .admit_object = marker_admit_object,
                                                    .puts_off_sizes = true,
                                                    .exclude_mutators = marker_take_lock};

/* ---- In a meeting ---- */

/* A mark is on an object's first word, which a slot leads to only in a weak cell. */
static bool may_be_marked(const struct tracer *tracer, enum bitmap kind, uintptr_t address) {
  segment_entry entry = tracer->harvest.entry;
  if (entry_generation(entry) == BIBOP_STATIC || (kind == BITS_SLOT && !is_weak_cell(entry)))
    return true;
  uintptr_t start = kind == BITS_SLOT ? round_down(address, sizeof(struct weak_cell)) : address;
  return leaf_bit(covering_leaf(tracer->table, start), BITS_REACHED, start);
}

/* For the objects that a step has put off because of their size functions. */
static void record_extents(struct tracer *tracer, const struct card_harvest *harvest) {
  for (size_t i = 0; i < harvest->object_count; i++) {
    uintptr_t start = harvest->objects[i];
    const struct layout *layout = indirect_layout(tracer->heap, start);
    if (!layout_has_size_function(layout)) continue;
    size_t size = object_size(layout, start);
    mark_end(tracer, start, size, layout->shape.metatype == BIBOP_POINTER_FREE);
    tracer->scanned += size;
  }
}

static bool sweep_cards(struct tracer *tracer) {
  if (!marker_harvest(tracer, may_be_marked)) return false;
  if (entry_generation(tracer->harvest.entry) != BIBOP_STATIC)
    record_extents(tracer, &tracer->harvest);
  trace_sweep_harvest(tracer, trace_push_slot);
  return true;
}

const struct trace_methods old_marking_in_a_meeting = {.fast_path = trace_fast_by_age,
                                                       .record_extent = mark_end,
                                                       .sweep_cards = sweep_cards,
                                                       .batch_items = WORK_ITEMS / 4};

void old_marker_use(struct tracer *marker, const struct trace_methods *methods) {
  marker->methods = *methods;
  if (!marker->evacuation) return;
  marker->methods.fast_path = trace_without_fast_path;
  marker->methods.note_pointer = evacuation_note;
}
