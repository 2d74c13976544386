/* Lists of the objects that a collection must look at even if no pointer leads it there: those with
 * a free callback, and weak arrays. A thread enrols such an object as it makes it, with no lock.
 *
 * Note [Dying objects]
 * A free callback reads its dead object after the pause. Until then the memory that the collection
 * has freed must not be used again. So its segments wait in limbo, and no block is recycled. The
 * thread that runs the callbacks is at no safepoint, so no other collection can begin meanwhile. */
#ifndef BIBOP_TRACKED_ROSTERS_H
#define BIBOP_TRACKED_ROSTERS_H

#include "segtable/pool.h"

enum roster_kind { MORTALS, WEAK_ARRAYS, ROSTER_KINDS };
enum { ROSTER_OBJECTS = 252 };

struct roster {
  struct link link;
  uint16_t count, dead; /* the dead follow the others, until their callbacks have run */
  uint8_t generation;   /* that it is to be filed under: none of its objects is younger */
  uintptr_t starts[ROSTER_OBJECTS];
};

struct rosters {
  struct pool *pool;
  struct link filed[ROSTER_KINDS][BIBOP_STATIC + 1];
  struct link dying; /* rosters with dead objects */
};

void rosters_init(struct rosters *rosters, struct pool *pool);

/* The rest need the heap's lock, but for roster_bury. */

/* Frees them all. Any dead must have been buried. */
void rosters_destroy(struct rosters *rosters);

/* An empty one, or NULL. */
struct roster *roster_new(struct rosters *rosters);

/* Files one that is on no list, under its generation. It may be merged with another, and freed. */
void roster_file(struct rosters *rosters, enum roster_kind kind, struct roster *roster);

/* Moves the rosters of generations up to `oldest` to a list, each to be filed no younger than
 * `target`. */
void rosters_take(struct rosters *rosters, enum roster_kind kind, unsigned oldest, unsigned target,
                  struct link *taken);

/* Refiles all of both kinds in that way, for objects that have been promoted where they lie. */
void rosters_promote(struct rosters *rosters, unsigned oldest, unsigned target);

/* Runs the free callbacks of a roster's dead objects. */
void roster_bury(const struct bibop_heap *heap, struct roster *roster);

#endif
