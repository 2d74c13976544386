/* The marking of a heap of size classes in which every word is ambiguous. Except for the first,
 * these are for the thread that collects, with the heap's lock, and those that mark or unmark need
 * the world stopped. No helper is at work between two calls. */
#ifndef COLLECTORS_CONSERVATIVE_MARKING_H
#define COLLECTORS_CONSERVATIVE_MARKING_H

#include "collectors/conservative/mark_team.h"

struct marking {
  struct scan_rules rules;
  int (*should_stop)(void); /* is asked often, unless it is NULL */
  size_t root_bytes;        /* read by mark_range since mark_begin */
  struct mark_team team;
  struct blacklist blacklist;
  struct scanner leader;
};

/* For a marking that is zeroed but for its rules, which must name the heap. */
void marking_init(struct marking *marking);

/* Unmarks every object but the uncollectable ones. No thread may hold a block. */
void mark_begin(struct marking *marking);

/* These mark what some roots point to. With `anywhere`, and always in mark_word, a word may point
 * anywhere into its object. That is for stacks, and for the library's own words. */
void mark_range(struct marking *marking, uintptr_t first, uintptr_t end, bool anywhere);
void mark_word(struct marking *marking, uintptr_t word);

/* Marks all that can be reached from the objects marked so far. Returns false if `should_stop` has
 * said to: then every object is marked. */
bool mark_drain(struct marking *marking);

/* Whether an address lies in a free segment, or in a cell that is free or unmarked. */
bool mark_is_dead(const struct marking *marking, uintptr_t address);

/* Between marking and sweeping: visits each dead object of the kinds whose bits are given. */
void mark_each_dead(const struct marking *marking, uint32_t kinds, interior_visit *visit,
                    void *data);

/* Since mark_begin: the bytes read for pointers. */
size_t mark_scanned(const struct marking *marking);

#endif
