/* Stopping and starting the threads of a heap.
 *
 * Note [The heap's lock]
 * One lock guards all that threads share, and a collection holds it from start to end. A thread is
 * either running or stopped, and a collection starts only once every other thread has stopped. So a
 * running thread can take the lock at any time without meeting a collection, and objects move under
 * it only where it chooses to stop: in world_yield, or while it is blocked. */
#ifndef BIBOP_WORLD_H
#define BIBOP_WORLD_H

#include "bibop/heap.h"

/* All of these are called with the lock, and those that wait let go of it meanwhile. */

/* The thread ceases to run, or waits for any collection and runs again. */
void world_pause(struct thread *thread);
void world_resume(struct thread *thread);

/* A safepoint. Afterwards no other thread is trying to stop the world. */
void world_yield(struct thread *thread);

/* Follows world_yield. Returns once no other thread runs. */
void world_stop(struct thread *thread);
void world_start(struct thread *thread);

#endif
