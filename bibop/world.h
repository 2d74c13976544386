/* Stopping and starting the threads of a heap.
 *
 * Note [The heap's lock]
 * One lock guards all that threads share, and a generational collection holds it from start to end.
 * A thread is either running or stopped, and a collection starts only once every other thread has
 * stopped. So a running thread can take the lock at any time without meeting a collection, and
 * objects move only where it chooses to stop: in world_yield, or while it is blocked.
 *
 * Note [Taking turns]
 * A mutex is not fair: a thread that collects again and again would get it back before any waiter
 * had woken. So a thread adds to `arrivals` when it begins to wait, and to `admissions` once it has
 * the lock. The world is stopped only after every earlier arrival has been admitted. */
#ifndef BIBOP_WORLD_H
#define BIBOP_WORLD_H

#include "bibop/heap.h"

/* Takes the lock, for a thread that is not running and so may find a collection under way. */
void world_lock(struct bibop_heap *heap);

/* Records whether the calling thread is parked: waiting inside the library, and unable to go on
 * without some heap's lock. A fork treats a parked thread as at a safepoint in every heap, since it
 * cannot reach one in any other. Returns the address of the thread's flag. */
const bool *world_park(bool parked);

/* The rest are called with the lock, and those that wait let go of it meanwhile. */

/* The first captures the calling thread's ambiguous roots, settles its batches, and marks it as
 * stopped. The second waits for any collection to end, and marks it as running. */
void world_pause(struct thread *thread);
void world_resume(struct thread *thread);

/* world_pause for a thread that will not resume, which need not be the caller. */
void world_leave(struct thread *thread);

/* The collector's own thread counts as running between these two. It cannot begin while the world
 * is being stopped. */
bool world_begin_help(struct bibop_heap *heap);
void world_end_help(struct bibop_heap *heap);

/* A safepoint. Afterwards no other thread is trying to stop the world. */
void world_yield(struct thread *thread);

/* A safepoint that also lets in the threads that are waiting for the last collection to end. */
void world_give_way(struct thread *thread);

/* A safepoint that returns once no other thread runs, with the time at which it asked them to stop.
 */
uint64_t world_stop(struct thread *thread);
void world_start(struct thread *thread);

/* For a fork, which needs every other thread at a safepoint but must not let a collection move the
 * forking thread's objects. While the world is held, threads stop as they do for a collection. It
 * is `still` once each has stopped, is parked, or has long been asleep on a lock of libc's, which
 * the forking thread may hold. */
void world_hold(struct bibop_heap *heap, bool held);
bool world_is_still(struct bibop_heap *heap, struct os_range libc);

/* In the child of a fork: forgets the threads that were waiting. */
void world_reset(struct bibop_heap *heap);

/* Reports the threads that have yet to stop, if the options ask for that. */
void world_report_stall(const struct bibop_heap *heap, uint64_t waited_ms);
uint64_t world_patience_ms(const struct bibop_heap *heap);

#endif
