/* See describe.h. */
#include "codegen/describe.h"

enum { MOST_PARTS = 65535 };

struct tycon environment_tycon = {.name = "environment", .kind = BIBOP_ENVIRONMENT};

static const bibop_description *describe_variant(const struct variable *constructor) {
  size_t first = constructor->tycon->variants > 1, width = width_of(constructor);
  struct type *argument = part_of(constructor->type, 0),
              **parts = keep((1 + width) * sizeof(void *));
  parts[0] = base_type(INT);
  for (size_t i = 0; i < width; i++) parts[first + i] = width > 1 ? argument->parts[i] : argument;
  return &describe(type_of(&tuple_tycon, first + width, parts))->public;
}

static const bibop_datatype *describe_datatype(struct tycon *tycon) {
  if (tycon->description) return tycon->description;
  const bibop_description **variants = keep(tycon->variants * sizeof(void *));
  tycon->description = NEW(bibop_datatype, tycon->name, tycon->variants, variants);
  EACH(signature, tycon->constructors)
  if (signature->a) variants[signature->variable->tag] = describe_variant(signature->variable);
  return tycon->description;
}

static bibop_word_kind kind_of(const struct type *type) {
  const struct tycon *tycon = type->tycon;
  if (!tycon) return type->is_generic ? BIBOP_VARIABLE : BIBOP_INTEGER;
  bool is_small =
      tycon->kind == BIBOP_SUM ? !tycon->variants : tycon == &tuple_tycon && !type->count;
  return is_small ? BIBOP_INTEGER : tycon->kind;
}

const struct description *describe(struct type *type) {
  if ((type = actual(type))->description) return type->description;
  check_depth(0);
  if (type->count > MOST_PARTS) fail(0, "a tuple or a closure has over %d parts", MOST_PARTS);
  bibop_word_kind kind = kind_of(type);
  struct description *d = NEW(struct description, {.kind = kind}, kind == BIBOP_VARIABLE,
                              kind == BIBOP_INTEGER || (kind == BIBOP_FLOAT && !tagged) ||
                                  (type->tycon && type->tycon->is_mutable));
  if (kind == BIBOP_VARIABLE) d->public.count = type->index;
  if (kind == BIBOP_PRODUCT || kind == BIBOP_SUM || kind == BIBOP_ARRAY) {
    const bibop_description **parts = keep(type->count * sizeof(void *));
    for (size_t i = 0; i < type->count; i++) {
      parts[i] = &describe(type->parts[i])->public;
      d->has_variables |= describe(type->parts[i])->has_variables;
    }
    d->public.count = (uint32_t)type->count;
    d->public.parts = parts;
  }
  type->description = d;
  if (kind == BIBOP_SUM) d->public.datatype = describe_datatype(type->tycon);
  return d;
}
