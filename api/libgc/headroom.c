/* The headroom is what may be allocated between two collections. Programs tune it by
 * GC_free_space_divisor, so this follows libgc's measure: the cost of a collection is twice the
 * bytes that it scans, plus a quarter of the other bytes that it keeps. The headroom is twice that
 * cost over the divisor. libgc's own rule gives half as much, but it gains more by growing in large
 * steps. */
#include "api/libgc/headroom.h"

#include "api/libgc/abi.h"
#include "collectors/sizing.h"

#define LEAST_HEADROOM (4 * MIB)

enum { MANY_FINALIZERS = 128, ENTRY_COST = 128 /* of a finalizer or a link */ };

int GC_dont_gc, GC_dont_expand, GC_use_entire_heap;
GC_word GC_free_space_divisor = 3, GC_max_retries, GC_non_gc_bytes;
GC_on_heap_resize_proc GC_on_heap_resize;
static int only_on_request, unmaps;
static GC_word bytes_per_finalizer = 10000;
static size_t least_headroom = 1, most_bytes;

SETTING(int, dont_expand, GC_dont_expand)
SETTING(int, disable_automatic_collection, only_on_request)
SETTING(int, force_unmap_on_gcollect, unmaps)
SETTING(GC_word, free_space_divisor, GC_free_space_divisor)
SETTING(GC_word, allocd_bytes_per_finalizer, bytes_per_finalizer)
SETTING(GC_word, max_retries, GC_max_retries)
SETTING(GC_word, non_gc_bytes, GC_non_gc_bytes)
SETTING(size_t, min_bytes_allocd, least_headroom)
SETTING(GC_on_heap_resize_proc, on_heap_resize, GC_on_heap_resize)

void GC_set_max_heap_size(GC_word bytes) { most_bytes = min_size(bytes, MAX_BYTES); }

static struct {
  struct findings last;
  size_t goal;       /* for `kept` and the headroom together */
  size_t floor;      /* the heap size that the program has asked for */
  size_t finalizers; /* registered since the last collection */
  size_t postponed;  /* no collection is due until so much has been allocated */
} headroom;

void headroom_init(struct bibop_heap *heap, size_t initial_bytes) {
  headroom.floor = max_size(initial_bytes, 64 * KIB); /* a program may divide by the size */
  headroom_learn(heap, (struct findings){0}, true);
}

static size_t earned_headroom(size_t scanned) {
  size_t cost =
      2 * scanned + excess(headroom.last.kept, scanned) / 4 + ENTRY_COST * headroom.last.entries;
  return max_size(2 * cost / max_size(GC_free_space_divisor, 1), least_headroom);
}

static size_t needed_headroom(const struct bibop_heap *heap) {
  return heap->options.growth ? sizing_headroom(heap, headroom.last.kept, least_headroom)
                              : max_size(earned_headroom(headroom.last.scanned), LEAST_HEADROOM);
}

/* Objects with finalizers often hold something scarcer than memory, such as file descriptors. Then
 * the headroom has no minimum, and roots count for less. */
static bool finalizers_are_dense(const struct bibop_heap *heap) {
  return headroom.finalizers >= MANY_FINALIZERS &&
         heap->young_bytes / headroom.finalizers < bytes_per_finalizer;
}

size_t headroom_bytes(const struct bibop_heap *heap) {
  assert_locked(heap);
  if (heap->options.nursery) return heap->options.nursery;
  size_t size = GC_use_entire_heap ? headroom_heap_size(heap) : headroom.floor;
  size_t wanted = finalizers_are_dense(heap) && !heap->options.growth
                      ? earned_headroom(headroom.last.scanned - headroom.last.roots / 4 * 3)
                      : max_size(needed_headroom(heap), excess(headroom.goal, headroom.last.kept));
  return max_size(wanted, excess(size, headroom.last.kept));
}

void headroom_count_finalizer(void) { headroom.finalizers++; }

void headroom_postpone(const struct bibop_heap *heap) {
  if (heap->young_bytes > headroom_bytes(heap) / 2)
    headroom.postponed = heap->young_bytes + headroom_bytes(heap) / 4;
}

/* GC_set_max_heap_size limits the segments alone, while the option heap-limit covers all that bibop
 * takes. */
static void follow_limit(struct bibop_heap *heap) {
  size_t limit = most_bytes / SEGMENT_BYTES * SEGMENT_COST + heap->budget.records;
  heap->budget.limit = min_size(most_bytes ? limit : SIZE_MAX, heap->options.heap_limit);
}

bool headroom_is_spent(struct bibop_heap *heap, size_t bytes, size_t growth) {
  assert_locked(heap);
  follow_limit(heap);
  if (only_on_request || heap->young_bytes < headroom.postponed) return false;
  if (heap->options.stress) return true;
  /* It must grow if collecting gains next to nothing. */
  if (GC_dont_expand && heap->young_bytes > headroom_heap_size(heap) / 8 &&
      heap_used_bytes(heap) + growth > headroom_heap_size(heap))
    return true;
  return heap->young_bytes && heap->young_bytes + bytes > headroom_bytes(heap);
}

void headroom_learn(struct bibop_heap *heap, struct findings findings, bool shrink) {
  headroom.last = findings;
  headroom.goal =
      sizing_goal(heap, shrink ? 0 : headroom.goal, findings.kept + needed_headroom(heap));
  heap->young_bytes = headroom.finalizers = headroom.postponed = 0;
  /* The slack is for blocks that are partly used. */
  heap->pool.allowance = max_size(headroom.goal, headroom.floor) / 2 * 3;
  pool_trim(&heap->pool, shrink ? heap->options.heap_size : heap->pool.allowance);
}

size_t headroom_heap_size(const struct bibop_heap *heap) {
  return max_size(pool_resident_bytes(&heap->pool), headroom.floor);
}

size_t headroom_promised_bytes(void) { return headroom.floor; }

void headroom_report_size(const struct bibop_heap *heap) {
  assert_locked(heap);
  static size_t reported;
  if (GC_on_heap_resize && reported != headroom_heap_size(heap))
    GC_on_heap_resize(reported = headroom_heap_size(heap));
}

/* The pages cost nothing until they are used, so none is taken yet. */
bool headroom_expand(struct bibop_heap *heap, size_t bytes) {
  assert_locked(heap);
  follow_limit(heap);
  if (bytes > excess(budget_capacity(&heap->budget), headroom_heap_size(heap))) return false;
  headroom.floor = headroom_heap_size(heap) + round_up(bytes, SEGMENT_BYTES);
  headroom_report_size(heap);
  return true;
}
