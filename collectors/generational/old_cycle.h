/* An old cycle: a collection of the oldest generation, done in steps while the program runs and
 * young collections go on. The collector's thread takes steps between pauses, and the thread that
 * leads a pause takes one in it, which is called a meeting. Only a meeting moves old objects: see
 * evacuation.h.
 *
 * Note [Old cycles]
 * The marker never reads a young object. An object is white when it is promoted. While a cycle is
 * marking, a slot of a black object that points to a white or a young one is on the marker's stack,
 * in a dirty card or in a thread's log. A young collection hands the marker every old slot that it
 * takes from the cards, so that stays true.
 *
 * A meeting follows a young collection that has left no object young. So marking can end in one
 * that reads every root, and leaves nothing grey. One that runs out of time leaves the rest to the
 * thread. tests/protocol/old_cycle.pml is a model of this. */
#ifndef COLLECTORS_GENERATIONAL_OLD_CYCLE_H
#define COLLECTORS_GENERATIONAL_OLD_CYCLE_H

#include "collectors/trace/tracer.h"

enum old_phase {
  OLD_IDLE,
  OLD_MARKING,
  OLD_PRUNING, /* drops the table entries and identity hashes of dead objects, in meetings */
  OLD_SWEEPING,
  OLD_SWEPT /* all that is left is to learn from it */
};

/* The heap's lock guards this, but for the tracer and the lists, which are the step's. */
struct old_cycle {
  struct bibop_heap *heap;
  enum old_phase phase;
  bool has_grey;     /* false once a step has run out of marking */
  bool has_settled;  /* the weak objects, at least once */
  unsigned attempts; /* at ending the marking */
  size_t swept;      /* bytes of segments */
  uint64_t ns;       /* spent in steps and meetings */
  void *stack;       /* the tracer's, or NULL if it uses its own */
  struct outcome outcome;
  struct weak_lists weak_lists;
  struct tracer tracer; /* its plan is the cycle's */
};

#define assert_old_phase(cycle, wanted)                                                            \
  assert_that((cycle)->phase == (wanted), "the old cycle's phase is " #wanted)

/* ---- With the heap's lock ---- */

/* Whether a step would do anything. */
bool old_cycle_has_work(const struct old_cycle *cycle);

/* For a caller that counts as running. It lets go of the lock meanwhile. */
void old_cycle_step(struct old_cycle *cycle);

/* ---- With the world stopped, and no object young ---- */

void old_cycle_begin(struct old_cycle *cycle, struct bibop_heap *heap, const struct plan *plan);

/* Works for about `us`, or until it has marked or swept `wanted` bytes, and the sweep has found
 * `room` for the next nursery. What only a meeting can do is done whatever is wanted. */
void old_cycle_meet(struct old_cycle *cycle, size_t us, size_t wanted, size_t room);

/* ---- With the world stopped, and every log empty ---- */

/* Whether a young collection would keep a weak key alive only because the marker has its cell. */
bool old_cycle_holds_young_key(const struct old_cycle *cycle);

/* Gives up the marking, and leaves the heap as if it had never begun. */
void old_cycle_abandon(struct old_cycle *cycle);

/* Does all the pruning and sweeping that are left, if the marking has ended. */
void old_cycle_finish_sweep(struct old_cycle *cycle);

#endif
