/* Size classes, for objects that never move.
 *
 * A block is a run of a few segments, cut into cells of one size for objects of one kind. There
 * is a class for every size up to 128 bytes, and then eight for each power of two, so an object
 * wastes at most a ninth of its cell. The cells leave at most an eighth of a block over.
 *
 * A cell is in use while any of its words is marked. So it may hold a whole group of objects. */
#ifndef BIBOP_CLASSES_SIZE_CLASSES_H
#define BIBOP_CLASSES_SIZE_CLASSES_H

#include "bibop/spaces/space.h"

enum {
  WHOLE_BLOCK = 0, /* the class of a run that is one cell, of any size */
  EXACT_CLASSES = BIBOP_SMALL_BYTES / WORD_BYTES,
  CLASS_STEPS = 8,
  MOST_BLOCK_SEGMENTS = 5,
  CLASS_COUNT = 1 + EXACT_CLASSES + 6 * CLASS_STEPS,
  /* The kinds of a precise heap are BIBOP_FIXED and the library's own metatypes. */
  PRECISE_KINDS = 1 + BIBOP_ONE_TYPE - BIBOP_WEAK_PAIR,
  KIND_COUNT = 19,
  BIN_COUNT = KIND_COUNT * CLASS_COUNT /* a bin is a class of one kind */
};

struct cell_size {
  uint32_t bytes, inverse; /* n * inverse >> 32 is n / bytes */
};

/* The blocks that have free cells and that no thread holds. */
struct classes {
  struct table *table;
  size_t bin_count;              /* how many bins are in use */
  uint8_t segments[CLASS_COUNT]; /* how many make a block of each class */
  struct cell_size sizes[CLASS_COUNT];
  bool stocked[BIN_COUNT]; /* its list is not empty; a hint, when read without the lock */
  struct link blocks[BIN_COUNT];
};

ALWAYS_INLINE unsigned class_of(size_t bytes) {
  assert_whole_words(bytes);
  assert_that(bytes <= BIBOP_LARGE_BYTES, "the size has a class");
  if (bytes <= BIBOP_SMALL_BYTES) return (unsigned)(bytes / WORD_BYTES);
  unsigned shift = highest_bit(bytes - 1) - 3;
  return (shift - 3) * CLASS_STEPS + (unsigned)((bytes - 1) >> shift) + 1;
}

ALWAYS_INLINE size_t class_bytes(unsigned size_class) {
  assert_that(size_class < CLASS_COUNT, "the class exists");
  if (size_class <= EXACT_CLASSES) return size_class * WORD_BYTES;
  return (size_t)(CLASS_STEPS + 1 + (size_class - 1) % CLASS_STEPS)
         << ((size_class - 1) / CLASS_STEPS + 2);
}

ALWAYS_INLINE unsigned kind_of(bibop_metatype metatype) {
  return (unsigned)excess(metatype + 1, BIBOP_WEAK_PAIR);
}

ALWAYS_INLINE size_t bin_of(unsigned kind, unsigned size_class) {
  return kind * CLASS_COUNT + size_class;
}

static inline bool classes_have_block(const struct classes *classes, size_t bin) {
  return __atomic_load_n(&classes->stocked[bin], __ATOMIC_RELAXED);
}

void classes_init(struct classes *classes, struct table *table, unsigned kinds);
void classes_add(struct classes *classes, struct run *block);
/* For a block that is on any list. */
void classes_remove(struct classes *classes, struct run *block);
struct run *classes_take(struct classes *classes, size_t bin);
void classes_take_all(struct classes *classes, struct link *blocks);

/* Makes a block of segments that the caller owns. None of its cells counts as free. */
struct run *block_make(struct table *table, uintptr_t address, size_t count, segment_entry entry,
                       size_t bin);

unsigned block_class(const struct table *table, const struct run *block);
size_t block_bin(const struct table *table, const struct run *block);

/* Takes the next row of consecutive free cells, or returns false. */
bool block_take_cells(struct table *table, const struct run *block, size_t cell_bytes,
                      struct cursor *cells);

/* Makes the unused end of such a row free again. */
void block_return_cells(struct table *table, const struct run *block, size_t cell_bytes,
                        struct cursor cells);

/* Frees the cells in which nothing is marked, and clears the marks. Returns the block's free bytes,
 * which are its whole size if nothing in it lives. */
typedef size_t block_sweeper(struct table *table, const struct run *block);
block_sweeper block_sweep;

/* Whether an address in a block lies in a free cell. */
bool block_is_vacant_at(const struct table *table, uintptr_t address);

/* Returns NULL, or what is wrong: see bibop/check.h. The blocks should be of `generation`. */
const char *classes_check(const struct classes *classes, unsigned generation);

#endif
