/* See cycle.h. */
#include "collectors/realtime/cycle.h"

#include "bibop/classes/thread_cache.h"
#include "bibop/thread.h"
#include "bibop/typed/typing.h"
#include "collectors/collector.h"
#include "collectors/concurrent/marker.h"
#include "collectors/inspect/events.h"
#include "collectors/inspect/profile.h"
#include "collectors/realtime/marker.h"
#include "collectors/sizing.h"
#include "collectors/trace/roots.h"
#include "collectors/trace/trace.h"
#include "collectors/trace/tracked.h"
#include "collectors/trace/weak.h"

#define TRIM_BYTES (128 * KIB) /* given back in one step */

enum {
  STORE_BYTES = 2 * FUEL_BYTES,
  CALLBACK_FUEL = 16, /* more than most trace functions use */
  MOST_PASSES = 4,
  MOST_DOUBLINGS = 24,
  UNVISITED = 1 /* the list of handles that this cycle has yet to visit */
};

static struct step begin_step(struct cycle *cycle, size_t wanted, unsigned doublings) {
  struct step step = step_begin(&cycle->tracer, (size_t)cycle->heap->options.step_us << doublings);
  step.wanted = wanted;
  step.rereading = cycle->rereading;
  return step;
}

static void end_step(struct cycle *cycle, struct step *step) {
  cycle->ns += step_end(step);
  cycle->rereading = excess(cycle->rereading, step->fuel_used * FUEL_BYTES);
  cycle->effort += cycle->tracer.scanned - step->marked_before + step->fuel_used * FUEL_BYTES;
  cycle->marked = cycle->tracer.scanned;
}

/* ---- Marking ---- */

static void prepare_tracer(struct cycle *cycle, const struct trace_methods *methods) {
  struct tracer *tracer = &cycle->tracer;
  tracer->methods = *methods;
  /* A meeting takes the cards that were left for it, and those that were written. */
  cycle->heap->cards.waiting = methods == &marking_in_a_meeting ? FOR_A_MEETING + 1 : 0;
}

void cycle_init(struct cycle *cycle, struct bibop_heap *heap) {
  cycle->heap = heap;
  list_init(&cycle->mortals);
  heap->cards.ignored = BIBOP_OLDEST;
  headroom_learn(&cycle->room, heap, &(struct outcome){0}, 0, true);
}

void cycle_begin(struct cycle *cycle) {
  assert_locked(cycle->heap);
  assert_phase(cycle, IDLE);
  struct bibop_heap *heap = cycle->heap;
  unsigned oldest = oldest_generation(heap);
  cycle->phase = MARKING;
  cycle->begun++;
  cycle->has_met = cycle->has_grey = false;
  cycle->wants_meeting = true;
  cycle->marked = cycle->rereading = cycle->meeting_fuel = cycle->passes = cycle->doublings = 0;
  cycle->roots_scanned = 0;
  pace_begin_marking(&cycle->room.pace, headroom_spent(&cycle->room, heap));
  weak_lists_begin(&cycle->weak_lists, heap);
  trace_begin(&cycle->tracer, heap,
              &(struct plan){.oldest = oldest, .target = oldest, .for_a_meeting = FOR_A_MEETING},
              &cycle->weak_lists, &marking_in_a_meeting);
  events_begin(heap, &cycle->tracer.plan);
  /* Between cycles only static objects have dirty cards, which serve as their roots. */
  heap->cards.ignored = 0;
  heap->region_pages.are_swept = true;
  region_pages_turn(&heap->region_pages);
  cards_make_wait(&heap->cards, oldest);
  list_splice(&heap->roots.handles[UNVISITED], &heap->roots.handles[oldest]);
  side_table_begin_pruning(&heap->pins, oldest);
}

/* Marks, and when nothing is grey begins a new pass over the dirty cards. If that pass ends within
 * this step, a meeting may well finish the marking, so one is asked for. One is also asked for
 * after MOST_PASSES; then no new pass is begun, since it would use up the meeting's fuel. */
static void mark(struct cycle *cycle, struct step *step) {
  assert_phase(cycle, MARKING);
  struct bibop_heap *heap = cycle->heap;
  prepare_tracer(cycle, &marking_in_a_step);
  cycle->has_grey = false;
  for (bool is_new_pass = false;; is_new_pass = true) {
    heap_unlock(heap);
    bool done = marker_close(step);
    heap_lock(heap);
    cycle->has_grey |= !done;
    cycle->wants_meeting |= done && (is_new_pass || ++cycle->passes >= MOST_PASSES);
    if (!done || is_new_pass || cycle->passes >= MOST_PASSES) return;
    cards_make_wait(&heap->cards, FOR_NEXT_PASS);
  }
}

/* ---- Roots ---- */

struct root_scanner {
  struct root_visitor roots;
  struct thread *thread;
  struct tracer *tracer; /* NULL if the caller does not have the turn */
  size_t visits;
};

static void find_root(void *slot, void *visitor) {
  struct root_scanner *root_scanner = visitor;
  struct thread *thread = root_scanner->thread;
  bibop_value value = *(bibop_slot *)slot;
  root_scanner->visits++;
  if (weak_has_survived(thread->heap, value)) return;
  if (root_scanner->tracer && trace_can_keep(root_scanner->tracer, value))
    trace_root(slot, root_scanner->tracer);
  else if (thread->attendance.found < LOG_SLOTS)
    thread->log[thread->attendance.found++] = (void *)value;
  else
    thread->attendance.found = LOG_SLOTS + 1;
}

/* This collector has no tag-free objects, so resolving the type fails and records the error. */
static void refuse_typed(void *slot, const bibop_description *description,
                         const bibop_environment *environment, void *visitor) {
  struct bibop_heap *heap = ((struct root_scanner *)visitor)->thread->heap;
  (void)slot;
  typing_resolve(heap, description, environment, &heap->ruin);
}

static void scan(struct cycle *cycle, struct thread *thread, struct tracer *tracer) {
  cache_publish(thread);
  thread_flush_log(thread);
  thread->attendance.found = 0;
  struct root_scanner scanner = {{.visit = find_root,
                                  .visit_typed = refuse_typed,
                                  .data = thread->heap->options.data,
                                  .is_marking = true},
                                 thread,
                                 tracer,
                                 0};
  thread_visit_roots(thread, &scanner.roots);
  cycle->roots_scanned += scanner.visits;
  thread->attendance.scanned = true;
}

void cycle_scan(struct cycle *cycle, struct thread *thread, bool has_turn) {
  assert_locked(cycle->heap);
  assert_phase(cycle, MARKING);
  /* In verify and stress modes, no pointer is followed until the first meeting has checked the
   * heap. */
  if (!cycle->has_met && heap_is_debugged(cycle->heap)) return;
  if (has_turn) {
    prepare_tracer(cycle, &marking_with_the_lock);
    cycle->tracer.fuel = 0;
  }
  scan(cycle, thread, has_turn ? &cycle->tracer : NULL);
  if (has_turn) cycle->marked = cycle->tracer.scanned;
  cycle->has_grey = true;
}

/* Marks the objects that roots point to, but no further. Returns false if some thread had more
 * roots than its log could save. */
static bool mark_roots(struct cycle *cycle) {
  assert_world_stopped(cycle->heap);
  struct bibop_heap *heap = cycle->heap;
  struct tracer *tracer = &cycle->tracer;
  bool complete = true;
  LIST_EACH (struct thread, thread, &heap->threads) {
    struct attendance *attendance = &thread->attendance;
    /* A thread may have lent the address of a variable to another, which has written it since. */
    if (attendance->scanned)
      thread_visit_scopes(thread, &tracer->roots);
    else
      scan(cycle, thread, tracer);
    for (size_t i = 0; i < min_size(attendance->found, LOG_SLOTS); i++)
      trace_root(&thread->log[i], tracer);
    complete &= attendance->scanned = attendance->found <= LOG_SLOTS;
    attendance->found = 0;
  }
  heap_visit_shared_roots(heap, &tracer->roots);
  trace_ambiguous_roots(tracer);
  /* Registrations made after the guardians were decided are roots, so their objects survive this
   * cycle. */
  if (!cycle->weak_lists.deciding) trace_root(&heap->registrations[0], tracer);
  return complete;
}

static uintptr_t mark_pinned(void *tracer, const struct side_entry *pin) {
  trace_root(&(bibop_value){side_pinned_value(pin)}, tracer);
  return pin->start;
}

/* There may be as many handles and pins as objects. Returns false if the fuel ran out. */
static bool mark_handles_and_pins(struct cycle *cycle) {
  assert_world_stopped(cycle->heap);
  struct bibop_heap *heap = cycle->heap;
  struct link *handles = heap->roots.handles;
  unsigned oldest = oldest_generation(heap);
  list_splice(&handles[UNVISITED], &handles[0]);
  for (; cycle->tracer.fuel > 0; cycle->tracer.fuel--) {
    struct bibop_handle *handle = list_pop(&handles[UNVISITED]);
    if (handle) {
      list_append(&handles[oldest], &handle->link);
      trace_root(&handle->value, &cycle->tracer);
      continue;
    }
    if (!heap->pins.unpruned) side_table_begin_pruning(&heap->pins, 0);
    if (!side_table_prune_one(&heap->pins, oldest, mark_pinned, &cycle->tracer)) return true;
  }
  return false;
}

/* ---- Pruning and sweeping ---- */

static void end_marking(struct cycle *cycle) {
  assert_world_stopped(cycle->heap);
  assert_phase(cycle, MARKING);
  struct bibop_heap *heap = cycle->heap;
  LIST_EACH (struct thread, thread, &heap->threads) {
    cache_return(thread);
    thread_file_rosters(thread);
    thread->attendance.scanned = false;
  }
  heap->cards.ignored = BIBOP_OLDEST;
  heap->region_pages.are_swept = false;
  region_pages_end_limbo(&heap->region_pages, 0);
  cycle->outcome = (struct outcome){.collected = spaces_bytes(&heap->spaces)};
  weak_end(&cycle->weak_lists, &cycle->outcome);
  side_table_update(&heap->weak_tables.large, oldest_generation(heap), oldest_generation(heap),
                    weak_side_survivor, heap);
  heap_recheck_weak_tables(heap);
  cycle->tracer.slots_visited += tracked_sweep_weak_arrays(&cycle->tracer);
  trace_end(&cycle->tracer, &cycle->outcome);
  headroom_end_marking(&cycle->room, heap);
  collector_drain_quarantine(heap);
  side_table_begin_pruning(&heap->hashes, oldest_generation(heap));
  side_table_begin_pruning(&heap->region_entries, oldest_generation(heap));
  rosters_take(&heap->rosters, MORTALS, oldest_generation(heap), oldest_generation(heap),
               &cycle->mortals);
  sweep_begin(&cycle->sweep, heap, block_sweep);
  cycle->phase = PRUNING;
}

static size_t surplus(const struct pool *pool, size_t wanted) {
  return min_size(excess(pool_resident_bytes(pool), wanted), pool->warm.segments * SEGMENT_BYTES);
}

/* The pool that has more than it needs, if either has. */
static struct pool *pool_to_trim(const struct cycle *cycle) {
  struct bibop_heap *heap = cycle->heap;
  if (surplus(&heap->pool, heap->pool.allowance) >= TRIM_BYTES) return &heap->pool;
  return surplus(&heap->code_pool, sizing_resident_code(heap)) >= TRIM_BYTES ? &heap->code_pool
                                                                             : NULL;
}

static void trim(struct cycle *cycle) {
  assert_locked(cycle->heap);
  assert_phase(cycle, IDLE);
  struct pool *pool = pool_to_trim(cycle);
  size_t before = pool ? pool_resident_bytes(pool) : 0;
  if (pool) pool_trim(pool, before - TRIM_BYTES);
  cycle->trims = pool && pool_resident_bytes(pool) < before;
}

/* Runs the free callbacks of one roster. Its dead are still whole, since the sweep has not begun.
 */
static void bury_some(struct cycle *cycle, bool unlocked) {
  struct bibop_heap *heap = cycle->heap;
  struct roster *roster = list_pop(&cycle->mortals);
  if (unlocked) heap_unlock(heap);
  tracked_sift(heap, roster);
  roster_bury(heap, roster);
  if (unlocked) heap_lock(heap);
  roster_file(&heap->rosters, MORTALS, roster);
  cycle->tracer.fuel = 0;
}

/* If `unlocked`, other threads first get a chance to take the lock. */
static void prune(struct cycle *cycle, bool unlocked) {
  assert_locked(cycle->heap);
  assert_phase(cycle, PRUNING);
  struct bibop_heap *heap = cycle->heap;
  if (unlocked) {
    heap_unlock(heap);
    heap_lock(heap);
  }
  for (; cycle->tracer.fuel > 0 && cycle->phase == PRUNING; cycle->tracer.fuel -= 2) {
    if (!weak_clear_entries(&cycle->tracer) && !weak_prune_hash(heap, &cycle->outcome) &&
        !side_table_prune_one(&heap->region_entries, oldest_generation(heap),
                              weak_region_side_survivor, heap))
      cycle->phase = SWEEPING;
  }
  /* This waits for pruning to end. Otherwise a new object on such a page could find a dead one's
   * side entry, and then lose it. */
  if (cycle->phase == SWEEPING && !cycle->tracer.kept_for_region)
    region_pages_release_older(&heap->region_pages);
}

/* Prunes until the tracer's fuel is gone, or sweeps one batch of blocks. */
static void clean_up(struct cycle *cycle, bool unlocked) {
  assert_that(cycle->phase > MARKING, "marking has ended, and the cycle has not");
  struct bibop_heap *heap = cycle->heap;
  if (!list_is_empty(&cycle->mortals))
    bury_some(cycle, unlocked);
  else if (cycle->phase == PRUNING)
    prune(cycle, unlocked && (heap->weak_tables.are_clearing || heap->hashes.unpruned ||
                              heap->region_entries.unpruned));
  if (cycle->phase != SWEEPING) return;
  cycle->tracer.fuel = 0;
  if (sweep_some(&cycle->sweep, heap, unlocked)) return;
  pool_fit_limit(&heap->pool, 0); /* in case it has been lowered */
  /* The slots of trace functions are paid for as their objects are. */
  struct outcome counted = cycle->outcome;
  counted.slots_visited = cycle->tracer.roots_visited + cycle->roots_scanned;
  headroom_learn(&cycle->room, heap, &counted, cycle->sweep.kept, cycle->shrinks);
  cycle->shrinks = false;
  cycle->trims_late = cycle->trims || !cycle->room.pace.helped;
  cycle->trims = pool_to_trim(cycle);
  cycle->phase = IDLE;
  cycle->ended++;
}

static void record(struct cycle *cycle) {
  events_end(cycle->heap, &cycle->tracer.plan, &cycle->outcome, cycle->ns);
  cycle->ns = 0;
}

void cycle_finish_sweep(struct cycle *cycle) {
  assert_world_stopped(cycle->heap);
  while (cycle->phase > MARKING) {
    cycle->tracer.fuel = PORTION_FUEL;
    clean_up(cycle, false);
    if (cycle->phase == IDLE) record(cycle);
  }
}

/* ---- Steps ---- */

size_t cycle_debt(const struct cycle *cycle) {
  assert_locked(cycle->heap);
  const struct headroom *room = &cycle->room;
  switch (cycle->phase) {
  case MARKING:
    return excess(pace_marking(&room->pace, headroom_spent(room, cycle->heap)),
                  excess(cycle->marked, cycle->rereading));
  case IDLE: return cycle->trims && cycle->trims_late;
  default:
    return excess(
        pace_sweeping(&room->pace, room->used, cycle->heap->young_bytes + room->outside_young),
        cycle->sweep.swept);
  }
}

/* Reading those slots again marks nothing new, so its cost is added to the debt in advance. */
void cycle_note_stores(struct cycle *cycle, size_t count) {
  assert_locked(cycle->heap);
  assert_phase(cycle, MARKING);
  cycle->rereading = min_size(cycle->rereading + count * STORE_BYTES, cycle->marked);
  cycle->has_grey = true;
}

bool cycle_has_work(const struct cycle *cycle) {
  assert_locked(cycle->heap);
  return cycle->phase == MARKING ? cycle->has_met && cycle->has_grey
                                 : cycle->phase != IDLE || cycle->trims;
}

void cycle_step(struct cycle *cycle, size_t wanted) {
  assert_locked(cycle->heap);
  assert_that(cycle->heap->running, "a thread that takes a step counts as running");
  assert_that(cycle_has_work(cycle), "there is work for a step");
  cycle->heap->stats.steps++;
  if (cycle->phase == IDLE) {
    trim(cycle);
    return;
  }
  struct step step = begin_step(cycle, wanted, 0);
  step_refuel(&step);
  if (cycle->phase == MARKING) {
    mark(cycle, &step);
  } else {
    size_t enough = cycle->sweep.swept + min_size(wanted, MAX_BYTES);
    step.wanted = SIZE_MAX;
    do clean_up(cycle, true);
    while (cycle->phase != IDLE && cycle->sweep.swept < enough && step_refuel(&step));
  }
  end_step(cycle, &step);
  if (cycle->phase == IDLE) record(cycle);
}

bool cycle_meet(struct cycle *cycle, bibop_error *error) {
  assert_world_stopped(cycle->heap);
  assert_phase(cycle, MARKING);
  struct bibop_heap *heap = cycle->heap;
  if (!(cycle->has_met ? collector_prepare_walk : collector_check_before)(heap, error))
    return false;
  cycle->has_met = cycle->has_grey = true;
  cycle->wants_meeting = false;
  cycle->passes = 0;
  heap->stats.meetings++;
  struct step step = begin_step(cycle, SIZE_MAX, cycle->doublings);
  prepare_tracer(cycle, &marking_in_a_meeting);
  size_t callbacks = cycle->tracer.callbacks;
  bool has_every_root = mark_roots(cycle), done = false;
  cycle->tracer.fuel = 0;
  while (!done && step_refuel(&step))
    done = mark_handles_and_pins(cycle) &&
           (has_every_root ? weak_finish_in_steps : weak_close)(&cycle->tracer);
  end_step(cycle, &step);
  /* If meetings have used more fuel than the whole heap could need, threads are writing as fast as
   * meetings mark. Longer meetings then let marking end. */
  cycle->meeting_fuel += step.fuel_used;
  if (cycle->meeting_fuel > budget_charged(&heap->budget) / WORD_BYTES &&
      cycle->doublings < MOST_DOUBLINGS)
    cycle->doublings++;
  /* Trace functions run only in meetings. Where they are most of the work, a step in between would
   * do nothing but put them off. */
  if ((cycle->tracer.callbacks - callbacks) * CALLBACK_FUEL > step.fuel_used) {
    cycle->has_grey = false;
    cycle->wants_meeting = true;
  }
  if (!done || !has_every_root) return true;
  end_marking(cycle);
  profile_census(heap);
  if (!heap_is_debugged(heap)) return true;
  cycle_finish_sweep(cycle);
  return collector_check_after(heap, error);
}

static bool finish_at_once(struct cycle *cycle, bibop_error *error) {
  while (cycle->phase == MARKING)
    if (!cycle_meet(cycle, error)) return false;
  cycle_finish_sweep(cycle);
  return true;
}

bool cycle_freeze(struct cycle *cycle, bibop_error *error) {
  assert_world_stopped(cycle->heap);
  struct bibop_heap *heap = cycle->heap;
  unsigned oldest = oldest_generation(heap);
  if (!finish_at_once(cycle, error)) return false;
  LIST_EACH (struct thread, thread, &heap->threads) thread_flush_log(thread);
  cycle_begin(cycle);
  if (!finish_at_once(cycle, error)) return false;
  sweep_freeze(heap);
  roots_age(&heap->roots, oldest, BIBOP_STATIC);
  side_table_update(&heap->hashes, oldest, BIBOP_STATIC, side_entry_stays, NULL);
  side_table_update(&heap->pins, oldest, BIBOP_STATIC, side_entry_stays, NULL);
  side_table_update(&heap->weak_tables.large, oldest, BIBOP_STATIC, side_entry_stays, NULL);
  heap_pass_over_weak_tables(heap, BIBOP_STATIC);
  weak_promote(heap, oldest, BIBOP_STATIC);
  rosters_promote(&heap->rosters, oldest, BIBOP_STATIC);
  headroom_learn(&cycle->room, heap, &(struct outcome){0}, 0, true);
  return true;
}
