/* One collection, from top to bottom, is `collection_run`. */
#include "collectors/generational/collection.h"

#include "bibop/code.h"
#include "bibop/spaces/recycling.h"
#include "bibop/thread.h"
#include "bibop/typed/typed_space.h"
#include "collectors/generational/condemned.h"
#include "collectors/generational/reclaim.h"
#include "collectors/generational/tenure.h"
#include "collectors/inspect/events.h"
#include "collectors/sizing.h"
#include "collectors/trace/roots.h"
#include "collectors/trace/trace.h"
#include "collectors/trace/tracked.h"
#include "collectors/trace/weak.h"

/* The least that a pause with a goal may give back to the OS. */
#define TRIM_BYTES (2 * MIB)

enum { WARM_UP_SEGMENTS = 32 };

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
  first->marker = marker_of(heap);
  void *stack = workers == 1 ? trace_map_stack(first) : NULL;
  trace_ambiguous_roots(first);
  heap_visit_roots(heap, plan->oldest, &first->roots);
  weak_finish(first);
  weak_end(&collector->weak_lists, outcome);
  if (heap->code_pool.used) code_sync_threads(heap);
  weak_prune(heap, &heap->hashes, plan, outcome);
  weak_prune(heap, &heap->pins, plan, outcome);
  weak_prune(heap, &heap->weak_tables.large, plan, outcome);
  side_table_update(&heap->region_entries, plan->oldest, plan->target, weak_region_side_survivor,
                    heap);
  side_table_update(&heap->recorded_types, plan->oldest, plan->target, weak_side_survivor, heap);
  first->slots_visited += tracked_sweep_weak_arrays(first) + tracked_sift_mortals(heap, plan);
  heap->spaces.withholds_gaps = heap_has_dying(heap);
  workers_end(pool, workers, outcome);
  trace_unmap_stack(first, stack);
}

static struct outcome find_survivors(struct bibop_heap *heap, const struct plan *plan) {
  struct link condemned;
  cards_catch_up(&heap->cards);
  struct outcome outcome = {.collected = condemn_generations(heap, plan, &condemned)};
  uint64_t slots_swept = heap->stats.slots_swept;
  cards_begin(&heap->cards, plan->oldest, plan->target);
  condemn_guests(heap, plan);
  trace(heap, plan, &outcome);
  outcome.slots_swept = heap->stats.slots_swept - slots_swept;
  reclaim_condemned(heap, plan, &condemned, &outcome);
  return outcome;
}

static void give_back(struct bibop_heap *heap, const struct plan *plan, size_t young) {
  bool is_full = plan->oldest == oldest_generation(heap);
  size_t resident = pool_resident_bytes(&heap->pool), wanted = heap->pool.allowance;
  if (is_full) pool_trim(&heap->code_pool, sizing_resident_code(heap));
  if (heap->options.pause_ms && !is_full)
    wanted = max_size(wanted, excess(resident, max_size(TRIM_BYTES, young)));
  if (is_full || resident > wanted) pool_trim(&heap->pool, wanted);
}

/* The heap is likely to grow by as much again in each of the next two nurseries. */
static void expect_growth(struct bibop_heap *heap, const struct plan *plan,
                          const struct outcome *outcome) {
  const struct policy *policy = policy_of(heap);
  size_t growth = plan->nursery == TENURE_NURSERY ? outcome->collected : policy->survivors,
         gaps = heap->spaces.recycles ? heap->spaces.recyclable_bytes : 0;
  pool_expect(&heap->pool, excess(policy->nursery + 2 * growth, gaps), policy->goal);
}

static void resize(struct bibop_heap *heap, const struct plan *plan,
                   const struct outcome *outcome) {
  struct policy *policy = policy_of(heap);
  size_t young = heap->young_bytes;
  bool is_full = plan->oldest == oldest_generation(heap);
  if (heap->options.pause_ms)
    policy->pause_work =
        forecast_work_in(&state_of(heap)->forecast, heap->options.pause_ms * UINT64_C(1000000));
  policy_learn(policy, heap, plan, outcome, young);
  heap->spaces.recycles = policy_recycles(policy, heap);
  if (policy->cramped || plan->shrink) tenure_release(heap);
  tenure_expect(heap, !policy->cramped && !plan->shrink && policy_tenures(policy, heap));
  sizing_allow(heap, policy->goal, young, is_full && plan->shrink && !plan->is_overdue);
  state_of(heap)->since_meeting += young;
  state_of(heap)->since_marking += young;
  heap->young_bytes = 0;
  pool_fit_limit(&heap->pool, 0);
  if (!plan->is_idle) give_back(heap, plan, young);
  if (!plan->is_idle && !plan->shrink && !policy->cramped) expect_growth(heap, plan, outcome);
}

static bool prepare_tag_free(struct bibop_heap *heap, struct plan *plan, bibop_error *error) {
  if (!heap->typing) return true;
  if (!tag_free_prepare(&state_of(heap)->typed, heap, error)) return false;
  if (heap->typing->has_strays) plan->oldest = plan->target = oldest_generation(heap);
  typed_space_begin(heap, plan->oldest);
  return true;
}

void collection_bury(struct bibop_heap *heap, bool unlocked) {
  if (!heap_has_dying(heap)) return;
  tracked_bury(heap, unlocked);
  heap_end_limbo(heap);
  pool_fit_limit(&heap->pool, 0);
  if (pool_resident_bytes(&heap->pool) > heap->pool.allowance)
    pool_trim(&heap->pool, heap->pool.allowance);
}

bool collection_run(struct bibop_heap *heap, struct plan plan, bibop_error *error) {
  assert_world_stopped(heap);
  assert_that(!heap_has_dying(heap), "the last collection's dead have been buried");
  assert_that(plan.oldest < oldest_generation(heap) || !cycle_is_under_way(heap),
              "a whole collection has the oldest generation to itself");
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
  if (heap->spaces.marked_generation) spaces_publish(&heap->spaces);
  size_t guests = recycling_close(&heap->spaces, &heap->young_bytes);
  collector_drain_quarantine(heap);
  region_pages_end_limbo(&heap->region_pages, 0);

  struct outcome outcome =
      plan.nursery == TENURE_NURSERY ? tenure_run(heap, &plan) : find_survivors(heap, &plan);
  if (plan.oldest < oldest_generation(heap)) outcome.collected += guests;
  if (plan.oldest == oldest_generation(heap))
    heap_recheck_weak_tables(heap);
  else
    heap_pass_over_weak_tables(heap, plan.oldest);
  roots_age(&heap->roots, plan.oldest, plan.target);
  if (plan.nursery != TENURE_NURSERY)
    forecast_learn(&state_of(heap)->forecast, &outcome, os_now_ns() - began);
  resize(heap, &plan, &outcome);
  heap->stats.meetings++;
  events_end(heap, &plan, &outcome, os_now_ns() - began);
  if (heap->ruin.status) return *error = heap->ruin, false;
  return collector_check_after(heap, error);
}
