/* A heap and its threads. All of the library's state hangs off these two.
 *
 * Between collections:
 *  - every reachable pointer that is not to a hole leads to an object in a segment of some
 *    generation;
 *  - a slot that points to a younger generation than its own is in a dirty card or in a thread's
 *    log;
 *  - no segment is in old space, and no word is marked or forwarded. */
#ifndef BIBOP_HEAP_H
#define BIBOP_HEAP_H

#include "bibop/format.h"
#include "bibop/identity.h"
#include "bibop/own.h"
#include "bibop/roots.h"
#include "bibop/space.h"
#include "cardmark/cards.h"
#include "segtable/code_range.h"

enum { LOG_SLOTS = 1024 };

struct thread {
  struct link link;
  struct bibop_heap *heap;
  bibop_thread public;
  bool defers;
  bibop_error error;
  void *log[LOG_SLOTS];
};

struct bibop_heap {
  struct format format;
  struct table table;
  struct pool pool, code_pool;
  struct code_range code_range;
  struct spaces spaces;
  struct cards cards;
  struct roots roots;
  struct identities identities;
  /* What guardians watch, in lists by generation. These are not roots: see collectors/weak.c. */
  bibop_value registrations[BIBOP_STATIC + 1];
  struct link threads;
  bibop_options options; /* with the defaults filled in */
  bibop_stats stats;     /* the totals; the rest is worked out on request */
  size_t young_bytes;    /* handed out since the last collection */
  struct collector *collector;
};

/* Fills in a zeroed heap, all but its collector. After a failure there is nothing to destroy. */
bool heap_init(struct bibop_heap *heap, const bibop_options *options, bibop_error *error);
void heap_destroy(struct bibop_heap *heap);

/* Makes sure that there can be native code. */
bool heap_open_code_range(struct bibop_heap *heap, bibop_error *error);

/* Visits the roots, the threads' included, that may point into generations up to `oldest`. */
void heap_visit_roots(struct bibop_heap *heap, unsigned oldest, struct root_visitor *visitor);

static inline unsigned oldest_generation(const struct bibop_heap *heap) {
  return heap->options.generations - 1;
}

/* The table entry of the object that a value points to; that of a hole for an immediate. */
ALWAYS_INLINE segment_entry entry_of(const struct bibop_heap *heap, bibop_value value) {
  const struct format *format = &heap->format;
  return is_pointer(format, value) ? table_entry(&heap->table, start_of(format, value)) : 0;
}

#endif
