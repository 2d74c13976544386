/* See notes.h. */
#include "bibop/notes.h"

enum { MIN_BUCKETS = 256 };

static struct note **bucket_of(const struct notes *notes, uintptr_t start) {
  return &notes->buckets[mix_bits(start) & (notes->bucket_count - 1)];
}

static void chain(struct notes *notes, struct note *note) {
  struct note **bucket = bucket_of(notes, note->start);
  note->next_in_bucket = *bucket;
  *bucket = note;
}

static void unchain(struct notes *notes, const struct note *note) {
  struct note **link = bucket_of(notes, note->start);
  while (*link != note) link = &(*link)->next_in_bucket;
  *link = note->next_in_bucket;
}

static void free_buckets(struct notes *notes) {
  pool_free(notes->pool, notes->buckets, notes->bucket_count * sizeof(void *));
}

void notes_destroy(struct notes *notes) {
  for (size_t i = 0; i <= BIBOP_STATIC; i++)
    for (struct note *note = notes->generations[i], *next; note; note = next) {
      next = note->next_in_generation;
      pool_free(notes->pool, note, sizeof *note);
    }
  free_buckets(notes);
}

struct note *notes_find(const struct notes *notes, uintptr_t start) {
  struct note *note = notes->count ? *bucket_of(notes, start) : NULL;
  while (note && note->start != start) note = note->next_in_bucket;
  return note;
}

/* Without memory the old buckets serve on, more slowly. */
static void resize(struct notes *notes, size_t bucket_count) {
  struct note **buckets = pool_calloc(notes->pool, bucket_count * sizeof(void *));
  if (!buckets) return;
  free_buckets(notes);
  notes->buckets = buckets;
  notes->bucket_count = bucket_count;
  for (size_t i = 0; i <= BIBOP_STATIC; i++)
    for (struct note *each = notes->generations[i]; each; each = each->next_in_generation)
      chain(notes, each);
}

struct note *notes_add(struct notes *notes, bibop_value value, uintptr_t start,
                       unsigned generation) {
  struct note *note = notes_find(notes, start);
  if (note) return note;
  if (notes->count >= notes->bucket_count)
    resize(notes, max_size(MIN_BUCKETS, 2 * notes->bucket_count));
  if (!notes->buckets || !(note = pool_calloc(notes->pool, sizeof *note))) return NULL;
  *note = (struct note){NULL, notes->generations[generation], start, 0, value};
  notes->generations[generation] = note;
  notes->count++;
  chain(notes, note);
  return note;
}

size_t notes_update(struct notes *notes, unsigned oldest, unsigned target,
                    uintptr_t (*survivor)(const void *data, uintptr_t start), const void *data) {
  struct note *kept = target > oldest ? notes->generations[target] : NULL;
  size_t visited = 0;
  for (unsigned generation = 0; generation <= oldest; generation++) {
    for (struct note *each = notes->generations[generation], *next; each; each = next, visited++) {
      next = each->next_in_generation;
      uintptr_t start = each->number ? survivor(data, each->start) : 0;
      if (start != each->start) {
        unchain(notes, each);
        each->start = start;
        if (start) chain(notes, each);
      }
      if (start) {
        each->next_in_generation = kept;
        kept = each;
      } else {
        notes->count--;
        pool_free(notes->pool, each, sizeof *each);
      }
    }
    notes->generations[generation] = NULL;
  }
  notes->generations[target] = kept;
  if (notes->bucket_count > MIN_BUCKETS && notes->count < notes->bucket_count / 16)
    resize(notes, max_size(MIN_BUCKETS, (size_t)4 << highest_bit(notes->count | 1)));
  return visited;
}
