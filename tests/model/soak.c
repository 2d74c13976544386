/* soak SECONDS [SEED]: runs the model in each setting, on one seed after another, from SEED or from
 * the clock. Every third seed also has delays. */
#include "model/random_run.h"
#include "support/delays.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* In a process of its own, so that a crash or a hang still names its seed. */
static bool passes(uint64_t seed, const struct setting *setting) {
  pid_t child = fork();
  if (child == 0) {
    alarm(300);
    delays_at_random(seed % 3 ? 0 : 1024);
    struct model_report report = random_run(seed, setting);
    if (report.failure[0]) (void)fprintf(stderr, "%s\n", report.failure);
    exit(report.failure[0] != 0);
  }
  int status = 0;
  return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

int main(int argc, char **argv) {
  char *end = "", *seed_end = "";
  long seconds = argc > 1 ? strtol(argv[1], &end, 10) : -1;
  uint64_t first = argc > 2 ? strtoull(argv[2], &seed_end, 10) : (uint64_t)time(NULL) * 10000,
           seed = first;
  if (seconds < 0 || *end || *seed_end || argc > 3) {
    (void)fputs("usage: ./dev soak SECONDS [SEED]\n", stderr);
    return 2;
  }
  time_t deadline = time(NULL) + seconds;
  do {
    if (isatty(STDERR_FILENO))
      (void)fprintf(stderr, "\r%ld s left \r", (long)(deadline - time(NULL)));
    for (size_t i = 0; i < SETTING_COUNT; i++) {
      if (passes(seed, &settings[i])) continue;
      (void)fprintf(stderr, "seed %" PRIu64 " failed with %s; add it to tests/model/fault_test.c\n",
                    seed, settings[i].name);
      return 1;
    }
  } while (seed++, time(NULL) < deadline);
  printf("no fault in %" PRIu64 " seeds, from %" PRIu64 ", in %ld s\n", seed - first, first,
         seconds);
  return 0;
}
