/* One cycle of the real-time collector, as a series of short steps. It knows nothing of who takes
 * them: driver.c sees to it that only one thread at a time does.
 *
 * Note [The tricolour invariant]
 * An object is white until it is marked, new ones too, and grey until its slots have been read.
 * While a cycle is marking, a slot of a black object that points to a white one is on the tracer's
 * stack, in a dirty card or in a thread's log. So it is grey again, and will be read again.
 *
 * Roots have no barrier. Marking therefore ends only in a meeting of all threads, which finds every
 * root and leaves nothing grey. A meeting that runs out of time leaves the rest to later steps.
 * Each has only to mark what was allocated since the one before, so each has less to do. */
#ifndef COLLECTORS_REALTIME_CYCLE_H
#define COLLECTORS_REALTIME_CYCLE_H

#include "collectors/realtime/headroom.h"
#include "collectors/sweep.h"
#include "collectors/trace/tracer.h"

enum phase {
  IDLE,
  MARKING,
  PRUNING, /* runs dead objects' free callbacks, and drops their identity hashes */
  SWEEPING
};

struct cycle {
  struct bibop_heap *heap;
  enum phase phase;
  uint64_t begun, ended; /* counts of cycles */
  bool shrinks;          /* afterwards keep only the memory that the heap now needs */
  bool trims;            /* there is memory to give back */
  bool trims_late; /* and the program's threads must do it: the collector's is absent or late */
  /* While marking: */
  bool has_met;  /* this cycle has had its first meeting */
  bool has_grey; /* false if there is nothing to do until the next meeting */
  bool wants_meeting;
  unsigned passes;      /* over the dirty cards, since the last meeting */
  unsigned doublings;   /* of the length of a meeting */
  size_t marked;        /* the tracer's count, as of the last time that the lock was held */
  size_t rereading;     /* owed for slots that have been written, in bytes of marking */
  size_t effort;        /* all the work of every step and meeting so far, in the same unit */
  size_t meeting_fuel;  /* used by this cycle's meetings */
  size_t roots_scanned; /* by threads, for themselves or for those that are blocked */
  uint64_t ns;          /* spent on steps and meetings since a cycle was last recorded */
  struct outcome outcome;
  struct headroom room;
  struct link mortals; /* rosters whose dead have yet to be found */
  struct sweep sweep;
  struct weak_lists weak_lists;
  struct tracer tracer;
};

#define assert_phase(cycle, wanted)                                                                \
  assert_that((cycle)->phase == (wanted), "the cycle's phase is " #wanted)

void cycle_init(struct cycle *cycle, struct bibop_heap *heap);

/* The rest are called with the heap's lock. */

void cycle_begin(struct cycle *cycle);

/* How far the cycle is behind its pace, in bytes of work. */
size_t cycle_debt(const struct cycle *cycle);

/* Records that `count` slots have been dirtied during marking. */
void cycle_note_stores(struct cycle *cycle, size_t count);

/* Whether a step would do anything. That includes giving memory back, between cycles. */
bool cycle_has_work(const struct cycle *cycle);

/* Takes one step, which ends early once it has done `wanted` bytes of work. It may let go of the
 * lock meanwhile. */
void cycle_step(struct cycle *cycle, size_t wanted);

/* Finds the roots of a thread that is at a safepoint, or blocked. If the caller has the turn to
 * take steps they are marked. Otherwise they are saved in the thread's log for the meeting. */
void cycle_scan(struct cycle *cycle, struct thread *thread, bool has_turn);

/* With the world stopped: does the work of a meeting. Fails as a collection does. */
bool cycle_meet(struct cycle *cycle, bibop_error *error);

/* With the world stopped: does all that is left of a cycle whose marking has ended. */
void cycle_finish_sweep(struct cycle *cycle);

/* With the world stopped: runs a whole cycle, and makes its survivors static. */
bool cycle_freeze(struct cycle *cycle, bibop_error *error);

#endif
