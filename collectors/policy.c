/* One goal bounds the whole heap. The nursery takes a share of the room left under it, and when
 * promotion has used that room up, an older generation is collected. */
#include "collectors/policy.h"

#define MIN_NURSERY (1 * MIB)
#define MAX_NURSERY (32 * MIB)
#define MIN_ROOM (8 * MIB)
/* Live data of this size gets as much room again; less gets more, by the square-root rule. */
#define EVEN_ROOM (16 * MIB)

enum { SPARSE_WORDS = SEGMENT_WORDS / 4, MAX_REST = 16, OVERDUE_GOALS = 32 };

static size_t square_root(size_t n) {
  size_t root = n;
  for (size_t next = (n + 1) / 2; next < root; next = (root + n / root) / 2) root = next;
  return root;
}

static size_t room_for(const struct bibop_heap *heap, size_t live) {
  size_t room = max_size(live / 2, square_root(live / KIB * (EVEN_ROOM / KIB)) * KIB);
  if (heap->options.growth) room = live / 100 * heap->options.growth;
  return max_size(room, MIN_ROOM) + heap->options.nursery;
}

static size_t least_nursery(const struct policy *policy, const struct bibop_heap *heap) {
  if (heap->options.nursery) return heap->options.nursery;
  return max_size(MIN_NURSERY, min_size(policy->wanted, (policy->goal - policy->base) / 8));
}

static void size_nursery(struct policy *policy, const struct bibop_heap *heap) {
  size_t room = excess(policy->goal, spaces_bytes(&heap->spaces));
  /* Half the room is left for the survivors. With one generation every collection is full. */
  size_t share = oldest_generation(heap) ? min_size(policy->wanted, room / 2) : room;
  policy->nursery = max_size(heap->options.nursery ? 0 : share, least_nursery(policy, heap));
}

void policy_init(struct policy *policy, const struct bibop_heap *heap) {
  *policy = (struct policy){.wanted = MIN_NURSERY, .goal = room_for(heap, 0)};
  size_nursery(policy, heap);
}

struct plan policy_plan(const struct bibop_heap *heap, unsigned oldest) {
  return (struct plan){
      .oldest = oldest,
      .target = oldest < oldest_generation(heap) ? oldest + 1 : oldest,
      /* Stress mode moves all that it can, so that a pointer without a root goes stale. */
      .sparse_words = heap->options.stress ? 0 : SPARSE_WORDS,
  };
}

/* Stress mode collects each generation an eighth as often as the one before it. */
static unsigned stressed_generation(const struct bibop_heap *heap) {
  unsigned generation = lowest_bit(heap->stats.collections + 1) / 3;
  return generation >= 3 || generation > oldest_generation(heap) ? oldest_generation(heap)
                                                                 : generation;
}

struct plan policy_choose(const struct policy *policy, const struct bibop_heap *heap) {
  if (heap->options.stress) return policy_plan(heap, stressed_generation(heap));
  if (excess(heap->stats.outside_bytes, policy->outside_floor + policy->outside_young) >
      room_for(heap, policy->base + policy->outside_floor))
    return policy_plan(heap, oldest_generation(heap));
  /* Old data that has died would otherwise stay for as long as little is promoted. */
  if (policy->since_full / OVERDUE_GOALS > policy->goal && policy->goal > room_for(heap, 0)) {
    struct plan plan = policy_plan(heap, oldest_generation(heap));
    plan.shrink = true;
    return plan;
  }
  size_t old = excess(spaces_bytes(&heap->spaces), heap->young_bytes);
  if (old + 2 * least_nursery(policy, heap) <= policy->goal) return policy_plan(heap, 0);
  /* The youngest generation that holds, with those below it, half of what the heap has grown by. */
  size_t younger = 0;
  for (unsigned generation = 1; generation < oldest_generation(heap); generation++) {
    younger += heap->spaces.generations[generation].bytes;
    if (!policy->rest[generation] && younger >= (policy->goal - policy->base) / 2)
      return policy_plan(heap, generation);
  }
  return policy_plan(heap, oldest_generation(heap));
}

bool policy_note_outside(struct policy *policy, const struct bibop_heap *heap, ptrdiff_t change) {
  policy->outside_floor = min_size(policy->outside_floor, heap->stats.outside_bytes);
  if (change <= 0) return false;
  policy->outside_young += (size_t)change;
  return heap->options.stress || policy->outside_young > max_size(policy->nursery, MIN_ROOM);
}

static void learn_from_minor(struct policy *policy, const struct outcome *outcome, size_t young) {
  if (young < policy->nursery / 2) return;
  if (outcome->copied > young / 32)
    policy->wanted = min_size(2 * policy->wanted, MAX_NURSERY);
  else if (outcome->copied < young / 128)
    policy->wanted = max_size(policy->wanted - policy->wanted / 8, MIN_NURSERY);
}

/* A middle generation that mostly survives is passed over, for twice as long each time. */
static void learn_from_middle(struct policy *policy, const struct bibop_heap *heap,
                              unsigned generation) {
  unsigned *next = &policy->next_rest[generation];
  bool freed_enough =
      spaces_bytes(&heap->spaces) <= policy->base + (policy->goal - policy->base) / 2;
  *next = freed_enough ? 0 : (unsigned)min_size(*next ? 2 * *next : 1, MAX_REST);
  policy->rest[generation] = *next;
}

static void learn_from_full(struct policy *policy, const struct bibop_heap *heap,
                            const struct plan *plan, const struct outcome *outcome) {
  size_t live = outcome->copied + outcome->marked, room = room_for(heap, live);
  policy->since_full = 0;
  policy->outside_floor = heap->stats.outside_bytes;
  policy->base = spaces_bytes(&heap->spaces);
  /* Gaps in sparse segments count against the room, since the next collection closes them. */
  size_t needed = max_size(live + room, policy->base + room / 2);
  /* Memory that is already resident makes collections rarer at no cost, so the goal falls slowly.
   */
  size_t resident = plan->shrink ? 0 : min_size(policy->goal, pool_resident_bytes(&heap->pool));
  policy->goal = max_size(needed, resident - excess(resident, needed) / 16);
  for (size_t i = 0; i < BIBOP_MAX_GENERATIONS; i++) policy->rest[i] -= policy->rest[i] > 0;
}

void policy_learn(struct policy *policy, const struct bibop_heap *heap, const struct plan *plan,
                  const struct outcome *outcome, size_t young) {
  policy->since_full += young;
  policy->outside_young = 0;
  if (plan->oldest == oldest_generation(heap))
    learn_from_full(policy, heap, plan, outcome);
  else if (plan->oldest)
    learn_from_middle(policy, heap, plan->oldest);
  else
    learn_from_minor(policy, outcome, young);
  size_nursery(policy, heap);
}

size_t policy_resident_bytes(const struct policy *policy, const struct bibop_heap *heap) {
  /* The slack covers copying and fragments, so that a steady heap never purges and faults again. */
  return policy->goal + policy->goal / 2 + heap->spaces.generations[BIBOP_STATIC].bytes;
}
