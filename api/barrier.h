/* The part of the barrier's slow path that other entry points need. */
#ifndef API_BARRIER_H
#define API_BARRIER_H

#include "bibop/heap.h"

/* Empties a running thread's log into the cards. It takes the lock, but is no safepoint. */
void store_flush(struct thread *thread);

#endif
