/* Allocating new objects in the gaps of the oldest generation, as Immix does.
 *
 * The sweep offers each block of segments whose gaps are worth visiting. An allocator takes a whole
 * block, which is then recycled until the next collection, and needs no lock to use its gaps.
 *
 * Note [Guests]
 * A new object in a recycled block is a guest: it is young, though its segment is old. All the
 * block's other words are marked in advance. So a guest is known by its marks, and a
 * minor collection that marks the block in place traces the guests alone. Those that survive are
 * then as old as their segment, unless the collection has a younger target and can move them. */
#ifndef BIBOP_SPACES_RECYCLING_H
#define BIBOP_SPACES_RECYCLING_H

#include "bibop/spaces/space.h"

/* Offers the blocks of a range that has just been swept. The inline path must stop at each gap, so
 * a block needs `gap_worth` free bytes for each. */
void recycling_offer(struct spaces *spaces, uintptr_t address, size_t count, size_t gap_worth);

/* Forgets every offer. */
void recycling_withdraw(struct spaces *spaces);

static inline bool recycling_has_block(const struct spaces *spaces, bibop_metatype metatype) {
  return spaces->recyclable[metatype] && !spaces->withholds_gaps;
}

/* Finds a gap of at least `bytes` in the recycler's own blocks, with no lock. The gap stays vacant
 * until recycling_fill. */
bool recycling_find(const struct table *table, struct recycler *recycler, size_t bytes,
                    struct cursor *gap);

/* The same, but it takes another block if need be, and adds the gaps of that to `*taken`. */
bool recycling_fetch(struct spaces *spaces, struct recycler *recycler, bibop_metatype metatype,
                     size_t bytes, struct cursor *gap, size_t *taken);

static inline void recycling_fill(struct table *table, uintptr_t first, uintptr_t end) {
  table_clear_range(table, BITS_VACANT, first, end - first);
}

/* Room for one small object among others of its metatype, or 0. */
uintptr_t recycling_allocate(struct spaces *spaces, bibop_metatype metatype, size_t bytes,
                             size_t *taken);

/* Steps through a list of blocks: `for (uintptr_t at = list; recycling_next(table, &at, &block);)`.
 * The caller may offer the block again. */
bool recycling_next(const struct table *table, uintptr_t *list, struct run *block);

/* As a collection begins: closes the gaps that no guest has taken, and takes them off `*taken`.
 * Returns the size of the guests. */
size_t recycling_close(struct spaces *spaces, size_t *taken);

#endif
