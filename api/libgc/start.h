/* The process's one heap, which is made on first use, and its lock. That is libgc's allocation
 * lock: a collection holds it, and so does every slow path. */
#ifndef LIBGC_START_H
#define LIBGC_START_H

#include "collectors/conservative/marking.h"

extern struct bibop_heap the_heap;
extern struct classes the_classes;
extern struct marking the_marking;

void lock(void);
static inline void unlock(void) { heap_unlock(&the_heap); }

/* Whether the holder of the lock has stopped the other threads by signal. Only assertions need it,
 * so only a build that has them sets it. */
extern bool others_are_suspended;

/* The world is stopped. The precise collectors' assert_world_stopped counts threads that have
 * reached a safepoint, and these have none. */
#define assert_suspended()                                                                         \
  (assert_locked(&the_heap), assert_that(others_are_suspended, "the world is stopped"))
#define assert_not_suspended()                                                                     \
  (assert_locked(&the_heap), assert_that(!others_are_suspended, "the world is running"))

/* Waits a little for threads that sleep on the lock to get it. Call it without the lock, before
 * holding it for long: a mutex is not fair, so a thread that retakes it at once would starve
 * them. */
void lock_let_waiters_pass(void);

/* For the child of a fork, where no thread is waiting. */
void lock_forget_waiters(void);

ALWAYS_INLINE struct place place_of(const void *pointer) {
  return interior_find_quickly(&the_classes, (uintptr_t)pointer);
}

/* With the lock. Like heap_add_side_entry, but it ignores the heap limit, since a program that
 * registers a finalizer or a link cannot collect and try again. */
struct side_entry *add_side_entry(struct side_table *side_table, uintptr_t address);

#endif
