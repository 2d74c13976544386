/* A set of weak cells, as a bitmap. It gives them back in order of address, so that a pass over
 * them streams through memory, where following their links would wait for each in turn.
 *
 * The bits lie in sheets. A sheet is one segment from the pool, and covers about a MiB. */
#ifndef COLLECTORS_TRACE_CELL_SET_H
#define COLLECTORS_TRACE_CELL_SET_H

#include "bibop/builtin.h"
#include "segtable/pool.h"

enum { SHEET_GROUPS = SEGMENT_WORDS - 2, SHEET_CHAINS = 256 };

struct sheet {
  struct sheet *next;
  struct weak_cell *first; /* bit i of group g stands for first[64 * g + i] */
  uint64_t groups[SHEET_GROUPS];
};

/* All zeros is an empty set. */
struct cell_set {
  size_t cells, sheets;
  size_t emptied; /* chains that cell_set_take_sheet has passed */
  struct sheet *chains[SHEET_CHAINS];
};

/* Returns false, and adds nothing, if the set has no sheet for the cell. */
bool cell_set_add(struct cell_set *set, const struct weak_cell *cell);

/* The rest need the pool's lock. */

/* Adds the sheet that a cell lacks, or returns false if there is no memory. */
bool cell_set_cover(struct cell_set *set, struct pool *pool, const struct weak_cell *cell);

/* Takes any sheet out, or returns NULL. Once one is taken, none may be added until all have been.
 * The caller gives it back to the pool with sheet_free. */
struct sheet *cell_set_take_sheet(struct cell_set *set);
void sheet_free(struct pool *pool, struct sheet *sheet);

#endif
