/* Entry points for looking at the heap. */
#include "bibop.h"

#include "bibop/area.h"
#include "bibop/thread.h"
#include "collectors/collector.h"

void bibop_get_stats(bibop_thread *thread, bibop_stats *stats) {
  struct bibop_heap *heap = thread_of(thread)->heap;
  heap_lock(heap);
  heap_get_stats(heap, stats);
  stats->allocated_bytes += thread_of(thread)->allocated + area_used(thread_of(thread));
  stats->nursery_bytes = heap->collector->nursery_bytes(heap);
  heap_unlock(heap);
}

int bibop_generation_of(const bibop_thread *thread, bibop_value value) {
  const struct bibop_heap *heap = thread_of(thread)->heap;
  if (!entry_holds_objects(entry_of(heap, value))) return -1;
  return (int)table_generation(&heap->table, start_of(&heap->format, value));
}

bibop_metatype bibop_metatype_of(const bibop_thread *thread, bibop_value value) {
  return entry_metatype(entry_of(thread_of(thread)->heap, value));
}
