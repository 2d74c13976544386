/* Makes garbage beside a list, whose size in KiB is its argument. A second one says how many times
 * as much, in place of 8. */
#include <gc/gc.h>
#include <stdio.h>
#include <stdlib.h>

static void **cell(void *next) {
  void **made = GC_malloc(24);
  if (!made) GC_abort_on_oom();
  if (made) *made = next;
  return made;
}

int main(int argc, char **argv) {
  long length = (argc > 1 ? strtol(argv[1], NULL, 10) : 8192) * 32;
  long times = argc > 2 ? strtol(argv[2], NULL, 10) : 8;
  void **list = NULL;
  for (long i = 0; i < length; i++) list = cell(list);
  for (long i = 0; i < times * length; i++) cell(NULL);
  for (; list; list = *list) length--;
  puts(length ? "broken" : "whole");
  return length != 0;
}
