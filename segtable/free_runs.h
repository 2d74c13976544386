/* A set of free runs, binned by length. Neighbours merge as they are added.
 *
 * A segment is in the set exactly when its table entry equals the set's. The record of a run's
 * last segment repeats the count, which leads from there to its first. */
#ifndef SEGTABLE_FREE_RUNS_H
#define SEGTABLE_FREE_RUNS_H

#include "segtable/table.h"

enum { FREE_BINS = 192 };

struct free_runs {
  struct table *table;
  segment_entry entry;
  size_t segments;
  size_t *fringe; /* if set, it counts the segments near the ends of runs: see struct budget */
  uint64_t occupied[FREE_BINS / 64];
  struct link bins[FREE_BINS];
};

void free_runs_init(struct free_runs *set, struct table *table, segment_entry entry);

/* Returns the run that the segments have become part of. */
struct run *free_runs_add(struct free_runs *set, uintptr_t address, size_t count);

/* A run of at least `count` segments from the lowest bin that has one, and a run from the highest
 * bin of all. Either is NULL if there is none. */
struct run *free_runs_fit(const struct free_runs *set, size_t count);
struct run *free_runs_longest(const struct free_runs *set);

/* Removes the first `count` segments of a run. The caller gives them new entries. */
void free_runs_remove(struct free_runs *set, struct run *run, size_t count);

/* Returns NULL, or what is wrong. */
const char *free_runs_check(const struct free_runs *set);

#endif
