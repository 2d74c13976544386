/* Short runs have a bin for each length, and longer ones four bins for each power of two. */
#include "segtable/free_runs.h"

enum {
  EXACT_BINS = 64,
  FRINGE_SEGMENTS = 64 /* as many as a page of a bitmap describes */
};

static size_t bin_for(size_t count) {
  if (count < EXACT_BINS) return count;
  size_t power = highest_bit(count);
  return min_size(EXACT_BINS + (power - 6) * 4 + (count >> (power - 2) & 3), FREE_BINS - 1);
}

void free_runs_init(struct free_runs *set, struct table *table, segment_entry entry) {
  *set = (struct free_runs){.table = table, .entry = entry};
  for (size_t bin = 0; bin < FREE_BINS; bin++) list_init(&set->bins[bin]);
}

static void insert(struct free_runs *set, uintptr_t address, size_t count) {
  size_t bin = bin_for(count);
  struct run *run = table_run(set->table, address);
  run->address = address;
  run->count = count;
  table_run(set->table, address + (count - 1) * SEGMENT_BYTES)->count = count;
  list_push(&set->bins[bin], &run->link);
  set->occupied[bin / 64] |= UINT64_C(1) << bin % 64;
  set->segments += count;
  if (set->fringe) *set->fringe += min_size(count, FRINGE_SEGMENTS);
}

void free_runs_remove(struct free_runs *set, struct run *run, size_t count) {
  assert_that(table_entry(set->table, run->address) == set->entry, "the run is in the set");
  assert_that(count && count <= run->count, "the run has the segments to remove");
  size_t bin = bin_for(run->count);
  list_remove(&run->link);
  if (list_is_empty(&set->bins[bin])) set->occupied[bin / 64] &= ~(UINT64_C(1) << bin % 64);
  set->segments -= run->count;
  if (set->fringe) *set->fringe -= min_size(run->count, FRINGE_SEGMENTS);
  if (count < run->count) insert(set, run->address + count * SEGMENT_BYTES, run->count - count);
  run->count = count;
}

static size_t absorb(struct free_runs *set, uintptr_t address) {
  struct run *run = table_run(set->table, address);
  free_runs_remove(set, run, run->count);
  return run->count;
}

struct run *free_runs_add(struct free_runs *set, uintptr_t address, size_t count) {
  assert_that(count, "the run is not empty");
  assert_that(table_entry(set->table, address) != set->entry, "the run is not yet in the set");
  table_fill(set->table, address, count, set->entry);
  uintptr_t end = address + count * SEGMENT_BYTES;
  if (table_entry(set->table, end) == set->entry) count += absorb(set, end);
  if (table_entry(set->table, address - SEGMENT_BYTES) == set->entry) {
    address -= run_bytes(table_run(set->table, address - SEGMENT_BYTES));
    count += absorb(set, address);
  }
  insert(set, address, count);
  return table_run(set->table, address);
}

struct run *free_runs_fit(const struct free_runs *set, size_t count) {
  size_t bin = bin_for(count);
  LIST_EACH (struct run, run, &set->bins[bin])
    if (run->count >= count) return run;
  for (size_t word = ++bin / 64; word < FREE_BINS / 64; word++) {
    uint64_t bins = set->occupied[word] & ~low_bits(excess(bin, word * 64));
    if (bins) return list_first(&set->bins[word * 64 + lowest_bit(bins)]);
  }
  return NULL;
}

struct run *free_runs_longest(const struct free_runs *set) {
  for (size_t word = FREE_BINS / 64; word-- > 0;)
    if (set->occupied[word])
      return list_first(&set->bins[word * 64 + highest_bit(set->occupied[word])]);
  return NULL;
}

static const char *check_run(const struct free_runs *set, const struct run *run, size_t bin) {
  if (!table_has_run(set->table, run, set->entry))
    return "a free run disagrees with the segment table";
  if (bin_for(run->count) != bin) return "a free run is in the wrong bin for its length";
  uintptr_t end = run->address + run_bytes(run);
  if (table_run(set->table, end - SEGMENT_BYTES)->count != run->count)
    return "the two ends of a free run disagree on its length";
  if (table_entry(set->table, run->address - SEGMENT_BYTES) == set->entry ||
      table_entry(set->table, end) == set->entry)
    return "a free run was not merged with a free neighbour";
  return NULL;
}

const char *free_runs_check(const struct free_runs *set) {
  size_t segments = 0;
  for (size_t bin = 0; bin < FREE_BINS; bin++) {
    const char *fault = list_check(&set->bins[bin]);
    if (fault) return fault;
    if (list_is_empty(&set->bins[bin]) == (set->occupied[bin / 64] >> bin % 64 & 1))
      return "the bitmap of occupied bins disagrees with a bin of free runs";
    LIST_EACH (struct run, run, &set->bins[bin]) {
      if ((fault = check_run(set, run, bin))) return fault;
      segments += run->count;
    }
  }
  return segments == set->segments ? NULL : "free runs do not add up to their count of segments";
}
