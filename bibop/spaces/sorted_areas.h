/* A thread's own room, under the generational collector, for the small new objects that cannot go
 * in its allocation area: fixed objects, weak pairs, ephemerons and internal objects.
 *
 * For each metatype it has a portion of the nursery's current run, and recycled blocks. Both last
 * until the next collection. A portion begins and ends with a group of the bitmaps, so no two
 * threads write the same word of the object map. */
#ifndef BIBOP_SPACES_SORTED_AREAS_H
#define BIBOP_SPACES_SORTED_AREAS_H

#include "bibop/heap.h"

/* The area for a new object, or NULL if it has none. */
static inline struct sorted_area *sorted_area_for(struct thread *thread, bibop_metatype metatype,
                                                  size_t bytes) {
  if (bytes >= BIBOP_LARGE_BYTES) return NULL;
  switch (metatype) {
  case BIBOP_FIXED: return &thread->sorted_areas[0];
  case BIBOP_WEAK_PAIR: return &thread->sorted_areas[1];
  case BIBOP_EPHEMERON: return &thread->sorted_areas[2];
  case BIBOP_INTERNAL: return &thread->sorted_areas[3];
  default: return NULL;
  }
}

/* With no lock. Returns the start of an object, or 0 if that needs the lock. */
uintptr_t sorted_area_take(struct table *table, struct sorted_area *area, size_t bytes);

/* The rest are called with the heap's lock. */

/* The same, with more room if need be. Returns 0 if there is no memory. */
uintptr_t sorted_area_fetch(struct bibop_heap *heap, struct sorted_area *area,
                            bibop_metatype metatype, size_t bytes);

void sorted_areas_close(struct thread *thread);

#endif
