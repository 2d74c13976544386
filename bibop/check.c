/* See check.h. */
#include "bibop/check.h"

#include "bibop/regions/region.h"
#include "bibop/spaces/gaps.h"

static const char *check_side_tables(const struct bibop_heap *heap) {
  const char *fault = side_table_check(&heap->hashes);
  if (!fault) fault = side_table_check(&heap->pins);
  if (!fault) fault = side_table_check(&heap->recorded_types);
  if (!fault) fault = side_table_check(&heap->region_entries);
  if (!fault) fault = side_table_check(&heap->weak_tables.large);
  return fault;
}

static const char *check_threads(const struct bibop_heap *heap) {
  const char *fault = list_check(&heap->threads);
  if (!fault) fault = list_check(&heap->lost_threads);
  if (fault) return fault;
  size_t count = 0, running = heap->helped;
  LIST_EACH (struct thread, thread, &heap->threads) {
    if (thread->heap != heap) return "a heap lists a thread of another heap";
    if (thread->public.log < thread->log || thread->public.log > thread->log + LOG_SLOTS)
      return "a thread's log pointer is outside its log";
    count++;
    running += thread->running;
  }
  if (count != heap->thread_count) return "the count of threads is wrong";
  return running == heap->running ? NULL : "the count of running threads is wrong";
}

/* Adds the size of all that regions have or have had to `*bytes`. */
static const char *check_regions(const struct bibop_heap *heap, size_t *bytes) {
  const char *fault = region_pages_check(&heap->region_pages);
  *bytes += region_pages_vacant_bytes(&heap->region_pages) + heap->region_pages.limbo_bytes;
  LIST_EACH (struct thread, thread, &heap->threads)
    if (!fault) fault = regions_check(thread, bytes);
  LIST_EACH (struct thread, thread, &heap->lost_threads)
    if (!fault) fault = regions_check(thread, bytes);
  return fault;
}

/* The generation of the size classes is left out: a sweep may hold some of its blocks. */
static const char *check_byte_counts(const struct bibop_heap *heap, size_t region_bytes) {
  for (unsigned i = 0; i <= BIBOP_STATIC; i++) {
    if (heap->classes && i == oldest_generation(heap)) continue;
    const struct generation *generation = &heap->spaces.generations[i];
    size_t bytes = i == heap->region_pages.generation ? region_bytes : 0;
    LIST_EACH (struct run, run, &generation->runs) bytes += run_bytes(run);
    if (i == oldest_generation(heap))
      LIST_EACH (struct run, run, &heap->spaces.unswept) bytes += run_bytes(run);
    if (bytes != generation->bytes)
      return "a generation's runs and regions do not add up to its count of bytes";
  }
  return NULL;
}

const char *heap_check(const struct bibop_heap *heap) {
  size_t region_bytes = 0;
  const char *fault = check_threads(heap);
  if (!fault) fault = check_side_tables(heap);
  if (!fault) fault = spaces_check(&heap->spaces);
  if (!fault)
    fault = heap->classes ? classes_check(heap->classes, oldest_generation(heap))
                          : gaps_check(&heap->spaces);
  if (!fault) fault = check_regions(heap, &region_bytes);
  if (!fault) fault = check_byte_counts(heap, region_bytes);
  return fault;
}
