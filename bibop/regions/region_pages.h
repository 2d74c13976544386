/* The segments that regions have, or have had.
 *
 * Note [Dead pointers into regions]
 * A dead object may point into a region that has been popped, and a dirty card can make a
 * collection treat that object as live. So regions' pages belong to the oldest generation: only a
 * full collection follows a pointer into it, and the only cards that it scans are those of static
 * objects. For the same reason only regions may reuse a vacated page, until a full collection has
 * freed the dead objects.
 *
 * Under the real-time collector the pages are static. A cycle frees all that was dead when it began
 * only if it kept nothing alive for a dead object's sake. Such a cycle releases the pages that were
 * vacant when it began. */
#ifndef BIBOP_REGIONS_REGION_PAGES_H
#define BIBOP_REGIONS_REGION_PAGES_H

#include "bibop/spaces/space.h"
#include "cardmark/cards.h"

/* The entry of a vacant page. Its generation is not 0, which keeps it out of the pool's sets. */
#define VACANT_PAGE(set) make_entry(BIBOP_FREE, 2 + (set), 0)

static inline bool is_vacant_page(segment_entry entry) { return (entry | 1) == VACANT_PAGE(1); }

/* All of these count among their generation's bytes, and are changed with the heap's lock. */
struct region_pages {
  struct spaces *spaces;
  struct cards *cards;
  unsigned generation;
  bool were_used; /* some region has had one, so a dead object may point to one */
  bool are_swept; /* a real-time cycle may be reading the slots of their cards */
  struct free_runs vacant[2];
  unsigned newer; /* the set that vacated runs join */
  /* Emptied runs that cannot be reused yet, oldest first: a log or a cycle may still hold their
   * slots, or the verifier is to catch pointers to them. */
  struct link limbo;
  size_t limbo_bytes;
};

void region_pages_init(struct region_pages *pages, struct spaces *spaces, struct cards *cards,
                       unsigned generation);

/* Returns a run of `least` to `most` bytes, rounded up to segments, or NULL. It is one that regions
 * have had before only if `reuses`. */
struct run *region_pages_take(struct region_pages *pages, size_t least, size_t most, unsigned flags,
                              bool reuses);

/* Make a run vacant: now, or at the end of limbo. */
void region_pages_vacate(struct region_pages *pages, struct run *run);
void region_pages_retire(struct region_pages *pages, struct run *run);

/* Once no log and no trace has a slot of theirs: vacates runs until at most `bytes` are in limbo.
 */
void region_pages_end_limbo(struct region_pages *pages, size_t bytes);

/* Swaps the older and the newer set of vacant runs. */
static inline void region_pages_turn(struct region_pages *pages) { pages->newer = !pages->newer; }

/* Once no pointer to them can be followed: gives the older vacant runs to the pool, or all. */
void region_pages_release_older(struct region_pages *pages);
void region_pages_release(struct region_pages *pages);

static inline size_t region_pages_vacant_bytes(const struct region_pages *pages) {
  return (pages->vacant[0].segments + pages->vacant[1].segments) * SEGMENT_BYTES;
}

/* Returns NULL, or what is wrong: see bibop/check.h. */
const char *region_pages_check(const struct region_pages *pages);

#endif
