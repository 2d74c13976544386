/* One collection, from top to bottom, is `collect`. */
#include "collectors/collect.h"

#include "bibop/error.h"
#include "bibop/thread.h"
#include "collectors/old_space.h"
#include "collectors/policy.h"
#include "collectors/trace.h"
#include "collectors/verify.h"
#include "collectors/weak.h"
#include "segtable/os.h"

#include <inttypes.h>
#include <stdio.h>

#define QUARANTINE_BYTES (8 * MIB)

enum {
  STRESS_OBJECTS = 500, /* that stress mode may verify for each collection */
  COMPACT_WORDS =
      SEGMENT_WORDS / 16, /* dead in a segment that is worth moving when memory is out */
};

struct collector {
  struct policy policy;
  size_t verify_debt; /* objects that stress mode has verified ahead of its allowance */
  struct cells cells;
  struct tracer tracer;
};

bool collector_create(struct bibop_heap *heap, bibop_error *error) {
  if (!(heap->collector = os_map(sizeof *heap->collector)))
    return error_set(error, BIBOP_ERROR_MEMORY, "out of memory for the collector");
  policy_init(&heap->collector->policy, heap);
  return true;
}

void collector_destroy(struct bibop_heap *heap) {
  os_unmap(heap->collector, sizeof *heap->collector);
}

size_t collector_nursery_bytes(const struct bibop_heap *heap) {
  return heap->collector->policy.nursery;
}

bool collector_verify(struct bibop_heap *heap, bibop_error *error) {
  LIST_EACH (struct thread, thread, &heap->threads) thread_flush_log(thread);
  return verify_heap(heap, &heap->collector->verify_debt, error);
}

/* The check that verify and stress modes make on their own. */
static bool check(struct bibop_heap *heap, bibop_error *error) {
  if (collector_verify(heap, error)) return true;
  if (heap->options.on_fault)
    heap->options.on_fault(heap->options.data, error);
  else
    (void)fprintf(stderr, "bibop: %s\n", error->message);
  return false;
}

static bool check_is_due(struct bibop_heap *heap) {
  size_t *debt = &heap->collector->verify_debt;
  *debt = excess(*debt, STRESS_OBJECTS);
  return heap->options.verify || (heap->options.stress && !*debt);
}

static void record(struct bibop_heap *heap, const struct plan *plan,
                   const struct outcome *outcome) {
  bibop_stats *stats = &heap->stats;
  stats->collections++;
  stats->copied_bytes += outcome->copied;
  stats->marked_bytes += outcome->marked;
  if (plan->oldest < oldest_generation(heap)) return;
  stats->full_collections++;
  stats->live_bytes = outcome->copied + outcome->marked;
}

static void report(struct bibop_heap *heap, const struct plan *plan, const struct outcome *outcome,
                   uint64_t pause) {
  heap->stats.collection_ns += pause;
  heap->stats.longest_pause_ns = max_size(heap->stats.longest_pause_ns, pause);
  if (!heap->options.log) return;
  (void)fprintf(stderr,
                "bibop: collection %" PRIu64 ", generation %u to %u: %zuK collected, %zuK copied, "
                "%zuK marked, %zuK used, %zuK resident, %.3f ms\n",
                heap->stats.collections, plan->oldest, plan->target, outcome->collected / KIB,
                outcome->copied / KIB, outcome->marked / KIB, heap->pool.used * SEGMENT_BYTES / KIB,
                pool_resident_bytes(&heap->pool) / KIB, (double)pause / 1e6);
}

static void resize(struct bibop_heap *heap, const struct plan *plan,
                   const struct outcome *outcome) {
  struct policy *policy = &heap->collector->policy;
  policy_learn(policy, heap, plan, outcome, heap->young_bytes);
  heap->young_bytes = 0;
  if (plan->oldest < oldest_generation(heap)) return;
  pool_trim(&heap->pool, policy_resident_bytes(policy, heap));
  pool_trim(&heap->code_pool, 2 * heap->code_pool.used * SEGMENT_BYTES + MIB);
}

static bool collect(struct bibop_heap *heap, struct plan plan, bibop_error *error) {
  if (check_is_due(heap) && !check(heap, error)) return false;
  uint64_t began = os_now_ns();
  LIST_EACH (struct thread, thread, &heap->threads) {
    thread->public.poll = 0;
    thread_close_area(thread);
    thread_flush_log(thread);
  }
  pool_drain_quarantine(&heap->pool, QUARANTINE_BYTES);
  pool_drain_quarantine(&heap->code_pool, QUARANTINE_BYTES);

  struct link old_space;
  struct tracer *tracer = &heap->collector->tracer;
  size_t collected = old_space_condemn(heap, &plan, &old_space);
  cards_begin(&heap->cards, plan.oldest);
  cells_begin(&heap->collector->cells, heap);
  trace_begin(tracer, heap, &plan, &heap->collector->cells);
  heap_visit_roots(heap, plan.oldest, &tracer->roots);
  trace_cards(tracer);
  weak_finish(tracer);
  trace_end(tracer);
  roots_age(&heap->roots, plan.oldest, plan.target);
  old_space_reclaim(heap, &plan, &old_space);

  struct outcome outcome = {tracer->copied, tracer->marked, collected};
  record(heap, &plan, &outcome);
  resize(heap, &plan, &outcome);
  report(heap, &plan, &outcome, os_now_ns() - began);
  return !heap->options.verify || check(heap, error);
}

bool collect_as_needed(struct bibop_heap *heap, bibop_error *error) {
  return collect(heap, policy_choose(&heap->collector->policy, heap), error);
}

bool collector_note_outside(struct bibop_heap *heap, ptrdiff_t change) {
  return policy_note_outside(&heap->collector->policy, heap, change);
}

bool collect_on_request(struct bibop_heap *heap, unsigned oldest, bool freeze, bibop_error *error) {
  struct plan plan = policy_plan(heap, oldest);
  plan.shrink = true;
  heap->collector->verify_debt = 0;
  if (freeze) {
    /* A gap in a static segment would stay for good. */
    plan.target = BIBOP_STATIC;
    plan.sparse_words = 0;
  }
  return collect(heap, plan, error);
}

bool collect_for_room(struct bibop_heap *heap, bibop_error *error) {
  struct plan plan = policy_plan(heap, oldest_generation(heap));
  plan.sparse_words = COMPACT_WORDS;
  plan.shrink = true;
  /* The first round learns which segments are sparse. Each round after it moves objects into what
   * the one before freed. */
  for (size_t before = SIZE_MAX; heap->pool.used + heap->code_pool.used < before;) {
    before = before == SIZE_MAX ? SIZE_MAX - 1 : heap->pool.used + heap->code_pool.used;
    if (!collect(heap, plan, error)) return false;
  }
  return true;
}
