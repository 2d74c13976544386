/* Runs the model over every representation, backing, number of generations and rung. */
#include "model/model.h"
#include "model/representation.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <string.h>

TestSuite(model, .timeout = SANITIZED ? 600 : 120);

#define ONE_THREAD .disabled = THREAD_SANITIZED

static struct model_report run(struct model_config config) {
  struct model_report report = model_run(&config);
  cr_assert_str_empty(report.failure, "%s", report.failure);
  cr_assert_gt(report.stats.full_collections, 0);
  return report;
}

static void run_every_generation_count(bibop_backing backing, size_t lent_bytes) {
  for (unsigned representation = 0; representation < REPRESENTATION_COUNT; representation++)
    for (unsigned generations = 1; generations <= BIBOP_MAX_GENERATIONS; generations++) {
      uint64_t seed = backing * 1000 + representation * 100 + generations;
      struct model_report report = run((struct model_config){
          seed, 20000, representation, generations, backing, lent_bytes, .options = "nursery=32K"});
      cr_assert(report.stats.copied_bytes && report.stats.marked_bytes && report.saved);
    }
}

Test(model, agrees_on_the_default_backing, ONE_THREAD) {
  run_every_generation_count(BIBOP_BACKING_DEFAULT, 0);
}
Test(model, agrees_on_mmap, ONE_THREAD) { run_every_generation_count(BIBOP_BACKING_MMAP, 0); }
Test(model, agrees_on_lent_memory, ONE_THREAD) {
  run_every_generation_count(BIBOP_BACKING_EMBEDDER, 8 << 20);
}

Test(model, agrees_when_memory_keeps_running_out, ONE_THREAD) {
  size_t failures = 0;
  for (unsigned i = 0; i < 3 * REPRESENTATION_COUNT; i++)
    failures += run((struct model_config){i, 20000, i % REPRESENTATION_COUNT, 1 + i % 3,
                                          BIBOP_BACKING_EMBEDDER, 200 << 10, .options = ""})
                    .failed_allocations;
  cr_assert_gt(failures, 20);
}

Test(model, agrees_when_the_heap_sizes_itself, ONE_THREAD) {
  for (unsigned i = 0; i < REPRESENTATION_COUNT; i++)
    run((struct model_config){i, 200000, i, 3, .options = ""});
}

Test(model, agrees_in_verify_mode, ONE_THREAD) {
  for (unsigned i = 0; i < REPRESENTATION_COUNT; i++)
    run((struct model_config){i, 20000, i, 4, .options = "nursery=16K verify"});
}

Test(model, agrees_in_stress_mode, ONE_THREAD) {
  for (unsigned i = 0; i < REPRESENTATION_COUNT; i++) {
    bibop_stats stats = run((struct model_config){i, 3000, i, 3, .options = "stress"}).stats;
    cr_assert_gt(stats.collections, 1500);
  }
}

Test(model, agrees_on_threads_that_share_objects) {
  for (unsigned i = 0; i < 2 * REPRESENTATION_COUNT; i++)
    run((struct model_config){i, 8000, i % REPRESENTATION_COUNT, 1 + i % 4,
                              .options = "nursery=128K", .threads = 2 + i / 2});
}

Test(model, agrees_when_workers_share_every_collection) {
  for (unsigned i = 0; i < REPRESENTATION_COUNT; i++) {
    struct model_report report =
        run((struct model_config){i, 8000, i, 3, .options = "workers=3 verify", .threads = 2});
    cr_assert_gt(report.stats.helped_bytes, 0);
  }
}

/* Steps of a microsecond let the program run in the middle of every phase. */
static struct model_report run_realtime(struct model_config config, const char *options) {
  (void)snprintf(config.options, sizeof config.options, "collector=realtime step-us=1 %s", options);
  struct model_report report = run(config);
  cr_assert(!report.stats.copied_bytes && report.stats.marked_bytes);
  cr_assert_gt(report.stats.meetings, 3 * report.stats.collections);
  return report;
}

Test(model, agrees_when_allocation_does_the_real_time_work, ONE_THREAD) {
  for (unsigned i = 0; i < 6 * REPRESENTATION_COUNT; i++) {
    struct model_report report =
        run_realtime((struct model_config){i, 30000, i % REPRESENTATION_COUNT, 1 + i % 4,
                                           .backing = i % 2 * BIBOP_BACKING_MMAP},
                     i % 3 ? "workers=1 nursery=256K" : "workers=1 nursery=128K verify");
    cr_assert(report.saved && report.reservations);
  }
}

Test(model, agrees_in_real_time_stress_mode, ONE_THREAD) {
  for (unsigned i = 0; i < REPRESENTATION_COUNT; i++) {
    bibop_stats stats =
        run((struct model_config){i, 3000, i, 3, .options = "collector=realtime workers=1 stress"})
            .stats;
    cr_assert_gt(stats.collections, 300);
  }
}

Test(model, agrees_when_real_time_memory_keeps_running_out, ONE_THREAD) {
  size_t failures = 0;
  for (unsigned i = 0; i < 2 * REPRESENTATION_COUNT; i++)
    failures += run_realtime((struct model_config){i, 20000, i % REPRESENTATION_COUNT, 3,
                                                   BIBOP_BACKING_EMBEDDER, .lent_bytes = 400 << 10},
                             "")
                    .failed_allocations;
  cr_assert_gt(failures, 20);
}

Test(model, agrees_beside_the_collectors_thread) {
  uint64_t helped = 0;
  for (unsigned i = 0; i < 3 * REPRESENTATION_COUNT; i++)
    helped += run_realtime((struct model_config){i, 12000, i % REPRESENTATION_COUNT, 3,
                                                 .threads = 1 + i / 3},
                           "workers=2 nursery=256K")
                  .stats.helped_bytes;
  cr_assert_gt(helped, 0);
}

/* Thirty seeds pair every representation with every favourite way to write. */
Test(model, agrees_when_weak_cells_change_during_real_time_cycles, ONE_THREAD) {
  for (unsigned i = 0; i < 6 * REPRESENTATION_COUNT; i++) {
    struct model_config config = {i, 20000, i % REPRESENTATION_COUNT, 3, .mostly_weak = true};
    cr_assert_gt(run_realtime(config, "workers=1 nursery=16K verify").saved, 100);
  }
}

Test(model, agrees_when_weak_cells_change_between_generations, ONE_THREAD) {
  for (unsigned i = 0; i < 3 * REPRESENTATION_COUNT; i++) {
    struct model_config config = {i,
                                  15000,
                                  i % REPRESENTATION_COUNT,
                                  1 + i % 4,
                                  .options = "nursery=32K",
                                  .regions = i % 2,
                                  .mostly_weak = true};
    cr_assert_gt(run(config).saved, 100);
  }
}

Test(model, agrees_when_regions_mix_with_the_heap, ONE_THREAD) {
  static const char *const options[] = {"nursery=32K", "nursery=16K verify", "", "heap-limit=2M",
                                        "workers=3 verify"};
  size_t broken = 0;
  for (unsigned i = 0; i < 5 * REPRESENTATION_COUNT; i++) {
    struct model_config config = {i, 30000, i % REPRESENTATION_COUNT, 1 + i % 4, .regions = true};
    (void)snprintf(config.options, sizeof config.options, "%s", options[i / REPRESENTATION_COUNT]);
    struct model_report report = run(config);
    cr_assert_gt(report.emptied, 20);
    broken += report.broken_by_regions;
  }
  cr_assert_gt(broken, 20);
}

Test(model, agrees_when_threads_have_regions) {
  for (unsigned i = 0; i < 2 * REPRESENTATION_COUNT; i++) {
    struct model_config config = {i,
                                  8000,
                                  i % REPRESENTATION_COUNT,
                                  1 + i % 4,
                                  .options = "nursery=128K workers=2",
                                  .threads = 2 + i / 3,
                                  .regions = true};
    cr_assert_gt(run(config).emptied, 10);
    cr_assert_gt(run_realtime(config, "workers=2 nursery=256K").emptied, 10);
  }
}

Test(model, agrees_when_regions_mix_with_a_real_time_heap, ONE_THREAD) {
  for (unsigned i = 0; i < 2 * REPRESENTATION_COUNT; i++) {
    struct model_config config = {i, 20000, i % REPRESENTATION_COUNT, 3, .regions = true};
    const char *options = i % 2 ? "workers=1 nursery=256K" : "workers=1 nursery=128K verify";
    cr_assert_gt(run_realtime(config, options).emptied, 10);
  }
}

static struct model_report run_uncollected(struct model_config config, const char *options) {
  (void)snprintf(config.options, sizeof config.options, "collector=none %s", options);
  struct model_report report = model_run(&config);
  cr_assert_str_empty(report.failure, "%s", report.failure);
  cr_assert(!report.stats.collections && !report.saved);
  return report;
}

Test(model, agrees_with_no_collector, ONE_THREAD) {
  static const char *const options[] = {"", "heap-limit=2M", "verify", ""};
  size_t broken = 0, failures = 0;
  for (unsigned i = 0; i < 4 * REPRESENTATION_COUNT; i++) {
    struct model_config config = {i, 20000, i % REPRESENTATION_COUNT, 1 + i % 3, .regions = i > 2};
    /* The last runs fill their memory, and go on with what their regions give back. */
    if (i >= 3 * REPRESENTATION_COUNT) {
      config.backing = BIBOP_BACKING_EMBEDDER;
      config.lent_bytes = 1 << 20;
    }
    struct model_report report = run_uncollected(config, options[i / REPRESENTATION_COUNT]);
    broken += report.broken_by_regions;
    failures += report.failed_allocations;
  }
  cr_assert_gt(broken, 20);
  cr_assert_gt(failures, 20);
}

Test(model, agrees_when_threads_have_no_collector) {
  for (unsigned i = 0; i < REPRESENTATION_COUNT; i++) {
    struct model_config config = {i, 8000, i, 3, .threads = 2 + i / 2, .regions = true};
    cr_assert_gt(run_uncollected(config, "").emptied, 10);
  }
}

/* Those of the generational collector come first. */
static const char *const rungs[] = {"conservative",
                                    "conservative moving=off",
                                    "conservative moving=off barrier=off",
                                    "conservative barrier=off statics=off",
                                    "moving=off",
                                    "barrier=off",
                                    "conservative collector=realtime step-us=1"};
enum { RUNGS = sizeof rungs / sizeof *rungs, GENERATIONAL_RUNGS = RUNGS - 1 };

/* The seed chooses the rung and the representation. Regions go with what allows them. */
static struct model_report run_on_rung(struct model_config config, const char *options) {
  const char *rung = rungs[config.seed % RUNGS];
  bool is_conservative = strstr(rung, "conservative");
  config.representation = config.seed % REPRESENTATION_COUNT;
  if (is_conservative && representations[config.representation].headerless)
    config.representation = 1 + config.seed / REPRESENTATION_COUNT % 3;
  config.regions &= !is_conservative;
  (void)snprintf(config.options, sizeof config.options, "%s %s", rung, options);
  struct model_report report = run(config);
  if (strstr(rung, "moving=off")) cr_assert_eq(report.stats.copied_bytes, 0);
  if (strstr(rung, "barrier=off"))
    cr_assert_eq(report.stats.full_collections, report.stats.collections);
  return report;
}

/* No one object must die under conservative roots, but many do. */
Test(model, agrees_on_every_rung, ONE_THREAD) {
  for (unsigned rung = 0; rung < RUNGS; rung++) {
    size_t freed = 0, broken = 0;
    for (unsigned i = 0; i < 2 * REPRESENTATION_COUNT; i++) {
      struct model_config config = {rung + i * RUNGS, 7000, .generations = 1 + (i + 2) % 4,
                                    .regions = i % 3 == 1, .mostly_weak = i % 4 == 3};
      struct model_report report =
          run_on_rung(config, i % 2 ? "workers=1 nursery=32K" : "workers=1 nursery=16K verify");
      cr_assert_gt(report.saved, 10);
      freed += report.freed;
      broken += report.broken_slots;
    }
    cr_assert(freed > 100 && broken > 10, "%s", rungs[rung]);
  }
}

Test(model, agrees_on_every_rung_in_stress_mode, ONE_THREAD) {
  for (unsigned i = 0; i < 2 * RUNGS; i++)
    run_on_rung((struct model_config){100 + i, 1500, .generations = 3}, "workers=1 stress");
}

Test(model, agrees_on_every_rung_when_memory_keeps_running_out, ONE_THREAD) {
  size_t failures = 0;
  for (unsigned i = 0; i < 2 * RUNGS; i++) {
    struct model_config config = {20 * RUNGS + i, 12000, .generations = 3, BIBOP_BACKING_EMBEDDER,
                                  .lent_bytes = (i % RUNGS < GENERATIONAL_RUNGS ? 250 : 500) << 10};
    failures += run_on_rung(config, "workers=1").failed_allocations;
  }
  cr_assert_gt(failures, 20);
}

Test(model, agrees_on_every_rung_with_threads_and_workers) {
  static const char *const options[] = {"workers=1 nursery=64K", "workers=3 nursery=64K verify",
                                        "workers=2", "workers=2 stress"};
  for (unsigned i = 0; i < 4 * RUNGS; i++)
    run_on_rung((struct model_config){200 + i, i / RUNGS < 3 ? 4000 : 300, .generations = 2 + i % 2,
                                      .threads = 2 + i % 3},
                options[i / RUNGS]);
}

/* Guests are tenured more often with two generations, and evicted only with three. A card that is
 * then missing would seldom matter, so those runs verify. */
Test(model, agrees_when_new_objects_fill_old_gaps, ONE_THREAD) {
  size_t guests = 0;
  for (unsigned i = 0; i < 4; i++) {
    struct model_config config = {i, 130000, i, 2 + i % 2, .hoard = 20000};
    (void)snprintf(config.options, sizeof config.options, "workers=1 %s", i % 2 ? "verify" : "");
    guests += run(config).guests;
  }
  cr_assert_gt(guests, 50000);
}

Test(model, agrees_when_threads_fill_old_gaps) {
  struct model_config config = {
      5, 150000, 0, 3, .options = "workers=2", .threads = 2, .hoard = 30000};
  cr_assert_gt(run(config).guests, 0);
}

Test(model, agrees_when_a_large_heap_sizes_itself_on_every_rung, ONE_THREAD) {
  size_t guests = 0;
  for (unsigned i = 0; i < RUNGS; i++)
    guests += run_on_rung((struct model_config){300 + i, 80000, .generations = 3, .hoard = 10000},
                          i % 2 ? "workers=1" : "workers=2")
                  .guests;
  cr_assert_gt(guests, 10000);
}

/* ---- Old cycles ---- */

/* The seed chooses the representation, the number of generations and a rung that has the barrier.
 */
static struct model_report run_with_cycles(struct model_config config, const char *options) {
  static const char *const barriers[] = {
      "", "", "conservative", "moving=off", "", "conservative moving=off", ""};
  const char *rung = barriers[config.seed % 7];
  config.representation = config.seed % REPRESENTATION_COUNT;
  if (strstr(rung, "conservative") && representations[config.representation].headerless)
    config.representation = 1 + config.seed / REPRESENTATION_COUNT % 3;
  config.generations = 2 + config.seed % 3;
  (void)snprintf(config.options, sizeof config.options, "concurrent pause-ms=1 %s %s", rung,
                 options);
  return run(config);
}

/* With no thread, each meeting marks a quarter of what was allocated. It also ends by the clock, so
 * a slower machine needs more seeds for as many cycles. */
Test(model, agrees_when_meetings_do_the_work_of_old_cycles, ONE_THREAD) {
  enum { SEEDS = 4 * REPRESENTATION_COUNT, CYCLES = 200 };
  uint64_t cycles = 0, saved = 0;
  for (unsigned i = 0; i < SEEDS || (cycles <= CYCLES && i < 5 * SEEDS); i++) {
    struct model_report report =
        run_with_cycles((struct model_config){400 + i, 12000, .mostly_weak = i % 4 == 3},
                        i % 2 ? "workers=1 nursery=8K verify" : "workers=1 nursery=32K verify");
    cycles += report.stats.concurrent_collections;
    saved += report.saved;
  }
  cr_assert_gt(cycles, CYCLES);
  cr_assert_gt(saved, 200);
}

Test(model, agrees_on_old_cycles_in_stress_mode, ONE_THREAD) {
  for (unsigned i = 0; i < 2 * REPRESENTATION_COUNT; i++) {
    struct model_config config = {500 + i, 2000, .mostly_weak = i % 3 == 1};
    const char *options = i % 2 ? "workers=1 stress" : "workers=2 stress";
    cr_assert_gt(run_with_cycles(config, options).stats.concurrent_collections, 10);
  }
}

Test(model, agrees_beside_the_old_marker) {
  uint64_t cycles = 0;
  for (unsigned i = 0; i < 2 * REPRESENTATION_COUNT; i++) {
    struct model_config config = {600 + i, 6000, .threads = 1 + i % 3, .mostly_weak = i % 4 == 1};
    cycles += run_with_cycles(config, i % 2 ? "workers=2 nursery=32K verify"
                                            : "workers=2 nursery=32K heap-limit=2M")
                  .stats.concurrent_collections;
  }
  cr_assert_gt(cycles, 0);
}

Test(model, agrees_when_new_objects_fill_old_gaps_during_cycles) {
  uint64_t cycles = 0, guests = 0;
  for (unsigned i = 0; i < (THREAD_SANITIZED ? 1 : 7); i++) {
    struct model_config config = {700 + i, 100000, .threads = 1 + (i % 3 == 0), .hoard = 15000};
    struct model_report report = run_with_cycles(config, i % 4 == 1 ? "workers=1" : "workers=2");
    cycles += report.stats.concurrent_collections;
    guests += report.guests;
  }
  cr_assert(cycles && guests);
}

Test(model, agrees_when_memory_runs_out_during_old_cycles, ONE_THREAD) {
  uint64_t cycles = 0, failures = 0;
  for (unsigned i = 0; i < 2 * REPRESENTATION_COUNT; i++) {
    struct model_config config = {800 + i, 12000, .backing = BIBOP_BACKING_EMBEDDER,
                                  .lent_bytes = 300 << 10};
    struct model_report report = run_with_cycles(config, "workers=1 nursery=8K verify");
    cycles += report.stats.concurrent_collections;
    failures += report.failed_allocations;
  }
  cr_assert_gt(cycles, 20);
  cr_assert_gt(failures, 5);
}
