/* Which collection fits in the time that a program offers. A collection cannot stop half way, so
 * its length is foretold from the speed of earlier ones. */
#ifndef COLLECTORS_GENERATIONAL_IDLE_H
#define COLLECTORS_GENERATIONAL_IDLE_H

#include "collectors/generational/policy.h"

struct forecast {
  size_t ns_per_kib; /* of work; 0 until a large enough collection has been timed */
  /* A full collection did not fit in so long, when so much had been allocated. */
  uint64_t refused_ns, refused_at;
};

void forecast_learn(struct forecast *forecast, const struct outcome *outcome, uint64_t ns);

/* The work that can be done in so long. */
size_t forecast_work_in(const struct forecast *forecast, uint64_t ns);

bool forecast_fits(const struct forecast *forecast, const struct policy *policy,
                   const struct bibop_heap *heap, const struct plan *plan, uint64_t ns);

/* The data of a large heap may have died. These ask whether to look, and then, with the world
 * stopped, whether so little is reachable that a full collection fits after all. */
bool forecast_is_worth_probing(const struct forecast *forecast, const struct bibop_heap *heap,
                               uint64_t ns);
bool forecast_probe(struct forecast *forecast, struct bibop_heap *heap, uint64_t ns);

#endif
