/* One thread's random program. Every comparison brings each node's `value` up to date, so between
 * collections the program can pick any reachable object through the shadow graph. */
#ifndef TESTS_PROGRAM_H
#define TESTS_PROGRAM_H

#include "model/model.h"
#include "model/shadow.h"

/* A quarter of the roots is of each sort. */
enum {
  SORT = 8,
  SCOPED = 0,
  RANGED = SORT,
  TRACED = 2 * SORT,
  HANDLED = 3 * SORT,
  ROOTS = 4 * SORT
};

struct program {
  const struct model_config *config;
  bibop_thread *thread;
  struct embedding embedding;
  struct shadow shadow;
  uint64_t random, collections, full_collections;
  bool is_frozen; /* the guardian and the stack are static */
  size_t failed_allocations, saved;
  bibop_value values[HANDLED];
  bibop_handle *handles[SORT], *guardian;
  bibop_stack *stack;
  struct word roots[ROOTS];
};

static inline size_t below(struct program *p, size_t bound) {
  p->random = p->random * 6364136223846793005U + 1442695040888963407U;
  return (p->random >> 33) % bound;
}

static inline void fail(struct program *p, const char *why) {
  if (!p->shadow.failure) p->shadow.failure = why;
}

static inline void require(struct program *p, bool done) {
  if (!done) fail(p, bibop_last_error(p->thread)->message);
}

static inline bibop_value value_of(struct word word) {
  return word.node ? word.node->value : word.bits;
}

/* check.c. To be called after anything that may collect, before the graph changes again. */
void compare_if_collected(struct program *p);

/* steps.c */
void step(struct program *p);

#endif
