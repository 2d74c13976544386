/* Attaching and detaching a thread, and its private buffers: its allocation area and its log of
 * written slots. */
#ifndef BIBOP_THREAD_H
#define BIBOP_THREAD_H

#include "bibop/heap.h"

static inline struct thread *thread_of(const bibop_thread *public) {
  return (struct thread *)((uintptr_t) public - offsetof(struct thread, public));
}

/* Moves an area that is a gap to another of at least `least` bytes that the thread already has.
 */
bool thread_next_gap(struct thread *thread, size_t least);

/* The rest are called with the heap's lock. */

/* The caller's record, or NULL if it is not attached. */
struct thread *thread_find(const struct bibop_heap *heap);

/* Makes a record for the caller, or returns NULL; and frees one. */
struct thread *thread_join(struct bibop_heap *heap);
void thread_leave(struct thread *thread);

/* thread_leave for a thread that the child of a fork lacks. Its regions stay, since the child may
 * point into them. */
void thread_lose(struct thread *thread);

/* Moves the log into the cards. */
void thread_flush_log(struct thread *thread);

/* Hand the roster of one kind that the thread is filling, or of each, to the heap. */
void thread_file_roster(struct thread *thread, enum roster_kind kind);
void thread_file_rosters(struct thread *thread);

/* Under the generational collector: replaces the allocation area with one of `least` to `most`
 * bytes. */
bool thread_open_area(struct thread *thread, size_t least, size_t most);

/* Gives up that area, and the sorted ones too. */
void thread_close_area(struct thread *thread);

#endif
