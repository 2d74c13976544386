/* Runs each test in a process of its own; or, given an argument, those whose names hold it.
 * See criterion/criterion.h. */
#include "criterion/criterion.h"

#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_TESTS = 100 };

static struct plain_test tests[MAX_TESTS];
static size_t count;

void plain_add(struct plain_test test) {
  if (count == MAX_TESTS) abort();
  if (!test.disabled) tests[count++] = test;
}

int main(int argc, char **argv) {
  size_t run = 0, failed = 0;
  for (size_t i = 0; i < count; i++) {
    if (argc > 1 && !strstr(tests[i].name, argv[1])) continue;
    run++;
    pid_t child = fork();
    if (child == 0) {
      alarm(tests[i].timeout);
      tests[i].run();
      if (tests[i].fini) tests[i].fini();
      exit(0);
    }
    int status = 0;
    if (child > 0 && waitpid(child, &status, 0) == child && status == 0) continue;
    (void)fprintf(stderr, "\n%s failed\n", tests[i].name);
    failed++;
  }
  printf("%zu passed, %zu failed\n", run - failed, failed);
  return failed || !run;
}
