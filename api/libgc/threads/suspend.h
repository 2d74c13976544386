/* Stopping threads by a signal. */
#ifndef API_LIBGC_THREADS_SUSPEND_H
#define API_LIBGC_THREADS_SUSPEND_H

#include "api/libgc/threads/mutator.h"

#define SIGNAL_FENCE() __atomic_signal_fence(__ATOMIC_SEQ_CST)

/* Stops the calling thread for a signal that came while it was busy. Returns its argument. */
void *suspend_late(void *object);

/* See Note [Busy threads] in mutator.h. mutator_end returns `object`, and keeps it in a register
 * meanwhile, so that a collection finds it. */
ALWAYS_INLINE void mutator_begin(struct mutator *mutator) {
  mutator->is_busy = true;
  SIGNAL_FENCE();
}

ALWAYS_INLINE void *mutator_end(struct mutator *mutator, void *object) {
  assert_busy(mutator);
  __asm__ volatile("" : "+r"(object) : : "memory");
  mutator->is_busy = false;
  return unlikely(mutator->owes_stop) ? suspend_late(object) : object;
}

/* Calls a function with the caller's registers on its stack, and `current->frames` to match. */
void *suspend_with_frames(void *(*function)(void *), void *data);

/* Lets the signal reach the calling thread. After this the program cannot choose another. */
void suspend_allow(void);

/* With the heap's lock. A stopped thread may hold any other lock, malloc's too. */
void suspend_others(void);
void suspend_end(void);

/* With the lock: stops another thread, until its `releases` advances. */
void suspend_one(struct mutator *mutator);

#endif
