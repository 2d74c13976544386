/* The graph that the heap should hold, kept in malloc memory, and its comparison with the heap. */
#ifndef TESTS_SHADOW_H
#define TESTS_SHADOW_H

#include "model/representation.h"

/* What a word should be: a pointer to `node`'s object, or else exactly `bits`. */
struct word {
  struct node *node;
  bibop_value bits;
};

struct node {
  struct node *next, *next_to_visit;
  enum kind kind;
  size_t length, count;
  bool is_static;
  uint64_t seen;     /* the last comparison that reached it */
  bibop_value value; /* where that comparison found its object */
  struct word words[];
};

struct shadow {
  const struct representation *how;
  struct node *nodes, *to_visit;
  uint64_t comparison;
  size_t live_bytes; /* as of the last comparison, and without static objects */
  const char *failure;
};

struct node *shadow_add(struct shadow *shadow, enum kind kind, size_t length, bibop_value value);
void shadow_destroy(struct shadow *shadow);

/* A comparison: begin, give each root, end. The end frees what is not reachable. */
void shadow_begin(struct shadow *shadow);
void shadow_compare(struct shadow *shadow, struct word expected, bibop_value found);
void shadow_end(struct shadow *shadow);

#endif
