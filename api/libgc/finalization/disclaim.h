/* Disclaim procedures, which are told of each dead object of a kind, and may keep it. */
#ifndef API_LIBGC_FINALIZATION_DISCLAIM_H
#define API_LIBGC_FINALIZATION_DISCLAIM_H

/* With the lock, between marking and sweeping. The world must be running, since they may free. */
void disclaim_dead(void);

#endif
