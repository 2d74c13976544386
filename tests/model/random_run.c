/* See random_run.h. */
#include "model/random_run.h"

#include "model/representation.h"
#include "support/faults.h"

#include <stdio.h>
#include <string.h>

const struct setting settings[SETTING_COUNT] = {
    {"the generational collector", BIBOP_GENERATIONAL, false, TOP_RUNG, false},
    {"the real-time collector", BIBOP_REALTIME, false, TOP_RUNG, false},
    {"no collector", BIBOP_NO_COLLECTOR, false, TOP_RUNG, false},
    {"the generational collector and regions", BIBOP_GENERATIONAL, true, TOP_RUNG, false},
    {"the real-time collector and regions", BIBOP_REALTIME, true, TOP_RUNG, false},
    {"no collector and regions", BIBOP_NO_COLLECTOR, true, TOP_RUNG, false},
    {"precise roots, down the ladder", BIBOP_GENERATIONAL, false, PRECISE_RUNG, false},
    {"the generational collector and conservative roots", BIBOP_GENERATIONAL, false,
     CONSERVATIVE_RUNG, false},
    {"the real-time collector and conservative roots", BIBOP_REALTIME, false, CONSERVATIVE_RUNG,
     false},
    {"old cycles", BIBOP_GENERATIONAL, false, TOP_RUNG, true},
    {"old cycles and conservative roots", BIBOP_GENERATIONAL, false, CONSERVATIVE_RUNG, true},
};

static size_t period;

static void arm(bool on) { faults_at_random(on ? period : 0); }

static unsigned pick(uint64_t *state, unsigned bound) {
  *state = (*state ^ *state >> 31) * 0x9e3779b97f4a7c15U + 1;
  return (unsigned)(*state >> 33) % bound;
}

static void choose_rung(struct model_config *config, const struct setting *setting,
                        uint64_t *state) {
  static const char *const lower[] = {"", "moving=off", "barrier=off", "moving=off barrier=off"};
  size_t length = strlen(config->options), left = sizeof config->options - length;
  if (setting->ladder == PRECISE_RUNG) {
    (void)snprintf(config->options + length, left, " %s", lower[1 + pick(state, 3)]);
    config->regions = pick(state, 2);
  } else if (setting->ladder == CONSERVATIVE_RUNG) {
    unsigned rung = pick(state, setting->collector == BIBOP_REALTIME ? 1
                                : setting->has_old_cycles            ? 2
                                                                     : 4);
    (void)snprintf(config->options + length, left, " conservative %s %s", lower[rung],
                   pick(state, 4) ? "" : "statics=off");
    while (representations[config->representation].headerless)
      config->representation = pick(state, REPRESENTATION_COUNT);
  }
}

struct model_report random_run(uint64_t seed, const struct setting *setting) {
  static const char *const nurseries[] = {"", "", "nursery=8K", "nursery=64K", "nursery=256K"};
  static const char *const modes[] = {"", "", "", "verify", "verify", "stress"};
  bibop_collector collector = setting->collector;
  uint64_t state = seed;
  pick(&state, 1);
  struct model_config config = {
      .seed = seed, .backing = BIBOP_BACKING_MMAP, .arm = arm, .regions = setting->regions};
  config.representation = pick(&state, REPRESENTATION_COUNT);
  config.generations = 1 + pick(&state, pick(&state, 4) ? 4 : BIBOP_MAX_GENERATIONS);
  config.threads = 1 + pick(&state, pick(&state, 2) ? 3 : MODEL_MAX_THREADS);
  unsigned mode = pick(&state, 6), workers = 1 + pick(&state, 4), nursery = pick(&state, 5),
           memory = pick(&state, 4);
  /* With no collector any bound would soon be reached, and for good. */
  if (collector == BIBOP_NO_COLLECTOR) memory = 2;
  config.steps = (mode == 5 ? 1500 : mode >= 3 ? 12000 : 60000) / config.threads;
  if (memory == 0) {
    config.backing = BIBOP_BACKING_EMBEDDER;
    config.lent_bytes = (300 << 10) + config.threads * (100 << 10);
  }
  (void)snprintf(config.options, sizeof config.options, "workers=%u %s %s %s", workers,
                 nurseries[nursery], modes[mode], memory == 1 ? "heap-limit=2M" : "");
  period = pick(&state, 2) ? 0 : 3 + pick(&state, 30);
  config.mostly_weak = !pick(&state, 4);
  size_t length = strlen(config.options);
  if (collector == BIBOP_NO_COLLECTOR) {
    (void)snprintf(config.options + length, sizeof config.options - length, " collector=none");
  } else if (collector == BIBOP_REALTIME) {
    (void)snprintf(config.options + length, sizeof config.options - length,
                   " collector=realtime step-us=%u", 1U << pick(&state, 7));
    /* Each thread begins a block for every size that it uses. */
    config.lent_bytes *= 3;
    /* Many threads that are short of memory spend their time queueing to take a cycle's steps. */
    if (memory <= 1 && config.threads > 8) config.steps /= 4;
  }
  if (setting->has_old_cycles) {
    (void)snprintf(config.options + length, sizeof config.options - length,
                   " concurrent pause-ms=1");
    config.generations += config.generations == 1;
  }
  choose_rung(&config, setting, &state);
  /* A hoard needs room, and makes each comparison slow. */
  if (collector == BIBOP_GENERATIONAL && !config.regions && nursery < 2 && mode < 3 && memory > 1) {
    config.hoard = 20000 / config.threads;
    config.steps *= 3;
  }
  return model_run(&config);
}
