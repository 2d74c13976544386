/* Taking the fixture's heap through old cycles, a pause at a time. */
#ifndef TESTS_CYCLES_H
#define TESTS_CYCLES_H

#include "support/fixture.h"

/* With one worker and `verify`, a cycle begins at the first pause and each meeting does a little of
 * it, so a test can stop in any phase. */
#define STEPWISE "concurrent workers=1 verify nursery=64K"

static inline void pause_once(void) {
  for (uint64_t before = stats().meetings; stats().meetings == before;) churn(4 * KIB);
}

static inline void finish_cycles(uint64_t count) {
  for (count += stats().concurrent_collections; stats().concurrent_collections < count;)
    pause_once();
}

#endif
