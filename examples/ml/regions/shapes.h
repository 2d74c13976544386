/* A shape is a type with regions and effects.
 *
 * All of a datatype's value lies in one region, except what its type parameters stand for. A type
 * variable has an effect, which stands for every atom of its instance: a closure that captures such
 * a value must keep those alive, or a collector would find a dangling pointer in it. */
#ifndef ML_REGIONS_SHAPES_H
#define ML_REGIONS_SHAPES_H

#include "regions/atoms.h"
#include "typing/types.h"

struct shape {
  struct atom *region, *effect; /* or NULL */
  struct type *variable;        /* if it is that of a type variable */
  size_t count;
  struct shape **parts; /* a function's are its parameters and its result */
};

/* These have new atoms. The second is for a known function of so many arguments. */
struct shape *spread(struct type *type);
struct shape *spread_function(struct type *type, size_t arity);

/* The shape of a constructor's argument, within that of its result. A tuple that lies flat there
 * has a region of its own. */
struct shape *argument_shape(const struct variable *constructor, const struct shape *result);

void unify_shapes(const struct shape *a, const struct shape *b);
void lower_shape(const struct shape *shape, unsigned bound);

/* Adds its own atoms to a list, in reverse; and `reach`, for each. */
void list_atoms(const struct shape *shape, struct atoms **list);
void reach_shape(const struct shape *shape, struct atoms **found);

static inline struct shape *result_of(const struct shape *function) {
  return function->parts[function->count - 1];
}

#endif
