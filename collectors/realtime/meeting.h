/* Bringing all threads to safepoints at once, for a moment, without making one wait long for
 * another.
 *
 * A thread that is summoned scans its own roots at its next safepoint, and then waits for the rest,
 * but only until a timeout. Then it goes back to work. Those that have gone back are summoned again
 * when the last of the others arrives, so that a slow thread is not waited for twice.
 * Whoever finds everybody there leads the meeting. */
#ifndef COLLECTORS_REALTIME_MEETING_H
#define COLLECTORS_REALTIME_MEETING_H

#include "bibop/heap.h"

struct meeting {
  bool called;
  size_t waiting;   /* threads in meeting_wait */
  uint32_t changes; /* the futex that they sleep on */
  uint64_t held;    /* how many meetings have ended */
  uint64_t ended_at;
};

/* All of these are called with the heap's lock. */

/* Summons every thread that is running, unless one has been summoned and has yet to come. If none
 * is running, it wakes those that wait, for one of them to lead. */
void meeting_summon(struct meeting *meeting, struct bibop_heap *heap);

/* A thread has arrived, or has blocked. Returns its timeout, in ns. */
uint64_t meeting_arrive(struct thread *thread);

/* Pauses the thread until the meeting has been held or the timeout has passed; 0 means no timeout.
 * It is longer if there are many threads for each core. Returns true if the thread is to lead the
 * meeting. Either way it is still paused. */
bool meeting_wait(struct meeting *meeting, struct thread *thread, uint64_t timeout_ns);

void meeting_end(struct meeting *meeting, struct bibop_heap *heap);

#endif
