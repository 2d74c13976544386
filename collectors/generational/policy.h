/* When to collect, what to collect, and how much memory to keep. docs/architecture.md gives the
 * rule in prose. */
#ifndef COLLECTORS_GENERATIONAL_POLICY_H
#define COLLECTORS_GENERATIONAL_POLICY_H

#include "bibop/heap.h"
#include "collectors/concurrent/pace.h"
#include "collectors/plan.h"

/* Work is counted in bytes marked: see policy_work_of. */
struct policy {
  size_t nursery; /* collect once this much has been handed out */
  size_t goal;    /* what all collected generations, the nursery included, should stay within */
  /* Of the last full collection: */
  size_t base;     /* the segments that it left in use */
  size_t kept;     /* the same, without the gaps that it offered for recycling */
  size_t headroom; /* that their objects call for */
  size_t live, full_work;
  size_t records;       /* bytes outside the segments */
  uint64_t allocated;   /* the heap's total */
  bool trusts_survival; /* it found as much of the nursery alive as minor collections had */
  bool ages;            /* see Note [Nepotism] in policy.c */
  /* Of the last nursery that was traced: */
  size_t survival;   /* in 256ths */
  size_t survivors;  /* bytes */
  size_t young_work; /* that depends on no survivor: roots, cards and weak entries */
  size_t root_work;  /* the part of that which a smaller nursery would not lessen */
  size_t wanted;     /* the nursery that would pay for all its work */
  unsigned tenures;  /* since then */
  /* Memory owned outside the heap: the least since the last full collection, and what has been
   * added since the last of any kind. */
  size_t outside_floor, outside_young;
  size_t pause_work;  /* what fits in the goal for a pause, or MAX_BYTES; the caller sets it */
  size_t store_bound; /* the nursery whose written slots would be that much work */
  struct pace pace;   /* of old cycles, in the room between `kept` and the goal */
  bool is_scattered;  /* the last full collection was a cycle, and left mostly gaps */
  size_t evacuable;   /* the live bytes that the next cycle is then to move; 0 if none can */
  bool shuns_cycles;  /* one was given up, and the next might be too */
  bool owes_pause;    /* see policy_note_request */
  bool cramped;       /* the limit holds the goal down */
  unsigned futile;    /* full collections in a row: see is_thrashing in policy.c */
  bool exhausted;     /* see is_exhausted in collector.h */
};

void policy_init(struct policy *policy, const struct bibop_heap *heap);

/* The plan for collecting a given generation, and the one that the heap needs now. */
struct plan policy_plan(const struct policy *policy, const struct bibop_heap *heap,
                        unsigned oldest);
struct plan policy_choose(const struct policy *policy, const struct bibop_heap *heap);

/* Whether the program has done nothing that rules old cycles out. */
bool policy_allows_cycles(const struct bibop_heap *heap);

/* Whether to begin an old cycle now, in place of the plan that policy_choose has given. */
bool policy_wants_cycle(const struct policy *policy, const struct bibop_heap *heap,
                        const struct plan *chosen);

/* Whether the heap limit leaves no room to go on with one. */
static inline bool policy_is_at_limit(const struct policy *policy, const struct bibop_heap *heap,
                                      const struct plan *chosen) {
  return policy->cramped && chosen->oldest == oldest_generation(heap);
}

/* The plan of such a cycle, and of a minor collection that leaves no object young. */
struct plan policy_plan_cycle(const struct policy *policy, const struct bibop_heap *heap);
struct plan policy_plan_promotion(const struct policy *policy, const struct bibop_heap *heap);

/* How much of the pace's headroom is gone. */
size_t policy_spent(const struct policy *policy, const struct bibop_heap *heap);

/* The work of a collection, and at most what a plan would probably take. */
size_t policy_work_of(const struct outcome *outcome);
size_t policy_expected_work(const struct policy *policy, const struct bibop_heap *heap,
                            const struct plan *plan);

/* After a collection: whether the next nursery is to begin in the gaps. */
bool policy_recycles(const struct policy *policy, const struct bibop_heap *heap);

/* And whether it is likely to be tenured. */
bool policy_tenures(const struct policy *policy, const struct bibop_heap *heap);

/* A full collection that moves only what it knows will free more than it takes. */
struct plan policy_compact(const struct policy *policy, const struct bibop_heap *heap);

/* The limit, or what records take of it, may have changed. */
void policy_follow_limit(struct policy *policy, const struct bibop_heap *heap);

/* Returns whether a collection is now due. */
bool policy_note_outside(struct policy *policy, const struct bibop_heap *heap, ptrdiff_t change);

/* After a minor collection that the program asked for. If it always asks before the nursery is
 * full, policy_choose would never be consulted. */
void policy_note_request(struct policy *policy, const struct bibop_heap *heap, bool cycle_is_due);

/* Resizes the nursery and the heap after a collection. `young` is what had been handed out. */
void policy_learn(struct policy *policy, const struct bibop_heap *heap, const struct plan *plan,
                  const struct outcome *outcome, size_t young);
void policy_learn_from_cycle(struct policy *policy, const struct bibop_heap *heap,
                             const struct plan *plan, const struct outcome *outcome);

#endif
