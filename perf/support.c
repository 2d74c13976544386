/* See support.h. */
#include "support.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

void quit(const char *why) {
  /* The lock is never released, so only one thread speaks. */
  flockfile(stderr);
  (void)fprintf(stderr, "%s: %s\n", program_invocation_short_name, why);
  _Exit(1);
}

void give_up(bibop_thread *thread) { quit(bibop_last_error(thread)->message); }

double now_ms(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec * 1e3 + (double)now.tv_nsec * 1e-6;
}

bibop_type define(bibop_thread *thread, bibop_layout layout) {
  bibop_type type = bibop_define(thread, &layout);
  if (!type.size) give_up(thread);
  return type;
}

bibop_heap *create_heap(bibop_options options) {
  bibop_error error;
  bibop_heap *heap = bibop_heap_create(&options, &error);
  if (!heap) quit(error.message);
  return heap;
}

bibop_thread *attach(bibop_heap *heap) {
  bibop_thread *thread = bibop_attach(heap);
  if (!thread) give_up(thread);
  return thread;
}

double peak_rss_mib(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return (double)usage.ru_maxrss / 1024;
}
