/* See step.h. */
#include "collectors/concurrent/step.h"

enum { FUEL_PER_US = 100 }; /* the most that a step may use, however fast it goes */

struct step step_begin(struct tracer *tracer, size_t us) {
  const struct bibop_heap *heap = tracer->heap;
  assert_locked(heap);
  /* Stress mode varies the length of steps, down to almost nothing. */
  size_t fuel = us * FUEL_PER_US >> (heap->options.stress ? heap->stats.meetings % 8 : 0);
  uint64_t now = os_now_ns();
  tracer->fuel = 0;
  return (struct step){tracer,
                       now,
                       now + us * 1000,
                       max_size(fuel, 8),
                       .wanted = SIZE_MAX,
                       .marked_before = tracer->scanned};
}

/* The work that counts against a debt. Only marked bytes bring the end of a cycle nearer, however
 * much fuel they took. Fuel counts only towards what is owed for reading written slots again. */
static size_t work_in(const struct step *step) {
  return step->tracer->scanned - step->marked_before +
         min_size(step->fuel_used * FUEL_BYTES, step->rereading);
}

static void count_fuel(struct step *step) {
  step->fuel_used += (size_t)(step->portion - step->tracer->fuel);
  step->portion = step->tracer->fuel = 0;
}

/* Relaxed: a step that misses the flag ends a portion later. */
static bool is_in_the_way(const struct step *step) {
  return step->gives_way && __atomic_load_n(&step->tracer->heap->stopping, __ATOMIC_RELAXED);
}

bool step_refuel(struct step *step) {
  bool first = !step->portion;
  count_fuel(step);
  if (!first && (step->fuel_used >= step->fuel || work_in(step) >= step->wanted ||
                 is_in_the_way(step) || os_now_ns() >= step->deadline))
    return false;
  step->portion = step->tracer->fuel = (ptrdiff_t)min_size(PORTION_FUEL, step->fuel);
  return true;
}

uint64_t step_end(struct step *step) {
  count_fuel(step);
  return os_now_ns() - step->began;
}
