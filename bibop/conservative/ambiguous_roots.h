/* Conservative roots: words that may or may not be pointers, and so are never changed. All of this
 * needs the world stopped. */
#ifndef BIBOP_CONSERVATIVE_AMBIGUOUS_ROOTS_H
#define BIBOP_CONSERVATIVE_AMBIGUOUS_ROOTS_H

#include "bibop/heap.h"

/* Whether every thread's roots can be found. If not, nothing may be collected. */
bool ambiguous_roots_are_known(struct bibop_heap *heap, bibop_error *error);

enum ambiguous_place { IN_OWN_FRAMES, IN_OTHER_FRAMES, IN_STATICS, IN_RANGE };

struct ambiguous_visitor {
  /* Called for each object that the word at `address` points at, into or just beyond. */
  void (*visit)(struct ambiguous_visitor *visitor, uintptr_t address, bibop_value object);
  /* For a trace: objects that are not condemned, or are marked, may be left out. */
  bool only_white;
  /* The rest are filled in. */
  struct bibop_heap *heap;
  const char *name;
  enum ambiguous_place place;
  size_t words, hits; /* that have been read; and of those, that point into the heap's segments */
};

/* The roots must be known, every area recorded, and no object forwarded. */
void ambiguous_roots_visit(struct bibop_heap *heap, struct ambiguous_visitor *visitor);

#endif
