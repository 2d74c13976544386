/* One run of the model in which the seed chooses all but the collector, the use of regions and
 * of old cycles, and whether it is down the ladder: the rung, representation, backing, generations,
 * threads, workers, limits, and how often requests for memory fail. */
#ifndef TESTS_RANDOM_RUN_H
#define TESTS_RANDOM_RUN_H

#include "model/model.h"

enum ladder { TOP_RUNG, PRECISE_RUNG, CONSERVATIVE_RUNG };
enum { SETTING_COUNT = 11 };

extern const struct setting {
  const char *name;
  bibop_collector collector;
  bool regions;
  enum ladder ladder;
  bool has_old_cycles;
} settings[SETTING_COUNT];

struct model_report random_run(uint64_t seed, const struct setting *setting);

#endif
