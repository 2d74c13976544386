/* Entry points for heaps, threads, memory and types. The API layer checks; inner layers trust. */
#include "bibop.h"

#include "api/options.h"
#include "bibop/error.h"
#include "bibop/thread.h"
#include "collectors/collect.h"

#include <stdlib.h>

bibop_heap *bibop_heap_create(const bibop_options *options, bibop_error *error) {
  bibop_options resolved;
  if (!options_resolve(&resolved, options, error)) return NULL;
  bibop_heap *heap = checked_calloc(error, sizeof *heap, "a heap");
  if (!heap || !heap_init(heap, &resolved, error)) {
    free(heap);
    return NULL;
  }
  if (collector_create(heap, error)) return heap;
  bibop_heap_destroy(heap);
  return NULL;
}

void bibop_heap_destroy(bibop_heap *heap) {
  if (!heap) return;
  collector_destroy(heap);
  heap_destroy(heap);
  free(heap);
}

bibop_thread *bibop_attach(bibop_heap *heap) {
  struct thread *thread = heap && list_is_empty(&heap->threads) ? calloc(1, sizeof *thread) : NULL;
  if (!thread) return NULL;
  thread_join(thread, heap);
  return &thread->public;
}

void bibop_detach(bibop_thread *thread) {
  if (!thread) return;
  thread_leave(thread_of(thread));
  free(thread_of(thread));
}

const bibop_error *bibop_last_error(const bibop_thread *thread) {
  static const bibop_error no_thread = {BIBOP_ERROR_ARGUMENT, "no thread is attached"};
  return thread ? &thread_of(thread)->error : &no_thread;
}

bool bibop_add_memory(bibop_thread *thread, void *base, size_t bytes) {
  struct thread *self = thread_of(thread);
  if (self->heap->options.backing != BIBOP_BACKING_EMBEDDER)
    return refuse(&self->error, "bibop_add_memory needs BIBOP_BACKING_EMBEDDER");
  bibop_status status = pool_add(&self->heap->pool, base, bytes);
  return status == BIBOP_OK ||
         error_set(&self->error, status, "cannot add %zu bytes at %p: %s", bytes, base,
                   status == BIBOP_ERROR_MEMORY
                       ? "out of memory for the segment table"
                       : "a range must hold two aligned 4 KiB segments and overlap no other");
}

static bibop_type define(struct thread *self, size_t code, const bibop_layout *layout) {
  return format_define(&self->heap->format, code, layout, &self->error);
}

bibop_type bibop_define(bibop_thread *thread, const bibop_layout *layout) {
  return define(thread_of(thread), ANY_CODE, layout);
}

bibop_type bibop_define_as(bibop_thread *thread, unsigned code, const bibop_layout *layout) {
  return define(thread_of(thread), code, layout);
}
