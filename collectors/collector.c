/* See collector.h. */
#include "collectors/collector.h"

#include "bibop/area.h"
#include "bibop/conservative/ambiguous_roots.h"
#include "bibop/error.h"
#include "bibop/regions/region.h"
#include "bibop/walk.h"
#include "collectors/inspect/ladder.h"
#include "collectors/inspect/verify.h"

enum { STRESS_OBJECTS = 500 }; /* how many stress mode may verify per collection, on average */

bool collector_create(struct bibop_heap *heap, const struct collector *methods, size_t bytes,
                      bibop_error *error) {
  if (!pool_charge(&heap->pool, bytes) || !(heap->collector = os_map_sparse(bytes)))
    return error_set(error, BIBOP_ERROR_MEMORY, "out of memory for the collector");
  *heap->collector = *methods;
  return true;
}

/* An ambiguous root could lead a walk to a dead object, some of whose children have been freed. */
static void free_the_dead(struct bibop_heap *heap) {
  if (heap->options.conservative && heap->collector->finish_sweep)
    heap->collector->finish_sweep(heap);
}

static bool check(struct bibop_heap *heap, bibop_error *error) {
  bibop_error fault;
  free_the_dead(heap);
  bool is_sound = (!heap->options.verify || verify_structures(heap, &fault)) &&
                  verify_heap(heap, &heap->collector->verify_debt, &fault);
  /* A verifier that ran out of memory has found nothing wrong. */
  if (is_sound || fault.status == BIBOP_ERROR_MEMORY) return true;
  heap_report(heap, &fault);
  heap->collector->verify_debt = 0;
  *error = fault;
  return false;
}

static void remember_slots(uintptr_t first, uintptr_t end, void *heap) {
  cards_note_range(&((struct bibop_heap *)heap)->cards, first, end - first);
}

static void remember_slot(void *slot, void *heap) {
  cards_note_slots(&((struct bibop_heap *)heap)->cards, &slot, 1);
}

static void remember_object(const struct layout *layout, uintptr_t start, void *heap) {
  if (layout->shape.flags & SHAPE_WHOLE)
    cards_note_object(&((struct bibop_heap *)heap)->cards, start);
  else
    walk_object(heap, layout, start, remember_slot, remember_slots, heap);
  walk_weak_tail(layout, start, remember_slots, heap);
}

/* With no barrier, any static object may have been written. */
static bool prepare_roots(struct bibop_heap *heap, bibop_error *error) {
  assert_world_stopped(heap);
  if (!heap->options.conservative) return true;
  LIST_EACH (struct thread, thread, &heap->threads) area_record(thread);
  if (heap->lacks_barrier)
    LIST_EACH (struct run, run, &heap->spaces.generations[BIBOP_STATIC].runs)
      object_map_each(heap, run, remember_object, heap);
  return ambiguous_roots_are_known(heap, error);
}

bool collector_prepare_walk(struct bibop_heap *heap, bibop_error *error) {
  free_the_dead(heap);
  return prepare_roots(heap, error);
}

bool collector_check_before(struct bibop_heap *heap, bibop_error *error) {
  assert_world_stopped(heap);
  size_t *debt = &heap->collector->verify_debt;
  *debt = excess(*debt, STRESS_OBJECTS);
  if (!prepare_roots(heap, error)) return false;
  if (!heap->options.verify && (!heap->options.stress || *debt)) return true;
  if (!check(heap, error)) return false;
  if (heap->options.verify_next) ladder_advise(heap);
  return true;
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

bool collector_allows_static(struct thread *thread) {
  return !thread->heap->lacks_barrier || thread->heap->options.conservative ||
         !heap_collects(thread->heap) ||
         refuse(&thread->error, "with barrier=off, static objects need the option conservative");
}

bool collector_may_freeze(struct thread *thread) {
  assert_world_stopped(thread->heap);
  if (!collector_allows_static(thread)) return false;
  /* An object that found no room to move to would be static, with no record of its type. */
  if (thread->heap->typing)
    return refuse(&thread->error, "a heap with tag-free objects cannot be frozen");
  return !regions_exist(thread->heap) ||
         refuse(&thread->error, "a heap cannot be frozen while any thread has a region");
}
