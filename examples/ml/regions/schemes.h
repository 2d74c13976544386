/* The type scheme that the functions of one declaration share. */
#ifndef ML_REGIONS_SCHEMES_H
#define ML_REGIONS_SCHEMES_H

#include "regions/shapes.h"

struct scheme {
  size_t function_count, count;
  struct shape **functions;
  struct atom **generics;
  struct atoms **formals; /* of each function: the generic regions that it is passed at run time */
  struct atoms *places;   /* the atoms of the shapes themselves, in order, and with repeats */
  struct atoms *free;     /* the others that it mentions */
};

/* Makes generic the atoms of some functions' shapes that are deeper than `depth`. Of those that
 * only effects lead to, it leaves one region and one effect, so that a type has few schemes. */
struct scheme *generalize_shapes(size_t count, struct shape **functions);

/* Whether two differ only in their free atoms. Those in the same places are then unified. */
bool schemes_agree(const struct scheme *a, const struct scheme *b);

/* Returns what each generic atom stands for where a function has this shape, whose atoms
 * this unifies and gives edges as the scheme says. One that the function does not mention is NULL.
 */
struct atom **instantiate_scheme(const struct scheme *scheme, size_t function,
                                 const struct shape *shape);

#endif
