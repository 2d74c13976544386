/* See sizing.h. */
#include "collectors/sizing.h"

#define MIN_HEADROOM (4 * MIB)
/* Live data of this size, for each thread, gets as much room again. Other sizes follow the square
 * root. */
#define EVEN_HEADROOM (24 * MIB)

/* What a goal may keep from the past, beyond twice what it needs. */
#define LINGERING_BYTES (16 * MIB)

enum {
  MOST_BUSY_THREADS = 4,
  SLOT_WORK = 16,
  WEAK_WORK = 64,
  ALLOCATED_PER_FORGOTTEN = 4 /* bytes, while the turnover falls */
};

size_t sizing_overhead(const struct outcome *outcome) {
  return SLOT_WORK * (outcome->slots_visited + outcome->slots_swept) +
         WEAK_WORK * outcome->weak_kept;
}

static size_t square_root(size_t n) {
  size_t root = n;
  for (size_t next = (n + 1) / 2; next < root; next = (root + n / root) / 2) root = next;
  return root;
}

size_t sizing_threads(const struct bibop_heap *heap) {
  return min_size(max_size(heap->thread_count, 1), MOST_BUSY_THREADS);
}

size_t sizing_headroom(const struct bibop_heap *heap, size_t live, size_t least) {
  size_t headroom = max_size(
      live / 8 * 7, square_root(live / KIB * (EVEN_HEADROOM / KIB) * sizing_threads(heap)) * KIB);
  if (heap->options.growth) headroom = live / 100 * heap->options.growth;
  return max_size(headroom, max_size(MIN_HEADROOM, least));
}

static size_t static_bytes(const struct bibop_heap *heap) {
  return heap->spaces.generations[BIBOP_STATIC].bytes;
}

size_t sizing_ceiling(const struct bibop_heap *heap) {
  size_t capacity = budget_capacity(&heap->budget);
  return excess(capacity - capacity / RESERVE_SHARE, static_bytes(heap));
}

size_t sizing_target(const struct bibop_heap *heap, size_t live) {
  size_t ceiling = sizing_ceiling(heap);
  return ceiling - min_size(heap->margin.bytes, excess(ceiling, live) / 2);
}

/* Memory that is already resident makes collections rarer at no cost, so the goal falls slowly. Of
 * what was touched in advance, an eighth is left for running over. */
size_t sizing_goal(const struct bibop_heap *heap, size_t former, size_t needed) {
  size_t resident =
      min_size(min_size(former, pool_resident_bytes(&heap->pool)), 2 * needed + LINGERING_BYTES);
  size_t touched = excess(heap->options.heap_size / 8 * 7, static_bytes(heap));
  /* A real-time heap would sooner collect more often than take page faults. */
  if (heap_is_realtime(heap) && touched >= needed / 4 * 3) return touched;
  return max_size(max_size(needed, touched), resident - excess(resident, needed) / 16);
}

bool sizing_is_exhausted(const struct bibop_heap *heap, size_t bytes) {
  return bytes + sizing_ceiling(heap) / RESERVE_SHARE > sizing_ceiling(heap);
}

/* The slack covers copying and fragments, so that a steady heap never purges and faults again. */
size_t sizing_resident(const struct bibop_heap *heap, size_t goal) {
  return goal + goal / 4 + static_bytes(heap);
}

void sizing_allow(struct bibop_heap *heap, size_t goal, size_t allocated, bool forget) {
  size_t earlier = excess(heap->turnover, allocated / ALLOCATED_PER_FORGOTTEN);
  heap->turnover = forget ? 0 : max_size(allocated, earlier);
  heap->pool.allowance =
      max_size(sizing_resident(heap, goal),
               heap->pool.used * SEGMENT_BYTES - heap->limbo_bytes + heap->turnover / 4 * 5);
}

size_t sizing_resident_code(const struct bibop_heap *heap) {
  return 2 * heap->code_pool.used * SEGMENT_BYTES + MIB;
}
