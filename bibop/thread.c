/* See thread.h. */
#include "bibop/thread.h"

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

void thread_join(struct thread *thread, struct bibop_heap *heap) {
  thread->heap = heap;
  thread->public.log = thread->log;
  thread->public.log_end = thread->log + LOG_SLOTS;
  list_append(&heap->threads, &thread->link);
}

void thread_leave(struct thread *thread) {
  thread_flush_log(thread);
  thread_close_area(thread);
  list_remove(&thread->link);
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
