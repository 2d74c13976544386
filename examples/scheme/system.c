/* The process and the clock. */
#include "objects.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static intptr_t microseconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

PRIMITIVE("current-second", 0, 0) { return flonum((double)microseconds(CLOCK_REALTIME) / 1e6); }
PRIMITIVE("current-jiffy", 0, 0) { return fixnum(microseconds(CLOCK_MONOTONIC)); }
PRIMITIVE("jiffies-per-second", 0, 0) { return fixnum(1000000); }
PRIMITIVE("%interactive?", 0, 0) { return boolean(isatty(STDIN_FILENO)); }

PRIMITIVE("%environment", 0, 0) {
  value list = NIL;
  for (char **each = environ; *each; each++) list = cons(string_from(*each), list);
  return list;
}

PRIMITIVE("emergency-exit", 0, 1) {
  if (fflush(NULL)) {
    perror("bibop-scheme: cannot write");
    exit(1);
  }
  exit(n && is_fixnum(a[0]) ? (int)(a[0] / 8 % 256) : n && a[0] == FALSE);
}
