/* Sets of address ranges, for the roots that a program adds and those that it excludes. */
#ifndef COLLECTORS_CONSERVATIVE_RANGES_H
#define COLLECTORS_CONSERVATIVE_RANGES_H

#include "collectors/conservative/marking.h"

/* In the order of their first addresses. They may overlap. */
struct ranges {
  struct os_range *all;
  size_t count, capacity;
};

/* A range with the same start as an existing one only extends that. Returns false if there is no
 * memory. */
bool ranges_add(struct ranges *ranges, struct os_range range);

/* Removes those that lie wholly within `bounds`. */
void ranges_remove(struct ranges *ranges, struct os_range bounds);

/* mark_range, for the parts of `range` that are in none of `excluded`. */
void ranges_mark_outside(const struct ranges *excluded, struct marking *marking,
                         struct os_range range);

#endif
