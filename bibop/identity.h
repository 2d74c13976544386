/* Stable identity hashes for objects that have no room for one: a table from address to hash. Each
 * record is also on a list for its generation, so a collection revisits only what it may move. */
#ifndef BIBOP_IDENTITY_H
#define BIBOP_IDENTITY_H

#include "segtable/base.h"

struct identity {
  struct identity *next_in_bucket, *next_in_generation;
  uintptr_t start;
  uint64_t hash;
};

struct identities {
  struct identity **buckets, *generations[BIBOP_STATIC + 1];
  size_t bucket_count, count;
  uint64_t issued;
};

/* Set in the hash of an object, and in that of no other value. */
#define OBJECT_HASH (UINT64_C(1) << 63)

static inline uint64_t mix_bits(uint64_t bits) {
  bits = (bits ^ bits >> 32) * UINT64_C(0x9e3779b97f4a7c15);
  bits = (bits ^ bits >> 29) * UINT64_C(0x9e3779b97f4a7c15);
  return bits ^ bits >> 32;
}

void identities_destroy(struct identities *identities);

/* The object's hash, or 0 if it has none. */
uint64_t identities_find(const struct identities *identities, uintptr_t start);

/* Gives an object a hash. Returns 0 if there is no memory. */
uint64_t identities_add(struct identities *identities, uintptr_t start, unsigned generation);

/* Asks `survivor` for the new start, or 0, of each object in generations up to `oldest`. Returns
 * how many there were. It allocates nothing. */
size_t identities_update(struct identities *identities, unsigned oldest, unsigned target,
                         uintptr_t (*survivor)(const void *data, uintptr_t start),
                         const void *data);

#endif
