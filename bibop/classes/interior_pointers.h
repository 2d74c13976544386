/* From any address to the cell that holds it, for a conservative collector.
 *
 * Such a collector keeps one mark for each cell, where BITS_VACANT has that cell's bit. A large
 * object is a block of one cell. While it marks, free cells count as marked already, so that what
 * they last held is never read. The size class of a segment that has no small cells is 0. */
#ifndef BIBOP_CLASSES_INTERIOR_POINTERS_H
#define BIBOP_CLASSES_INTERIOR_POINTERS_H

#include "bibop/classes/size_classes.h"

struct place {
  uintptr_t start; /* 0 for an address that is in no block */
  size_t bytes;
  unsigned kind;
  uint64_t *marks, bit;
};

/* The fast path, or else false. It may give a cell that would reach past its block's end. */
ALWAYS_INLINE bool interior_find_small(const struct classes *classes, struct leaf *leaf,
                                       uintptr_t address, struct place *place) {
  size_t index = segment_index(address);
  struct block_part part = leaf->blocks[index];
  if (unlikely(!part.size_class || index < part.offset)) return false;
  struct cell_size size = classes->sizes[part.size_class];
  size_t offset = address % SEGMENT_BYTES + part.offset * SEGMENT_BYTES,
         cell = offset * size.inverse >> 32;
  *place = (struct place){
      address - offset + cell * size.bytes, size.bytes, part.kind,
      &leaf->bits[BITS_MARKED][(index - part.offset) * (SEGMENT_BYTES / GROUP_BYTES) + cell / 64],
      UINT64_C(1) << cell % 64};
  return true;
}

struct place interior_find(const struct classes *classes, uintptr_t address);

/* The same, with the fast path inline. */
ALWAYS_INLINE struct place interior_find_quickly(const struct classes *classes, uintptr_t address) {
  struct leaf *leaf = table_leaf(classes->table, address);
  struct place place;
  if (!leaf) return (struct place){0};
  /* A cell that overran its block would cross the end of a segment. */
  if (interior_find_small(classes, leaf, address, &place) &&
      place.start % SEGMENT_BYTES + place.bytes <= SEGMENT_BYTES)
    return place;
  return interior_find(classes, address);
}

/* The same, for an address that is known to be in a cell. */
ALWAYS_INLINE struct place interior_cell(const struct classes *classes, uintptr_t address) {
  struct place place = interior_find_quickly(classes, address);
  assert_that(place.start, "the address is in a cell");
  if (!place.marks || !place.bytes) __builtin_unreachable();
  return place;
}

/* The block of an address that is in one. */
struct run *interior_block(const struct table *table, uintptr_t address);

/* The word that has a place's bit in BITS_VACANT. */
static inline uint64_t *place_vacancies(const struct place *place) {
  return place->marks + ((ptrdiff_t)BITS_VACANT - BITS_MARKED) * (ptrdiff_t)BITMAP_GROUPS;
}

/* Free cells that lie side by side, and whose bits are in one word. */
struct row {
  uintptr_t start;
  size_t bytes;
  uint64_t *vacancies, others; /* that word, and what it is to be once they are taken */
};

/* Finds a block's first row, changing nothing. Cells have at least two words. */
ALWAYS_INLINE bool interior_find_row(const struct table *table, const struct run *block,
                                     size_t cell_bytes, struct row *row) {
  uint64_t *groups = leaf_group(covering_leaf(table, block->address), BITS_VACANT, block->address);
  for (size_t i = 0; i < SEGMENT_GROUPS / 2; i++) {
    uint64_t bits = groups[i], carried = bits + (bits & -bits);
    if (!bits) continue;
    size_t first = lowest_bit(bits), end = carried ? lowest_bit(carried) : 64;
    *row = (struct row){block->address + (i * 64 + first) * cell_bytes, (end - first) * cell_bytes,
                        &groups[i], bits & carried};
    return true;
  }
  return false;
}

/* Lets a new large object be found from each of its segments. */
void interior_add_large(struct table *table, const struct run *run, unsigned kind);

/* Visits some of the cells in use, of the block that starts at `block`. */
enum cells { CELLS_MARKED, CELLS_UNMARKED };
typedef void interior_visit(const struct place *place, void *data);
void interior_each(const struct classes *classes, uintptr_t block, enum cells which,
                   interior_visit *visit, void *data);

/* Between collections: makes a cell free, and returns how many of its block's then are. */
size_t interior_vacate(struct table *table, const struct run *block, const struct place *place);

/* Clears what the table says of a block, before its segments are freed. */
void interior_dissolve(struct table *table, const struct run *block);

/* Before marking: marks just the free cells of a block. */
void interior_reset_marks(struct table *table, const struct run *block);

/* Unlike block_sweep, it leaves the marks of live cells set. */
block_sweeper interior_sweep;

#endif
