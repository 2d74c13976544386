/* Which objects to finalize, and in what order. A finalizer is a side entry for its object. All of
 * this needs the heap's lock. */
#ifndef COLLECTORS_CONSERVATIVE_FINALIZATION_H
#define COLLECTORS_CONSERVATIVE_FINALIZATION_H

#include "collectors/conservative/marking.h"

enum ordering {
  ORDERED,     /* what the object points to waits until it has been finalized */
  IGNORE_SELF, /* the same, but it may point to itself */
  NO_ORDER,
  UNREACHABLE /* ORDERED, and it waits even for those with NO_ORDER that point to it */
};

struct finalizer {
  struct side_entry side;
  enum ordering ordering;
  unsigned offset; /* from the object's start to the address that the function is given */
};

/* The lists run through next_in_generation. */
struct finalization {
  struct side_table registered;
  struct side_entry *ready; /* to be run; relaxed, since it is only a hint without the lock */
  struct side_entry *gone;  /* to be freed */
  uintptr_t in_cycle;       /* an object that can never be finalized */
};

/* With the world stopped. The first marks what registered and ready finalizers need. The second
 * comes after all marking from roots: it puts the objects to finalize first on `ready`, marks all
 * that they reach, and returns how many they are. */
void finalization_mark_roots(struct finalization *finalization, struct marking *marking);
size_t finalization_choose(struct finalization *finalization, struct marking *marking);

#endif
