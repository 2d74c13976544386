/* The generational collector's side of collector.h: what each pause is spent on. */
#include "collectors/generational/generational.h"

#include "bibop/world.h"
#include "collectors/generational/collection.h"
#include "collectors/generational/cycles.h"
#include "collectors/generational/tenure.h"
#include "collectors/inspect/events.h"
#include "collectors/inspect/profile.h"
#include "collectors/sizing.h"

/* An area counts against the nursery as soon as it is handed out, so each is only a part of it. */
#define MAX_AREA_BYTES (256 * KIB)

enum { AREAS_IN_NURSERY = 4 };

/* The pause began when the thread set out to stop the others. */
static bool restart(struct thread *thread, uint64_t began, bool result) {
  events_pause(thread->heap, began);
  if (result) profile_census(thread->heap);
  world_start(thread);
  collection_bury(thread->heap, true);
  cycles_resume(thread->heap);
  return result;
}

static bool collect(struct bibop_heap *heap, struct plan plan, bibop_error *error) {
  cycles_make_way(heap, &plan);
  return collection_run(heap, plan, error);
}

/* What the policy chooses, in a pause that began at `began`. */
static bool collect_as_chosen(struct bibop_heap *heap, uint64_t began, bibop_error *error) {
  struct plan plan = policy_choose(policy_of(heap), heap);
  return cycles_want_pause(heap, &plan) ? cycles_use_pause(heap, began, error)
                                        : collect(heap, plan, error);
}

static bool collect_as_needed(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  uint64_t collections = heap->stats.collections;
  world_give_way(thread);
  if (heap->stats.collections != collections) return true; /* another thread has seen to it */
  uint64_t began = world_stop(thread);
  return restart(thread, began, collect_as_chosen(heap, began, &thread->error));
}

/* Each round needs the memory that the one before has freed. */
static bool compact_once(struct bibop_heap *heap, bibop_error *error) {
  bool done = collect(heap, policy_compact(policy_of(heap), heap), error);
  collection_bury(heap, false);
  return done;
}

/* The first round learns which segments are sparse. Each round after it moves objects into what the
 * one before freed, for as long as that gains much. The records of old cycles and of helpers go
 * too, since timing decides whether a heap has them. */
static bool compact(struct bibop_heap *heap, bibop_error *error) {
  collection_bury(heap, false);
  pool_begin_compaction(&heap->pool);
  bool done = compact_once(heap, error);
  for (size_t before = SIZE_MAX;
       done && !heap->options.no_moving && heap_used_bytes(heap) < before - before / 1024;) {
    before = heap_used_bytes(heap);
    done = compact_once(heap, error);
  }
  cycles_release(heap);
  workers_disband(&state_of(heap)->pool, heap, false);
  pool_end_compaction(&heap->pool);
  return done;
}

static bool collect_on_request(struct thread *thread, unsigned oldest, bool freeze) {
  struct bibop_heap *heap = thread->heap;
  uint64_t began = world_stop(thread);
  struct plan plan = policy_plan(policy_of(heap), heap, oldest);
  plan.shrink = true;
  heap->collector->verify_debt = 0;
  if (freeze && !collector_may_freeze(thread)) return restart(thread, began, false);
  if (freeze) {
    /* A gap in a static segment would stay for good. */
    plan.target = BIBOP_STATIC;
    plan.sparse_words = 0;
  }
  bool done = collect(heap, plan, &thread->error);
  if (done && oldest == oldest_generation(heap) && !freeze &&
      budget_charged(&heap->budget) > heap->budget.limit)
    done = compact(heap, &thread->error);
  if (plan.oldest < oldest_generation(heap))
    policy_note_request(policy_of(heap), heap, cycles_are_due(heap));
  return restart(thread, began, done);
}

/* A minor collection now spares the program one soon. */
static enum idle_work work_while_idle(struct thread *thread, uint64_t ns, bool wanted) {
  struct bibop_heap *heap = thread->heap;
  struct policy *policy = policy_of(heap);
  struct forecast *forecast = &state_of(heap)->forecast;
  struct plan full = policy_plan(policy, heap, oldest_generation(heap)),
              usual = policy_choose(policy, heap);
  bool full_fits = wanted && forecast_fits(forecast, policy, heap, &full, ns),
       probes = wanted && !full_fits && !heap->options.conservative &&
                forecast_is_worth_probing(forecast, heap, ns),
       usual_fits = !cycle_is_under_way(heap) && !cycles_are_due(heap) &&
                    heap->young_bytes >= policy->nursery / 2 &&
                    forecast_fits(forecast, policy, heap, &usual, ns);
  bool meets = cycle_is_under_way(heap) && ns / 1000000 >= heap->options.pause_ms;
  if (!full_fits && !probes && !usual_fits && !meets) return IDLE_NONE;
  uint64_t began = world_stop(thread);
  if (probes && !(full_fits = forecast_probe(forecast, heap, ns)))
    return restart(thread, began, true), IDLE_SOME;
  if (!full_fits && cycle_is_under_way(heap))
    return restart(thread, began, cycles_use_idle_pause(heap, began, &thread->error)) ? IDLE_SOME
                                                                                      : IDLE_FAILED;
  /* Other threads may have allocated while they were being stopped. */
  struct plan plan =
      full_fits ? policy_plan(policy, heap, oldest_generation(heap)) : policy_choose(policy, heap);
  plan.shrink |= full_fits;
  plan.is_idle = true;
  if (!restart(thread, began, collect(heap, plan, &thread->error))) return IDLE_FAILED;
  return full_fits ? IDLE_FULL : IDLE_SOME;
}

static bool collect_for_memory(struct thread *thread, size_t bytes) {
  (void)bytes;
  uint64_t began = world_stop(thread);
  return restart(thread, began, compact(thread->heap, &thread->error));
}

static size_t nursery_bytes(const struct bibop_heap *heap) { return policy_of(heap)->nursery; }

static size_t area_bytes(const struct thread *thread) {
  const struct bibop_heap *heap = thread->heap;
  size_t most =
      min_size(nursery_bytes(heap) / AREAS_IN_NURSERY / heap->thread_count, MAX_AREA_BYTES);
  if (state_of(heap)->short_nursery) most = min_size(most, state_of(heap)->short_nursery);
  if (thread->defers) return most;
  return heap->options.stress ? 0 : min_size(most, excess(nursery_bytes(heap), heap->young_bytes));
}

static bool is_due(const struct thread *thread, size_t bytes) {
  const struct bibop_heap *heap = thread->heap;
  return heap->options.stress || policy_of(heap)->owes_pause ||
         (heap->young_bytes && heap->young_bytes + bytes > nursery_bytes(heap)) ||
         cycles_are_waiting(heap);
}

static bool is_exhausted(const struct bibop_heap *heap) { return policy_of(heap)->exhausted; }

static void follow_limit(struct bibop_heap *heap) { policy_follow_limit(policy_of(heap), heap); }

static bool note_outside(struct bibop_heap *heap, ptrdiff_t change) {
  return policy_note_outside(policy_of(heap), heap, change);
}

static void after_fork(struct bibop_heap *heap) {
  workers_disband(&state_of(heap)->pool, heap, true);
  collector_thread_after_fork(&state_of(heap)->helper);
  pool_end_prefault(&heap->pool);
}

/* Helpers that outlived the program's own threads would keep the process from ending. */
static void note_thread(struct bibop_heap *heap, struct thread *thread) {
  (void)thread;
  if (!heap->thread_count) workers_disband(&state_of(heap)->pool, heap, false);
  collector_thread_wake(&state_of(heap)->helper);
}

static void destroy(struct bibop_heap *heap) {
  cycles_destroy(heap);
  tenure_release(heap);
  workers_disband(&state_of(heap)->pool, heap, false);
  tag_free_destroy(&state_of(heap)->typed);
  os_unmap(heap->collector, sizeof(struct generational));
}

bool generational_create(struct bibop_heap *heap, bibop_error *error) {
  static const struct collector methods = {destroy,
                                           after_fork,
                                           nursery_bytes,
                                           area_bytes,
                                           is_due,
                                           is_exhausted,
                                           follow_limit,
                                           note_outside,
                                           collect_as_needed,
                                           collect_on_request,
                                           collect_for_memory,
                                           .work_while_idle = work_while_idle,
                                           .note_thread = note_thread,
                                           .finish_sweep = cycles_finish_sweep};
  if (!collector_create(heap, &methods, sizeof(struct generational), error)) return false;
  policy_init(policy_of(heap), heap);
  sizing_allow(heap, policy_of(heap)->goal, 0, true);
  heap->spaces.recycles = policy_recycles(policy_of(heap), heap);
  cycles_init(heap);
  workers_init(&state_of(heap)->pool, &state_of(heap)->first);
  state_of(heap)->typed.tracer = &state_of(heap)->first.tracer;
  state_of(heap)->first.tracer.typed = &state_of(heap)->typed;
  return true;
}
