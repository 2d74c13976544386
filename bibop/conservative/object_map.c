/* See object_map.h. */
#include "bibop/conservative/object_map.h"

#include "bibop/object.h"
#include "bibop/walk.h"

void object_map_add(struct table *table, uintptr_t first, size_t bytes) {
  assert_that(table->maps_objects && bytes, "there is a map, and something to add");
  uintptr_t last = first + bytes - WORD_BYTES;
  if (unlikely(table_entry(table, first) & ENTRY_LARGE)) {
    uintptr_t run = round_down(first, SEGMENT_BYTES);
    table_set_bits(table, BITS_OCCUPIED, first, WORD_BYTES);
    for (uintptr_t at = run + SEGMENT_BYTES; at <= last + WORD_BYTES - 1; at += SEGMENT_BYTES)
      table_run(table, at)->address = run;
    return;
  }
  table_set_bits(table, BITS_OCCUPIED, first, bytes);
  /* Relaxed, and atomic only because workers or an old marker may be setting ends in the same
   * group. */
  __atomic_fetch_or(leaf_group(covering_leaf(table, last), BITS_END, last),
                    UINT64_C(1) << bit_index(last), __ATOMIC_RELAXED);
}

void object_map_remove(struct table *table, uintptr_t first, size_t bytes) {
  bool is_large = table_entry(table, first) & ENTRY_LARGE;
  table_clear_range(table, BITS_OCCUPIED, first, is_large ? WORD_BYTES : bytes);
}

/* 0 if the header names no type. */
ALWAYS_INLINE size_t size_at(const struct bibop_heap *heap, uintptr_t start, segment_entry entry) {
  const struct layout *layout = unlikely(entry & ENTRY_BUILTIN)
                                    ? builtin_layout(entry)
                                    : layout_of_header(&heap->format, *slot_at(start));
  return layout->name ? object_size(layout, start) : 0;
}

static uintptr_t large_start(const struct table *table, uintptr_t run) {
  uint64_t bits = *leaf_group(covering_leaf(table, run), BITS_OCCUPIED, run);
  return bits ? run + lowest_bit(bits) * WORD_BYTES : 0;
}

/* A segment beyond the object's end may name some former run, but that has no object here. */
static uintptr_t find_large(const struct bibop_heap *heap, uintptr_t word) {
  uintptr_t run = table_run(&heap->table, word)->address;
  segment_entry entry = table_entry(&heap->table, run);
  uintptr_t start = entry & ENTRY_LARGE ? large_start(&heap->table, run) : 0;
  return start && word - start < size_at(heap, start, entry) ? start : 0;
}

/* The last known start at or before an occupied word. */
static uintptr_t known_start(const struct table *table, struct leaf *leaf, uintptr_t word) {
  uint64_t before = low_bits(bit_index(word));
  for (uintptr_t group = round_down(word, GROUP_BYTES);;
       group -= GROUP_BYTES, before = UINT64_MAX) {
    uint64_t bounds =
        (*leaf_group(leaf, BITS_END, group) | ~*leaf_group(leaf, BITS_OCCUPIED, group)) & before;
    if (bounds) return group + (highest_bit(bounds) + 1) * WORD_BYTES;
    if (group % LEAF_BYTES == 0 && !(leaf = table_leaf(table, group - 1))) return group;
  }
}

/* Passes over the objects of fixed sizes that end before `word`, within its leaf. */
static uintptr_t skip_plain(const struct format *format, struct leaf *restrict leaf,
                            uintptr_t start, uintptr_t word) {
  for (;;) {
    const struct shape *shape = &layout_of_header(format, *slot_at(start))->shape;
    size_t size = shape->size;
    if (shape->element_size || shape->flags & SHAPE_SIZED || size - 1 >= word - start) return start;
    start += size;
    *leaf_group(leaf, BITS_END, start - WORD_BYTES) |= UINT64_C(1) << bit_index(start - WORD_BYTES);
  }
}

/* It records the end of each object that it passes, so that none is passed twice. */
uintptr_t object_map_find(struct bibop_heap *heap, uintptr_t word, segment_entry entry) {
  assert_aligned(word, WORD_BYTES);
  struct table *table = &heap->table;
  if (unlikely(entry & ENTRY_LARGE)) return find_large(heap, word);
  struct leaf *leaf = covering_leaf(table, word);
  if (!leaf_bit(leaf, BITS_OCCUPIED, word)) return 0;
  uintptr_t start = known_start(table, leaf, word);
  for (uintptr_t at = start; at < word; at += LINE_BYTES) __builtin_prefetch((void *)at);
  for (size_t size;; start += size) {
    if (!(entry & ENTRY_BUILTIN) && (start ^ word) < LEAF_BYTES)
      start = skip_plain(&heap->format, leaf, start, word);
    if (!(size = size_at(heap, start, entry))) return 0;
    if (word - start < size) return start;
    table_set_bits(table, BITS_END, start + size - WORD_BYTES, WORD_BYTES);
  }
}

static bool is_set(const struct table *table, enum bitmap bitmap, uintptr_t word) {
  return leaf_bit(covering_leaf(table, word), bitmap, word);
}

/* Whether all of a small object's words are occupied, and none but the last is an end. */
static bool is_whole(const struct table *table, uintptr_t start, size_t size) {
  for (uintptr_t at = start, end = start + size, stop; at < end; at = stop) {
    stop = min_size(end, round_down(at, GROUP_BYTES) + GROUP_BYTES);
    struct leaf *leaf = covering_leaf(table, at);
    size_t words = (stop - at) / WORD_BYTES;
    if (low_bits(words) << bit_index(at) & ~*leaf_group(leaf, BITS_OCCUPIED, at) ||
        low_bits(words - (stop == end)) << bit_index(at) & *leaf_group(leaf, BITS_END, at))
      return false;
  }
  return true;
}

const char *object_map_each(const struct bibop_heap *heap, const struct run *run,
                            void (*visit)(const struct layout *layout, uintptr_t start, void *data),
                            void *data) {
  const struct table *table = &heap->table;
  segment_entry entry = table_entry(table, run->address);
  for (uintptr_t at = run->address, end = at + run_bytes(run), size; at < end; at += size) {
    size = WORD_BYTES;
    if (!is_set(table, BITS_OCCUPIED, at)) continue;
    if (!(size = size_at(heap, at, entry))) return "an object's header names no type";
    if (size > end - at || (!(entry & ENTRY_LARGE) && !is_whole(table, at, size)))
      return "an object's size is not the one that was allocated";
    if (visit) visit(indirect_layout(heap, at), at, data);
    if (entry & ENTRY_LARGE) break;
  }
  return NULL;
}
