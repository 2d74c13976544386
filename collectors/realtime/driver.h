/* Takes the steps and holds the meetings of a cycle, for whichever thread asks.
 *
 * Note [The turn]
 * A step lets go of the heap's lock, so a second lock, `turn`, keeps steps to one at a time. It is
 * taken before the heap's. A thread that takes a step counts as running. The leader of a meeting
 * finds no thread running and keeps the heap's lock, so it does not need the turn. Both locks
 * inherit priority. */
#ifndef COLLECTORS_REALTIME_DRIVER_H
#define COLLECTORS_REALTIME_DRIVER_H

#include "collectors/concurrent/collector_thread.h"
#include "collectors/realtime/cycle.h"
#include "collectors/realtime/meeting.h"

struct driver {
  struct bibop_heap *heap;
  struct cycle *cycle;
  pthread_mutex_t turn;
  struct meeting meeting;
  size_t assistants; /* program threads that are waiting for the turn; only a hint */
  size_t waiters;    /* program threads that take every step until a cycle ends */
  bool faulty;       /* the last meeting found the heap corrupt */
};

#define assert_has_turn(driver) assert_that(os_holds(&(driver)->turn), "the caller has the turn")

void driver_init(struct driver *driver, struct cycle *cycle);
void driver_destroy(struct driver *driver);

/* For the collector's own thread. */
struct duties driver_duties(struct driver *driver);

/* The rest are called with the heap's lock. Those that hold a meeting fail as cycle_meet does. */

void driver_after_fork(struct driver *driver);

/* Takes a step, unless another thread is taking one and this one need not `wait`. The step ends
 * once the debt is paid, unless it is to be `whole`. */
void driver_step(struct driver *driver, bool wait, bool whole);

/* One step or meeting, by a thread that is waiting for the cycle to end. */
bool driver_advance(struct driver *driver, struct thread *thread);

/* Scans the caller's own roots: see cycle_scan. It never waits for the turn. */
void driver_scan_self(struct driver *driver, struct thread *thread);

void driver_call_meeting(struct driver *driver);

/* Waits for the other threads, and leads the meeting if it is the last to arrive. It gives up after
 * a short time, unless it is to wait `until_held`. */
bool driver_join_meeting(struct driver *driver, struct thread *thread, bool until_held);

/* Holds the meeting, once no thread is running. */
bool driver_lead_meeting(struct driver *driver, bibop_error *error);

/* Whether a meeting should be called, and has not been. */
static inline bool driver_wants_meeting(const struct driver *driver) {
  return driver->cycle->phase == MARKING && driver->cycle->wants_meeting && !driver->meeting.called;
}

#endif
