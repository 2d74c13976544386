/* Making leaves, and editing the table over ranges that may cross them. */
#include "segtable/table.h"

#include "segtable/system/os.h"

#include <string.h>

#define SEGMENT_BITMAP_BYTES (SEGMENT_WORDS / 8)

static enum bitmap bitmap_count(const struct table *table) {
  return table->maps_objects ? BITMAP_COUNT : table->is_lean ? BITS_END : BITS_OCCUPIED;
}

static size_t leaf_bytes(const struct table *table) {
  return offsetof(struct leaf, bits) + bitmap_count(table) * sizeof(uint64_t[BITMAP_GROUPS]);
}

static bool add_leaf(struct table *table, uintptr_t number) {
  struct leaf *leaf = os_map_sparse(leaf_bytes(table));
  if (!leaf) return false;
  struct leaf **slot = &table->directory[number % DIRECTORY_SLOTS];
  leaf->number = number;
  leaf->next = *slot;
  __atomic_store_n(slot, leaf, __ATOMIC_RELEASE);
  return true;
}

bool table_cover(struct table *table, uintptr_t address, size_t count) {
  assert_that(count, "the range is not empty");
  uintptr_t last = (address + count * SEGMENT_BYTES - 1) / LEAF_BYTES;
  for (uintptr_t number = address / LEAF_BYTES; number <= last; number++)
    if (!table_leaf(table, number * LEAF_BYTES) && !add_leaf(table, number)) return false;
  for (struct span s = {.end = address, .left = count}; span_next(table, &s);)
    memset(leaf_card(s.leaf, s.address), CARD_CLEAN, s.count * SEGMENT_CARDS);
  table->lowest = table->highest ? min_size(table->lowest, address) : address;
  table->highest = max_size(table->highest, address + count * SEGMENT_BYTES);
  return true;
}

void table_destroy(struct table *table) {
  for (size_t i = 0; i < DIRECTORY_SLOTS; i++)
    for (struct leaf *leaf = table->directory[i], *next; leaf; leaf = next) {
      next = leaf->next;
      os_unmap(leaf, leaf_bytes(table));
    }
}

/* Each store writes eight entries. The last store may overlap the one before. */
static void fill_entries(segment_entry *entries, size_t count, segment_entry entry) {
  enum { WIDE = 8 };
  const segment_entry wide[WIDE] = {entry, entry, entry, entry, entry, entry, entry, entry};
  /* A real-time cycle may look up a dead object's pointer into a region's former page. Either entry
   * will do, but ThreadSanitizer accepts that only of an atomic store. */
  if (count < WIDE || IS_THREAD_SANITIZED) {
    while (count) __atomic_store_n(&entries[--count], entry, __ATOMIC_RELAXED);
    return;
  }
  for (size_t i = 0; i < count - WIDE; i += WIDE) memcpy(entries + i, wide, sizeof wide);
  memcpy(entries + count - WIDE, wide, sizeof wide);
}

void table_fill(struct table *table, uintptr_t address, size_t count, segment_entry entry) {
  for (struct span s = {.end = address, .left = count}; span_next(table, &s);)
    fill_entries(s.leaf->entries + s.index, s.count, entry);
}

void table_clear_bits(struct table *table, enum bitmap bitmap, uintptr_t address, size_t count) {
  for (struct span s = {.end = address, .left = count}; span_next(table, &s);)
    memset(leaf_group(s.leaf, bitmap, s.address), 0, s.count * SEGMENT_BITMAP_BYTES);
}

/* Writing only where there is a count leaves unused pages of the table untouched. */
void table_clear_free_words(struct table *table, uintptr_t address, size_t count) {
  for (struct span s = {.end = address, .left = count}; span_next(table, &s);)
    for (size_t i = s.index; i < s.index + s.count; i++)
      if (s.leaf->free_words[i]) s.leaf->free_words[i] = 0;
}

void table_purge(struct table *table, uintptr_t address, size_t count) {
  for (struct span s = {.end = address, .left = count}; span_next(table, &s);) {
    os_purge(&s.leaf->owners[s.index], s.count * sizeof *s.leaf->owners);
    os_purge(&s.leaf->free_words[s.index], s.count * sizeof *s.leaf->free_words);
    os_purge(&s.leaf->blocks[s.index], s.count * sizeof *s.leaf->blocks);
    os_purge(&s.leaf->labels[s.index], s.count * sizeof *s.leaf->labels);
    os_purge(&s.leaf->runs[s.index], s.count * sizeof(struct run));
    os_purge(&s.leaf->dirty[s.index], s.count * sizeof(struct dirty_segment));
    for (enum bitmap bitmap = 0; bitmap < bitmap_count(table); bitmap++)
      os_purge(leaf_group(s.leaf, bitmap, s.address), s.count * SEGMENT_BITMAP_BYTES);
  }
}

void table_uncover(struct table *table, uintptr_t address, size_t count) {
  table_fill(table, address, count, 0);
  table_purge(table, address, count);
  for (struct span s = {.end = address, .left = count}; span_next(table, &s);) {
    os_purge(&s.leaf->entries[s.index], s.count * sizeof *s.leaf->entries);
    os_purge(leaf_card(s.leaf, s.address), s.count * SEGMENT_CARDS);
  }
}

static void touch_bits(const struct table *table, const struct span *s, enum bitmap bitmap) {
  if (bitmap < bitmap_count(table))
    os_touch(leaf_group(s->leaf, bitmap, s->address), s->count * SEGMENT_BITMAP_BYTES);
}

void table_touch_scattered(struct table *table, uintptr_t address, size_t count) {
  for (struct span s = {.end = address, .left = count}; span_next(table, &s);) {
    os_touch(&s.leaf->dirty[s.index], s.count * sizeof(struct dirty_segment));
    touch_bits(table, &s, BITS_MARKED);
    touch_bits(table, &s, BITS_SLOT);
  }
}

void table_touch(struct table *table, uintptr_t address, size_t count) {
  table_touch_scattered(table, address, count);
  for (struct span s = {.end = address, .left = count}; span_next(table, &s);) {
    os_touch(&s.leaf->blocks[s.index], s.count * sizeof *s.leaf->blocks);
    os_touch(&s.leaf->runs[s.index], s.count * sizeof(struct run));
    touch_bits(table, &s, BITS_END);
    touch_bits(table, &s, BITS_POINTER_FREE);
    touch_bits(table, &s, BITS_FORWARDED);
    touch_bits(table, &s, BITS_OCCUPIED);
    touch_bits(table, &s, BITS_OBJECT);
  }
}

bool table_has_run(const struct table *table, const struct run *run, segment_entry entry) {
  if (!run->count || run->address % SEGMENT_BYTES) return false;
  for (size_t i = 0; i < run->count; i++) {
    uintptr_t address = run->address + i * SEGMENT_BYTES;
    const struct leaf *leaf = table_leaf(table, address);
    if (!leaf || leaf_entry(leaf, address) != entry) return false;
  }
  return run == table_run(table, run->address);
}
