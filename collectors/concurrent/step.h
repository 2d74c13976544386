/* A step: a short stretch of a cycle's work, which is bounded by the clock and by fuel. The tracer
 * gets its fuel in portions, and the clock is read between them. */
#ifndef COLLECTORS_CONCURRENT_STEP_H
#define COLLECTORS_CONCURRENT_STEP_H

#include "collectors/trace/tracer.h"

enum {
  PORTION_FUEL = 128,
  FUEL_BYTES = 16 /* the bytes of marking that a unit of fuel counts as */
};

struct step {
  struct tracer *tracer;
  uint64_t began, deadline;
  size_t fuel, wanted; /* it ends after this much fuel, or this many bytes of work */
  size_t rereading;    /* how much of that work may be fuel that marks nothing */
  bool gives_way;      /* it also ends when a thread sets out to stop the world */
  size_t fuel_used, marked_before;
  ptrdiff_t portion; /* the fuel that the tracer was last given */
};

/* With the heap's lock. The caller may then set `wanted`, `rereading` and `gives_way`. */
struct step step_begin(struct tracer *tracer, size_t us);

/* Gives the tracer more fuel, or returns false if the step is over. The first call succeeds. */
bool step_refuel(struct step *step);

/* Brings `fuel_used` up to date, and returns how long the step took. */
uint64_t step_end(struct step *step);

#endif
