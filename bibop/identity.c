/* See identity.h. */
#include "bibop/identity.h"

#include <stdlib.h>

enum { MIN_BUCKETS = 256 };

static struct identity **bucket_of(const struct identities *identities, uintptr_t start) {
  return &identities->buckets[mix_bits(start) & (identities->bucket_count - 1)];
}

static void chain(struct identities *identities, struct identity *identity) {
  struct identity **bucket = bucket_of(identities, identity->start);
  identity->next_in_bucket = *bucket;
  *bucket = identity;
}

static void unchain(struct identities *identities, const struct identity *identity) {
  struct identity **link = bucket_of(identities, identity->start);
  while (*link != identity) link = &(*link)->next_in_bucket;
  *link = identity->next_in_bucket;
}

void identities_destroy(struct identities *identities) {
  for (size_t i = 0; i <= BIBOP_STATIC; i++)
    for (struct identity *identity = identities->generations[i], *next; identity; identity = next) {
      next = identity->next_in_generation;
      free(identity);
    }
  free(identities->buckets);
}

uint64_t identities_find(const struct identities *identities, uintptr_t start) {
  const struct identity *identity = identities->count ? *bucket_of(identities, start) : NULL;
  while (identity && identity->start != start) identity = identity->next_in_bucket;
  return identity ? identity->hash : 0;
}

/* Without memory the old buckets serve on, more slowly. */
static void resize(struct identities *identities, size_t bucket_count) {
  struct identity **buckets = calloc(bucket_count, sizeof(void *));
  if (!buckets) return;
  free(identities->buckets);
  identities->buckets = buckets;
  identities->bucket_count = bucket_count;
  for (size_t i = 0; i <= BIBOP_STATIC; i++)
    for (struct identity *each = identities->generations[i]; each; each = each->next_in_generation)
      chain(identities, each);
}

uint64_t identities_add(struct identities *identities, uintptr_t start, unsigned generation) {
  if (identities->count >= identities->bucket_count)
    resize(identities, max_size(MIN_BUCKETS, 2 * identities->bucket_count));
  struct identity *identity = identities->buckets ? malloc(sizeof *identity) : NULL;
  if (!identity) return 0;
  *identity = (struct identity){NULL, identities->generations[generation], start,
                                mix_bits(++identities->issued) | OBJECT_HASH};
  identities->generations[generation] = identity;
  identities->count++;
  chain(identities, identity);
  return identity->hash;
}

size_t identities_update(struct identities *identities, unsigned oldest, unsigned target,
                         uintptr_t (*survivor)(const void *data, uintptr_t start),
                         const void *data) {
  struct identity *kept = target > oldest ? identities->generations[target] : NULL;
  size_t visited = 0;
  for (unsigned generation = 0; generation <= oldest; generation++) {
    for (struct identity *each = identities->generations[generation], *next; each; each = next) {
      next = each->next_in_generation;
      visited++;
      uintptr_t start = survivor(data, each->start);
      if (start != each->start) {
        unchain(identities, each);
        each->start = start;
        if (start) chain(identities, each);
      }
      if (start) {
        each->next_in_generation = kept;
        kept = each;
      } else {
        identities->count--;
        free(each);
      }
    }
    identities->generations[generation] = NULL;
  }
  identities->generations[target] = kept;
  return visited;
}
