/* Disappearing links. All of these are called with the heap's lock. */
#ifndef LIBGC_LINKS_H
#define LIBGC_LINKS_H

#include "segtable/system/base.h"

/* With the world stopped. Short links are cleared before any object is kept for its finalizer.
 * Afterwards links_clear_rest clears long links, and drops the links that lie in dead objects. */
void links_clear_short(void);
void links_clear_rest(void);

/* Once the world has started again: frees the side entries of the links that are gone, and returns
 * how many links were visited. */
size_t links_tidy(void);

size_t links_count(void);
void links_dump(void);

#endif
