/* bibop-ml: compiles the Basis Library and a program together, and runs them. */
#include "codegen/generate.h"
#include "lowering/lower.h"
#include "regions/annotations.h"
#include "runtime/primitives.h"
#include "runtime/vm.h"
#include "typing/modules.h"

#include <stdio.h>
#include <stdlib.h>

extern const char prelude[];

static const char usage[] =
    "usage: bibop-ml [--tagged] [--regions] [--print-regions] [--stats] FILE... [-- "
    "ARGUMENT...]\n\n"
    "Runs a program in Standard ML, with no tags and no headers.\n"
    "  --tagged         use tags and headers instead\n"
    "  --regions        put every object in an inferred region; implies --tagged\n"
    "  --print-regions  print the program with those regions, and do not run it\n"
    "  --stats          print what was allocated and collected, on stderr\n"
    "BIBOP_OPTIONS configures the collector; check-types checks every type that it works out.\n";

static void print_stats(int status, void *unused) {
  (void)unused;
  bibop_stats s;
  bibop_get_stats(thread, &s);
  if (status) return;
  (void)fprintf(stderr, "allocated=%zu collections=%zu collection_ms=%.1f types=%zu",
                (size_t)s.allocated_bytes, (size_t)s.collections, (double)s.collection_ns / 1e6,
                (size_t)s.tag_free_types);
  if (global_region) (void)fprintf(stderr, " region_peaks=%zu", regions_sum_of_peaks());
  (void)fputc('\n', stderr);
}

static struct node *parse_program(char *const *paths, size_t count) {
  struct node *program = parse("the Basis", prelude, BASIS), **end = &program;
  for (size_t i = 0; i <= count; i++) {
    while (*end) end = &(*end)->next;
    *end = i < count ? parse(paths[i], source_read(paths[i]), PROGRAM)
                     : parse(paths[count - 1], "val _ = _finish ()", EPILOGUE);
  }
  return program;
}

int main(int argc, char **argv) {
  char **paths = keep((size_t)argc * sizeof *paths);
  size_t count = 0;
  bool wants_stats = false, wants_regions = false, only_prints = false;
  int i = 1;
  for (; i < argc && !same(argv[i], "--"); i++)
    if (same(argv[i], "--help") || same(argv[i], "-h"))
      return fputs(usage, stdout) < 0;
    else if (same(argv[i], "--tagged"))
      tagged = 1;
    else if (same(argv[i], "--regions"))
      wants_regions = true;
    else if (same(argv[i], "--print-regions"))
      wants_regions = only_prints = true;
    else if (same(argv[i], "--stats"))
      wants_stats = true;
    else if (*argv[i] != '-')
      paths[count++] = argv[i];
    else
      return (void)fputs(usage, stderr), 2;
  if (!count) return (void)fputs(usage, stderr), 2;
  argv[i - (i == argc)] = paths[count - 1];
  program_arguments = argv + i - (i == argc);

  tagged |= wants_regions;
  values_start();
  struct node *program = lower_program(elaborate_program(parse_program(paths, count)));
  if (wants_regions) {
    regions_start();
    flatten_arguments(program);
    infer_regions(program);
    choose_storage_modes(program);
    infer_multiplicities(program);
  }
  const uint32_t *entry = generate_program(program);
  if (only_prints) return print_regions(program), fflush(stdout) != 0;
  if (wants_stats && on_exit(print_stats, NULL)) fail(0, "out of memory");
  vm_run(entry);
}
