/* Entry points for heaps, their memory and their types. The API layer checks; inner layers trust.
 */
#include "bibop.h"

#include "api/options.h"
#include "api/process.h"
#include "bibop/error.h"
#include "bibop/thread.h"
#include "bibop/typed/typing.h"
#include "collectors/collector.h"
#include "collectors/generational/generational.h"
#include "collectors/inspect/ladder.h"
#include "collectors/inspect/profile.h"
#include "collectors/none.h"
#include "collectors/realtime/realtime.h"

static void destroy(bibop_heap *heap) {
  if (heap->collector) heap->collector->destroy(heap);
  profile_close(heap);
  typing_destroy(heap);
  heap_destroy(heap);
  os_unmap(heap, sizeof *heap);
}

/* Makes the option heap_size resident. Memory that the embedder lends is touched when it is
 * added. */
static bool prefault(bibop_heap *heap, bibop_error *error) {
  heap_lock(heap);
  bool done = pool_touch(&heap->pool, heap->options.heap_size) ||
              heap->options.backing == BIBOP_BACKING_EMBEDDER;
  heap_unlock(heap);
  return done || error_set(error, BIBOP_ERROR_MEMORY, "out of memory for a heap-size of %zu bytes",
                           heap->options.heap_size);
}

bibop_heap *bibop_heap_create(const bibop_options *options, bibop_error *error) {
  DEFER_CANCELLATION();
  static bool (*const creators[])(bibop_heap *, bibop_error *) = {generational_create,
                                                                  realtime_create, none_create};
  bibop_options resolved;
  if (!options_resolve(&resolved, options, error)) return NULL;
  bibop_heap *heap = os_map_sparse(sizeof *heap);
  if (!heap) error_set(error, BIBOP_ERROR_MEMORY, "out of memory for a heap");
  if (!heap || !heap_init(heap, &resolved, error)) {
    os_unmap(heap, sizeof *heap);
    return NULL;
  }
  heap->lacks_barrier = options && options->no_barrier;
  if (resolved.verify_next) ladder_prepare();
  if (profile_open(heap, collector_names[resolved.collector], error) &&
      creators[resolved.collector](heap, error) &&
      (!resolved.tag_free || typing_create(heap, error)) && prefault(heap, error) &&
      process_add_heap(heap, error))
    return heap;
  destroy(heap);
  return NULL;
}

void bibop_heap_destroy(bibop_heap *heap) {
  if (!heap) return;
  DEFER_CANCELLATION();
  process_remove_heap(heap);
  destroy(heap);
}

bool bibop_set_heap_limit(bibop_thread *thread, size_t bytes) {
  struct thread *self = thread_of(thread);
  if (bytes < MIN_HEAP_LIMIT)
    return refuse(&self->error, "a heap limit of %zu bytes is less than 2M", bytes);
  heap_lock(self->heap);
  self->heap->budget.limit = min_size(bytes, MAX_BYTES);
  pool_fit_limit(&self->heap->pool, 0);
  self->heap->collector->follow_limit(self->heap);
  heap_unlock(self->heap);
  return true;
}

bool bibop_add_memory(bibop_thread *thread, void *base, size_t bytes) {
  struct thread *self = thread_of(thread);
  if (self->heap->options.backing != BIBOP_BACKING_EMBEDDER)
    return refuse(&self->error, "bibop_add_memory needs BIBOP_BACKING_EMBEDDER");
  heap_lock(self->heap);
  bibop_status status = pool_add(&self->heap->pool, base, bytes);
  pool_touch(&self->heap->pool, self->heap->options.heap_size);
  heap_unlock(self->heap);
  return status == BIBOP_OK ||
         error_set(&self->error, status, "cannot add %zu bytes at %p: %s", bytes, base,
                   status == BIBOP_ERROR_MEMORY
                       ? "out of memory for the segment table"
                       : "a range must hold two aligned 4 KiB segments and overlap no other");
}

static bibop_type define(struct thread *self, size_t code, const bibop_layout *layout) {
  heap_lock(self->heap);
  bibop_type type = format_define(&self->heap->format, code, layout, &self->error);
  heap_unlock(self->heap);
  return type;
}

bibop_type bibop_define(bibop_thread *thread, const bibop_layout *layout) {
  return define(thread_of(thread), ANY_CODE, layout);
}

bibop_type bibop_define_as(bibop_thread *thread, unsigned code, const bibop_layout *layout) {
  return define(thread_of(thread), code, layout);
}
