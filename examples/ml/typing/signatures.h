/* A signature is an environment whose own type constructors are new at each use, and may be given
 * definitions: by `where`, by `sharing`, and by the structure that is matched against it. */
#ifndef ML_TYPING_SIGNATURES_H
#define ML_TYPING_SIGNATURES_H

#include "typing/scope.h"

/* The names of a signature expression that is in scope. */
const struct entry *signature_of(struct node *signature);

/* The type constructor that a type's name stands for as it is, if that was specified as number
 * `first` or later, and is still undefined. */
struct tycon *undefined_tycon(const struct meaning *type, unsigned first);

#endif
