/* Numbers attached to objects that have no room for them, such as identity hashes and pin counts:
 * a table by address. Each note is also on a list for its object's generation, so a collection
 * revisits only what it may move. */
#ifndef BIBOP_NOTES_H
#define BIBOP_NOTES_H

#include "segtable/pool.h"

struct note {
  struct note *next_in_bucket, *next_in_generation;
  uintptr_t start;
  uint64_t number;   /* a note whose number is 0 goes at its generation's next collection */
  bibop_value value; /* as it was when the note was made */
};

struct notes {
  struct pool *pool; /* is charged for them */
  struct note **buckets, *generations[BIBOP_STATIC + 1];
  size_t bucket_count, count;
};

static inline uint64_t mix_bits(uint64_t bits) {
  bits = (bits ^ bits >> 32) * UINT64_C(0x9e3779b97f4a7c15);
  bits = (bits ^ bits >> 29) * UINT64_C(0x9e3779b97f4a7c15);
  return bits ^ bits >> 32;
}

void notes_destroy(struct notes *notes);

struct note *notes_find(const struct notes *notes, uintptr_t start);

/* Finds an object's note, or makes one whose number is 0. Returns NULL if there is no memory. */
struct note *notes_add(struct notes *notes, bibop_value value, uintptr_t start,
                       unsigned generation);

/* Asks `survivor` for the new start, or 0, of each object in generations up to `oldest`. Returns
 * how many there were. It cannot fail. */
size_t notes_update(struct notes *notes, unsigned oldest, unsigned target,
                    uintptr_t (*survivor)(const void *data, uintptr_t start), const void *data);

#endif
