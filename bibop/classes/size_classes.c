/* See size_classes.h. */
#include "bibop/classes/size_classes.h"

#include <string.h>

#define SEGMENT_GROUPS (SEGMENT_BYTES / GROUP_BYTES)

void classes_init(struct classes *classes, struct table *table, unsigned kinds) {
  assert_that(kinds <= KIND_COUNT, "there are bins for so many kinds");
  classes->table = table;
  classes->bin_count = bin_of(kinds, 0);
  for (size_t bin = 0; bin < classes->bin_count; bin++) list_init(&classes->blocks[bin]);
  for (unsigned size_class = 1; size_class < CLASS_COUNT; size_class++) {
    size_t bytes = SEGMENT_BYTES;
    while (bytes % class_bytes(size_class) > bytes / 8) bytes += SEGMENT_BYTES;
    classes->segments[size_class] = (uint8_t)(bytes / SEGMENT_BYTES);
    uint32_t cell = (uint32_t)class_bytes(size_class);
    classes->sizes[size_class] = (struct cell_size){cell, UINT32_MAX / cell + 1};
  }
}

static void update_stocked(struct classes *classes, size_t bin) {
  assert_that(bin < classes->bin_count, "the bin is in use");
  __atomic_store_n(&classes->stocked[bin], !list_is_empty(&classes->blocks[bin]), __ATOMIC_RELAXED);
}

void classes_add(struct classes *classes, struct run *block) {
  size_t bin = block_bin(classes->table, block);
  list_append(&classes->blocks[bin], &block->link);
  update_stocked(classes, bin);
}

void classes_remove(struct classes *classes, struct run *block) {
  list_remove(&block->link);
  update_stocked(classes, block_bin(classes->table, block));
}

struct run *classes_take(struct classes *classes, size_t bin) {
  struct run *block = list_pop(&classes->blocks[bin]);
  update_stocked(classes, bin);
  return block;
}

void classes_take_all(struct classes *classes, struct link *blocks) {
  for (size_t bin = 0; bin < classes->bin_count; bin++) {
    if (!classes->stocked[bin]) continue;
    list_splice(blocks, &classes->blocks[bin]);
    update_stocked(classes, bin);
  }
}

struct run *block_make(struct table *table, uintptr_t address, size_t count, segment_entry entry,
                       size_t bin) {
  for (size_t i = 0; i < count; i++) {
    uintptr_t segment = address + i * SEGMENT_BYTES;
    struct leaf *leaf = covering_leaf(table, segment);
    leaf_set_entry(leaf, segment, entry);
    leaf->blocks[segment_index(segment)] =
        (struct block_part){(uint8_t)(bin % CLASS_COUNT), (uint8_t)(bin / CLASS_COUNT), (uint8_t)i};
  }
  struct run *block = table_run(table, address);
  block->address = address;
  block->count = count;
  return block;
}

unsigned block_class(const struct table *table, const struct run *block) {
  return covering_leaf(table, block->address)->blocks[segment_index(block->address)].size_class;
}

size_t block_bin(const struct table *table, const struct run *block) {
  struct block_part part =
      covering_leaf(table, block->address)->blocks[segment_index(block->address)];
  return bin_of(part.kind, part.size_class);
}

static uint64_t *vacancies(const struct table *table, uintptr_t block) {
  return leaf_group(covering_leaf(table, block), BITS_VACANT, block);
}

bool block_take_cells(struct table *table, const struct run *block, size_t cell_bytes,
                      struct cursor *cells) {
  uint64_t *groups = vacancies(table, block->address);
  size_t i = 0;
  while (!groups[i])
    if (++i == SEGMENT_GROUPS) return false;
  size_t first = i * 64 + lowest_bit(groups[i]), end = 0;
  /* Adding the lowest set bit clears the lowest row of ones, and carries to the bit after it. */
  for (uint64_t carried = 0; !carried; i++) {
    carried = groups[i] + (groups[i] & -groups[i]);
    groups[i] &= carried;
    end = i * 64 + (carried ? lowest_bit(carried) : 64);
    if (i + 1 == SEGMENT_GROUPS || !(groups[i + 1] & 1)) break;
  }
  *cells = (struct cursor){block->address + first * cell_bytes, block->address + end * cell_bytes};
  return true;
}

static void set_bits(uint64_t *groups, size_t from, size_t end) {
  for (size_t count; from < end; from += count) {
    count = min_size(end - from, 64 - from % 64);
    groups[from / 64] |= low_bits(count) << from % 64;
  }
}

void block_return_cells(struct table *table, const struct run *block, size_t cell_bytes,
                        struct cursor cells) {
  assert_that(block->address <= cells.next && cells.next <= cells.end &&
                  cells.end <= block->address + run_bytes(block),
              "the cells lie in the block");
  set_bits(vacancies(table, block->address), (cells.next - block->address) / cell_bytes,
           (cells.end - block->address) / cell_bytes);
}

/* Returns how many cells it found free. */
static size_t find_vacancies(const uint64_t *marks, uint32_t words, uint32_t cell_words,
                             uint64_t *vacant) {
  size_t count = 0;
  for (uint32_t cell = 0, cells = words / cell_words; cell < cells;) {
    uint32_t marked = (uint32_t)skip_bits(marks, cell * cell_words, words, 0),
             used = marked / cell_words;
    set_bits(vacant, cell, used);
    count += used - cell;
    cell = ((uint32_t)skip_bits(marks, marked, words, UINT64_MAX) + cell_words - 1) / cell_words;
  }
  return count;
}

/* Moves a segment's marks to `marks`, and returns whether there were any. */
static bool take_marks(struct table *table, uintptr_t segment, uint64_t *marks) {
  struct leaf *leaf = covering_leaf(table, segment);
  uint64_t *groups = leaf_group(leaf, BITS_MARKED, segment), any = 0;
  for (size_t i = 0; i < SEGMENT_GROUPS; i++) any |= marks[i] = groups[i];
  if (any) memset(groups, 0, SEGMENT_GROUPS * sizeof *groups);
  for (size_t i = 0; table->maps_objects && i < SEGMENT_GROUPS; i++) {
    leaf_group(leaf, BITS_OCCUPIED, segment)[i] = marks[i];
    leaf_group(leaf, BITS_END, segment)[i] &= marks[i];
  }
  leaf_set_entry(leaf, segment, leaf_entry(leaf, segment) & (segment_entry)~ENTRY_AWAITED);
  return any != 0;
}

size_t block_sweep(struct table *table, const struct run *block) {
  uint64_t marks[MOST_BLOCK_SEGMENTS * SEGMENT_GROUPS];
  /* A large object is live if its first word is marked. */
  if (table_entry(table, block->address) & ENTRY_LARGE)
    return take_marks(table, block->address, marks) ? 0 : run_bytes(block);
  unsigned size_class = block_class(table, block);
  assert_that(size_class == WHOLE_BLOCK || block->count <= MOST_BLOCK_SEGMENTS,
              "the block's marks fit");
  bool lives = false;
  for (size_t i = 0; i < block->count; i++)
    lives |= take_marks(table, block->address + i * SEGMENT_BYTES,
                        marks + (size_class == WHOLE_BLOCK ? 0 : i * SEGMENT_GROUPS));
  uint64_t *vacant = vacancies(table, block->address);
  memset(vacant, 0, SEGMENT_GROUPS * sizeof *vacant);
  if (!lives || size_class == WHOLE_BLOCK) return lives ? 0 : run_bytes(block);
  size_t bytes = class_bytes(size_class);
  return bytes * find_vacancies(marks, (uint32_t)(block->count * SEGMENT_WORDS),
                                (uint32_t)(bytes / WORD_BYTES), vacant);
}

bool block_is_vacant_at(const struct table *table, uintptr_t address) {
  const struct leaf *leaf = covering_leaf(table, address);
  size_t index = segment_index(address);
  if (leaf->entries[index] & ENTRY_LARGE || leaf->blocks[index].size_class == WHOLE_BLOCK)
    return false;
  uintptr_t block = round_down(address, SEGMENT_BYTES) - leaf->blocks[index].offset * SEGMENT_BYTES;
  size_t cell = (address - block) / class_bytes(leaf->blocks[index].size_class);
  return vacancies(table, block)[cell / 64] >> cell % 64 & 1;
}

static const char *check_block(const struct table *table, const struct run *block, size_t bin) {
  if (bin % CLASS_COUNT == WHOLE_BLOCK || block->count > MOST_BLOCK_SEGMENTS)
    return "a size class lists a run that is not a block of cells";
  for (size_t i = 0; i < block->count; i++) {
    uintptr_t segment = block->address + i * SEGMENT_BYTES;
    struct block_part part = covering_leaf(table, segment)->blocks[segment_index(segment)];
    if (bin_of(part.kind, part.size_class) != bin) return "a block is in the wrong bin";
    if (part.offset != i) return "a block's segment has the wrong offset";
  }
  uint64_t any = 0;
  for (size_t i = 0; i < SEGMENT_GROUPS; i++) any |= vacancies(table, block->address)[i];
  return any ? NULL : "a size class lists a block that has no free cell";
}

const char *classes_check(const struct classes *classes, unsigned generation) {
  for (size_t bin = 0; bin < classes->bin_count; bin++) {
    const struct link *blocks = &classes->blocks[bin];
    const char *fault = runs_check(classes->table, blocks, generation, &(size_t){0});
    if (fault) return fault;
    if (classes->stocked[bin] == list_is_empty(blocks))
      return "a bin's flag disagrees with its list of blocks";
    LIST_EACH (struct run, block, blocks)
      if ((fault = check_block(classes->table, block, bin))) return fault;
  }
  return NULL;
}
