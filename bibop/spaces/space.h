/* Spaces (paper, section 3): the segments of each generation, and for each metatype within it a
 * pointer to where the next object goes. */
#ifndef BIBOP_SPACES_SPACE_H
#define BIBOP_SPACES_SPACE_H

#include "segtable/pool.h"
#include "segtable/system/assert.h"

#define assert_whole_words(bytes)                                                                  \
  assert_that((bytes) % WORD_BYTES == 0, "the size is a multiple of 8")

enum { METATYPE_COUNT = BIBOP_RARE_TYPES + 1 };

struct cursor {
  uintptr_t next, end;
};

/* How far a search for gaps of some size has got in a generation: see gaps.h. */
struct gap_search {
  const struct run *run; /* NULL until it has begun */
  uintptr_t at;
  unsigned generation;
  struct cursor cursor; /* for objects that are too large to be worth moving the usual one */
};

enum { GAP_CLASSES = 4 };

/* The blocks in whose gaps one allocator puts new objects: see recycling.h. */
struct recycler {
  struct cursor for_short, for_long; /* what is still to be searched, for objects of each length */
  struct cursor long_block, left_over; /* the whole block of the second, and the one before that */
};

struct generation {
  struct link runs;
  size_t bytes;     /* in those runs, and in any that regions, size classes or thread caches hold */
  size_t gap_bytes; /* of those, in gaps: but for segments of BIBOP_FIXED */
  size_t fixed_gap_bytes; /* in the gaps of those */
  struct cursor cursors[METATYPE_COUNT];
};

struct spaces {
  struct pool *pool, *code_pool;
  struct generation generations[BIBOP_STATIC + 1];
  struct gap_search searches[METATYPE_COUNT][GAP_CLASSES];
  /* Lists of blocks: those on offer, and those that have been taken since the last collection. */
  uintptr_t recyclable[METATYPE_COUNT], recycled;
  size_t recyclable_bytes, recycled_bytes;   /* in their gaps, when they were offered and taken */
  struct recycler recyclers[METATYPE_COUNT]; /* for objects that are not made in an area */
  /* In an old cycle: the generation that is being marked, or 0; the cursors for objects that the
   * program makes in it meanwhile; and afterwards its runs that have yet to be swept. */
  unsigned marked_generation;
  struct cursor fresh_cursors[METATYPE_COUNT];
  struct link unswept;
  bool recycles;       /* threads' areas are to be in gaps, while there are any */
  bool withholds_gaps; /* for now, since the dead objects in them are still being read */
  bool keeps_sorted;   /* no object may fill a gap in a segment of another metatype */
};

void spaces_init(struct spaces *spaces, struct pool *pool, struct pool *code_pool);

static inline struct pool *spaces_pool(const struct spaces *spaces, segment_entry entry) {
  return entry_metatype(entry) == BIBOP_NATIVE_CODE ? spaces->code_pool : spaces->pool;
}

/* Adds segments that already have their table entries to a generation. */
void spaces_adopt(struct spaces *spaces, unsigned generation, uintptr_t address, size_t count);

/* Takes a run of `least` to `most` bytes, rounded up to segments, for a generation; or NULL. */
struct run *spaces_take(struct spaces *spaces, size_t least, size_t most, enum fit fit,
                        segment_entry entry);

/* Room for a small object at a cursor, or 0. */
static inline uintptr_t cursor_allocate(struct cursor *cursor, size_t bytes) {
  assert_whole_words(bytes);
  if (bytes >= BIBOP_LARGE_BYTES || bytes > cursor->end - cursor->next) return 0;
  cursor->next += bytes;
  return cursor->next - bytes;
}

/* Room for an object that cursor_allocate refused, or 0. A large one gets segments to itself
 * (section 5.2); for a small one the cursor moves to a new run. */
uintptr_t spaces_extend(struct spaces *spaces, struct cursor *cursor, segment_entry entry,
                        size_t bytes);

/* cursor_allocate and then spaces_extend, at the generation's own cursor. In the generation that is
 * being marked, the object goes in a segment with ENTRY_FRESH, which the marker leaves alone. */
uintptr_t spaces_allocate(struct spaces *spaces, segment_entry entry, size_t bytes);

/* With the world stopped, when those objects are finished: takes that flag off again. */
void spaces_publish(struct spaces *spaces);

/* The bytes in all collected generations. */
size_t spaces_bytes(const struct spaces *spaces);

/* These return NULL, or what is wrong: see bibop/check.h. The first checks a list of runs that hold
 * objects of a generation, and adds their size to `*bytes`. */
const char *runs_check(const struct table *table, const struct link *runs, unsigned generation,
                       size_t *bytes);
const char *spaces_check(const struct spaces *spaces);

#endif
