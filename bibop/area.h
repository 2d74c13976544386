/* A thread's allocation area, as the inline paths see it. Only that thread changes it, unless it
 * has stopped.
 *
 * Under the generational collector its free room lies between `next` and `room_end`. The limits may
 * stop short of that, so that the object map gets a short stretch at a time. */
#ifndef BIBOP_AREA_H
#define BIBOP_AREA_H

#include "bibop/conservative/object_map.h"
#include "bibop/heap.h"
#include "bibop/spaces/recycling.h"

/* Finding an object from a pointer into it means reading half of such a stretch. */
#define STRETCH_BYTES (2 * KIB)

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

/* Tells the table that a part of the area holds objects. */
static inline void area_note(struct thread *thread, uintptr_t first, uintptr_t end) {
  struct table *table = &thread->heap->table;
  if (thread->is_in_gap) recycling_fill(table, first, end);
  if (table->maps_objects && first < end) object_map_add(table, first, end - first);
}

/* The same for all that has been allocated since the last time. */
static inline void area_record(struct thread *thread) {
  area_note(thread, thread->recorded, (uintptr_t)thread->public.next);
  thread->recorded = (uintptr_t)thread->public.next;
}

/* Sets the limits, with room for at least `bytes`, which the area has. */
static inline void area_limit(struct thread *thread, size_t bytes) {
  uintptr_t most = (uintptr_t)thread->public.next + max_size(bytes, STRETCH_BYTES);
  area_set_limits(thread, thread->heap->table.maps_objects ? min_size(most, thread->room_end)
                                                           : thread->room_end);
}

/* The same for the next stretch. Returns false if there is not so much room. */
static inline bool area_extend(struct thread *thread, size_t bytes) {
  if (bytes > excess(thread->room_end, (uintptr_t)thread->public.next)) return false;
  if ((uintptr_t)thread->public.limit == thread->room_end) return true;
  area_record(thread);
  area_limit(thread, bytes);
  return true;
}

/* Moves the area, but not its limits. */
static inline void area_move(struct thread *thread, uintptr_t first, size_t bytes) {
  assert_whole_words(bytes);
  area_record(thread);
  thread->allocated += area_used(thread);
  thread->recorded = first;
  thread->public.area = thread->public.next = (char *)first;
  thread->public.area_bytes = bytes;
}

/* Takes the last bytes of an area that is for objects of any size, and has room for them. */
static inline void *area_take_last(struct thread *thread, size_t bytes) {
  assert_whole_words(bytes);
  uintptr_t start = thread->room_end -= bytes;
  assert_that(!thread->cache && start >= (uintptr_t)thread->public.next, "the area has room");
  if (start < (uintptr_t)thread->public.limit) area_set_limits(thread, start);
  area_note(thread, start, start + bytes);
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
