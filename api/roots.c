/* Entry points for handles and registered roots. */
#include "bibop.h"

#include "bibop/error.h"
#include "bibop/thread.h"

#include <stdlib.h>
#include <string.h>

bibop_handle *bibop_handle_new(bibop_thread *thread, bibop_value value) {
  struct thread *self = thread_of(thread);
  bibop_handle *handle = checked_calloc(&self->error, sizeof *handle, "a handle");
  if (!handle) return NULL;
  list_init(&handle->link);
  bibop_handle_set(thread, handle, value);
  return handle;
}

bibop_value bibop_handle_get(const bibop_handle *handle) { return handle->value; }

void bibop_handle_set(bibop_thread *thread, bibop_handle *handle, bibop_value value) {
  handle->value = value;
  list_remove(&handle->link);
  list_append(&thread_of(thread)->heap->roots.handles[0], &handle->link);
}

static void unregister(bibop_thread *thread, struct link *link) {
  (void)thread;
  if (link) list_remove(link);
  free(link);
}

void bibop_handle_free(bibop_thread *thread, bibop_handle *handle) {
  unregister(thread, (struct link *)handle);
}

static bibop_roots *add(struct thread *thread, const char *name, bibop_trace *trace, void *data,
                        size_t count) {
  if (!name) name = "unnamed";
  bibop_roots *roots = checked_calloc(&thread->error, sizeof *roots + strlen(name) + 1, "roots");
  if (!roots) return NULL;
  *roots = (bibop_roots){.trace = trace, .data = data, .count = count};
  roots->name = memcpy(roots + 1, name, strlen(name) + 1);
  roots_add(&thread->heap->roots, roots);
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

void bibop_remove_roots(bibop_thread *thread, bibop_roots *roots) {
  unregister(thread, (struct link *)roots);
}
