/* See space.h. Objects may span the segments of a run, but never two runs. */
#include "bibop/spaces/space.h"

#include <string.h>

#define EXTENSION_BYTES (64 * KIB)

void spaces_init(struct spaces *spaces, struct pool *pool, struct pool *code_pool) {
  spaces->code_pool = code_pool;
  spaces->pool = pool;
  list_init(&spaces->unswept);
  for (size_t i = 0; i <= BIBOP_STATIC; i++) list_init(&spaces->generations[i].runs);
}

void spaces_adopt(struct spaces *spaces, unsigned generation, uintptr_t address, size_t count) {
  assert_that(entry_generation(table_entry(spaces->pool->table, address)) == generation,
              "the segments have entries of that generation");
  struct run *run = table_run(spaces->pool->table, address);
  run->address = address;
  run->count = count;
  list_append(&spaces->generations[generation].runs, &run->link);
  spaces->generations[generation].bytes += run_bytes(run);
}

struct run *spaces_take(struct spaces *spaces, size_t least, size_t most, enum fit fit,
                        segment_entry entry) {
  assert_that(entry_holds_objects(entry), "the segments are for objects");
  struct run *run = pool_take(spaces_pool(spaces, entry), segments_for(least),
                              segments_for(max_size(least, most)), fit, entry);
  if (run) spaces_adopt(spaces, entry_generation(entry), run->address, run->count);
  return run;
}

uintptr_t spaces_extend(struct spaces *spaces, struct cursor *cursor, segment_entry entry,
                        size_t bytes) {
  assert_whole_words(bytes);
  bool large = bytes >= BIBOP_LARGE_BYTES;
  /* When little memory is free, one cursor must not take it all from the others. */
  size_t most = min_size(EXTENSION_BYTES, pool_free_bytes(spaces_pool(spaces, entry)) / 16);
  struct run *run = spaces_take(spaces, bytes, large ? bytes : most, FIT_FILL_GAPS,
                                large ? entry | ENTRY_LARGE : entry);
  if (!run) return 0;
  if (!large) *cursor = (struct cursor){run->address + bytes, run->address + run_bytes(run)};
  return run->address;
}

uintptr_t spaces_allocate(struct spaces *spaces, segment_entry entry, size_t bytes) {
  unsigned generation = entry_generation(entry);
  bool is_marked = generation && generation == spaces->marked_generation;
  struct cursor *cursor =
      (is_marked ? spaces->fresh_cursors : spaces->generations[generation].cursors) +
      entry_metatype(entry);
  uintptr_t start = cursor_allocate(cursor, bytes);
  return start ? start
               : spaces_extend(spaces, cursor, is_marked ? entry | ENTRY_FRESH : entry, bytes);
}

/* Nothing else adds runs to that generation between collections, so they are its last. */
void spaces_publish(struct spaces *spaces) {
  assert_that(spaces->marked_generation, "a generation is being marked");
  struct table *table = spaces->pool->table;
  const struct link *runs = &spaces->generations[spaces->marked_generation].runs;
  for (const struct link *link = runs->previous; link != runs; link = link->previous) {
    const struct run *run = (const struct run *)link;
    segment_entry entry = table_entry(table, run->address);
    if (!(entry & ENTRY_FRESH)) break;
    table_fill(table, run->address, run->count, entry & (segment_entry)~ENTRY_FRESH);
  }
  memset(spaces->fresh_cursors, 0, sizeof spaces->fresh_cursors);
}

size_t spaces_bytes(const struct spaces *spaces) {
  size_t bytes = 0;
  for (size_t i = 0; i < BIBOP_STATIC; i++) bytes += spaces->generations[i].bytes;
  return bytes;
}

static const char *check_run(const struct table *table, const struct run *run,
                             unsigned generation) {
  if (!run->count || !table_leaf(table, run->address) || run != table_run(table, run->address))
    return "a run is empty, or is not the record of its first segment";
  for (size_t i = 0; i < run->count; i++) {
    segment_entry entry = table_entry(table, run->address + i * SEGMENT_BYTES);
    if (!entry_holds_objects(entry)) return "a run in use has a segment that holds no objects";
    if (entry_generation(entry) != generation) return "a run has a segment of another generation";
  }
  return NULL;
}

const char *runs_check(const struct table *table, const struct link *runs, unsigned generation,
                       size_t *bytes) {
  const char *fault = list_check(runs);
  if (fault) return fault;
  LIST_EACH (struct run, run, runs) {
    if ((fault = check_run(table, run, generation))) return fault;
    *bytes += run_bytes(run);
  }
  return NULL;
}

const char *spaces_check(const struct spaces *spaces) {
  for (unsigned i = 0; i <= BIBOP_STATIC; i++) {
    const struct generation *generation = &spaces->generations[i];
    size_t bytes = 0;
    const char *fault = runs_check(spaces->pool->table, &generation->runs, i, &bytes);
    if (fault) return fault;
    if (bytes > generation->bytes) return "a generation's runs have more bytes than it counts";
    for (size_t metatype = 0; metatype < METATYPE_COUNT; metatype++)
      if (generation->cursors[metatype].next > generation->cursors[metatype].end)
        return "a generation's cursor is past its end";
  }
  return NULL;
}
