/* The graph that the heap should hold, kept in malloc memory, and its comparison with the heap. */
#ifndef TESTS_SHADOW_H
#define TESTS_SHADOW_H

#include "model/representation.h"

#include <bibop_realtime.h>

/* What a word should be: a pointer to `node`'s object, or else exactly `bits`. */
struct word {
  struct node *node;
  bibop_value bits;
};

/* Stands for a mortal object until the heap has gone. */
struct ticket {
  struct ticket *next;
  struct mortals *owner;
  size_t count;       /* of the object's words */
  uint64_t checksum;  /* of those that are no slots */
  unsigned callbacks; /* atomic */
};

struct node {
  struct node *next, *next_to_visit, *next_guarded;
  enum kind kind;
  bibop_metatype own; /* if the library made it; otherwise BIBOP_HOLE */
  size_t count, bytes;
  intptr_t payload;      /* from its value to its words */
  bibop_value tag;       /* from its untagged pointer to its value */
  struct ticket *ticket; /* if it is mortal */
  bibop_thread *pieces;  /* not NULL if it is an array of pieces */
  const bibop_region *region;
  bool is_static, is_fixed, is_guarded, has_static_guard;
  bool is_finite;    /* its region is, so it lies outside the heap */
  uint64_t hash;     /* once it has been asked for */
  uint64_t seen;     /* the last comparison that reached it */
  bibop_value value; /* where that comparison found its object */
  struct word words[];
};

enum { FORMER_VALUES = 64 };

struct shadow {
  struct node *nodes, *to_visit, *weak; /* weak nodes wait there for their keys */
  struct node *weak_vectors;            /* wait there for the end of the comparison */
  bibop_value broken;
  bool is_realtime, has_old_cycles, has_no_collector, never_moves;
  bibop_value former[FORMER_VALUES]; /* of some objects that have left the graph */
  size_t broken_slots;               /* of weak vectors, so far */
  uint64_t comparison;
  size_t live_bytes; /* as of the last comparison, and without static objects */
  const char *failure;
};

static inline bibop_value *words_of(const struct node *node) {
  if (node->pieces) return bibop_pieces_at(node->pieces, node->value, 0);
  return (bibop_value *)(node->value + (bibop_value)node->payload);
}

static inline bool is_aligned(const struct node *node, bibop_value value) {
  size_t alignment = traits[node->kind].alignment;
  return !alignment || (value - node->tag) % alignment == 0;
}

struct node *shadow_add(struct shadow *shadow, const struct representation *how, enum kind kind,
                        size_t length, bibop_value value);
void shadow_destroy(struct shadow *shadow);

/* A comparison: begin, give each root, and follow all that is strongly reachable. The end settles
 * weak pointers, which a full collection must have broken, and frees what is not reachable. */
void shadow_begin(struct shadow *shadow);
void shadow_compare(struct shadow *shadow, struct word expected, bibop_value found);
void shadow_compare_bare(struct shadow *shadow, struct word expected, bibop_value found);
void shadow_follow(struct shadow *shadow);
void shadow_end(struct shadow *shadow, bool full);

#endif
