/* The model, while the library's threads are held up at random. */
#include "model/model.h"
#include "model/representation.h"
#include "support/delays.h"

#include <criterion/criterion.h>
#include <stdio.h>

TestSuite(delays, .timeout = 1800);

/* Returns how many full collections there were. */
static uint64_t run_with_delays(unsigned first_seed, const char *options) {
  uint64_t cycles = 0;
  size_t before = delays_injected();
  for (unsigned i = 0; i < REPRESENTATION_COUNT; i++) {
    struct model_config config = {.seed = first_seed + i,
                                  .steps = 12000,
                                  .representation = i,
                                  .generations = 3,
                                  .backing = BIBOP_BACKING_MMAP,
                                  .threads = 1 + i % 3,
                                  .mostly_weak = i % 4 == 1};
    (void)snprintf(config.options, sizeof config.options, "%s", options);
    delays_at_random(i % 2 ? 16 : 128);
    struct model_report report = model_run(&config);
    delays_at_random(0);
    cr_assert_str_empty(report.failure, "%s", report.failure);
    cycles += report.stats.full_collections;
  }
  cr_assert_gt(delays_injected(), before + 100);
  return cycles;
}

Test(delays, old_cycles_lose_nothing) {
  cr_assert_gt(run_with_delays(900, "concurrent pause-ms=1 workers=2 nursery=16K verify"), 20);
}

Test(delays, real_time_cycles_lose_nothing) {
  cr_assert_gt(run_with_delays(910, "collector=realtime workers=2 step-us=16 heap-limit=2M"), 20);
}
