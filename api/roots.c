/* Entry points for handles and registered roots. */
#include "bibop.h"

#include "bibop/error.h"
#include "bibop/thread.h"

#include <string.h>

bibop_handle *bibop_handle_new(bibop_thread *thread, bibop_value value) {
  struct bibop_heap *heap = thread_of(thread)->heap;
  heap_lock(heap);
  size_t before = heap->roots.handle_slabs.charged;
  bibop_handle *handle = slabs_take(&heap->roots.handle_slabs);
  heap->young_bytes += heap->roots.handle_slabs.charged - before;
  if (handle) {
    handle->value = value;
    list_append(&heap->roots.handles[0], &handle->link);
  }
  heap_unlock(heap);
  if (!handle)
    error_set(&thread_of(thread)->error, BIBOP_ERROR_MEMORY, "out of memory for a handle");
  return handle;
}

bibop_value bibop_handle_get(const bibop_handle *handle) { return handle->value; }

void bibop_handle_set(bibop_thread *thread, bibop_handle *handle, bibop_value value) {
  struct bibop_heap *heap = thread_of(thread)->heap;
  heap_lock(heap);
  handle->value = value;
  list_remove(&handle->link);
  list_append(&heap->roots.handles[0], &handle->link);
  heap_unlock(heap);
}

void bibop_handle_free(bibop_thread *thread, bibop_handle *handle) {
  struct bibop_heap *heap = thread_of(thread)->heap;
  if (!handle) return;
  heap_lock(heap);
  list_remove(&handle->link);
  slabs_give(&heap->roots.handle_slabs, handle);
  heap_unlock(heap);
}

static bibop_roots *add(struct thread *thread, const char *name, bibop_trace *trace, void *data,
                        size_t count) {
  if (!name) name = "unnamed";
  bibop_roots *roots = checked_calloc(&thread->error, sizeof *roots + strlen(name) + 1, "roots");
  if (!roots) return NULL;
  *roots = (bibop_roots){.trace = trace, .data = data, .count = count};
  roots->name = memcpy(roots + 1, name, strlen(name) + 1);
  heap_add_roots(thread->heap, roots);
  return roots;
}

bibop_roots *bibop_add_roots(bibop_thread *thread, const char *name, void *slots, size_t count) {
  struct thread *self = thread_of(thread);
  if (slots && (uintptr_t)slots % WORD_BYTES == 0 && count <= MAX_BYTES / WORD_BYTES &&
      entry_metatype(table_entry(&self->heap->table, (uintptr_t)slots)) == BIBOP_HOLE)
    return add(self, name, NULL, slots, count);
  error_set(&self->error, BIBOP_ERROR_ARGUMENT,
            "%zu slots at %p cannot be roots: they must be aligned words outside the heap", count,
            slots);
  return NULL;
}

bibop_roots *bibop_add_root_tracer(bibop_thread *thread, const char *name, bibop_trace *trace,
                                   void *data) {
  if (trace) return add(thread_of(thread), name, trace, data, 0);
  error_set(&thread_of(thread)->error, BIBOP_ERROR_ARGUMENT, "a root tracer needs a function");
  return NULL;
}

void bibop_claim_roots(bibop_thread *thread, bibop_roots *roots) {
  if (roots) heap_claim_roots(thread_of(thread), roots);
}

void bibop_remove_roots(bibop_thread *thread, bibop_roots *roots) {
  if (roots) heap_remove_roots(thread_of(thread)->heap, roots);
  os_free(roots);
}
