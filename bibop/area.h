/* A thread's allocation area, as the inline paths see it. Only that thread changes it, unless it
 * has stopped. */
#ifndef BIBOP_AREA_H
#define BIBOP_AREA_H

#include "bibop/heap.h"
#include "bibop/spaces/recycling.h"

/* Lets the inline path allocate objects of any size up to `limit`. */
static inline void area_set_limits(struct thread *thread, uintptr_t limit) {
  thread->public.limit = (char *)limit;
  for (size_t i = 0; i < BIBOP_SMALL_BYTES / WORD_BYTES; i++)
    thread->public.limits[i] = (char *)limit;
}

static inline size_t area_used(const struct thread *thread) {
  return (uintptr_t)thread->public.next - (uintptr_t)thread->public.area;
}

static inline size_t thread_position(const struct thread *thread) {
  return thread->reported + thread->allocated + area_used(thread);
}

/* Tells the table which parts of the area hold objects so far. */
static inline void area_record(struct thread *thread) {
  const bibop_thread *public = &thread->public;
  if (!thread->is_in_gap) return;
  recycling_fill(&thread->heap->table, (uintptr_t) public->area, (uintptr_t) public->next);
  recycling_fill(&thread->heap->table, (uintptr_t) public->limit,
                 (uintptr_t) public->area + public->area_bytes);
}

/* Moves the area, but not its limits. */
static inline void area_move(struct thread *thread, uintptr_t first, size_t bytes) {
  assert_whole_words(bytes);
  thread->allocated += area_used(thread);
  thread->public.area = thread->public.next = (char *)first;
  thread->public.area_bytes = bytes;
}

/* Takes the last bytes of an area that is for objects of any size, and has room for them. */
static inline void *area_take_last(struct thread *thread, size_t bytes) {
  assert_whole_words(bytes);
  uintptr_t start = (uintptr_t)thread->public.limit - bytes;
  assert_that(!thread->cache && start >= (uintptr_t)thread->public.next, "the area has room");
  area_set_limits(thread, start);
  thread->allocated += bytes;
  return (void *)start;
}

static inline void thread_report_allocation(struct thread *thread) {
  assert_locked(thread->heap);
  thread->heap->stats.allocated_bytes += thread->allocated;
  thread->reported += thread->allocated;
  thread->allocated = 0;
}

#endif
