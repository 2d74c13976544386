/* Entry points for attaching threads, for blocking, and for deferring collection. */
#include "bibop.h"

#include "api/process.h"
#include "bibop/thread.h"
#include "bibop/world.h"
#include "collectors/collector.h"

bibop_thread *bibop_attach(bibop_heap *heap) {
  if (!heap || !process_watch_thread()) return NULL;
  world_lock(heap);
  struct thread *thread = thread_find(heap);
  if (!thread) thread = thread_join(heap);
  if (thread && !thread->attachments++) collector_note_thread(heap, thread);
  heap_unlock(heap);
  return thread ? &thread->public : NULL;
}

void bibop_detach(bibop_thread *thread) {
  if (!thread || --thread_of(thread)->attachments) return;
  struct bibop_heap *heap = thread_of(thread)->heap;
  world_lock(heap);
  thread_leave(thread_of(thread));
  collector_note_thread(heap, NULL);
  heap_unlock(heap);
}

const bibop_error *bibop_last_error(const bibop_thread *thread) {
  static const bibop_error no_thread = {BIBOP_ERROR_MEMORY, "no thread is attached"};
  return thread ? &thread_of(thread)->error : &no_thread;
}

bool bibop_block(bibop_thread *thread, bool block) {
  struct thread *self = thread_of(thread);
  if (self->running != block) return block;
  world_lock(self->heap);
  self->reserved = false;
  (block ? world_pause : world_resume)(self);
  collector_note_thread(self->heap, self);
  heap_unlock(self->heap);
  return !block;
}

bool bibop_defer(bibop_thread *thread, bool defer) {
  struct thread *self = thread_of(thread);
  bool before = self->defers;
  self->defers = defer;
  if (defer && unlikely(self->heap->options.stress)) {
    heap_lock(self->heap);
    thread_reset_poll(self);
    heap_unlock(self->heap);
  }
  return before;
}
