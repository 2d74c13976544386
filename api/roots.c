/* Entry points for handles and registered roots. */
#include "bibop_conservative.h"

#include "bibop/error.h"
#include "bibop/thread.h"

#include <string.h>

/* The caller may pass another thread's record, whose batch it must leave alone; and a thread that
 * is blocked may keep none. Either then uses a batch that lasts for the call. */
static bool has_batch(const struct thread *thread) {
  return pthread_equal(thread->owner, pthread_self()) && thread->running;
}

static struct handle_batch *lock_batch(struct thread *thread, struct handle_batch *brief) {
  heap_lock(thread->heap);
  brief->count = brief->spare_count = brief->wanted = 0;
  return has_batch(thread) ? &thread->handles : brief;
}

static void unlock_batch(struct thread *thread, struct handle_batch *brief) {
  handles_settle(brief, &thread->heap->roots);
  heap_unlock(thread->heap);
}

static NEVER_INLINE bibop_handle *new_with_lock(struct thread *thread, bibop_value value) {
  struct bibop_heap *heap = thread->heap;
  struct handle_batch brief, *batch = lock_batch(thread, &brief);
  size_t before = heap->roots.handle_slabs.charged;
  handles_refill(batch, &heap->roots);
  heap->young_bytes += excess(heap->roots.handle_slabs.charged, before);
  bibop_handle *handle = handles_new(batch, value);
  unlock_batch(thread, &brief);
  if (!handle) error_set(&thread->error, BIBOP_ERROR_MEMORY, "out of memory for a handle");
  return handle;
}

bibop_handle *bibop_handle_new(bibop_thread *thread, bibop_value value) {
  struct thread *self = thread_of(thread);
  bibop_handle *handle = has_batch(self) ? handles_new(&self->handles, value) : NULL;
  return handle ? handle : new_with_lock(self, value);
}

bibop_value bibop_handle_get(const bibop_handle *handle) { return handle_value(handle); }

void bibop_handle_set(bibop_thread *thread, bibop_handle *handle, bibop_value value) {
  struct thread *self = thread_of(thread);
  if (has_batch(self) && handles_set(&self->handles, handle, value)) return;
  struct handle_batch brief, *batch = lock_batch(self, &brief);
  handles_settle(batch, &self->heap->roots);
  handles_set(batch, handle, value);
  unlock_batch(self, &brief);
}

void bibop_handle_free(bibop_thread *thread, bibop_handle *handle) {
  struct thread *self = thread_of(thread);
  if (!handle || (has_batch(self) && handles_free(&self->handles, handle))) return;
  struct handle_batch brief, *batch = lock_batch(self, &brief);
  handles_settle(batch, &self->heap->roots);
  handles_free(batch, handle);
  unlock_batch(self, &brief);
}

static bibop_roots *add(struct thread *thread, const char *name, bibop_roots given) {
  if (!name) name = "unnamed";
  bibop_roots *roots = checked_calloc(&thread->error, sizeof *roots + strlen(name) + 1, "roots");
  if (!roots) return NULL;
  *roots = given;
  roots->name = memcpy(roots + 1, name, strlen(name) + 1);
  heap_add_roots(thread->heap, roots);
  return roots;
}

static bibop_roots *add_range(struct thread *thread, const char *name, bibop_roots range) {
  uintptr_t first = (uintptr_t)range.data;
  if (first && first % WORD_BYTES == 0 && range.count <= MAX_BYTES / WORD_BYTES &&
      entry_metatype(table_entry(&thread->heap->table, first)) == BIBOP_HOLE)
    return add(thread, name, range);
  return refuse_pointer(
      &thread->error,
      "%zu slots at %p cannot be roots: they must be aligned words outside the heap", range.count,
      range.data);
}

bibop_roots *bibop_add_roots(bibop_thread *thread, const char *name, void *slots, size_t count) {
  struct thread *self = thread_of(thread);
  return add_range(self, name, (bibop_roots){.data = slots, .count = count});
}

bibop_roots *bibop_add_bare_roots(bibop_thread *thread, const char *name, void *slots,
                                  size_t count) {
  struct thread *self = thread_of(thread);
  if (!self->heap->format.header_tags)
    return refuse_pointer(&self->error, "bare pointers need a format with headers");
  return add_range(self, name, (bibop_roots){.data = slots, .count = count, .is_bare = true});
}

bibop_roots *bibop_add_ambiguous_roots(bibop_thread *thread, const char *name, const void *first,
                                       size_t bytes) {
  struct thread *self = thread_of(thread);
  uintptr_t aligned = round_up((uintptr_t)first, WORD_BYTES);
  if (!self->heap->options.conservative && heap_collects(self->heap))
    return refuse_pointer(&self->error, "ambiguous roots need the option conservative");
  return add_range(self, name,
                   (bibop_roots){.data = (void *)aligned,
                                 .count = excess(bytes, aligned - (uintptr_t)first) / WORD_BYTES,
                                 .is_ambiguous = true});
}

bibop_roots *bibop_add_root_tracer(bibop_thread *thread, const char *name, bibop_trace *trace,
                                   void *data) {
  struct thread *self = thread_of(thread);
  if (!trace) return refuse_pointer(&self->error, "a root tracer needs a function");
  return add(self, name, (bibop_roots){.trace = trace, .data = data});
}

void bibop_claim_roots(bibop_thread *thread, bibop_roots *roots) {
  if (roots && !roots->is_ambiguous) heap_claim_roots(thread_of(thread), roots);
}

void bibop_remove_roots(bibop_thread *thread, bibop_roots *roots) {
  if (roots) heap_remove_roots(thread_of(thread)->heap, roots);
  os_free(roots);
}
