/* When a cycle begins, and how fast it must go.
 *
 * The last part of the headroom is called the runway, and marking should end within it. Each byte
 * that is spent there calls for `rate` bytes of marking. Threads that allocate do whatever the
 * collector's own thread has not, and that thread starts early so that they need not.
 *
 * Each collector says for itself how much of the headroom has been `spent`. */
#ifndef COLLECTORS_CONCURRENT_PACE_H
#define COLLECTORS_CONCURRENT_PACE_H

#include "segtable/system/base.h"

struct pace {
  size_t headroom;     /* to spend, from one end of marking to the next */
  size_t start;        /* where in the headroom the runway begins */
  size_t rate;         /* bytes to mark for each byte spent on the runway */
  size_t begun_at;     /* what had been spent when this cycle began */
  size_t last_marking; /* and what was spent while the last one marked */
  bool helped;         /* there is a collector's thread */
};

/* Lays out the runway for marking about `work` bytes. */
void pace_set(struct pace *pace, size_t work, size_t headroom);

/* The collector's thread may begin up to `most_lead` before the runway. */
bool pace_is_due(const struct pace *pace, size_t spent, size_t most_lead);

static inline void pace_begin_marking(struct pace *pace, size_t spent) { pace->begun_at = spent; }

static inline void pace_end_marking(struct pace *pace, size_t spent) {
  pace->last_marking = excess(spent, pace->begun_at);
}

size_t pace_on_runway(const struct pace *pace, size_t spent);

/* The bytes that should have been marked by now; and of `used`, those that should have been swept,
 * now that `allocated` bytes have followed the end of marking. */
size_t pace_marking(const struct pace *pace, size_t spent);
size_t pace_sweeping(const struct pace *pace, size_t used, size_t allocated);

#endif
