/* See gaps.h. */
#include "bibop/spaces/gaps.h"

#include <string.h>

#define TINY_BYTES 48
#define SMALL_BYTES 256
#define MEDIUM_BYTES KIB

static unsigned class_for(size_t bytes) {
  return (unsigned)(bytes > TINY_BYTES) + (bytes > SMALL_BYTES) + (bytes > MEDIUM_BYTES);
}

/* Makes a range a gap, or takes it out of one. A recycled segment gets no new gaps. */
static void set_vacant(struct spaces *spaces, struct cursor range, bool vacant) {
  const struct table *table = spaces->pool->table;
  for (uintptr_t at = range.next, stop; at < range.end; at = stop) {
    stop = min_size(range.end, round_down(at, GROUP_BYTES) + GROUP_BYTES);
    struct leaf *leaf = covering_leaf(table, at);
    if (entry_is_recycled(leaf_entry(leaf, at))) continue;
    size_t *total = gap_bytes_of(spaces, leaf_entry(leaf, at));
    *total = vacant ? *total + (stop - at) : *total - (stop - at);
    size_t words = (stop - at) / WORD_BYTES;
    uint64_t *group = leaf_group(leaf, BITS_VACANT, at), bits = low_bits(words) << bit_index(at);
    uint16_t *count = &leaf->free_words[segment_index(at)];
    assert_that((*group & bits) == (vacant ? 0 : bits), "a word is wholly in a gap or out of it");
    *group ^= bits;
    *count = (uint16_t)(vacant ? *count + words : *count - words);
  }
}

/* The first word from `at` on whose bit differs from those of `skipped`, or else `end`. */
static uintptr_t skip_words(const struct table *table, uintptr_t at, uintptr_t end,
                            uint64_t skipped) {
  for (; at < end; at = round_down(at, GROUP_BYTES) + GROUP_BYTES) {
    uint64_t others =
        (*leaf_group(covering_leaf(table, at), BITS_VACANT, at) ^ skipped) >> bit_index(at);
    if (others) return at + lowest_bit(others) * WORD_BYTES;
  }
  return end;
}

/* A gap that begins in a segment with too few free words must reach into the next. */
static bool search_run(const struct table *table, struct gap_search *search, size_t bytes,
                       struct cursor *gap) {
  uintptr_t end = search->run->address + run_bytes(search->run);
  for (uintptr_t at = search->at; at < end;) {
    uintptr_t next_segment = round_down(at, SEGMENT_BYTES) + SEGMENT_BYTES;
    size_t free_bytes = covering_leaf(table, at)->free_words[segment_index(at)] * WORD_BYTES;
    bool has_enough =
        free_bytes >= bytes || (free_bytes && gap_is_at(table, next_segment - WORD_BYTES));
    gap->next = at = has_enough ? skip_words(table, at, next_segment, 0) : next_segment;
    if (at == next_segment) continue;
    gap->end = search->at = at = skip_words(table, at, end, UINT64_MAX);
    if (gap->end - gap->next >= bytes) return true;
  }
  search->at = end;
  return false;
}

static bool can_hold(const struct spaces *spaces, segment_entry entry, bibop_metatype metatype) {
  bool is_embedders = metatype == BIBOP_IMMUTABLE || metatype == BIBOP_POINTER_FREE;
  return entry_has_gaps(entry) &&
         (entry_metatype(entry) == metatype ||
          (entry_metatype(entry) == BIBOP_MUTABLE && is_embedders && !spaces->keeps_sorted));
}

/* A search that has come to the end goes on from there, if runs have been added since. */
static bool find_gap(struct spaces *spaces, struct gap_search *search, bibop_metatype metatype,
                     size_t bytes, struct cursor *gap) {
  const struct table *table = spaces->pool->table;
  const struct link *runs = &spaces->generations[search->generation].runs;
  while (!search->run || !search_run(table, search, bytes, gap)) {
    const struct run *run = list_after(runs, search->run ? &search->run->link : runs);
    if (!run) return false;
    search->run = run;
    search->at =
        run->address +
        (can_hold(spaces, table_entry(table, run->address), metatype) ? 0 : run_bytes(run));
  }
  return true;
}

static struct gap_search *search_for(struct spaces *spaces, segment_entry entry, size_t bytes) {
  struct gap_search *search = &spaces->searches[entry_metatype(entry)][class_for(bytes)];
  if (search->generation != entry_generation(entry))
    *search = (struct gap_search){.generation = entry_generation(entry)};
  return search;
}

static uintptr_t move_to_gap(struct spaces *spaces, struct gap_search *search,
                             struct cursor *cursor, segment_entry entry, size_t bytes) {
  struct cursor gap;
  if (!find_gap(spaces, search, entry_metatype(entry), bytes, &gap)) return 0;
  set_vacant(spaces, gap, false);
  if (cursor->end - cursor->next > WORD_BYTES) set_vacant(spaces, *cursor, true);
  *cursor = (struct cursor){gap.next + bytes, gap.end};
  return gap.next;
}

uintptr_t gaps_extend(struct spaces *spaces, struct cursor *cursor, segment_entry entry,
                      size_t bytes) {
  if (bytes >= BIBOP_LARGE_BYTES || !*gap_bytes_of(spaces, entry))
    return spaces_extend(spaces, cursor, entry, bytes);
  struct gap_search *search = search_for(spaces, entry, bytes);
  if (bytes > SMALL_BYTES) cursor = &search->cursor;
  uintptr_t start = cursor_allocate(cursor, bytes);
  if (!start) start = move_to_gap(spaces, search, cursor, entry, bytes);
  return start ? start : spaces_extend(spaces, cursor, entry, bytes);
}

void gaps_close(struct leaf *leaf, size_t index) {
  if (!leaf->free_words[index]) return;
  leaf->free_words[index] = 0;
  memset(leaf_group(leaf, BITS_VACANT, index * SEGMENT_BYTES), 0,
         SEGMENT_GROUPS * sizeof(uint64_t));
}

void gaps_forget(struct spaces *spaces, unsigned oldest) {
  for (unsigned number = 0; number <= oldest; number++)
    spaces->generations[number].gap_bytes = spaces->generations[number].fixed_gap_bytes = 0;
  for (size_t metatype = 0; metatype < METATYPE_COUNT; metatype++)
    for (struct gap_search *each = spaces->searches[metatype];
         each < spaces->searches[metatype] + GAP_CLASSES; each++)
      if (each->generation <= oldest) *each = (struct gap_search){0};
}

static const char *check_run(const struct table *table, const struct run *run, size_t *bytes) {
  for (struct span s = {.end = run->address, .left = run->count}; span_next(table, &s);)
    for (uintptr_t segment = s.address; segment < s.end; segment += SEGMENT_BYTES) {
      if (entry_is_recycled(leaf_entry(s.leaf, segment))) continue;
      size_t words = segment_count_bits(leaf_group(s.leaf, BITS_VACANT, segment));
      if (words != s.leaf->free_words[segment_index(segment)])
        return "a segment's gaps and its count of free words disagree";
      *bytes += words * WORD_BYTES;
    }
  return NULL;
}

const char *gaps_check(const struct spaces *spaces) {
  const struct table *table = spaces->pool->table;
  for (unsigned number = 0; number < BIBOP_STATIC; number++) {
    const struct generation *generation = &spaces->generations[number];
    size_t bytes = 0;
    LIST_EACH (struct run, run, &generation->runs) {
      const char *fault =
          entry_has_gaps(table_entry(table, run->address)) ? check_run(table, run, &bytes) : NULL;
      if (fault) return fault;
    }
    if (bytes != generation->gap_bytes + generation->fixed_gap_bytes)
      return "a generation's gaps and its count of their bytes disagree";
  }
  return NULL;
}
