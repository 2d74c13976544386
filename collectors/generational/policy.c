/* One goal bounds the whole heap, and reaching it brings a full collection. That puts a price on
 * memory: the work of a full collection, divided by the headroom that it makes. The nursery is
 * copied if the memory that this saves is worth the work. Otherwise it is allocated in the gaps
 * first, and tenured as it is. */
#include "collectors/generational/policy.h"

#include "collectors/collector.h"
#include "collectors/sizing.h"

#define MIN_NURSERY (1 * MIB)
#define MAX_NURSERY (32 * MIB)
/* A nursery of this size is tenured in well under a millisecond. */
#define TENURED_NURSERY (4 * MIB)
/* For a program that writes far more than it allocates. */
#define LEAST_STORE_BOUND (32 * KIB)
/* With less work than this, waking helpers costs more than it gains. */
#define PARALLEL_BYTES (1 * MIB)
/* A heap of this size gains from helpers, whatever survived the last time. */
#define PARALLEL_HEAP_BYTES (32 * MIB)
/* So much new memory owned outside the heap brings a collection on. */
#define OUTSIDE_BYTES (8 * MIB)
/* Less old data than this brings a full collection no sooner. */
#define LEAST_OLD_BYTES (4 * MIB)
/* Gaps of this much, beyond twice the live data, are worth a full collection of their own. */
#define SCATTERED_BYTES (16 * MIB)

enum {
  WHOLE = 256,    /* rates and prices are in such parts of 1 */
  COPY_WORK = 2,  /* for each byte, beside 1 for one that is scanned in place */
  GAP_WORK = 256, /* for each gap that the nursery is allocated in */
  LEAST_GAP = 64,
  NURSERY_PER_WORK = 16,
  MOST_TENURES = 7, /* in a row, before a nursery is marked to see how much of it survives */
  SPARSE_WORDS = SEGMENT_WORDS / 2,
  COMPACT_WORDS = SEGMENT_WORDS / 16, /* the same, when memory is out */
  MOVED_SHARE = 8,   /* of the goal, that a collection may copy out of old segments */
  STACK_SHARE = 16,  /* and that it may use for its stack */
  LEAD_SHARE = 16,   /* of the headroom, by which a cycle may begin before its runway */
  AGED_SHARE = 4,    /* of the nursery, that its survivors may be and stay young */
  OVERDUE_RATIO = 16 /* bytes allocated for each old one, before a full collection is run anyway */
};

size_t policy_work_of(const struct outcome *outcome) {
  return outcome->scanned + COPY_WORK * outcome->copied + sizing_overhead(outcome);
}

/* ---- Sizes ---- */

/* Stopping several threads costs more than a small collection does, so they collect less often. */
static size_t smallest_nursery(const struct bibop_heap *heap) {
  return sizing_threads(heap) == 1 ? MIN_NURSERY : 4 * MIN_NURSERY * sizing_threads(heap);
}

static size_t headroom_for(const struct bibop_heap *heap, size_t live) {
  return sizing_headroom(heap, live, 2 * smallest_nursery(heap)) + heap->options.nursery;
}

/* Tracing the nursery saves a byte of headroom for each of its bytes that is dead. Memory is never
 * free, since what is not reused at once has to be fetched. */
static bool tracing_pays(const struct policy *policy) {
  size_t headroom = max_size(excess(policy->goal, policy->kept), SEGMENT_BYTES);
  size_t price = max_size(WHOLE, scale(policy->full_work, WHOLE, headroom));
  size_t work = COPY_WORK * policy->survival + scale(policy->young_work, WHOLE, policy->nursery);
  return scale(WHOLE - policy->survival, price, WHOLE) >= work;
}

/* A new tag-free object is always copied, to a segment that records its type. */
static bool must_trace(const struct bibop_heap *heap) {
  return heap->options.nursery || heap->options.stress || heap->options.tag_free;
}

/* Whether a minor collection traces the nursery: by copying it, if objects may move. */
static bool traces(const struct policy *policy, const struct bibop_heap *heap) {
  return must_trace(heap) || tracing_pays(policy);
}

static bool has_minor_collections(const struct bibop_heap *heap) {
  return oldest_generation(heap) && !heap->options.no_barrier;
}

bool policy_tenures(const struct policy *policy, const struct bibop_heap *heap) {
  return has_minor_collections(heap) && !traces(policy, heap) && policy->tenures < MOST_TENURES;
}

/* Whether the gaps are for survivors, and not for the nursery itself. */
static bool copies_into_gaps(const struct policy *policy, const struct bibop_heap *heap) {
  return traces(policy, heap) && heap_is_on_top_rung(heap);
}

static size_t gap_bytes(const struct bibop_heap *heap) {
  return heap->spaces.generations[oldest_generation(heap)].gap_bytes;
}

/* The gaps that new objects or survivors are likely to fill. Those that minor collections leave
 * around pinned objects would come faster than copying fills them. */
static size_t usable_gaps(const struct policy *policy, const struct bibop_heap *heap) {
  const struct generation *oldest = &heap->spaces.generations[oldest_generation(heap)];
  size_t most = copies_into_gaps(policy, heap) ? policy->base - policy->kept : SIZE_MAX;
  return min_size(min_size(heap->spaces.recyclable_bytes, most),
                  oldest->gap_bytes + oldest->fixed_gap_bytes);
}

/* What counts against the goal. */
static size_t occupied(const struct policy *policy, const struct bibop_heap *heap) {
  return spaces_bytes(&heap->spaces) - usable_gaps(policy, heap) +
         excess(heap->budget.records, policy->records);
}

static size_t least_nursery(const struct policy *policy, const struct bibop_heap *heap) {
  size_t headroom = excess(policy->goal, policy->kept);
  size_t least = max_size(MIN_NURSERY, min_size(policy->wanted, headroom / 8));
  if (heap->options.nursery) least = heap->options.nursery;
  return policy->cramped ? max_size(min_size(least, headroom / 8), 4 * SEGMENT_BYTES) : least;
}

static void size_nursery(struct policy *policy, const struct bibop_heap *heap) {
  size_t left =
      excess(policy->goal + (copies_into_gaps(policy, heap) ? 0 : usable_gaps(policy, heap)),
             spaces_bytes(&heap->spaces));
  size_t wanted = max_size(policy->wanted, smallest_nursery(heap));
  /* Only a trace needs the nursery to be as small as the goal for a pause has made it. */
  if (heap->options.pause_ms && policy_tenures(policy, heap))
    wanted = max_size(wanted, min_size(TENURED_NURSERY, policy->pace.headroom / 8));
  /* An eighth to a half of what is left is for the survivors, unless they will stay in place. */
  size_t fits = left - scale(left, min_size(WHOLE / 8 + 2 * policy->survival, WHOLE / 2), WHOLE);
  policy->nursery = max_size(min_size(wanted, fits), least_nursery(policy, heap));
  if (!has_minor_collections(heap))
    policy->nursery = max_size(policy->nursery, left);
  else if (!traces(policy, heap))
    policy->nursery = max_size(policy->nursery, min_size(wanted, left));
  policy->nursery = min_size(policy->nursery, policy->store_bound);
  if (heap->options.nursery) policy->nursery = least_nursery(policy, heap);
}

static void set_goal(struct policy *policy, const struct bibop_heap *heap, size_t goal) {
  size_t most = sizing_target(heap, policy->base);
  policy->cramped = goal > most;
  policy->goal = min_size(goal, most);
  /* At the limit a late cycle cannot run over, so it aims to end sooner. */
  size_t room = excess(policy->goal, policy->kept);
  pace_set(&policy->pace, policy->kept,
           max_size(policy->cramped ? room / 3 * 2 : room, SEGMENT_BYTES));
}

void policy_follow_limit(struct policy *policy, const struct bibop_heap *heap) {
  if (policy->goal > sizing_target(heap, policy->base)) set_goal(policy, heap, policy->goal);
  size_nursery(policy, heap);
}

void policy_init(struct policy *policy, const struct bibop_heap *heap) {
  *policy = (struct policy){.wanted = MIN_NURSERY,
                            .nursery = MIN_NURSERY,
                            .pause_work = MAX_BYTES,
                            .store_bound = MAX_BYTES};
  policy->records = heap->budget.records;
  policy->headroom = headroom_for(heap, 0);
  set_goal(policy, heap, sizing_goal(heap, 0, policy->headroom));
  size_nursery(policy, heap);
}

/* ---- Plans ---- */

/* What surely fits, after `young` bytes have been copied. If more were tried, a little of each
 * block would move and none come free. */
static size_t evacuation_budget(const struct bibop_heap *heap, size_t young) {
  return heap->options.no_moving ? 0 : excess(pool_free_bytes(&heap->pool), young) / 8 * 7;
}

/* Minor collections offer the same blocks again and again, so there a gap must be worth the work of
 * moving to it, at the present price of memory. */
static size_t gap_worth(const struct policy *policy, bool is_full) {
  if (policy->cramped) return 0;
  size_t priced = scale(GAP_WORK, policy->headroom, max_size(policy->full_work, 1));
  return is_full ? LEAST_GAP : min_size(max_size(priced, LEAST_GAP), SEGMENT_BYTES / 2);
}

struct plan policy_plan(const struct policy *policy, const struct bibop_heap *heap,
                        unsigned oldest) {
  const bibop_options *options = &heap->options;
  if (!has_minor_collections(heap)) oldest = oldest_generation(heap);
  /* What has been promoted may well survive too. */
  size_t expected = policy->survivors + (oldest ? heap->spaces.generations[oldest].bytes / 2 : 0);
  return (struct plan){
      .oldest = oldest,
      .target = oldest < oldest_generation(heap) && heap_is_on_top_rung(heap)
                    ? oldest + 1
                    : oldest_generation(heap),
      .nursery = options->no_moving ? MARK_NURSERY : COPY_NURSERY,
      /* Stress mode moves all that it can, so that a pointer without a root goes stale. */
      .sparse_words = options->stress ? 0 : SPARSE_WORDS / 2,
      .most_moved = evacuation_budget(heap, heap->young_bytes),
      .gap_worth = gap_worth(policy, oldest == oldest_generation(heap)),
      .parallel =
          options->workers > 1 && (heap_is_debugged(heap) || expected >= PARALLEL_BYTES ||
                                   (oldest && spaces_bytes(&heap->spaces) >= PARALLEL_HEAP_BYTES)),
  };
}

struct plan policy_compact(const struct policy *policy, const struct bibop_heap *heap) {
  struct plan plan = policy_plan(policy, heap, oldest_generation(heap));
  plan.nursery = MARK_NURSERY;
  plan.sparse_words = COMPACT_WORDS;
  plan.most_moved = evacuation_budget(heap, 0);
  plan.gap_worth = 0;
  plan.shrink = plan.lacks_memory = true;
  /* Starting helpers takes memory too. */
  plan.parallel &= plan.most_moved / 2 >= heap->options.workers * PARALLEL_BYTES;
  return plan;
}

/* Stress mode collects each generation an eighth as often as the one before it. */
static unsigned stressed_generation(const struct bibop_heap *heap) {
  unsigned generation = lowest_bit(heap->stats.collections + 1) / 3;
  return generation >= 3 || generation > oldest_generation(heap) ? oldest_generation(heap)
                                                                 : generation;
}

size_t policy_expected_work(const struct policy *policy, const struct bibop_heap *heap,
                            const struct plan *plan) {
  size_t young = COPY_WORK * scale(heap->young_bytes, policy->survival, WHOLE) + policy->young_work;
  if (plan->oldest == oldest_generation(heap))
    return young + excess(policy->full_work, policy->kept) +
           excess(occupied(policy, heap), heap->young_bytes);
  return young + (plan->oldest ? policy->survivors : 0);
}

/* Old data that has died would otherwise stay for as long as little is promoted. What has been
 * tenured since the last full collection may all be dead, so it does not put the next one off. */
static size_t overdue_bytes(const struct policy *policy, const struct bibop_heap *heap) {
  size_t old = spaces_bytes(&heap->spaces) - heap->spaces.generations[0].bytes - gap_bytes(heap);
  return OVERDUE_RATIO *
         max_size(max_size(min_size(old, policy->kept), policy->full_work), LEAST_OLD_BYTES);
}

static bool full_is_overdue(const struct policy *policy, const struct bibop_heap *heap) {
  return heap->stats.allocated_bytes - policy->allocated > overdue_bytes(policy, heap);
}

static bool full_is_due(const struct policy *policy, const struct bibop_heap *heap) {
  size_t outside = excess(heap->stats.outside_bytes, policy->outside_floor + policy->outside_young);
  size_t used = occupied(policy, heap), least = least_nursery(policy, heap);
  /* A copied nursery leaves its survivors. The goal has room for one of a set size. */
  size_t needed = least + (!traces(policy, heap) ? used
                                                 : excess(used, heap->young_bytes) +
                                                       (heap->options.nursery ? 0 : least));
  return !has_minor_collections(heap) || policy->is_scattered || needed > policy->goal ||
         full_is_overdue(policy, heap) ||
         outside > headroom_for(heap, policy->base + policy->outside_floor);
}

/* See Note [One target] in collectors/plan.h. */
static unsigned youngest_in_use(const struct bibop_heap *heap, unsigned generation) {
  while (generation < oldest_generation(heap) && !heap->spaces.generations[generation].bytes)
    generation++;
  return generation;
}

/* Note [Nepotism]
 * A dead old object keeps alive all the young ones that it leads to. In a linked queue that is
 * every later node, and promoting the last of them begins it again. So while it is in doubt that so
 * much really survives, a full collection keeps ages, and leaves the nursery's survivors in
 * generation 1. Minor collections then include that generation, and keep it young for as long as it
 * is small.
 *
 * The cards that outlast such a collection can revive a dead object, which a heap with regions
 * cannot allow: see Note [Dead pointers into regions] in bibop/regions/region_pages.h. Guests have
 * no cards at all. */
static bool may_keep_ages(const struct bibop_heap *heap) {
  return oldest_generation(heap) > 1 && !heap->typing && !heap->region_pages.were_used &&
         heap_is_on_top_rung(heap) && !heap->spaces.recycled;
}

static bool stays_young(const struct policy *policy) {
  return policy->ages && policy->survivors + policy->young_work < policy->nursery / AGED_SHARE;
}

static bool keeps_ages(const struct policy *policy, const struct bibop_heap *heap) {
  bool is_in_doubt = policy->survival > WHOLE / 2 && !policy->trusts_survival && !policy->ages;
  return may_keep_ages(heap) && (stays_young(policy) || is_in_doubt);
}

bool policy_recycles(const struct policy *policy, const struct bibop_heap *heap) {
  return !copies_into_gaps(policy, heap) && !keeps_ages(policy, heap) && !stays_young(policy) &&
         youngest_in_use(heap, 1 + policy->ages) >= oldest_generation(heap);
}

static struct plan choose_for_stress(const struct policy *policy, const struct bibop_heap *heap) {
  struct plan plan = policy_plan(policy, heap, stressed_generation(heap));
  if (plan.oldest > 1 && may_keep_ages(heap) && heap->stats.collections / 64 % 2) plan.target = 1;
  return plan;
}

static struct plan plan_minor(const struct policy *policy, const struct bibop_heap *heap,
                              unsigned oldest, unsigned target) {
  struct plan plan = policy_plan(policy, heap, oldest);
  plan.target = target;
  /* Only a trace can free what dead objects own outside the heap. */
  bool must_mark = target == oldest || policy->tenures >= MOST_TENURES || policy->outside_young ||
                   (heap->spaces.recycled && target < oldest_generation(heap));
  if (!traces(policy, heap)) plan.nursery = must_mark ? MARK_NURSERY : TENURE_NURSERY;
  if (oldest && target == 1) plan.parallel &= policy->survivors >= PARALLEL_BYTES;
  return plan;
}

static struct plan choose_minor(const struct policy *policy, const struct bibop_heap *heap) {
  return plan_minor(policy, heap, policy->ages,
                    stays_young(policy) ? 1 : youngest_in_use(heap, 1 + policy->ages));
}

static struct plan choose_full(const struct policy *policy, const struct bibop_heap *heap) {
  struct plan plan = policy_plan(policy, heap, oldest_generation(heap));
  if (keeps_ages(policy, heap)) plan.target = 1;
  if (!must_trace(heap) && COPY_WORK * policy->survival > WHOLE - policy->survival) {
    plan.nursery = MARK_NURSERY;
    plan.most_moved = evacuation_budget(heap, 0);
  }
  if (!policy->cramped) plan.stack_bytes = policy->goal / STACK_SHARE;
  if ((plan.shrink = plan.is_overdue = full_is_overdue(policy, heap))) return plan;
  plan.sparse_words = SPARSE_WORDS;
  plan.most_moved = min_size(plan.most_moved, policy->goal / MOVED_SHARE);
  return plan;
}

struct plan policy_choose(const struct policy *policy, const struct bibop_heap *heap) {
  struct plan plan = heap->options.stress
                         ? choose_for_stress(policy, heap)
                         : (full_is_due(policy, heap) ? choose_full : choose_minor)(policy, heap);
  /* Workers defer much to the cards, whose sweep would also follow the dead and weak slots there.
   */
  plan.parallel &= !plan_keeps_ages(&plan);
  return plan;
}

/* ---- Old cycles ---- */

static size_t spent_in_memory(const struct policy *policy, const struct bibop_heap *heap) {
  return excess(occupied(policy, heap), policy->kept) +
         excess(heap->stats.outside_bytes, policy->outside_floor + policy->outside_young);
}

/* A cycle should also end by the time that it is overdue. So the second half of that time counts as
 * the whole headroom. */
static size_t spent_in_time(const struct policy *policy, const struct bibop_heap *heap) {
  size_t half = overdue_bytes(policy, heap) / 2;
  return scale(excess(heap->stats.allocated_bytes - policy->allocated, half), policy->pace.headroom,
               half);
}

size_t policy_spent(const struct policy *policy, const struct bibop_heap *heap) {
  return max_size(spent_in_memory(policy, heap), spent_in_time(policy, heap));
}

/* A region may be emptied under the marker. See also `writes_plainly` in collectors/collector.h. */
bool policy_allows_cycles(const struct bibop_heap *heap) {
  bibop_concurrency concurrent = heap->options.concurrent;
  return concurrent != BIBOP_CONCURRENT_OFF && !heap->region_pages.were_used &&
         (concurrent == BIBOP_CONCURRENT_ON || !collector_has_seen_plain_writes(heap));
}

/* A cycle cannot keep ages. */
static bool prefers_cycle(const struct policy *policy, const struct bibop_heap *heap) {
  if (!policy_allows_cycles(heap) || policy->shuns_cycles ||
      (policy->is_scattered && !policy->evacuable))
    return false;
  struct plan whole = {.oldest = oldest_generation(heap)};
  return heap->options.concurrent == BIBOP_CONCURRENT_ON ||
         (policy_expected_work(policy, heap, &whole) > policy->pause_work &&
          !keeps_ages(policy, heap));
}

/* The debugging modes waste no time between cycles, so that small tests reach that code too. */
bool policy_wants_cycle(const struct policy *policy, const struct bibop_heap *heap,
                        const struct plan *chosen) {
  size_t young = traces(policy, heap) ? heap->young_bytes : 0;
  return prefers_cycle(policy, heap) && !policy_is_at_limit(policy, heap, chosen) &&
         (chosen->oldest == oldest_generation(heap) ||
          (heap->options.concurrent == BIBOP_CONCURRENT_ON && heap_is_debugged(heap)) ||
          pace_is_due(&policy->pace, excess(policy_spent(policy, heap), young),
                      policy->pace.headroom / LEAD_SHARE));
}

struct plan policy_plan_cycle(const struct policy *policy, const struct bibop_heap *heap) {
  unsigned oldest = oldest_generation(heap);
  bool is_overdue = spent_in_time(policy, heap) > spent_in_memory(policy, heap);
  return (struct plan){.oldest = oldest,
                       .target = oldest,
                       .nursery = MARK_NURSERY,
                       .sparse_words = heap_is_debugged(heap) ? 1 : SPARSE_WORDS,
                       .most_moved = policy->evacuable,
                       .stack_bytes = policy->cramped ? 0 : policy->goal / STACK_SHARE,
                       .gap_worth = gap_worth(policy, true),
                       .for_a_meeting = oldest,
                       .shrink = is_overdue,
                       .is_overdue = is_overdue};
}

struct plan policy_plan_promotion(const struct policy *policy, const struct bibop_heap *heap) {
  unsigned oldest = oldest_generation(heap) - 1;
  while (oldest > policy->ages && !heap->spaces.generations[oldest].bytes) oldest--;
  return plan_minor(policy, heap, oldest, oldest_generation(heap));
}

bool policy_note_outside(struct policy *policy, const struct bibop_heap *heap, ptrdiff_t change) {
  policy->outside_floor = min_size(policy->outside_floor, heap->stats.outside_bytes);
  if (change <= 0) return false;
  policy->outside_young = min_size(policy->outside_young + (size_t)change, MAX_BYTES);
  return heap->options.stress || policy->outside_young > OUTSIDE_BYTES;
}

/* ---- Learning ---- */

/* The nursery whose collection fits in the goal for a pause, even if half of it should survive. A
 * smaller one would not shorten the time that the roots take. */
static size_t largest_nursery(const struct policy *policy, size_t young) {
  size_t rate = max_size(COPY_WORK * policy->survival +
                             scale(excess(policy->young_work, policy->root_work), WHOLE, young),
                         WHOLE);
  return max_size(scale(policy->pause_work, WHOLE, rate),
                  max_size(MIN_NURSERY, NURSERY_PER_WORK * policy->root_work));
}

/* The nursery doubles while it is too small for its work, and shrinks slowly while it is far too
 * large. */
static void learn_from_nursery(struct policy *policy, const struct bibop_heap *heap,
                               size_t survivors, size_t young) {
  size_t wanted = NURSERY_PER_WORK * (COPY_WORK * survivors + policy->young_work);
  policy->survival = min_size(scale(survivors, WHOLE, young), WHOLE);
  policy->tenures = 0;
  if (wanted > policy->wanted)
    policy->wanted = min_size(2 * policy->wanted,
                              max_size(MAX_NURSERY * sizing_threads(heap), 2 * policy->young_work));
  else if (wanted < policy->wanted / 4)
    policy->wanted = max_size(policy->wanted - policy->wanted / 8, MIN_NURSERY);
  policy->wanted = min_size(policy->wanted, largest_nursery(policy, young));
}

/* Gaps may not fit the requests, and the backing may run out below the limit. So a heap is also
 * full if the full collections that it needs keep gaining next to nothing, with next to nothing
 * allocated between them. */
static bool is_thrashing(struct policy *policy, const struct bibop_heap *heap,
                         const struct plan *plan, size_t live) {
  enum { MOST_FUTILE = 16, PROGRESS_SHARE = 256, GAIN_SHARE = 1024, FREE_SHARE = 32 };
  bool is_needed = plan->lacks_memory || !plan->shrink;
  size_t used = spaces_bytes(&heap->spaces);
  size_t progress = heap->stats.allocated_bytes - policy->allocated + excess(policy->live, live) +
                    excess(heap->stats.outside_bytes, policy->outside_floor);
  if (progress > used / PROGRESS_SHARE || excess(policy->base, used) > used / GAIN_SHARE ||
      pool_free_bytes(&heap->pool) > used / FREE_SHARE)
    policy->futile = 0;
  else if (is_needed && policy->futile < MOST_FUTILE)
    policy->futile++;
  return is_needed && policy->futile == MOST_FUTILE;
}

/* A cycle also keeps what was promoted while it marked, in place of what died meanwhile. If that
 * `floating` part added to the headroom, a late cycle would make the next one later still. So room
 * for it is set aside in advance, and what it leaves of that makes cycles rarer. */
static void learn_from_full(struct policy *policy, const struct bibop_heap *heap,
                            const struct plan *plan, const struct outcome *outcome,
                            size_t floating) {
  size_t live = excess(outcome->copied + outcome->marked, outcome->saved);
  size_t lasting = live - min_size(floating, live / 2);
  /* The option `growth` is a share of the live data alone. */
  size_t work = lasting + (heap->options.growth ? 0 : sizing_overhead(outcome));
  /* A collection that frees next to nothing was wasted, and the next would be too. */
  size_t added = min_size(policy->headroom, heap->stats.allocated_bytes - policy->allocated);
  bool is_growing =
      !heap->options.growth && !plan->shrink && excess(live, policy->live) > added / 8 * 7;
  size_t headroom = headroom_for(heap, work);
  if (plan->for_a_meeting && !plan->shrink && !heap->options.growth)
    headroom += excess(headroom / 8 * 7, live - lasting);
  policy->headroom = max_size(headroom, is_growing ? lasting / 4 * 5 : 0);
  bool thrashes = is_thrashing(policy, heap, plan, live);
  policy->live = live;
  policy->is_scattered = policy->shuns_cycles = false;
  policy->evacuable = 0;
  policy->full_work = policy_work_of(outcome);
  policy->allocated = heap->stats.allocated_bytes;
  policy->records = heap->budget.records;
  policy->outside_floor = heap->stats.outside_bytes;
  policy->base = spaces_bytes(&heap->spaces);
  policy->kept = policy->base - heap->spaces.recyclable_bytes;
  size_t goal = sizing_goal(heap, plan->shrink ? 0 : policy->goal, live + policy->headroom);
  set_goal(policy, heap, max_size(goal, policy->kept + policy->headroom));
  policy->exhausted = thrashes || (policy->cramped && sizing_is_exhausted(heap, policy->kept));
}

static void learn_from_minor(struct policy *policy, const struct bibop_heap *heap,
                             const struct outcome *outcome, size_t young) {
  policy->young_work = sizing_overhead(outcome);
  policy->root_work = sizing_overhead(&(struct outcome){.slots_visited = outcome->slots_visited});
  learn_from_nursery(policy, heap, outcome->copied + outcome->marked, young);
}

static void learn_from_stores(struct policy *policy, const struct outcome *outcome, size_t young) {
  size_t work = sizing_overhead(&(struct outcome){.slots_swept = outcome->slots_swept}),
         most = max_size(policy->pause_work, NURSERY_PER_WORK * policy->root_work);
  policy->store_bound = max_size(scale(young, most, work + 1), LEAST_STORE_BOUND);
}

void policy_learn(struct policy *policy, const struct bibop_heap *heap, const struct plan *plan,
                  const struct outcome *outcome, size_t young) {
  bool is_full = plan->oldest == oldest_generation(heap),
       is_minor = !is_full && plan->oldest <= policy->ages,
       is_typical = young >= policy->nursery / 2;
  size_t survivors = outcome->young_marked + (plan->nursery == COPY_NURSERY ? outcome->copied : 0);
  policy->outside_young = 0;
  policy->exhausted = false;
  policy->trusts_survival &= !is_full;
  if (plan->nursery == TENURE_NURSERY) {
    policy->tenures++;
  } else if (is_minor) {
    policy->survivors = outcome->copied + outcome->marked;
    if (is_typical) learn_from_minor(policy, heap, outcome, young);
  } else if (is_typical && (plan->nursery == MARK_NURSERY || !has_minor_collections(heap))) {
    policy->trusts_survival = scale(survivors, WHOLE, young) >= policy->survival / 2;
    learn_from_nursery(policy, heap, survivors, young);
  }
  if (heap->options.pause_ms && !is_full && young >= LEAST_STORE_BOUND / 2)
    learn_from_stores(policy, outcome, young);
  if (plan_keeps_ages(plan)) policy->survivors = survivors;
  policy->ages = plan->oldest && plan->target == 1 && oldest_generation(heap) > 1;
  if (is_full) learn_from_full(policy, heap, plan, outcome, 0);
  policy_follow_limit(policy, heap);
  policy->owes_pause = false;
}

/* What a cycle has kept says nothing of nepotism. If it has evacuated, and the heap is still
 * scattered, a whole collection follows, which can move more. In the debugging modes every other
 * cycle evacuates. */
void policy_learn_from_cycle(struct policy *policy, const struct bibop_heap *heap,
                             const struct plan *plan, const struct outcome *outcome) {
  learn_from_full(policy, heap, plan, outcome, plan->shrink ? 0 : policy->pace.last_marking);
  policy->trusts_survival = true;
  policy->is_scattered = heap_scattered_bytes(heap) > 2 * policy->live + SCATTERED_BYTES;
  policy_follow_limit(policy, heap);
  if ((policy->is_scattered || heap_is_debugged(heap)) && !plan->most_moved && !policy->cramped &&
      heap_is_on_top_rung(heap))
    policy->evacuable = outcome->sparse;
  policy->owes_pause = policy->is_scattered;
}

void policy_note_request(struct policy *policy, const struct bibop_heap *heap, bool cycle_is_due) {
  policy->owes_pause = cycle_is_due || (has_minor_collections(heap) && full_is_due(policy, heap));
}
