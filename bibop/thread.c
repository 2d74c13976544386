/* See thread.h. */
#include "bibop/thread.h"

#include "bibop/world.h"

#include <unistd.h>

#define PUBLISHED(member, offset)                                                                  \
  _Static_assert(offsetof(bibop_thread, member) == (offset), #offset)
PUBLISHED(next, BIBOP_OFFSET_NEXT);
PUBLISHED(limit, BIBOP_OFFSET_LIMIT);
PUBLISHED(area, BIBOP_OFFSET_AREA);
PUBLISHED(area_bytes, BIBOP_OFFSET_AREA_BYTES);
PUBLISHED(log, BIBOP_OFFSET_LOG);
PUBLISHED(log_end, BIBOP_OFFSET_LOG_END);
PUBLISHED(scope, BIBOP_OFFSET_SCOPE);
PUBLISHED(poll, BIBOP_OFFSET_POLL);

void thread_note_slot(struct thread *thread, void *slot) {
  bibop_thread *public = &thread->public;
  if ((uintptr_t)slot - (uintptr_t) public->area < public->area_bytes) return;
  if (public->log == public->log_end) {
    heap_lock(thread->heap);
    thread_flush_log(thread);
    heap_unlock(thread->heap);
  }
  *public->log++ = slot;
}

struct thread *thread_find(const struct bibop_heap *heap) {
  LIST_EACH (struct thread, thread, &heap->threads)
    if (pthread_equal(thread->owner, pthread_self())) return thread;
  return NULL;
}

struct thread *thread_join(struct bibop_heap *heap) {
  struct thread *thread = pool_calloc(&heap->pool, sizeof *thread);
  if (!thread) return NULL;
  thread->heap = heap;
  thread->owner = pthread_self();
  thread->id = gettid();
  thread->public.log = thread->log;
  thread->public.log_end = thread->log + LOG_SLOTS;
  list_append(&heap->threads, &thread->link);
  heap->thread_count++;
  world_resume(thread);
  return thread;
}

void thread_leave(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  thread_flush_log(thread);
  thread_close_area(thread);
  if (thread->running) world_pause(thread);
  list_remove(&thread->link);
  heap->thread_count--;
  pool_free(&heap->pool, thread, sizeof *thread);
}

void thread_flush_log(struct thread *thread) {
  cards_note_slots(&thread->heap->cards, thread->log, (size_t)(thread->public.log - thread->log));
  thread->public.log = thread->log;
}

bool thread_open_area(struct thread *thread, size_t least, size_t most) {
  struct bibop_heap *heap = thread->heap;
  thread_close_area(thread);
  struct run *run =
      spaces_take(&heap->spaces, least, most, FIT_LONGEST, make_entry(BIBOP_NEW, 0, ENTRY_FRESH));
  if (!run) return false;
  bibop_thread *public = &thread->public;
  public->area = public->next = (char *)run->address;
  public->area_bytes = max_size(least, min_size(most, run_bytes(run)));
  public->limit = public->area + public->area_bytes;
  heap->young_bytes += run_bytes(run);
  return true;
}

void thread_close_area(struct thread *thread) {
  bibop_thread *public = &thread->public;
  thread->heap->stats.allocated_bytes += (uintptr_t) public->next - (uintptr_t) public->area;
  public->area = public->next = public->limit = NULL;
  public->area_bytes = 0;
}
