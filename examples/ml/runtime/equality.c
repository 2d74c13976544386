/* Polymorphic equality, with a stack of its own so that data may be of any depth. */
#include "runtime/values.h"

#include <stdlib.h>

struct comparison {
  word a, b;
  const bibop_description *type; /* with no variables; NULL for tagged values */
};

static struct comparison *pending;
static size_t count, capacity;

static void push_parts(struct comparison c, size_t first, size_t end) {
  if (count + end > capacity) {
    struct comparison *grown = realloc(pending, (capacity = 2 * (count + end)) * sizeof *grown);
    if (!grown) fail(0, "out of memory");
    pending = grown;
  }
  for (size_t i = end; i-- > first;)
    pending[count++] =
        (struct comparison){words_of(c.a)[i], words_of(c.b)[i],
                            c.type ? c.type->parts[c.type->kind == BIBOP_ARRAY ? 0 : i] : NULL};
}

static bool have_same_bytes(word a, word b) {
  return size_of(a) == size_of(b) && !memcmp(bytes_of(a), bytes_of(b), size_of(a));
}

static bool compare_tagged(struct comparison c) {
  if (!(c.a & c.b & 1) || *words_of(c.a) != *words_of(c.b)) return false;
  enum object_kind shape = *words_of(c.a) >> SHAPE_SHIFT & 3;
  if (shape == FIELDS) push_parts(c, 1, 1 + size_of(c.a));
  return shape == FIELDS || (shape == BYTES && have_same_bytes(c.a, c.b));
}

/* A description with no variables, which is made once for each type. */
struct closed {
  struct description description;
  const bibop_description *open;
  struct closed *next;
  const bibop_description *parts[];
};

static const bibop_description *close_in(const bibop_description *type,
                                         const bibop_environment *environment) {
  static struct closed *buckets[256];
  for (; environment && type->kind == BIBOP_VARIABLE; environment = environment->mentioner)
    type = environment->instance->parts[type->count];
  if (!((const struct description *)type)->has_variables) return type;
  check_depth(0);
  const bibop_description *parts[type->count];
  size_t hash = (size_t)type->datatype / 8;
  for (size_t i = 0; i < type->count; i++)
    hash = hash * 31 + (size_t)(parts[i] = close_in(type->parts[i], environment)) / 8;
  struct closed **bucket = &buckets[hash % 256], *closed = *bucket;
  while (closed && (closed->open != type || memcmp(closed->parts, parts, sizeof parts) != 0))
    closed = closed->next;
  if (closed) return &closed->description.public;
  closed = keep(sizeof *closed + sizeof parts);
  *closed = (struct closed){*(const struct description *)type, type, *bucket};
  closed->description.public.parts = memcpy(closed->parts, parts, sizeof parts);
  closed->description.has_variables = false;
  return &(*bucket = closed)->description.public;
}

static bool compare_typed(struct comparison c) {
  if (((const struct description *)c.type)->has_identity || c.a < LEAST_ADDRESS ||
      c.b < LEAST_ADDRESS)
    return false;
  if (c.type->kind == BIBOP_STRING) return have_same_bytes(c.a, c.b);
  if (c.type->kind == BIBOP_ARRAY) {
    if (size_of(c.a) == size_of(c.b)) push_parts(c, 1, 1 + size_of(c.a));
    return size_of(c.a) == size_of(c.b);
  }
  if (c.type->kind == BIBOP_SUM) {
    const bibop_datatype *datatype = c.type->datatype;
    if (datatype->count > 1 && *words_of(c.a) != *words_of(c.b)) return false;
    c.type = close_in(datatype->variants[datatype->count > 1 ? *words_of(c.a) : 0],
                      &(bibop_environment){c.type, NULL});
  }
  push_parts(c, 0, c.type->count);
  return true;
}

bool are_equal(word a, word b, const bibop_description *type,
               const bibop_environment *environment) {
  count = 0;
  for (struct comparison c = {a, b, type ? close_in(type, environment) : NULL};;
       c = pending[--count]) {
    if (c.a != c.b && !(type ? compare_typed(c) : compare_tagged(c))) return false;
    if (!count) return true;
  }
}
