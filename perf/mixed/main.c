/* bibop-mixed: runs one mixed workload, and prints its checksum and the collector's statistics. */
#include "mixed.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <sys/resource.h>
#include <unistd.h>

#define MIB (1024.0 * 1024.0)

#ifdef USE_LIBGC

#define GC_THREADS
#include <gc.h>
#include <time.h>

static double longest_pause_ms;

void quit(const char *why) {
  (void)fprintf(stderr, "mixed-libgc: %s\n", why);
  exit(1);
}

static void time_pause(GC_EventType event) {
  static double began_ms;
  if (event != GC_EVENT_START && event != GC_EVENT_END) return;
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  double ms = (double)now.tv_sec * 1e3 + (double)now.tv_nsec * 1e-6;
  if (event == GC_EVENT_START) began_ms = ms;
  if (ms - began_ms > longest_pause_ms) longest_pause_ms = ms - began_ms;
}

static void *start_collector(void) {
  GC_INIT();
  if (getenv("GC_MARKERS")) GC_start_mark_threads(); /* lets libgc use a second core */
  GC_set_on_collection_event(time_pause);
  return NULL;
}

static void print_statistics(struct job job) {
  (void)job;
  printf("allocated_bytes=%zu longest_pause_ms=%.2f collections=%lu\n", GC_get_total_bytes(),
         longest_pause_ms, (unsigned long)GC_get_gc_no());
}

#else

static void *start_collector(void) {
  bibop_options options = {0};
#ifdef BIBOP_NO_ROOTS
  options.conservative = true;
#endif
#ifdef NO_BARRIER
  options.no_moving = options.no_barrier = true;
#endif
  return attach(create_heap(options));
}

static void print_statistics(struct job job) {
  bibop_stats s;
  bibop_get_stats(job.thread, &s);
  printf("allocated_bytes=%" PRIu64 " longest_pause_ms=%.2f collections=%" PRIu64
         " full_collections=%" PRIu64 " collection_ms=%.0f copied_mib=%.0f marked_mib=%.0f"
         " live_mib=%.0f peak_rss_mib=%.0f slots_swept=%" PRIu64 " slots_visited=%" PRIu64 "\n",
         s.allocated_bytes, (double)s.longest_pause_ns / 1e6, s.collections, s.full_collections,
         (double)s.collection_ns / 1e6, (double)s.copied_bytes / MIB, (double)s.marked_bytes / MIB,
         (double)s.live_bytes / MIB, peak_rss_mib(), s.slots_swept, s.slots_visited);
}

#endif

static const struct workload {
  const char *name;
  uint64_t (*run)(struct job job);
  double stack_mib; /* what it needs at scale 1, if its depth grows with the scale */
} workloads[] = {
    {"splay", run_splay, 0},       {"cache", run_cache, 0},   {"documents", run_documents, 0},
    {"compiler", run_compiler, 0}, {"server", run_server, 0}, {"interpreter", run_interpreter, 8},
    {"ledger", run_ledger, 0},     {"studio", run_studio, 0}, {0},
};

static int usage(FILE *out, int status) {
  (void)fputs("usage: bibop-mixed WORKLOAD [SCALE]\n\n"
              "  WORKLOAD  splay, cache, documents, compiler, server or interpreter;\n"
              "            or ledger or studio, which are held out from tuning\n"
              "  SCALE     multiplies the live data and the work, from 0.01 to 16\n\n"
              "BIBOP_OPTIONS configures the collector.\n",
              out);
  return status;
}

/* The room for the main stack is set aside at exec, so a larger one needs a new start. A thread
 * with a stack of its own would make libgc take locks. */
static void ensure_stack(rlim_t bytes, char **argv) {
  struct rlimit limit;
  if (getrlimit(RLIMIT_STACK, &limit) || limit.rlim_cur >= bytes) return;
  limit.rlim_cur = bytes;
  if (setrlimit(RLIMIT_STACK, &limit) == 0) execv("/proc/self/exe", argv);
  quit("cannot have a stack large enough for this scale");
}

int main(int argc, char **argv) {
  if (argc == 2 && strcmp(argv[1], "--help") == 0) return usage(stdout, 0);
  if (argc != 2 && argc != 3) return usage(stderr, 2);
  const struct workload *workload = workloads;
  while (workload->name && strcmp(workload->name, argv[1]) != 0) workload++;
  char *end = NULL;
  double scale = strtod(argc == 3 ? argv[2] : "1", &end);
  if (!workload->name || *end || !(scale >= 0.01 && scale <= 16)) return usage(stderr, 2);

  ensure_stack((rlim_t)(workload->stack_mib * scale * MIB), argv);
  struct job job = {start_collector(), scale};
  printf("%s checksum=%" PRIu64 "\n", workload->name, workload->run(job) >> 1);
  print_statistics(job);
  return fflush(stdout) != 0;
}
