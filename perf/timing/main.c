/* bibop-timing: how evenly a collector lets a program run. */
#include "experiments.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void usage(FILE *out) {
  (void)fputs(
      "usage: bibop-timing EXPERIMENT\n\n"
      "  holds MIB                        the longest hold of a thread, beside so much live data\n"
      "  collisions RELEASES              a periodic task, beside a thread that makes garbage\n"
      "  fragments pieces|contiguous MIB  an array in a half-freed heap, under such a limit\n"
      "  weak pairs|ephemerons|table ordered|shuffled COUNT\n"
      "                                   the pause in which so many weak pointers break\n\n"
      "BIBOP_OPTIONS=collector=generational runs them on the other collector.\n",
      out);
}

/* WEAK_KINDS if it names none. */
static enum weak_kind weak_kind_of(const char *word) {
  static const char *const names[WEAK_KINDS] = {"pairs", "ephemerons", "table"};
  enum weak_kind kind = WEAK_PAIRS;
  while (kind < WEAK_KINDS && strcmp(word, names[kind]) != 0) kind++;
  return kind;
}

int main(int argc, char **argv) {
  char *end = "";
  long number = argc > 2 ? strtol(argv[argc - 1], &end, 10) : 0;
  const char *name = number > 0 && number <= 1000000 && !*end ? argv[1] : "";
  if (argc == 2 && strcmp(argv[1], "--help") == 0)
    usage(stdout);
  else if (argc == 3 && strcmp(name, "holds") == 0)
    time_holds((size_t)number);
  else if (argc == 3 && strcmp(name, "collisions") == 0)
    time_collisions((size_t)number);
  else if (argc == 4 && strcmp(name, "fragments") == 0 &&
           (strcmp(argv[2], "pieces") == 0 || strcmp(argv[2], "contiguous") == 0))
    time_fragments(strcmp(argv[2], "pieces") == 0, (size_t)number);
  else if (argc == 5 && strcmp(name, "weak") == 0 && weak_kind_of(argv[2]) < WEAK_KINDS &&
           (strcmp(argv[3], "ordered") == 0 || strcmp(argv[3], "shuffled") == 0))
    time_weak(weak_kind_of(argv[2]), strcmp(argv[3], "shuffled") == 0, (size_t)number);
  else
    return usage(stderr), 2;
  return 0;
}
