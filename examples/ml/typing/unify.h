/* Unification. */
#ifndef ML_TYPING_UNIFY_H
#define ML_TYPING_UNIFY_H

#include "typing/types.h"

/* The first returns whether the two can be made one, and the second fails if they cannot. */
bool unifies(unsigned line, struct type *a, struct type *b);
void unify(unsigned line, struct type *found, struct type *expected);

/* Whether a type function's results admit equality if its arguments do. */
bool admits_equality(struct type *body);

#endif
