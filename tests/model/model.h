/* The model test: a seeded random program that allocates, stores, drops and collects, and after
 * each collection compares the heap with a shadow graph. */
#ifndef TESTS_MODEL_H
#define TESTS_MODEL_H

#include <bibop.h>

enum { MODEL_MAX_THREADS = 16 };

struct model_config {
  uint64_t seed;
  size_t steps;
  unsigned representation, generations;
  bibop_backing backing;
  size_t lent_bytes;    /* with BIBOP_BACKING_EMBEDDER, all that the heap gets */
  char options[192];    /* concurrent=off, unless they say otherwise */
  unsigned threads;     /* each takes `steps`; 0 means 1 */
  void (*arm)(bool on); /* if set, called around the time in which memory may be refused */
  bool regions;
  bool mostly_weak; /* most steps use weak pairs, ephemerons and the guardian */
  /* The slots of a vector that most new objects go into. If there are some thousands, most of a
   * nursery survives and then dies in no order, as it must for the top rung to recycle gaps. */
  size_t hoard;
};

struct model_report {
  char failure[720];                /* empty if all went well; otherwise it names the seed */
  size_t failed_allocations, saved; /* by the guardian */
  size_t reservations;
  size_t emptied, broken_by_regions; /* resets and pops, and the weak pointers that they broke */
  size_t freed, broken_slots; /* calls of on_free while the heap lasted; and slots of weak tails */
  size_t guests;              /* new objects that were found in an old segment */
  bibop_stats stats;
};

struct model_report model_run(const struct model_config *config);

#endif
