/* See old_cycle.h. */
#include "collectors/generational/old_cycle.h"

#include "bibop/spaces/recycling.h"
#include "collectors/concurrent/marker.h"
#include "collectors/generational/evacuation.h"
#include "collectors/generational/old_marker.h"
#include "collectors/generational/reclaim.h"
#include "collectors/trace/roots.h"
#include "collectors/trace/trace.h"
#include "collectors/trace/tracked.h"
#include "collectors/trace/weak.h"

enum {
  STEP_US = 1000,
  /* Meetings grow longer if the program keeps writing more than one can read. */
  ATTEMPTS_PER_DOUBLING = 8,
  MOST_DOUBLINGS = 16
};

/* See Note [Condemned by age] in segtable/table.h. */
static void condemn(const struct old_cycle *cycle, bool on) {
  cycle->heap->table.condemned_age = on ? oldest_generation(cycle->heap) : 0;
}

/* ---- Marking ---- */

/* Marks what the roots point to, and has the cards wait. Those of static objects serve as their
 * roots, and the others hold what was left for a meeting. */
static void mark_roots(struct old_cycle *cycle) {
  struct bibop_heap *heap = cycle->heap;
  struct tracer *tracer = &cycle->tracer;
  ptrdiff_t fuel = tracer->fuel;
  tracer->fuel = 0;
  tracer->roots_visited = 0;
  trace_ambiguous_roots(tracer);
  heap_visit_roots(heap, oldest_generation(heap), &tracer->roots);
  for (unsigned generation = 0; generation <= oldest_generation(heap); generation++)
    cards_make_wait(&heap->cards, generation);
  tracer->fuel = fuel;
}

#define assert_none_young(heap)                                                                    \
  assert_that(spaces_bytes(&(heap)->spaces) == home_of(heap)->bytes && !(heap)->spaces.recycled,   \
              "no object is young")

void old_cycle_begin(struct old_cycle *cycle, struct bibop_heap *heap, const struct plan *plan) {
  assert_world_stopped(heap);
  assert_old_phase(cycle, OLD_IDLE);
  assert_none_young(heap);
  uint64_t began = os_now_ns();
  cycle->heap = heap;
  cycle->phase = OLD_MARKING;
  cycle->has_grey = true;
  cycle->attempts = 0;
  cycle->has_settled = false;
  cycle->swept = 0;
  cycle->outcome = (struct outcome){0};
  heap->spaces.marked_generation = oldest_generation(heap);
  weak_lists_begin(&cycle->weak_lists, heap);
  trace_begin(&cycle->tracer, heap, plan, &cycle->weak_lists, &old_marking_in_a_meeting);
  cycle->stack = trace_map_stack(&cycle->tracer);
  evacuation_begin(&cycle->tracer);
  old_marker_use(&cycle->tracer, &old_marking_in_a_meeting);
  condemn(cycle, true);
  mark_roots(cycle);
  condemn(cycle, false);
  cycle->ns = os_now_ns() - began;
}

static void stop_marking(struct old_cycle *cycle, enum old_phase phase) {
  trace_unmap_stack(&cycle->tracer, cycle->stack);
  evacuation_end(&cycle->tracer);
  cycle->stack = NULL;
  cycle->heap->spaces.marked_generation = 0;
  cycle->phase = phase;
}

/* After this, no object that is white can come back. An evacuation repeats it, and only the first
 * time counts as the cycle's work. */
static void settle_weak_objects(struct old_cycle *cycle) {
  struct tracer *tracer = &cycle->tracer;
  struct outcome repeated = {0}, *outcome = cycle->has_settled ? &repeated : &cycle->outcome;
  cycle->has_settled = true;
  ptrdiff_t fuel = tracer->fuel;
  tracer->fuel = PTRDIFF_MAX;
  weak_finish(tracer);
  weak_end(&cycle->weak_lists, outcome);
  outcome->slots_visited += tracked_sweep_weak_arrays(tracer);
  tracer->fuel = fuel;
}

/* The marking then goes on. The debugging modes empty one set at a time, so that small tests reach
 * that code too. */
static void evacuate(struct old_cycle *cycle, struct step *step) {
  struct tracer *tracer = &cycle->tracer;
  while (weak_clear_entries(tracer)) {
  }
  heap_pass_over_weak_tables(cycle->heap, BIBOP_STATIC); /* some may be dead */
  weak_lists_begin(&cycle->weak_lists, cycle->heap);
  cycle->attempts = 0;
  step->wanted = SIZE_MAX;
  do evacuation_move_set(tracer);
  while (!heap_is_debugged(cycle->heap) && marker_close(step) && step_refuel(step) &&
         evacuation_has_set(tracer));
}

static void end_marking(struct old_cycle *cycle) {
  struct bibop_heap *heap = cycle->heap;
  struct tracer *tracer = &cycle->tracer;
  unsigned oldest = oldest_generation(heap);
  cycle->outcome.collected = home_of(heap)->bytes;
  weak_prune(heap, &heap->pins, &tracer->plan, &cycle->outcome);
  weak_prune(heap, &heap->weak_tables.large, &tracer->plan, &cycle->outcome);
  heap_recheck_weak_tables(heap);
  /* A former guest's entry may be listed as younger than its segment. */
  side_table_begin_pruning(&heap->hashes, oldest);
  side_table_update(&heap->hashes, oldest - 1, oldest, weak_side_survivor, heap);
  tracer->slots_visited += tracked_sift_mortals(heap, &tracer->plan);
  heap->spaces.withholds_gaps = heap_has_dying(heap);
  trace_end(tracer, &cycle->outcome);
  cycle->outcome.marked = 0; /* the sweep counts it */
  reclaim_begin_sweep(heap);
  stop_marking(cycle, OLD_PRUNING);
}

/* The roots are read only when the marker has caught up, since they may be many. */
static void mark_in_meeting(struct old_cycle *cycle, struct step *step) {
  old_marker_use(&cycle->tracer, &old_marking_in_a_meeting);
  if (cycle->has_grey && !(step->wanted && marker_close(step))) return;
  cycle->has_grey = true;
  cycle->attempts++;
  if (!step->wanted) step->wanted = SIZE_MAX;
  mark_roots(cycle);
  if (!marker_close(step)) return;
  settle_weak_objects(cycle);
  if (evacuation_has_set(&cycle->tracer))
    evacuate(cycle, step);
  else
    end_marking(cycle);
}

struct key_search {
  const struct bibop_heap *heap;
  bool found;
};

static void note_young_key(void *slot, void *data) {
  struct key_search *search = data;
  const struct bibop_heap *heap = search->heap;
  if (!is_weak_cell(table_entry(&heap->table, (uintptr_t)slot))) return;
  const struct weak_cell *cell = (void *)round_down((uintptr_t)slot, sizeof *cell);
  search->found |=
      cell->link && entry_holds_objects(entry_of(heap, cell->key)) &&
      table_generation(&heap->table, start_of(&heap->format, cell->key)) < oldest_generation(heap);
}

bool old_cycle_holds_young_key(const struct old_cycle *cycle) {
  assert_world_stopped(cycle->heap);
  assert_old_phase(cycle, OLD_MARKING);
  const struct weak_lists *lists = &cycle->weak_lists;
  struct key_search search = {cycle->heap, false};
  /* The backlog has no slot of a weak cell. */
  if (lists->reached || lists->settled || lists->waiting)
    cards_each(&cycle->heap->cards, BITS_SLOT, note_young_key, &search);
  return search.found;
}

void old_cycle_abandon(struct old_cycle *cycle) {
  assert_world_stopped(cycle->heap);
  assert_old_phase(cycle, OLD_MARKING);
  struct bibop_heap *heap = cycle->heap;
  cycle->tracer.methods = old_marking_in_a_meeting;
  cycle->tracer.ring.first = cycle->tracer.ring.end;
  weak_abandon(&cycle->tracer);
  cards_stop_waiting(&heap->cards);
  spaces_publish(&heap->spaces);
  reclaim_forget_marks(heap);
  heap->stats.collection_ns += cycle->ns;
  stop_marking(cycle, OLD_IDLE);
}

/* ---- Pruning and sweeping ---- */

/* A new object must not find the entry of a dead one, so this comes before the sweep. */
static void prune(struct old_cycle *cycle) {
  for (; cycle->tracer.fuel > 0 && cycle->phase == OLD_PRUNING; cycle->tracer.fuel -= 2)
    if (!weak_clear_entries(&cycle->tracer) && !weak_prune_hash(cycle->heap, &cycle->outcome))
      cycle->phase = OLD_SWEEPING;
}

static void sweep(struct old_cycle *cycle, bool unlocked) {
  assert_old_phase(cycle, OLD_SWEEPING);
  cycle->swept += reclaim_some(cycle->heap, &cycle->tracer.plan, &cycle->outcome, unlocked);
  cycle->tracer.fuel = 0;
  if (!list_is_empty(&cycle->heap->spaces.unswept)) return;
  cycle->outcome.marked -= cycle->outcome.copied; /* the copies were marked too */
  cycle->phase = OLD_SWEPT;
}

void old_cycle_finish_sweep(struct old_cycle *cycle) {
  if (cycle->phase != OLD_PRUNING && cycle->phase != OLD_SWEEPING) return;
  assert_world_stopped(cycle->heap);
  uint64_t began = os_now_ns();
  cycle->tracer.fuel = PTRDIFF_MAX;
  condemn(cycle, true);
  prune(cycle);
  condemn(cycle, false);
  while (cycle->phase == OLD_SWEEPING) sweep(cycle, false);
  cycle->ns += os_now_ns() - began;
}

/* ---- Steps ---- */

/* See Note [Dying objects] in bibop/tracked/rosters.h. */
bool old_cycle_has_work(const struct old_cycle *cycle) {
  return cycle->phase == OLD_MARKING ? cycle->has_grey
                                     : cycle->phase == OLD_SWEEPING && !heap_has_dying(cycle->heap);
}

static void mark_in_step(struct old_cycle *cycle, struct step *step) {
  struct bibop_heap *heap = cycle->heap;
  old_marker_use(&cycle->tracer, &old_marking_in_a_step);
  condemn(cycle, true);
  heap_unlock(heap);
  bool done = marker_close(step);
  heap_lock(heap);
  condemn(cycle, false);
  cycle->has_grey = !done;
  heap->stats.helped_bytes += cycle->tracer.scanned - step->marked_before;
}

void old_cycle_step(struct old_cycle *cycle) {
  assert_locked(cycle->heap);
  assert_that(cycle->heap->helped && old_cycle_has_work(cycle), "the caller runs, and has work");
  struct step step = step_begin(&cycle->tracer, STEP_US);
  step.gives_way = true;
  cycle->heap->stats.steps++;
  step_refuel(&step);
  if (cycle->phase == OLD_MARKING)
    mark_in_step(cycle, &step);
  else
    do sweep(cycle, true);
    while (cycle->phase == OLD_SWEEPING && step_refuel(&step));
  cycle->ns += step_end(&step);
}

/* New segments would stay in use for as long as any object in them, however many gaps there are. */
static bool lacks_room(const struct bibop_heap *heap, size_t room) {
  return heap->spaces.recycles &&
         heap->spaces.recyclable_bytes + heap->pool.warm.segments * SEGMENT_BYTES < room;
}

void old_cycle_meet(struct old_cycle *cycle, size_t us, size_t wanted, size_t room) {
  assert_world_stopped(cycle->heap);
  assert_none_young(cycle->heap);
  if (cycle->phase == OLD_MARKING)
    us <<= min_size(cycle->attempts / ATTEMPTS_PER_DOUBLING, MOST_DOUBLINGS);
  struct step step = step_begin(&cycle->tracer, us);
  step_refuel(&step);
  condemn(cycle, true);
  if (cycle->phase == OLD_MARKING) {
    step.wanted = wanted;
    mark_in_meeting(cycle, &step);
    wanted = 0;
    step.wanted = SIZE_MAX;
  }
  do prune(cycle);
  while (cycle->phase == OLD_PRUNING && step_refuel(&step));
  condemn(cycle, false);
  for (size_t enough = cycle->swept + min_size(wanted, MAX_BYTES);
       cycle->phase == OLD_SWEEPING && (cycle->swept < enough || lacks_room(cycle->heap, room));) {
    sweep(cycle, false);
    if (!step_refuel(&step)) break;
  }
  cycle->ns += step_end(&step);
}
