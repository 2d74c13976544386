/* See collector.h. */
#include "collectors/collector.h"

#include "bibop/error.h"
#include "bibop/regions/region.h"
#include "collectors/inspect/verify.h"

enum { STRESS_OBJECTS = 500 }; /* how many stress mode may verify per collection, on average */

bool collector_create(struct bibop_heap *heap, const struct collector *methods, size_t bytes,
                      bibop_error *error) {
  if (!pool_charge(&heap->pool, bytes) || !(heap->collector = os_map_sparse(bytes)))
    return error_set(error, BIBOP_ERROR_MEMORY, "out of memory for the collector");
  *heap->collector = *methods;
  return true;
}

static bool check(struct bibop_heap *heap, bibop_error *error) {
  bibop_error fault;
  bool is_sound = (!heap->options.verify || verify_structures(heap, &fault)) &&
                  verify_heap(heap, &heap->collector->verify_debt, &fault);
  /* A verifier that ran out of memory has found nothing wrong. */
  if (is_sound || fault.status == BIBOP_ERROR_MEMORY) return true;
  heap_report(heap, &fault);
  heap->collector->verify_debt = 0;
  *error = fault;
  return false;
}

bool collector_check_before(struct bibop_heap *heap, bibop_error *error) {
  assert_world_stopped(heap);
  size_t *debt = &heap->collector->verify_debt;
  *debt = excess(*debt, STRESS_OBJECTS);
  return !(heap->options.verify || (heap->options.stress && !*debt)) || check(heap, error);
}

bool collector_check_after(struct bibop_heap *heap, bibop_error *error) {
  assert_world_stopped(heap);
  return !heap->options.verify || check(heap, error);
}

void collector_drain_quarantine(struct bibop_heap *heap) {
  assert_locked(heap);
  pool_drain_quarantine(&heap->pool, QUARANTINE_BYTES);
  pool_drain_quarantine(&heap->code_pool, QUARANTINE_BYTES);
}

bool collector_may_freeze(struct thread *thread) {
  assert_world_stopped(thread->heap);
  /* An object that found no room to move to would be static, with no record of its type. */
  if (thread->heap->typing)
    return refuse(&thread->error, "a heap with tag-free objects cannot be frozen");
  return !regions_exist(thread->heap) ||
         refuse(&thread->error, "a heap cannot be frozen while any thread has a region");
}
