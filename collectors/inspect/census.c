/* See census.h. All three functions use the walk of verify.h. */
#include "collectors/inspect/census.h"

#include "bibop/error.h"
#include "bibop/regions/region.h"
#include "collectors/inspect/array.h"
#include "collectors/inspect/verify.h"

#include <stdio.h>
#include <stdlib.h>

const char *const metatype_names[METATYPE_COUNT] = {
    "hole",  "free",     "new",         "immutable",  "mutable",  "pointer-free",
    "fixed", "region",   "weak pair",   "ephemeron",  "code",     "native code",
    "stack", "internal", "value piece", "byte piece", "one type", "rare types"};

/* ---- Groups ---- */

enum { FIRST_GROUPS = 64 };

/* A hash table with linear probing. An unused group has no objects. */
struct counter {
  struct survey survey;
  const struct table *table;
  bibop_grouping by;
  size_t count, capacity;
  uintptr_t *keys;
  bibop_census_row *groups;
};

static size_t place_of(const struct counter *c, uintptr_t key) {
  size_t i = mix_bits(key) & (c->capacity - 1);
  while (c->groups[i].objects && c->keys[i] != key) i = (i + 1) & (c->capacity - 1);
  return i;
}

static bool grow(struct counter *c) {
  struct counter grown = *c;
  grown.capacity = max_size(2 * c->capacity, FIRST_GROUPS);
  grown.groups = os_calloc(grown.capacity * (sizeof *c->groups + sizeof *c->keys));
  if (!grown.groups) return false;
  grown.keys = (uintptr_t *)(grown.groups + grown.capacity);
  for (size_t i = 0; i < c->capacity; i++) {
    if (!c->groups[i].objects) continue;
    size_t place = place_of(&grown, c->keys[i]);
    grown.keys[place] = c->keys[i];
    grown.groups[place] = c->groups[i];
  }
  os_free(c->groups);
  *c = grown;
  return true;
}

static void name_group(bibop_grouping by, uintptr_t key, const struct seen *object, char *name) {
  if (by == BIBOP_BY_TYPE)
    seen_name(object, name, BIBOP_NAME_BYTES);
  else if (by == BIBOP_BY_GENERATION && key != BIBOP_STATIC)
    (void)snprintf(name, BIBOP_NAME_BYTES, "%u", (unsigned)key);
  else
    (void)snprintf(name, BIBOP_NAME_BYTES, "%s",
                   by == BIBOP_BY_GENERATION ? "static"
                   : by == BIBOP_BY_METATYPE ? metatype_names[key]
                                             : ((const bibop_region_kind *)key)->name);
}

static bool count_object(struct survey *survey, const struct sighting *sighting) {
  struct counter *c = (struct counter *)survey;
  const struct seen *object = &sighting->object;
  segment_entry entry = table_entry(c->table, object->start);
  if (c->by == BIBOP_BY_REGION && !(entry & ENTRY_REGION)) return true;
  uintptr_t key = c->by == BIBOP_BY_TYPE         ? seen_type(object)
                  : c->by == BIBOP_BY_GENERATION ? table_generation(c->table, object->start)
                  : c->by == BIBOP_BY_METATYPE
                      ? entry_metatype(entry)
                      : (uintptr_t)region_at(c->table, object->start)->kind;
  if (c->count >= c->capacity / 2 && !grow(c)) return false;
  size_t place = place_of(c, key);
  bibop_census_row *group = &c->groups[place];
  if (!group->objects++) {
    c->count++;
    name_group(c->by, c->keys[place] = key, object, group->name);
  }
  group->bytes += sighting->bytes;
  return true;
}

static int larger_first(const void *a, const void *b) {
  uint64_t first = ((const bibop_census_row *)a)->bytes,
           second = ((const bibop_census_row *)b)->bytes;
  return (first < second) - (first > second);
}

bibop_census_row *census_take(struct bibop_heap *heap, bibop_grouping by, size_t *count,
                              bibop_error *error) {
  assert_world_stopped(heap);
  struct counter c = {{.sight = count_object}, &heap->table, .by = by};
  if (!(grow(&c) || error_set(error, BIBOP_ERROR_MEMORY, "out of memory for a census")) ||
      !verify_survey(heap, &c.survey, error)) {
    os_free(c.groups);
    return NULL;
  }
  KEEP_ERRNO();
  qsort(c.groups, c.capacity, sizeof *c.groups, larger_first);
  *count = c.count;
  return c.groups;
}

/* ---- Lists ---- */

struct lister {
  struct survey survey;
  const struct layout *layout;
  struct word_set *found;
};

static bool list_object(struct survey *survey, const struct sighting *sighting) {
  const struct lister *l = (struct lister *)survey;
  return sighting->object.layout != l->layout || array_add_word(l->found, sighting->value);
}

bool census_list(struct bibop_heap *heap, const struct layout *layout, struct word_set *found,
                 bibop_error *error) {
  assert_world_stopped(heap);
  struct lister l = {{.sight = list_object}, layout, found};
  return verify_survey(heap, &l.survey, error);
}

/* ---- Paths ---- */

/* Every sighting up to that of the object. */
struct search {
  struct survey survey;
  uintptr_t wanted;
  bool has_found;
  size_t count, capacity;
  struct sighting *sightings;
};

static bool record_sighting(struct survey *survey, const struct sighting *sighting) {
  struct search *s = (struct search *)survey;
  if (s->has_found) return true;
  struct sighting *items = array_make_room(s->sightings, s->count, &s->capacity, sizeof *items);
  if (!items) return false;
  s->sightings = items;
  s->sightings[s->count++] = *sighting;
  s->has_found = sighting->object.start == s->wanted;
  return true;
}

/* Moves the path from a root to the wanted object to the end of the array, and returns the index of
 * its first sighting. */
static size_t gather_path(struct search *s) {
  size_t first = s->count;
  for (size_t i = s->count, wanted = s->wanted; i-- > 0;)
    if (s->sightings[i].object.start == wanted)
      wanted = (s->sightings[--first] = s->sightings[i]).holder;
  return first;
}

bool census_path(struct bibop_heap *heap, uintptr_t start, bibop_path_link *links, size_t *count,
                 bibop_error *error) {
  assert_world_stopped(heap);
  struct search s = {{record_sighting, .nearest_first = true}, .wanted = start};
  bool done = verify_survey(heap, &s.survey, error);
  size_t first = s.has_found ? gather_path(&s) : s.count, length = s.count - first + s.has_found;
  for (size_t i = 0; done && i < min_size(length, *count); i++) {
    const struct sighting *next = &s.sightings[first + i];
    links[i] = (bibop_path_link){.value = i ? next[-1].value : 0,
                                 .slot = i + 1 < length ? (void *)next->slot : NULL};
    if (i)
      seen_name(&next[-1].object, links[i].name, BIBOP_NAME_BYTES);
    else
      (void)snprintf(links[i].name, BIBOP_NAME_BYTES, "%s", next->root);
  }
  if (done) *count = length;
  os_free(s.sightings);
  return done;
}
