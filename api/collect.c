/* Entry points for collecting on request and for looking at the heap. */
#include "bibop.h"

#include "api/allocate.h"
#include "bibop/error.h"
#include "bibop/thread.h"
#include "collectors/collect.h"

bool bibop_collect(bibop_thread *thread, unsigned generation) {
  struct thread *self = thread_of(thread);
  if (generation == BIBOP_STATIC)
    return refuse(&self->error, "the static generation is never collected");
  return check_generation(self, &generation) &&
         collect_on_request(self->heap, generation, false, &self->error);
}

bool bibop_defer(bibop_thread *thread, bool defer) {
  bool before = thread_of(thread)->defers;
  thread_of(thread)->defers = defer;
  return before;
}

bool bibop_poll_slow(bibop_thread *thread) {
  struct thread *self = thread_of(thread);
  return !thread->poll || collect_as_needed(self->heap, &self->error);
}

bool bibop_freeze(bibop_thread *thread) {
  struct thread *self = thread_of(thread);
  return collect_on_request(self->heap, oldest_generation(self->heap), true, &self->error);
}

bool bibop_verify(bibop_thread *thread) {
  struct thread *self = thread_of(thread);
  return collector_verify(self->heap, &self->error);
}

void bibop_get_stats(bibop_thread *thread, bibop_stats *stats) {
  const struct bibop_heap *heap = thread_of(thread)->heap;
  *stats = heap->stats;
  stats->allocated_bytes += (uintptr_t)thread->next - (uintptr_t)thread->area;
  stats->nursery_bytes = collector_nursery_bytes(heap);
  stats->used_bytes = (heap->pool.used + heap->code_pool.used) * SEGMENT_BYTES;
  stats->resident_bytes = pool_resident_bytes(&heap->pool) + pool_resident_bytes(&heap->code_pool);
  stats->peak_resident_bytes =
      (heap->pool.peak_resident + heap->code_pool.peak_resident) * SEGMENT_BYTES;
  stats->mapped_bytes = heap->pool.mapped_bytes + heap->code_pool.mapped_bytes;
  for (size_t i = 0; i <= BIBOP_STATIC; i++)
    stats->generation_bytes[i] = heap->spaces.generations[i].bytes;
}

int bibop_generation_of(const bibop_thread *thread, bibop_value value) {
  segment_entry entry = entry_of(thread_of(thread)->heap, value);
  return entry_holds_objects(entry) ? (int)entry_generation(entry) : -1;
}

bibop_metatype bibop_metatype_of(const bibop_thread *thread, bibop_value value) {
  return entry_metatype(entry_of(thread_of(thread)->heap, value));
}
