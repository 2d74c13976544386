/* See space.h. Objects may span the segments of a run, but never two runs. */
#include "bibop/space.h"

#define EXTENSION_BYTES (64 * KIB)

void spaces_init(struct spaces *spaces, struct pool *pool) {
  spaces->pool = pool;
  for (size_t i = 0; i <= BIBOP_STATIC; i++) list_init(&spaces->generations[i].runs);
}

void spaces_adopt(struct spaces *spaces, unsigned generation, uintptr_t address, size_t count) {
  struct run *run = table_run(spaces->pool->table, address);
  run->address = address;
  run->count = count;
  list_append(&spaces->generations[generation].runs, &run->link);
  spaces->generations[generation].bytes += run_bytes(run);
}

struct run *spaces_take(struct spaces *spaces, size_t least, size_t most, enum fit fit,
                        segment_entry entry) {
  struct run *run =
      pool_take(spaces->pool, segments_for(least), segments_for(max_size(least, most)), fit, entry);
  if (run) spaces_adopt(spaces, entry_generation(entry), run->address, run->count);
  return run;
}

uintptr_t spaces_allocate(struct spaces *spaces, unsigned generation, bibop_metatype metatype,
                          size_t bytes) {
  if (bytes >= BIBOP_LARGE_BYTES) {
    struct run *run =
        spaces_take(spaces, bytes, bytes, FIT_FILL_GAPS, make_entry(metatype, generation, ENTRY_LARGE));
    return run ? run->address : 0;
  }
  struct cursor *cursor = &spaces->generations[generation].cursors[metatype];
  if (bytes > cursor->end - cursor->next) {
    struct run *run =
        spaces_take(spaces, bytes, EXTENSION_BYTES, FIT_FILL_GAPS, make_entry(metatype, generation, 0));
    if (!run) return 0;
    cursor->next = run->address;
    cursor->end = run->address + run_bytes(run);
  }
  cursor->next += bytes;
  return cursor->next - bytes;
}

size_t spaces_bytes(const struct spaces *spaces) {
  size_t bytes = 0;
  for (size_t i = 0; i < BIBOP_STATIC; i++) bytes += spaces->generations[i].bytes;
  return bytes;
}
