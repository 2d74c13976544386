/* One collection, from top to bottom, is `collect`. */
#include "collectors/collect.h"

#include "bibop/error.h"
#include "bibop/thread.h"
#include "bibop/world.h"
#include "collectors/old_space.h"
#include "collectors/policy.h"
#include "collectors/team.h"
#include "collectors/trace.h"
#include "collectors/verify.h"
#include "collectors/weak.h"

#include <inttypes.h>
#include <stdio.h>

#define QUARANTINE_BYTES (8 * MIB)

enum {
  STRESS_OBJECTS = 500, /* that stress mode may verify for each collection */
  WARM_UP_SEGMENTS = 32
};

struct collector {
  struct policy policy;
  size_t verify_debt; /* objects that stress mode has verified ahead of its allowance */
  struct cells cells;
  struct team team;
  struct worker first;
};

bool collector_create(struct bibop_heap *heap, bibop_error *error) {
  if (!pool_charge(&heap->pool, sizeof(struct collector)) ||
      !(heap->collector = os_map(sizeof(struct collector))))
    return error_set(error, BIBOP_ERROR_MEMORY, "out of memory for the collector");
  policy_init(&heap->collector->policy, heap);
  team_init(&heap->collector->team, &heap->collector->first, trace_drain);
  return true;
}

void collector_destroy(struct bibop_heap *heap) {
  if (heap->collector) team_disband(&heap->collector->team, heap, false);
  os_unmap(heap->collector, sizeof(struct collector));
}

void collector_forget_workers(struct bibop_heap *heap) {
  team_disband(&heap->collector->team, heap, true);
}

size_t collector_nursery_bytes(const struct bibop_heap *heap) {
  return heap->collector->policy.nursery;
}

bool collector_note_outside(struct bibop_heap *heap, ptrdiff_t change) {
  return policy_note_outside(&heap->collector->policy, heap, change);
}

void collector_set_limit(struct bibop_heap *heap, size_t bytes) {
  heap->budget.limit = bytes;
  pool_fit_limit(&heap->pool, 0);
  policy_follow_limit(&heap->collector->policy, heap);
}

bool collector_is_exhausted(const struct bibop_heap *heap) {
  return heap->collector->policy.exhausted;
}

static bool verify(struct bibop_heap *heap, bibop_error *error) {
  LIST_EACH (struct thread, thread, &heap->threads) thread_flush_log(thread);
  return verify_heap(heap, &heap->collector->verify_debt, error);
}

/* The check that verify and stress modes make on their own. */
static bool check(struct bibop_heap *heap, bibop_error *error) {
  if (verify(heap, error)) return true;
  /* A verifier that ran out of memory has found nothing wrong. */
  if (error->status == BIBOP_ERROR_MEMORY) return true;
  heap_report(heap, error);
  return false;
}

static bool check_is_due(struct bibop_heap *heap) {
  size_t *debt = &heap->collector->verify_debt;
  *debt = excess(*debt, STRESS_OBJECTS);
  return heap->options.verify || (heap->options.stress && !*debt);
}

static void trace(struct bibop_heap *heap, const struct plan *plan, struct outcome *outcome) {
  struct collector *collector = heap->collector;
  struct team *team = &collector->team;
  struct tracer *first = &collector->first.tracer;
  if (plan->parallel) team_grow(team, heap, heap->options.workers);
  unsigned workers = plan->parallel ? team->size : 1;
  /* The debugging modes share work at once, so that small tests reach that code too. */
  team->warm_up = heap->options.verify || heap->options.stress ? 0 : WARM_UP_SEGMENTS;
  cells_begin(&collector->cells, heap);
  for (unsigned i = 0; i < workers; i++)
    trace_begin(&team->workers[i]->tracer, heap, plan, &collector->cells, workers > 1 ? i + 1 : 0);
  heap_visit_roots(heap, plan->oldest, &first->roots);
  trace_cards(first);
  weak_finish(first);
  for (unsigned i = 0; i < workers; i++) trace_end(&team->workers[i]->tracer, outcome);
}

static void resize(struct bibop_heap *heap, const struct plan *plan,
                   const struct outcome *outcome) {
  struct policy *policy = &heap->collector->policy;
  policy_learn(policy, heap, plan, outcome, heap->young_bytes);
  heap->young_bytes = 0;
  pool_fit_limit(&heap->pool, 0);
  if (plan->oldest < oldest_generation(heap)) return;
  pool_trim(&heap->pool, policy_resident_bytes(policy, heap));
  pool_trim(&heap->code_pool, 2 * heap->code_pool.used * SEGMENT_BYTES + MIB);
}

static void record(struct bibop_heap *heap, const struct plan *plan, const struct outcome *outcome,
                   uint64_t pause) {
  bibop_stats *stats = &heap->stats;
  stats->collections++;
  stats->copied_bytes += outcome->copied;
  stats->marked_bytes += outcome->marked;
  stats->helped_bytes += outcome->helped;
  stats->slots_visited += outcome->slots_visited;
  stats->collection_ns += pause;
  stats->longest_pause_ns = max_size(stats->longest_pause_ns, pause);
  if (plan->oldest == oldest_generation(heap)) {
    stats->full_collections++;
    stats->live_bytes = outcome->copied + outcome->marked;
  }
  if (!heap->options.log) return;
  (void)fprintf(stderr,
                "bibop: collection %" PRIu64 ", generation %u to %u: %zuK collected, %zuK copied, "
                "%zuK marked, %zuK used, %zuK resident, %.3f ms\n",
                stats->collections, plan->oldest, plan->target, outcome->collected / KIB,
                outcome->copied / KIB, outcome->marked / KIB, heap_used_bytes(heap) / KIB,
                pool_resident_bytes(&heap->pool) / KIB, (double)pause / 1e6);
}

/* With the world stopped. */
static bool collect(struct bibop_heap *heap, struct plan plan, bibop_error *error) {
  if (check_is_due(heap) && !check(heap, error)) return false;
  uint64_t began = os_now_ns();
  LIST_EACH (struct thread, thread, &heap->threads) {
    thread_set_poll(thread, POLL_STOP);
    thread_close_area(thread);
    thread_flush_log(thread);
  }
  pool_drain_quarantine(&heap->pool, QUARANTINE_BYTES);
  pool_drain_quarantine(&heap->code_pool, QUARANTINE_BYTES);

  struct link old_space;
  struct outcome outcome = {.collected = old_space_condemn(heap, &plan, &old_space)};
  cards_begin(&heap->cards, plan.oldest);
  trace(heap, &plan, &outcome);
  roots_age(&heap->roots, plan.oldest, plan.target);
  old_space_reclaim(heap, &plan, &old_space);

  resize(heap, &plan, &outcome);
  record(heap, &plan, &outcome, os_now_ns() - began);
  return !heap->options.verify || check(heap, error);
}

static bool restart(struct thread *thread, bool result) {
  world_start(thread);
  return result;
}

bool collect_as_needed(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  world_stop(thread);
  return restart(thread,
                 collect(heap, policy_choose(&heap->collector->policy, heap), &thread->error));
}

bool collect_on_request(struct thread *thread, unsigned oldest, bool freeze) {
  struct bibop_heap *heap = thread->heap;
  world_stop(thread);
  struct plan plan = policy_plan(&heap->collector->policy, heap, oldest);
  plan.shrink = true;
  heap->collector->verify_debt = 0;
  if (freeze) {
    /* A gap in a static segment would stay for good. */
    plan.target = BIBOP_STATIC;
    plan.sparse_words = 0;
  }
  return restart(thread, collect(heap, plan, &thread->error));
}

static bool compact(struct bibop_heap *heap, bibop_error *error) {
  heap->pool.keeps_reserve = heap->code_pool.keeps_reserve = false;
  bool done = collect(heap, policy_compact(&heap->collector->policy, heap), error);
  heap->pool.keeps_reserve = heap->code_pool.keeps_reserve = true;
  return done;
}

bool collect_for_room(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  world_stop(thread);
  /* The first round learns which segments are sparse. Each round after it moves objects into what
   * the one before freed, for as long as that gains much. */
  bool done = compact(heap, &thread->error);
  for (size_t before = SIZE_MAX; done && heap_used_bytes(heap) < before - before / 1024;) {
    before = heap_used_bytes(heap);
    done = compact(heap, &thread->error);
  }
  return restart(thread, done);
}

bool collector_verify(struct thread *thread) {
  world_stop(thread);
  return restart(thread, verify(thread->heap, &thread->error));
}
