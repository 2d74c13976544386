/* See idle.h. */
#include "collectors/generational/idle.h"

#include "bibop/object.h"
#include "bibop/thread.h"
#include "bibop/walk.h"

#define LEAST_TIMED_WORK (256 * KIB)

enum {
  FIRST_NS_PER_KIB = 1024,
  SWEEP_NS = 16, /* for each segment */
  PROBE_NS = 64  /* for each slot: to read it here, and again in the collection */
};

void forecast_learn(struct forecast *forecast, const struct outcome *outcome, uint64_t ns) {
  size_t work = policy_work_of(outcome);
  if (work < max_size(LEAST_TIMED_WORK, outcome->collected / 16)) return;
  size_t latest = ns / (work / KIB);
  forecast->ns_per_kib = forecast->ns_per_kib ? (forecast->ns_per_kib + latest) / 2 + 1 : latest;
}

size_t forecast_work_in(const struct forecast *forecast, uint64_t ns) {
  return scale(ns, KIB, forecast->ns_per_kib ? forecast->ns_per_kib : FIRST_NS_PER_KIB);
}

bool forecast_fits(const struct forecast *forecast, const struct policy *policy,
                   const struct bibop_heap *heap, const struct plan *plan, uint64_t ns) {
  return policy_expected_work(policy, heap, plan) <= forecast_work_in(forecast, ns);
}

/* The probe does not know tag-free objects, and may follow a dead object's pointer. */
bool forecast_is_worth_probing(const struct forecast *forecast, const struct bibop_heap *heap,
                               uint64_t ns) {
  bool is_known = ns / 2 < forecast->refused_ns &&
                  heap->stats.allocated_bytes - forecast->refused_at < heap_used_bytes(heap) / 8;
  return !is_known && !heap->typing && !heap->region_pages.were_used && !heap_is_debugged(heap) &&
         heap->pool.used * SWEEP_NS <= ns;
}

/* A walk that gives up after so many slots. It borrows the verifier's bits. */
struct probe {
  struct root_visitor roots;
  struct bibop_heap *heap;
  bibop_value *found;
  size_t count, slots_left;
};

static uintptr_t start_in(const struct probe *probe, bibop_value value) {
  return object_start(&probe->heap->format, value, entry_of(probe->heap, value));
}

static void probe_slot(void *slot, void *visitor) {
  struct probe *probe = visitor;
  bibop_value value = *(bibop_slot *)slot;
  if (!probe->slots_left) return;
  probe->slots_left--;
  segment_entry entry = entry_of(probe->heap, value);
  if (!entry_holds_objects(entry)) return;
  uintptr_t start = start_in(probe, value);
  struct leaf *leaf = covering_leaf(&probe->heap->table, start);
  if (entry_generation(entry) == BIBOP_STATIC || leaf_bit(leaf, BITS_SEEN, start)) return;
  leaf_set_bit(leaf, BITS_SEEN, start);
  probe->found[probe->count++] = value;
}

static void probe_range(uintptr_t first, uintptr_t end, void *visitor) {
  for (; first < end && ((struct probe *)visitor)->slots_left; first += WORD_BYTES)
    probe_slot(slot_at(first), visitor);
}

static void probe_object(struct probe *probe, const struct layout *layout, uintptr_t start) {
  if (is_weak_cell(table_entry(&probe->heap->table, start)) &&
      heap_is_clearing(probe->heap, (const struct weak_cell *)start))
    return;
  if (probe->slots_left) walk_object(probe->heap, layout, start, probe_slot, probe_range, probe);
}

static void probe_static_object(void *object, void *visitor) {
  struct probe *probe = visitor;
  uintptr_t start = (uintptr_t)object;
  if (entry_generation(table_entry(&probe->heap->table, start)) == BIBOP_STATIC)
    probe_object(probe, indirect_layout(probe->heap, start), start);
}

static void probe_static_slot(void *slot, void *visitor) {
  const struct probe *probe = visitor;
  segment_entry entry = table_entry(&probe->heap->table, (uintptr_t)slot);
  if (entry_generation(entry) == BIBOP_STATIC && entry_metatype(entry) != BIBOP_POINTER_FREE)
    probe_slot(slot, visitor);
}

static void ignore_typed(void *slot, const bibop_description *description,
                         const bibop_environment *environment, void *visitor) {
  (void)slot, (void)description, (void)environment, (void)visitor;
}

/* All that a full collection starts from. It visits every registration, and may have to save all
 * that one leads to. */
static void probe_roots(struct probe *probe) {
  struct bibop_heap *heap = probe->heap;
  heap_visit_roots(heap, oldest_generation(heap), &probe->roots);
  for (unsigned generation = 0; generation <= oldest_generation(heap); generation++)
    probe_slot(&heap->registrations[generation], probe);
  if (!heap->spaces.generations[BIBOP_STATIC].bytes) return;
  LIST_EACH (struct thread, thread, &heap->threads) thread_flush_log(thread);
  cards_each(&heap->cards, BITS_SLOT, probe_static_slot, probe);
  cards_each(&heap->cards, BITS_OBJECT, probe_static_object, probe);
}

/* A collection visits the entries of the side tables, whether their objects live or not. */
static size_t side_entries(const struct bibop_heap *heap) {
  return heap->hashes.count + heap->pins.count + heap->weak_tables.large.count;
}

static bool little_is_reachable(struct bibop_heap *heap, size_t slots) {
  struct probe probe = {
      {.visit = probe_slot, .visit_typed = ignore_typed, .data = heap->options.data},
      heap,
      os_map_sparse(slots * WORD_BYTES),
      .slots_left = slots};
  if (!probe.found) return false;
  probe_roots(&probe);
  for (size_t i = 0; i < probe.count && probe.slots_left; i++) {
    bibop_value value = probe.found[i];
    uintptr_t start = start_in(&probe, value);
    probe_object(&probe, object_layout(heap, value, start, entry_of(heap, value)), start);
  }
  for (size_t i = 0; i < probe.count; i++) {
    uintptr_t start = start_in(&probe, probe.found[i]);
    *leaf_group(covering_leaf(&heap->table, start), BITS_SEEN, start) = 0;
  }
  os_unmap(probe.found, slots * WORD_BYTES);
  return probe.slots_left;
}

bool forecast_probe(struct forecast *forecast, struct bibop_heap *heap, uint64_t ns) {
  assert_world_stopped(heap);
  size_t slots = excess(ns / PROBE_NS, side_entries(heap));
  if (slots && little_is_reachable(heap, min_size(slots, heap_used_bytes(heap) / WORD_BYTES) + 1))
    return true;
  forecast->refused_ns = ns;
  forecast->refused_at = heap->stats.allocated_bytes;
  return false;
}
