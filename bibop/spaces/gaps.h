/* Copying survivors into the gaps that dead objects leave among those that stay. recycling.h puts
 * new objects there.
 *
 * The sweep sets BITS_VACANT for each word of a gap, and counts those words in the segment's
 * `free_words`. A cursor then takes a whole gap, bumps through it, and gives back what is left when
 * an object no longer fits. Searches go through a generation's runs once for each sweep, and each
 * class of sizes has its own, so a large object does not make small ones miss the gaps before it.
 *
 * An object fills a gap among others of its metatype. Since a mutable segment may hold any of the
 * embedder's objects, immutable and pointer-free ones also fill gaps there. */
#ifndef BIBOP_SPACES_GAPS_H
#define BIBOP_SPACES_GAPS_H

#include "bibop/spaces/space.h"

/* Whether the sweep records gaps in segments with this entry. A large object has its run to itself,
 * and the objects of regions and of typed segments are laid out by other means. */
static inline bool entry_has_gaps(segment_entry entry) {
  return !(entry & (ENTRY_LARGE | ENTRY_REGION | ENTRY_TAG_FREE)) &&
         entry_generation(entry) != BIBOP_STATIC;
}

/* Where a generation counts the gaps of segments with this entry. */
static inline size_t *gap_bytes_of(struct spaces *spaces, segment_entry entry) {
  struct generation *generation = &spaces->generations[entry_generation(entry)];
  return entry_metatype(entry) == BIBOP_FIXED ? &generation->fixed_gap_bytes
                                              : &generation->gap_bytes;
}

static inline bool gap_is_at(const struct table *table, uintptr_t address) {
  return leaf_bit(covering_leaf(table, address), BITS_VACANT, address);
}

/* Forgets a segment's gaps, before it is traced or swept. The generation's count is the caller's.
 */
void gaps_close(struct leaf *leaf, size_t index);

/* spaces_extend, which takes a new run only if it finds no gap. */
uintptr_t gaps_extend(struct spaces *spaces, struct cursor *cursor, segment_entry entry,
                      size_t bytes);

/* Generations up to `oldest` have been condemned, or promoted. */
void gaps_forget(struct spaces *spaces, unsigned oldest);

/* Returns what is wrong, or NULL. */
const char *gaps_check(const struct spaces *spaces);

#endif
