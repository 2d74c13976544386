/* Matching a structure against a signature. */
#ifndef ML_TYPING_MATCHING_H
#define ML_TYPING_MATCHING_H

#include "typing/scope.h"

/* Returns the structure as a signature expression that is in scope shows it. Its values are aliases
 * of the structure's. */
const struct entry *constrain(unsigned line, const struct entry *structure, struct node *signature,
                              bool is_opaque);

#endif
