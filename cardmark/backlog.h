/* Written slots that have yet to reach the cards.
 *
 * When a nursery is tenured, no slot points to a younger generation any more. So while that is
 * expected, threads empty their logs into this buffer, which costs no cache miss and can be dropped
 * whole. It takes only plain slots of the oldest generation. Whoever reads the cards in any other
 * way must first call cards_catch_up. */
#ifndef CARDMARK_BACKLOG_H
#define CARDMARK_BACKLOG_H

#include "segtable/table.h"

struct backlog {
  void **slots; /* the owner's memory */
  size_t count, capacity;
  unsigned generation; /* whose slots it takes; 0 while it is closed */
};

/* Takes what it can of a log, and returns how many entries are left at the front of that. */
size_t backlog_take(struct backlog *backlog, const struct table *table, void **log, size_t count);

#endif
