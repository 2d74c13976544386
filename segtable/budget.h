/* The heap limit, and what counts against it. */
#ifndef SEGTABLE_BUDGET_H
#define SEGTABLE_BUDGET_H

#include "segtable/table.h"

/* A segment's share of a leaf of the table, without the verifier's bitmaps; and what a resident one
 * counts for. */
#define TABLE_COST (offsetof(struct leaf, bits[BITS_SEEN]) / LEAF_SEGMENTS + 1)
#define SEGMENT_COST (SEGMENT_BYTES + TABLE_COST)

struct budget {
  size_t limit;
  size_t overdraft; /* extra during compaction: see Note [The reserve] in pool.h */
  size_t segments;  /* resident, in any pool */
  size_t fringe;    /* cold segments that may share a page of the table with those */
  size_t records;   /* bytes of all other memory, such as records from malloc */
};

static inline size_t budget_charged(const struct budget *budget) {
  return budget->segments * SEGMENT_COST + budget->fringe * TABLE_COST + budget->records;
}

static inline size_t budget_allowed(const struct budget *budget) {
  return budget->limit + budget->overdraft;
}

static inline size_t budget_left(const struct budget *budget) {
  return excess(budget_allowed(budget), budget_charged(budget));
}

/* The bytes of segments that fit under the limit. */
static inline size_t budget_capacity(const struct budget *budget) {
  return excess(budget->limit, budget->records) / SEGMENT_COST * SEGMENT_BYTES;
}

#endif
