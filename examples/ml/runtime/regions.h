/* The VM's stack of regions, for --regions. Every object then lies in one, and is tagged. */
#ifndef ML_RUNTIME_REGIONS_H
#define ML_RUNTIME_REGIONS_H

#include "runtime/values.h"

enum storage_mode {
  AT_TOP,    /* after what the region holds */
  AT_BOTTOM, /* in its place */
  AS_PASSED  /* whichever the caller has said */
};

enum { MOST_FINITE_WORDS = 64 };

/* What the compiler has found out about the regions that one letregion makes. */
struct region_plan {
  unsigned number, line;
  bool is_finite;
  size_t words; /* of its largest object */
  bool has_fields, has_bytes;
  bibop_region_kind *kind; /* once one has been pushed */
};

/* One mask must say which of a finite region's words are values. */
static inline bool is_finite(const struct region_plan *plan) {
  return plan->is_finite && plan->words <= MOST_FINITE_WORDS &&
         !(plan->has_fields && plan->has_bytes);
}

/* NULL without --regions. */
extern bibop_region *global_region;

/* Where the next object goes. */
extern bibop_at next_place;

void regions_start(void);

/* The most bytes that each letregion's regions have held, added up. */
size_t regions_sum_of_peaks(void);

/* A slot holds a region as the bits of a bibop_at. */
word regions_push(struct region_plan *plan);
size_t regions_depth(void);
void regions_unwind(size_t wanted);

static inline word in_mode(word at, enum storage_mode mode) {
  return mode == AS_PASSED ? at : (at & ~(word)BIBOP_AT_BOTTOM) | (mode == AT_BOTTOM);
}

#endif
