/* The weak pairs and ephemerons that a trace has reached, on lists through their own links.
 *
 * An ephemeron whose key has not been reached waits in a hash table under that key, and the key's
 * segment is flagged. Keeping an object in a flagged segment wakes just the ephemerons of its
 * bucket, so each is looked at only a few times, in whatever order they come. A registration waits
 * for its guardian in the same way, on a list in the guardian itself.
 *
 * A cell is pending while it is settled, dying or waiting: see Note [Suspects] in weak.c. */
#ifndef COLLECTORS_TRACE_WEAK_LISTS_H
#define COLLECTORS_TRACE_WEAK_LISTS_H

#include "bibop/heap.h"
#include "collectors/trace/cell_set.h"

enum { FIRST_BUCKETS = 512 };

struct weak_lists {
  struct bibop_heap *heap;
  struct weak_cell *reached; /* still to be looked at */
  struct weak_cell *woken;   /* the same, from the buckets */
  struct weak_cell *settled; /* weak pairs whose keys had not been kept when looked at */
  struct weak_cell *dying;   /* those whose keys were still not kept at a second look */
  struct buckets buckets;
  size_t waiting; /* cells that are in the buckets, or woken */
  size_t pairs;   /* cells that are settled or dying */
  size_t emptied; /* buckets that weak_lists_stop_waiting has passed */
  size_t visits, kept;
  /* The registrations of guardians: see weak.c. */
  bool deciding;         /* the dead objects have yet to be delivered */
  bool saving;           /* they have been, and what they lead to is being kept */
  size_t saved;          /* the bytes of that; until it is known, all that had been kept before */
  bibop_value unreached; /* whose objects had not been kept when they were looked at */
  bibop_value undecided; /* whose objects live, and whose guardians may */
  bool lacks_suspects;   /* some pending cell may not be among them */
  struct cell_set suspects;
  /* The suspects that are entries of weak tables, and how far their clearing has got. */
  struct cell_set entries;
  struct sheet *clearing;
  size_t cleared_groups;
  void *first_buckets[FIRST_BUCKETS];
};

#define assert_weak_cell(heap, cell)                                                               \
  assert_that(is_weak_cell(table_entry(&(heap)->table, (uintptr_t)(cell))),                        \
              "the object is a weak pair or an ephemeron")

/* weak_lists_end needs the heap's lock, and every list to be empty. */
void weak_lists_begin(struct weak_lists *lists, struct bibop_heap *heap);
void weak_lists_end(struct weak_lists *lists);

/* Adds a cell to `reached`, or returns false if it is on a list already. */
bool weak_lists_reach(struct weak_lists *lists, struct weak_cell *cell);
/* Takes one that is to be looked at, or returns NULL. */
struct weak_cell *weak_lists_next(struct weak_lists *lists);

struct weak_cell *weak_lists_pop(struct weak_cell **list);
void weak_lists_push(struct weak_cell **list, struct weak_cell *cell);

/* `key` is what the ephemeron held when it was looked at. Returns whether to call weak_lists_grow,
 * which needs the heap's lock. */
bool weak_lists_wait(struct weak_lists *lists, struct weak_cell *ephemeron, bibop_value key);
void weak_lists_grow(struct weak_lists *lists);

/* Add to `undecided`, and take from it or return 0. */
void weak_lists_postpone(struct weak_lists *lists, bibop_value registration);
bibop_value weak_lists_next_undecided(struct weak_lists *lists);

/* Leaves a registration with its guardian, which has not been kept. */
void weak_lists_await_guardian(struct weak_lists *lists, bibop_value registration);

/* Wakes all that may be waiting for the object at `start`, which is about to be kept. */
void weak_lists_wake(struct weak_lists *lists, uintptr_t start);

/* With the heap's lock: does a little of the work of shrinking the hash table, or returns false if
 * there is none. */
bool weak_lists_shrink(struct weak_lists *lists);

/* Takes a waiting ephemeron, or returns NULL. After the first call, none may begin to wait. */
struct weak_cell *weak_lists_stop_waiting(struct weak_lists *lists);

/* With the heap's lock: gives back one sheet of the suspects, or returns false if there is none.
 * Those of entries stay while the heap's tables are being cleared. */
bool weak_lists_drop_sheet(struct weak_lists *lists);

/* Empties the lists of pending cells. The caller clears the link of each. */
void weak_lists_forget_pending(struct weak_lists *lists);

#endif
