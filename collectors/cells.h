/* The weak pairs and ephemerons that a trace has reached, on lists through their own links.
 *
 * An ephemeron whose key has not been reached waits in a hash table under that key, and the key's
 * segment is flagged. Keeping an object in a flagged segment wakes just its own ephemerons, so each
 * is looked at twice at most, in whatever order they come. */
#ifndef COLLECTORS_CELLS_H
#define COLLECTORS_CELLS_H

#include "bibop/heap.h"

enum { FIRST_BUCKETS = 512 };

struct cells {
  struct bibop_heap *heap;
  struct cell *reached, *settled; /* still to be looked at, and done but for their keys */
  struct cell **buckets;
  size_t bucket_count, waiting;
  size_t visits;
  struct cell *first_buckets[FIRST_BUCKETS];
};

void cells_begin(struct cells *cells, struct bibop_heap *heap);

/* Adds a cell to `reached`, unless this trace has it already. */
void cells_reach(struct cells *cells, struct cell *cell);
struct cell *cells_pop(struct cell **list);
void cells_push(struct cell **list, struct cell *cell);

void cells_wait(struct cells *cells, struct cell *ephemeron);
/* The object that started here has been kept. */
void cells_wake(struct cells *cells, uintptr_t start);

/* Moves all that still wait to `settled`. */
void cells_stop_waiting(struct cells *cells);

#endif
