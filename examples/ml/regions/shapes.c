/* See shapes.h. */
#include "regions/shapes.h"

static struct shape unboxed;

/* An exception's packet is in the global region, and so needs no variable. */
static bool is_boxed(const struct type *type) {
  const struct tycon *tycon = type->tycon;
  return tycon->kind == BIBOP_SUM ? tycon->variants != 0
         : tycon == &tuple_tycon  ? type->count != 0
                                  : tycon->kind != BIBOP_INTEGER && tycon != &exn_tycon;
}

static struct shape *variable_shape(struct type *variable) {
  if (!variable->effect) lower_atom(variable->effect = new_atom(false), 0);
  return NEW(struct shape, .effect = variable->effect, .variable = variable);
}

/* With an `owner`, the type is part of that one's declaration, and takes its atoms. */
static struct shape *spread_in(struct type *type, const struct shape *owner) {
  check_depth(0);
  const struct tycon *tycon = (type = actual(type))->tycon;
  if (!tycon)
    return !type->is_generic ? &unboxed : owner ? owner->parts[type->index] : variable_shape(type);
  if (!is_boxed(type)) return &unboxed;
  struct shape *shape = NEW(struct shape, owner ? owner->region : new_atom(true),
                            .count = type->count, .parts = keep(type->count * sizeof(void *)));
  if (tycon == &arrow_tycon || tycon->kind == BIBOP_SUM)
    shape->effect = owner ? owner->effect : new_atom(false);
  for (size_t i = 0; i < type->count; i++) shape->parts[i] = spread_in(type->parts[i], owner);
  return shape;
}

struct shape *spread(struct type *type) {
  return spread_in(type, NULL);
}

struct shape *spread_function(struct type *type, size_t arity) {
  struct shape *shape = NEW(struct shape, .effect = new_atom(false), .count = arity + 1,
                            .parts = keep((arity + 1) * sizeof(void *)));
  for (size_t i = 0; i < arity; i++, type = part_of(type, 1))
    shape->parts[i] = spread(part_of(type, 0));
  shape->parts[arity] = spread(type);
  return shape;
}

struct shape *argument_shape(const struct variable *constructor, const struct shape *result) {
  struct type *type = part_of(constructor->type, 0);
  struct shape *shape = spread_in(type, constructor->kind == EXCEPTION ? NULL : result);
  if (constructor->kind == EXCEPTION)
    lower_shape(shape, 0);
  else if (width_of(constructor) > 1)
    shape->region = new_atom(true);
  return shape;
}

void unify_shapes(const struct shape *a, const struct shape *b) {
  if (a == b) return;
  check_depth(0);
  if (a->count != b->count || !a->region != !b->region || !a->effect != !b->effect)
    fail(0, "region inference has met a value of the wrong type");
  if (a->region) unify_atoms(a->region, b->region);
  if (a->effect) unify_atoms(a->effect, b->effect);
  for (size_t i = 0; i < a->count; i++) unify_shapes(a->parts[i], b->parts[i]);
}

void lower_shape(const struct shape *shape, unsigned bound) {
  check_depth(0);
  if (shape->region) lower_atom(shape->region, bound);
  if (shape->effect) lower_atom(shape->effect, bound);
  for (size_t i = 0; i < shape->count; i++) lower_shape(shape->parts[i], bound);
}

void list_atoms(const struct shape *shape, struct atoms **list) {
  check_depth(0);
  if (shape->region) add_atom(list, shape->region);
  if (shape->effect) add_atom(list, shape->effect);
  for (size_t i = 0; i < shape->count; i++) list_atoms(shape->parts[i], list);
}

void reach_shape(const struct shape *shape, struct atoms **found) {
  check_depth(0);
  if (shape->region) reach(shape->region, found);
  if (shape->effect) reach(shape->effect, found);
  for (size_t i = 0; i < shape->count; i++) reach_shape(shape->parts[i], found);
}
