/* All that the generational collector keeps between collections. */
#ifndef COLLECTORS_GENERATIONAL_STATE_H
#define COLLECTORS_GENERATIONAL_STATE_H

#include "collectors/collector.h"
#include "collectors/concurrent/collector_thread.h"
#include "collectors/generational/idle.h"
#include "collectors/generational/old_cycle.h"
#include "collectors/generational/policy.h"
#include "collectors/trace/parallel.h"
#include "collectors/trace/tag_free.h"

struct generational {
  struct collector collector;
  struct policy policy;
  struct forecast forecast;
  struct old_cycle *cycle; /* NULL until one begins, so that a small heap stays small */
  struct collector_thread helper;
  size_t since_meeting,
      since_marking;    /* bytes allocated since a meeting, and since marking ended */
  size_t short_nursery; /* if the cycle was behind its pace when the last pause ended; or 0 */
  struct weak_lists weak_lists;
  struct typed_trace typed;
  struct worker_pool pool;
  struct worker first;
};

static inline struct generational *state_of(const struct bibop_heap *heap) {
  return (struct generational *)heap->collector;
}

static inline struct policy *policy_of(const struct bibop_heap *heap) {
  return &state_of(heap)->policy;
}

static inline bool cycle_is_under_way(const struct bibop_heap *heap) {
  return state_of(heap)->cycle && state_of(heap)->cycle->phase != OLD_IDLE;
}

/* NULL unless a cycle is marking. */
static inline struct tracer *marker_of(const struct bibop_heap *heap) {
  return heap->spaces.marked_generation ? &state_of(heap)->cycle->tracer : NULL;
}

#endif
