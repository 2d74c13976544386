/* See marker.h. */
#include "collectors/concurrent/marker.h"

#include "bibop/object.h"
#include "collectors/trace/remembered_set.h"
#include "collectors/trace/trace.h"
#include "collectors/trace/weak.h"

/* The embedder's trace function may read anything, and so never runs beside its threads. */
bool marker_admit_object(struct tracer *tracer, const struct layout *layout, uintptr_t start) {
  bool waits =
      layout->trace || (tracer->methods.puts_off_sizes && layout_has_size_function(layout));
  if (waits) trace_remember(tracer, BITS_OBJECT, start, tracer->plan.for_a_meeting);
  return !waits;
}

void marker_take_lock(const struct tracer *tracer, bool take) {
  (take ? heap_lock : heap_unlock)(tracer->heap);
}

static void drop_unmarked(const struct tracer *tracer, marker_filter *may_be_marked,
                          enum bitmap kind, uintptr_t *addresses, size_t *count) {
  size_t kept = 0;
  for (size_t i = 0; i < *count; i++)
    if (may_be_marked(tracer, kind, addresses[i])) addresses[kept++] = addresses[i];
  *count = kept;
}

bool marker_harvest(struct tracer *tracer, marker_filter *may_be_marked) {
  struct card_harvest *harvest = &tracer->harvest;
  if (!trace_harvest(tracer)) return false;
  drop_unmarked(tracer, may_be_marked, BITS_SLOT, harvest->slots, &harvest->slot_count);
  drop_unmarked(tracer, may_be_marked, BITS_OBJECT, harvest->objects, &harvest->object_count);
  return true;
}

bool marker_close(struct step *step) {
  while (!weak_close(step->tracer))
    if (!step_refuel(step)) return false;
  return true;
}
