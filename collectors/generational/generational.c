/* One collection, from top to bottom, is `collect`. */
#include "collectors/generational/generational.h"

#include "bibop/code.h"
#include "bibop/spaces/recycling.h"
#include "bibop/thread.h"
#include "bibop/typed/typed_space.h"
#include "bibop/world.h"
#include "collectors/collector.h"
#include "collectors/generational/condemned.h"
#include "collectors/generational/idle.h"
#include "collectors/generational/policy.h"
#include "collectors/generational/reclaim.h"
#include "collectors/inspect/events.h"
#include "collectors/inspect/profile.h"
#include "collectors/sizing.h"
#include "collectors/trace/parallel.h"
#include "collectors/trace/roots.h"
#include "collectors/trace/tag_free.h"
#include "collectors/trace/trace.h"
#include "collectors/trace/tracked.h"
#include "collectors/trace/weak.h"

/* An area counts against the nursery as soon as it is handed out, so each is only a part of it. */
#define MAX_AREA_BYTES (256 * KIB)

enum { AREAS_IN_NURSERY = 4, WARM_UP_SEGMENTS = 32 };

struct generational {
  struct collector collector;
  struct policy policy;
  struct forecast forecast;
  struct weak_lists weak_lists;
  struct typed_trace typed;
  struct worker_pool pool;
  struct worker first;
};

static struct generational *state_of(const struct bibop_heap *heap) {
  return (struct generational *)heap->collector;
}

static struct policy *policy_of(const struct bibop_heap *heap) { return &state_of(heap)->policy; }

/* In a large graph the trace's own stack overflows into the cards, which is safe but slow. Only as
 * much of this one as is used becomes resident. */
static void *map_stack(struct bibop_heap *heap, struct tracer *tracer, size_t bytes) {
  if (bytes < 2 * sizeof tracer->own_stack || !pool_charge(&heap->pool, bytes)) return NULL;
  void *stack = os_map_sparse(bytes);
  if (stack)
    trace_use_stack(tracer, stack, bytes / WORD_BYTES);
  else
    pool_refund(&heap->pool, bytes);
  return stack;
}

static void unmap_stack(struct bibop_heap *heap, void *stack, size_t bytes) {
  os_unmap(stack, bytes);
  pool_refund(&heap->pool, bytes);
}

static void prune(struct bibop_heap *heap, struct side_table *table, const struct plan *plan,
                  struct outcome *outcome) {
  size_t before = table->count,
         visits = side_table_update(table, plan->oldest, plan->target, weak_side_survivor, heap);
  outcome->weak_visits += visits;
  outcome->weak_kept += visits - (before - table->count);
}

static void trace(struct bibop_heap *heap, const struct plan *plan, struct outcome *outcome) {
  struct generational *collector = state_of(heap);
  struct worker_pool *pool = &collector->pool;
  struct tracer *first = &collector->first.tracer;
  if (plan->parallel) workers_grow(pool, heap, heap->options.workers);
  unsigned workers = plan->parallel ? pool->size : 1;
  /* The debugging modes share work at once, so that small tests reach that code too. */
  pool->warm_up = heap_is_debugged(heap) ? 0 : WARM_UP_SEGMENTS;
  weak_lists_begin(&collector->weak_lists, heap);
  workers_begin(pool, workers, heap, plan, &collector->weak_lists);
  void *stack = workers == 1 ? map_stack(heap, first, plan->stack_bytes) : NULL;
  trace_ambiguous_roots(first);
  heap_visit_roots(heap, plan->oldest, &first->roots);
  weak_finish(first);
  weak_end(&collector->weak_lists, outcome);
  if (heap->code_pool.used) code_sync_threads(heap);
  prune(heap, &heap->hashes, plan, outcome);
  prune(heap, &heap->pins, plan, outcome);
  prune(heap, &heap->weak_tables.large, plan, outcome);
  side_table_update(&heap->region_entries, plan->oldest, plan->target, weak_region_side_survivor,
                    heap);
  side_table_update(&heap->recorded_types, plan->oldest, plan->target, weak_side_survivor, heap);
  first->slots_visited += tracked_sweep_weak_arrays(heap, plan) + tracked_sift_mortals(heap, plan);
  heap->spaces.withholds_gaps = heap_has_dying(heap);
  workers_end(pool, workers, outcome);
  if (stack) unmap_stack(heap, stack, plan->stack_bytes);
}

static struct outcome find_survivors(struct bibop_heap *heap, const struct plan *plan) {
  struct link condemned;
  struct outcome outcome = {.collected = condemn_generations(heap, plan, &condemned)};
  uint64_t slots_swept = heap->stats.slots_swept;
  cards_begin(&heap->cards, plan->oldest, plan->target);
  condemn_guests(heap, plan);
  trace(heap, plan, &outcome);
  outcome.slots_swept = heap->stats.slots_swept - slots_swept;
  reclaim_condemned(heap, plan, &condemned, &outcome);
  return outcome;
}

/* The cards stay dirty, which is safe, and costs only if the next collection is a young one. */
static struct outcome tenure(struct bibop_heap *heap, const struct plan *plan) {
  struct side_table *tables[] = {&heap->hashes, &heap->pins, &heap->region_entries,
                                 &heap->weak_tables.large};
  for (size_t i = 0; i < sizeof tables / sizeof(void *); i++)
    side_table_update(tables[i], plan->oldest, plan->target, side_entry_stays, NULL);
  for (unsigned generation = 0; generation <= plan->oldest; generation++)
    weak_promote(heap, generation, plan->target);
  rosters_promote(&heap->rosters, plan->oldest, plan->target);
  return (struct outcome){.collected = tenure_generations(heap, plan)};
}

static void resize(struct bibop_heap *heap, const struct plan *plan,
                   const struct outcome *outcome) {
  struct policy *policy = policy_of(heap);
  bool is_full = plan->oldest == oldest_generation(heap);
  policy_learn(policy, heap, plan, outcome, heap->young_bytes);
  heap->spaces.recycles = policy_recycles(policy, heap);
  sizing_allow(heap, policy->goal, heap->young_bytes, is_full && plan->shrink && !plan->is_overdue);
  heap->young_bytes = 0;
  pool_fit_limit(&heap->pool, 0);
  if (plan->is_idle) return;
  if (is_full || pool_resident_bytes(&heap->pool) > heap->pool.allowance)
    pool_trim(&heap->pool, heap->pool.allowance);
  if (is_full) pool_trim(&heap->code_pool, sizing_resident_code(heap));
}

static bool prepare_tag_free(struct bibop_heap *heap, struct plan *plan, bibop_error *error) {
  if (!heap->typing) return true;
  if (!tag_free_prepare(&state_of(heap)->typed, heap, error)) return false;
  if (heap->typing->has_strays) plan->oldest = plan->target = oldest_generation(heap);
  typed_space_begin(heap, plan->oldest);
  return true;
}

/* See Note [Dying objects] in bibop/tracked/rosters.h. */
static void bury_the_dead(struct bibop_heap *heap, bool unlocked) {
  if (!heap_has_dying(heap)) return;
  tracked_bury(heap, unlocked);
  heap_end_limbo(heap);
  pool_fit_limit(&heap->pool, 0);
  if (pool_resident_bytes(&heap->pool) > heap->pool.allowance)
    pool_trim(&heap->pool, heap->pool.allowance);
}

static bool collect(struct bibop_heap *heap, struct plan plan, bibop_error *error) {
  assert_world_stopped(heap);
  assert_that(!heap_has_dying(heap), "the last collection's dead have been buried");
  if (!collector_check_before(heap, error) || !prepare_tag_free(heap, &plan, error)) return false;
  events_begin(heap, &plan);
  uint64_t began = os_now_ns();
  LIST_EACH (struct thread, thread, &heap->threads) {
    thread_reset_poll(thread);
    thread_file_rosters(thread);
    thread_close_area(thread);
    thread->recycler = (struct recycler){0};
    thread_flush_log(thread);
  }
  size_t guests = recycling_close(&heap->spaces, &heap->young_bytes);
  collector_drain_quarantine(heap);
  region_pages_end_limbo(&heap->region_pages, 0);

  struct outcome outcome =
      plan.nursery == TENURE_NURSERY ? tenure(heap, &plan) : find_survivors(heap, &plan);
  if (plan.oldest < oldest_generation(heap)) outcome.collected += guests;
  heap_recheck_weak_tables(heap, plan.oldest == oldest_generation(heap));
  roots_age(&heap->roots, plan.oldest, plan.target);
  forecast_learn(&state_of(heap)->forecast, &outcome, os_now_ns() - began);
  resize(heap, &plan, &outcome);
  heap->stats.meetings++;
  events_end(heap, &plan, &outcome, os_now_ns() - began);
  if (heap->ruin.status) return *error = heap->ruin, false;
  return collector_check_after(heap, error);
}

/* The pause began when the thread set out to stop the others. */
static bool restart(struct thread *thread, uint64_t began, bool result) {
  events_pause(thread->heap, began);
  if (result) profile_census(thread->heap);
  world_start(thread);
  bury_the_dead(thread->heap, true);
  return result;
}

static bool collect_as_needed(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  uint64_t collections = heap->stats.collections;
  world_give_way(thread);
  if (heap->stats.collections != collections) return true; /* another thread has seen to it */
  uint64_t began = world_stop(thread);
  return restart(thread, began,
                 collect(heap, policy_choose(policy_of(heap), heap), &thread->error));
}

/* Each round needs the memory that the one before has freed. */
static bool compact_once(struct bibop_heap *heap, bibop_error *error) {
  bool done = collect(heap, policy_compact(policy_of(heap), heap), error);
  bury_the_dead(heap, false);
  return done;
}

/* The first round learns which segments are sparse. Each round after it moves objects into what the
 * one before freed, for as long as that gains much. */
static bool compact(struct bibop_heap *heap, bibop_error *error) {
  bury_the_dead(heap, false);
  pool_begin_compaction(&heap->pool);
  bool done = compact_once(heap, error);
  for (size_t before = SIZE_MAX;
       done && !heap->options.no_moving && heap_used_bytes(heap) < before - before / 1024;) {
    before = heap_used_bytes(heap);
    done = compact_once(heap, error);
  }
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
  if (plan.oldest < oldest_generation(heap)) policy_note_request(policy_of(heap), heap);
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
       usual_fits = heap->young_bytes >= policy->nursery / 2 &&
                    forecast_fits(forecast, policy, heap, &usual, ns);
  if (!full_fits && !probes && !usual_fits) return IDLE_NONE;
  uint64_t began = world_stop(thread);
  if (probes && !(full_fits = forecast_probe(forecast, heap, ns)))
    return restart(thread, began, true), IDLE_SOME;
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
  if (thread->defers) return most;
  return heap->options.stress ? 0 : min_size(most, excess(nursery_bytes(heap), heap->young_bytes));
}

static bool is_due(const struct thread *thread, size_t bytes) {
  const struct bibop_heap *heap = thread->heap;
  return heap->options.stress || policy_of(heap)->owes_full ||
         (heap->young_bytes && heap->young_bytes + bytes > nursery_bytes(heap));
}

static bool is_exhausted(const struct bibop_heap *heap) { return policy_of(heap)->exhausted; }

static void follow_limit(struct bibop_heap *heap) { policy_follow_limit(policy_of(heap), heap); }

static bool note_outside(struct bibop_heap *heap, ptrdiff_t change) {
  return policy_note_outside(policy_of(heap), heap, change);
}

static void after_fork(struct bibop_heap *heap) {
  workers_disband(&state_of(heap)->pool, heap, true);
}

/* Helpers that outlived the program's own threads would keep the process from ending. */
static void note_thread(struct bibop_heap *heap, struct thread *thread) {
  (void)thread;
  if (!heap->thread_count) workers_disband(&state_of(heap)->pool, heap, false);
}

static void destroy(struct bibop_heap *heap) {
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
                                           .note_thread = note_thread};
  if (!collector_create(heap, &methods, sizeof(struct generational), error)) return false;
  policy_init(policy_of(heap), heap);
  sizing_allow(heap, policy_of(heap)->goal, 0, true);
  heap->spaces.recycles = policy_recycles(policy_of(heap), heap);
  workers_init(&state_of(heap)->pool, &state_of(heap)->first);
  state_of(heap)->typed.tracer = &state_of(heap)->first.tracer;
  state_of(heap)->first.tracer.typed = &state_of(heap)->typed;
  return true;
}
