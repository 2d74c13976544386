/* bibop-probe: times single collections of heaps that are built for the purpose. */
#include "support.h"

#include <bibop_scheme.h>
#include <bibop_weak.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MIB ((size_t)1 << 20)
#define NAN_BOX UINT64_C(0xfffc000000000000)

/* A heap of binary trees, in one representation. */
struct forest {
  bibop_heap *heap;
  bibop_thread *t;
  bibop_type type;  /* of a node; headerless pairs have none */
  bibop_value tag;  /* from the start of a node to its value */
  bibop_value tree; /* a root */
};

enum representation { PRESET, STRUCTS, NAN_BOXES };

static void plant(struct forest *f, enum representation how, bibop_options options) {
  static const bibop_format boxes = {.header_tags = 1,
                                     .type = {.bits = 16},
                                     .box_min = NAN_BOX,
                                     .box_max = NAN_BOX + (UINT64_C(1) << 48) - 1,
                                     .address_bits = 48};
  options.format = how == PRESET ? bibop_scheme_format() : how == STRUCTS ? NULL : &boxes;
  *f = (struct forest){create_heap(options), .tag = how == PRESET    ? BIBOP_TAG_PAIR
                                                    : how == STRUCTS ? 8
                                                                     : NAN_BOX};
  f->t = attach(f->heap);
  if (how == STRUCTS) f->type = define(f->t, (bibop_layout){"node", .size = 16, .pointers = 3});
  if (how == NAN_BOXES) f->type = define(f->t, (bibop_layout){"node", .size = 24, .pointers = 6});
  if (!bibop_add_roots(f->t, "tree", &f->tree, 1)) give_up(f->t);
}

static bibop_value *children(const struct forest *f, bibop_value node) {
  return (bibop_value *)(node - f->tag) + (f->type.size != 0);
}

static bibop_value join(struct forest *f, bibop_value left, bibop_value right) {
  BIBOP_ROOTS(f->t, left, right);
  bibop_value *start = bibop_alloc(f->t, f->type.size ? f->type.size : sizeof(bibop_pair));
  if (!start) give_up(f->t);
  *start = f->type.header;
  bibop_value node = (bibop_value)start + f->tag;
  children(f, node)[0] = left;
  children(f, node)[1] = right;
  return node;
}

static bibop_value grow(struct forest *f, size_t nodes) {
  if (!nodes) return 0;
  bibop_value left = grow(f, nodes / 2);
  BIBOP_ROOTS(f->t, left);
  bibop_value right = grow(f, nodes - 1 - nodes / 2);
  return join(f, left, right);
}

static size_t count(const struct forest *f, bibop_value node) {
  return node ? 1 + count(f, children(f, node)[0]) + count(f, children(f, node)[1]) : 0;
}

static double collection_ms(const struct forest *f, unsigned generation) {
  double began = now_ms();
  if (!bibop_collect(f->t, generation)) give_up(f->t);
  return now_ms() - began;
}

static bibop_stats stats_of(const struct forest *f) {
  bibop_stats stats;
  bibop_get_stats(f->t, &stats);
  return stats;
}

static int by_size(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Takes a measure of each forest in turn, `rounds` times over, and frees them. */
static void medians(struct forest *forests, size_t forest_count, size_t rounds,
                    double (*measure)(struct forest *f), double *results) {
  double *all = calloc(forest_count * rounds, sizeof *all);
  if (!all) quit("out of memory");
  for (size_t round = 0; round < rounds; round++)
    for (size_t i = 0; i < forest_count; i++) all[i * rounds + round] = measure(&forests[i]);
  for (size_t i = 0; i < forest_count; i++) {
    qsort(all + i * rounds, rounds, sizeof *all, by_size);
    results[i] = all[i * rounds + rounds / 2];
    bibop_heap_destroy(forests[i].heap);
  }
  free(all);
}

static size_t pairs_in(double mib) { return (size_t)(mib * (double)MIB) / sizeof(bibop_pair); }

static double full_ms(struct forest *f) { return collection_ms(f, BIBOP_OLDEST); }

static void probe_workers(double scale) {
  struct forest forests[2];
  double ms[2];
  for (unsigned i = 0; i < 2; i++) {
    plant(&forests[i], PRESET, (bibop_options){.workers = i + 1});
    forests[i].tree = grow(&forests[i], pairs_in(1024 * scale));
  }
  medians(forests, 2, 9, full_ms, ms);
  printf("workers one_ms=%.1f two_ms=%.1f speedup=%.2f\n", ms[0], ms[1], ms[0] / ms[1]);
}

/* 1 MiB is allocated, and a sixteenth of it survives. */
static double minor_ms(struct forest *f) {
  bibop_value young = grow(f, pairs_in(1.0 / 16));
  BIBOP_ROOTS(f->t, young);
  grow(f, pairs_in(15.0 / 16));
  uint64_t before = stats_of(f).collections;
  double ms = collection_ms(f, 0);
  if (stats_of(f).collections != before + 1) quit("more than one collection was timed");
  return ms;
}

static void probe_minor(double scale) {
  struct forest forests[2];
  double ms[2];
  for (unsigned i = 0; i < 2; i++) {
    plant(&forests[i], PRESET, (bibop_options){.nursery = 2 * MIB});
    forests[i].tree = grow(&forests[i], pairs_in(i ? 4096 * scale : 4));
    full_ms(&forests[i]);
  }
  medians(forests, 2, 101, minor_ms, ms);
  printf("minor small_us=%.1f large_us=%.1f ratio=%.2f\n", ms[0] * 1e3, ms[1] * 1e3, ms[1] / ms[0]);
}

static double ns_per_byte_copied(struct forest *f) {
  f->tree = 0;
  full_ms(f);
  f->tree = grow(f, 4 * MIB / (f->type.size ? f->type.size : sizeof(bibop_pair)));
  uint64_t before = stats_of(f).copied_bytes;
  double ms = collection_ms(f, 0);
  return ms * 1e6 / (double)(stats_of(f).copied_bytes - before);
}

static void probe_formats(double scale) {
  struct forest forests[3];
  double ns[3];
  for (enum representation how = PRESET; how <= NAN_BOXES; how++)
    plant(&forests[how], how, (bibop_options){.nursery = 8 * MIB, .workers = 1});
  medians(forests, 3, 1 + (size_t)(100 * scale), ns_per_byte_copied, ns);
  printf("formats preset_ns_per_byte=%.3f structs_ratio=%.2f nan_ratio=%.2f\n", ns[PRESET],
         ns[STRUCTS] / ns[PRESET], ns[NAN_BOXES] / ns[PRESET]);
}

static void probe_huge(double scale) {
  struct forest f;
  size_t nodes = pairs_in(12 * 1024 * scale);
  double began = now_ms();
  plant(&f, PRESET, (bibop_options){0});
  f.tree = grow(&f, nodes);
  double built = now_ms() - began, collected = full_ms(&f), verifying = now_ms();
  if (!bibop_verify(f.t)) give_up(f.t);
  double verified = now_ms() - verifying;
  if (count(&f, f.tree) != nodes) quit("the tree lost nodes");
  printf("huge live_mib=%zu build_ms=%.0f collect_ms=%.0f verify_ms=%.0f peak_rss_mib=%.0f\n",
         (size_t)(stats_of(&f).live_bytes / MIB), built, collected, verified, peak_rss_mib());
  bibop_heap_destroy(f.heap);
}

enum farewell { UNNOTICED, BY_CALLBACK, BY_GUARDIAN, FAREWELLS };

static void count_farewell(void *count, void *object) { *(long *)count += *(long *)object; }

/* Makes objects that die at once, and returns the time for each. */
static double ns_per_farewell(enum farewell how, long objects) {
  long count = 0;
  bibop_heap *heap = create_heap((bibop_options){.data = &count});
  bibop_thread *t = attach(heap);
  bibop_type type = define(
      t, (bibop_layout){"file", .size = 24, .on_free = how == BY_CALLBACK ? count_farewell : NULL});
  bibop_value guardian = bibop_guardian_new(t), dead = 0;
  if (!guardian || !bibop_add_roots(t, "guardian", &guardian, 1)) give_up(t);
  double began = now_ms();
  for (long i = 1; i <= objects; i++) {
    long *file = bibop_new(t, type);
    if (!file) give_up(t);
    *file = 1;
    if (how == BY_GUARDIAN && !bibop_guard(t, guardian, (bibop_value)file, (bibop_value)file))
      give_up(t);
    if (i == objects && !bibop_collect(t, BIBOP_OLDEST)) give_up(t);
    while ((i % 1024 == 0 || i == objects) && bibop_guardian_take(t, guardian, &dead))
      count_farewell(&count, (void *)dead);
  }
  double ms = now_ms() - began;
  if (how != UNNOTICED && count != objects) quit("an object was not noticed to die");
  bibop_heap_destroy(heap);
  return ms * 1e6 / (double)objects;
}

/* The least of several rounds, since a difference of medians would be mostly noise. */
static void probe_farewells(double scale) {
  double ns[FAREWELLS] = {1e9, 1e9, 1e9};
  for (int round = 0; round < 7; round++)
    for (enum farewell how = UNNOTICED; how < FAREWELLS; how++)
      ns[how] = fmin(ns[how], ns_per_farewell(how, (long)(5e6 * scale)));
  double callback = ns[BY_CALLBACK] - ns[UNNOTICED], guardian = ns[BY_GUARDIAN] - ns[UNNOTICED];
  printf("farewells callback_ns=%.1f guardian_ns=%.1f ratio=%.2f\n", callback, guardian,
         callback / guardian);
}

static const struct probe {
  const char *name, *measures;
  void (*run)(double scale);
} probes[] = {
    {"workers", "a full collection of a 1 GiB tree, with one worker and with two", probe_workers},
    {"minor", "a minor collection beside 4 MiB of old data, and beside 4 GiB", probe_minor},
    {"formats", "copying C structs and NaN boxes, against the Scheme preset", probe_formats},
    {"farewells", "what a free callback adds to an object, against a guardian", probe_farewells},
    {"huge", "building, collecting and verifying a 12 GiB tree", probe_huge},
    {0},
};

int main(int argc, char **argv) {
  char *end = "";
  double scale = argc == 3 ? strtod(argv[2], &end) : 1;
  for (const struct probe *p = probes;
       p->name && argc > 1 && argc < 4 && !*end && scale >= 0.001 && scale <= 100; p++)
    if (strcmp(argv[1], p->name) == 0) return p->run(scale), 0;
  bool asked = argc == 2 && strcmp(argv[1], "--help") == 0;
  (void)fputs("usage: bibop-probe PROBE [SCALE]\n\n", asked ? stdout : stderr);
  for (const struct probe *p = probes; p->name; p++)
    (void)fprintf(asked ? stdout : stderr, "  %-9s %s\n", p->name, p->measures);
  return asked ? 0 : 2;
}
