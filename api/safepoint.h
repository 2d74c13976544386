/* Where a thread stops for others' collections and starts its own. */
#ifndef API_SAFEPOINT_H
#define API_SAFEPOINT_H

#include "bibop/error.h"
#include "bibop/heap.h"

static inline bool check_running(struct thread *thread) {
  return thread->running || refuse(&thread->error, "a blocked thread must not use the heap");
}

/* Takes the heap's lock, and stops first for any collection unless `stay`. It ends a reservation.
 * It fails, without the lock, if the thread is blocked or the heap cannot be used. */
bool safepoint_enter(struct thread *thread, bool stay);

/* With the lock, straight after safepoint_enter: runs the collection that the policy wants. A
 * thread that defers collection only asks for it at its next poll. */
bool collect_when_allowed(struct thread *thread);

/* With the lock, which it may let go of, after a full collection: shrinks the weak tables, and
 * returns whether another would free much more. */
bool second_collection_pays(struct thread *thread);

/* Resolves BIBOP_OLDEST, and refuses a generation that the heap lacks. BIBOP_STATIC passes. */
bool check_generation(struct thread *thread, unsigned *generation);

#endif
