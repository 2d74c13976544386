/* The heap verifier: it checks the invariants of bibop/heap.h for everything reachable. */
#ifndef COLLECTORS_INSPECT_VERIFY_H
#define COLLECTORS_INSPECT_VERIFY_H

#include "bibop/conservative/ambiguous_roots.h"
#include "bibop/heap.h"
#include "bibop/typed/concrete_type.h"

/* An object, which has either a layout or a record. */
struct seen {
  const struct layout *layout;
  uintptr_t start;
  const struct concrete_type *record;
};

/* How the walk first came to an object. */
struct sighting {
  struct seen object;
  size_t bytes;
  uintptr_t slot, holder; /* the start of the object with that slot, or 0 for a root */
  bibop_value value;      /* in the slot */
  const char *root;
  const struct ambiguous_visitor *ambiguous; /* if the root is such a word, and else NULL */
};

/* A visitor that is called once for each live object, after the object that holds it. */
struct survey {
  /* Returns false if it runs out of memory. */
  bool (*sight)(struct survey *survey, const struct sighting *sighting);
  bool nearest_first; /* breadth first, so that the holders form a shortest path */
};

/* Runs the check functions of the heap's own records, which verify_heap trusts. */
bool verify_structures(const struct bibop_heap *heap, bibop_error *error);

/* Walks the objects, with the world stopped, and sets *objects to how many it checked. */
bool verify_heap(struct bibop_heap *heap, size_t *objects, bibop_error *error);

/* Only the walk, and only as far as what is alive. */
bool verify_survey(struct bibop_heap *heap, struct survey *survey, bibop_error *error);

/* Whether a slot of the object at `holder` leads to a younger one, at `start`, and is not
 * remembered.
 */
bool verify_lacks_barrier(const struct bibop_heap *heap, uintptr_t holder, uintptr_t slot,
                          uintptr_t start);

/* Writes the name of an object's type, cut short if need be. */
void seen_name(const struct seen *object, char *text, size_t bytes);

/* A key that is the same for all objects of one named type. */
uintptr_t seen_type(const struct seen *object);

#endif
