/* See cycles.h. */
#include "collectors/generational/cycles.h"

#include "bibop/thread.h"
#include "bibop/world.h"
#include "collectors/generational/collection.h"
#include "collectors/generational/evacuation.h"
#include "collectors/inspect/events.h"
#include "collectors/sizing.h"
#include "collectors/trace/trace.h"
#include "segtable/system/sanitizers.h"

/* The nursery of a cycle that is waiting for a meeting. All of it can be marked in one. */
#define HURRIED_BYTES (512 * KIB)
/* And of one that is far behind. A meeting is limited by time, and so does less on a slow machine.
 */
#define LATE_BYTES (32 * KIB)

enum {
  LEAST_SHARE = 4,    /* of the goal for a pause, that a meeting gets however late it begins */
  UNHELPED_SHARE = 4, /* of what was allocated, that a meeting marks or sweeps if no thread will */
  UNBOUNDED_US = 1 << 30
};

/* ---- The collector's thread ---- */

static bool can_step(const struct bibop_heap *heap) {
  return cycle_is_under_way(heap) && !heap->stopping && !heap->held && policy_allows_cycles(heap) &&
         old_cycle_has_work(state_of(heap)->cycle);
}

static bool has_work(const void *data) {
  const struct bibop_heap *heap = data;
  return heap->pool.expected || can_step(heap);
}

/* The program would soon wait for these pages, so they come before the cycle. The thread does not
 * count as running meanwhile, since one fault can take longer than a pause. */
static void prefault(struct bibop_heap *heap) {
  if (!pool_begin_prefault(&heap->pool)) return;
  heap_unlock(heap);
  pool_prefault(&heap->pool);
  heap_lock(heap);
  pool_end_prefault(&heap->pool);
}

static uint64_t work(void *data) {
  struct bibop_heap *heap = data;
  if (heap->pool.expected) {
    prefault(heap);
    return 0;
  }
  if (!world_begin_help(heap)) return 0;
  /* See Note [What ThreadSanitizer sees] in segtable/system/sanitizers.h. */
  sanitizers_ignore_thread(true);
  old_cycle_step(state_of(heap)->cycle);
  sanitizers_ignore_thread(false);
  world_end_help(heap);
  return 0;
}

void cycles_init(struct bibop_heap *heap) {
  state_of(heap)->helper = (struct collector_thread){heap, &policy_of(heap)->pace,
                                                     .duties = {has_work, work, .data = heap}};
}

void cycles_destroy(struct bibop_heap *heap) {
  struct old_cycle *cycle = state_of(heap)->cycle;
  collector_thread_stop(&state_of(heap)->helper);
  if (!cycle) return;
  trace_unmap_stack(&cycle->tracer, cycle->stack);
  evacuation_end(&cycle->tracer);
  os_unmap(cycle, sizeof *cycle);
}

/* A thread that was refused is asked for again in the next cycle. */
void cycles_resume(struct bibop_heap *heap) {
  struct collector_thread *helper = &state_of(heap)->helper;
  if (helper->needs_restart && cycle_is_under_way(heap)) collector_thread_start(helper);
  collector_thread_wake(helper);
}

/* ---- The pace ---- */

/* How far the cycle is behind, in bytes to mark or to sweep. */
static size_t debt(const struct bibop_heap *heap) {
  const struct generational *state = state_of(heap);
  const struct old_cycle *cycle = state->cycle;
  const struct pace *pace = &state->policy.pace;
  size_t spent = policy_spent(&state->policy, heap);
  /* Weak cells and written slots mark few bytes, so only the end of the runway shows their cost. */
  if (cycle->phase == OLD_MARKING)
    return spent > pace->headroom ? MAX_BYTES
                                  : excess(pace_marking(pace, spent), cycle->tracer.scanned);
  return excess(pace_sweeping(pace, cycle->outcome.collected, state->since_marking), cycle->swept);
}

/* Whether the cycle is so late that the program must wait for all the rest of its phase. */
static bool is_overrun(const struct bibop_heap *heap) {
  const struct generational *state = state_of(heap);
  const struct pace *pace = &state->policy.pace;
  size_t spent = policy_spent(&state->policy, heap);
  if (state->cycle->phase == OLD_MARKING) return pace_on_runway(pace, spent) > pace->headroom;
  return state->since_marking > pace->headroom ||
         (state->policy.cramped && spent > excess(state->policy.goal, state->policy.kept));
}

bool cycles_are_waiting(const struct bibop_heap *heap) {
  assert_locked(heap);
  const struct generational *state = state_of(heap);
  if (!cycle_is_under_way(heap)) return false;
  return state->short_nursery
             ? heap->young_bytes >= state->short_nursery
             : heap->young_bytes >= HURRIED_BYTES && !old_cycle_has_work(state->cycle);
}

bool cycles_are_due(const struct bibop_heap *heap) {
  assert_locked(heap);
  if (cycle_is_under_way(heap)) return !old_cycle_has_work(state_of(heap)->cycle) || debt(heap);
  struct plan chosen = policy_choose(policy_of(heap), heap);
  return policy_wants_cycle(policy_of(heap), heap, &chosen);
}

/* ---- Pauses ---- */

static bool make_cycle(struct bibop_heap *heap) {
  struct generational *state = state_of(heap);
  if (state->cycle) return true;
  if (!pool_charge(&heap->pool, sizeof *state->cycle)) return false;
  if (!(state->cycle = os_map_sparse(sizeof *state->cycle)))
    pool_refund(&heap->pool, sizeof *state->cycle);
  return state->cycle;
}

void cycles_release(struct bibop_heap *heap) {
  assert_world_stopped(heap);
  assert_that(!cycle_is_under_way(heap), "no cycle needs its record");
  struct generational *state = state_of(heap);
  if (!state->cycle) return;
  os_unmap(state->cycle, sizeof *state->cycle);
  pool_refund(&heap->pool, sizeof *state->cycle);
  state->cycle = NULL;
}

static void begin(struct bibop_heap *heap) {
  struct generational *state = state_of(heap);
  struct plan plan = policy_plan_cycle(&state->policy, heap);
  pace_begin_marking(&state->policy.pace, policy_spent(&state->policy, heap));
  old_cycle_begin(state->cycle, heap, &plan);
  state->helper.needs_restart = !state->helper.is_started && heap->options.workers > 1;
}

/* Minor collections have come in between, so both events are sent now, to keep them in pairs. */
static void conclude(struct bibop_heap *heap) {
  struct old_cycle *cycle = state_of(heap)->cycle;
  const struct plan *plan = &cycle->tracer.plan;
  struct policy *policy = policy_of(heap);
  assert_old_phase(cycle, OLD_SWEPT);
  cycle->phase = OLD_IDLE;
  state_of(heap)->short_nursery = 0;
  events_begin(heap, plan);
  policy_learn_from_cycle(policy, heap, plan, &cycle->outcome);
  heap->spaces.recycles = policy_recycles(policy, heap);
  sizing_allow(heap, policy->goal, 0, false);
  pool_trim(&heap->code_pool, sizing_resident_code(heap));
  heap->stats.meetings++;
  heap->stats.concurrent_collections++;
  events_end(heap, plan, &cycle->outcome, cycle->ns);
}

static void meet(struct bibop_heap *heap, uint64_t began, size_t wanted) {
  struct generational *state = state_of(heap);
  struct old_cycle *cycle = state->cycle;
  size_t goal_us = heap->options.pause_ms * (size_t)1000,
         us = max_size(excess(goal_us, (os_now_ns() - began) / 1000), goal_us / LEAST_SHARE),
         spent = policy_spent(&state->policy, heap);
  bool was_marking = cycle->phase == OLD_MARKING, waits = is_overrun(heap);
  heap->stats.waits += waits;
  old_cycle_meet(cycle, waits ? UNBOUNDED_US : us, waits ? SIZE_MAX : max_size(wanted, debt(heap)),
                 state->policy.nursery);
  if (was_marking && cycle->phase != OLD_MARKING) {
    pace_end_marking(&state->policy.pace, spent);
    state->since_marking = 0;
  }
  size_t owed = debt(heap);
  state->short_nursery = owed > state->policy.pace.headroom / 4 ? LATE_BYTES
                         : owed                                 ? HURRIED_BYTES
                                                                : 0;
}

static bool use_pause(struct bibop_heap *heap, uint64_t began, size_t wanted, bibop_error *error) {
  struct generational *state = state_of(heap);
  struct plan plan = policy_plan_promotion(&state->policy, heap);
  if (!collection_run(heap, plan, error)) return false;
  if (!state->policy.pace.helped)
    wanted = max_size(wanted, state->since_meeting / UNHELPED_SHARE + 1);
  state->since_meeting = 0;
  if (state->cycle->phase == OLD_IDLE) {
    begin(heap);
    return true;
  }
  if (state->cycle->phase != OLD_SWEPT) meet(heap, began, wanted);
  if (state->cycle->phase == OLD_SWEPT) conclude(heap);
  return collector_check_after(heap, error);
}

bool cycles_use_pause(struct bibop_heap *heap, uint64_t began, bibop_error *error) {
  return use_pause(heap, began, 0, error);
}

bool cycles_use_idle_pause(struct bibop_heap *heap, uint64_t began, bibop_error *error) {
  assert_that(cycle_is_under_way(heap), "there is a cycle to work on");
  if (!policy_allows_cycles(heap)) cycles_make_way(heap, &(struct plan){0});
  return !cycle_is_under_way(heap) || use_pause(heap, began, SIZE_MAX, error);
}

bool cycles_want_pause(struct bibop_heap *heap, const struct plan *chosen) {
  assert_world_stopped(heap);
  const struct policy *policy = policy_of(heap);
  if (!cycle_is_under_way(heap))
    return policy_wants_cycle(policy, heap, chosen) && make_cycle(heap);
  return policy_allows_cycles(heap) &&
         !(state_of(heap)->cycle->phase == OLD_MARKING && policy_is_at_limit(policy, heap, chosen));
}

void cycles_make_way(struct bibop_heap *heap, const struct plan *plan) {
  assert_world_stopped(heap);
  if (!cycle_is_under_way(heap)) return;
  struct old_cycle *cycle = state_of(heap)->cycle;
  bool must_end = plan->oldest == oldest_generation(heap) || !policy_allows_cycles(heap);
  LIST_EACH (struct thread, thread, &heap->threads) thread_flush_log(thread);
  if (cycle->phase == OLD_MARKING) {
    if (!must_end && !old_cycle_holds_young_key(cycle)) return;
    old_cycle_abandon(cycle);
    state_of(heap)->short_nursery = 0;
    policy_of(heap)->shuns_cycles = true;
  } else if (must_end) {
    old_cycle_finish_sweep(cycle);
    conclude(heap);
  }
}

void cycles_finish_sweep(struct bibop_heap *heap) {
  if (cycle_is_under_way(heap)) old_cycle_finish_sweep(state_of(heap)->cycle);
}
