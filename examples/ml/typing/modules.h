/* Modules exist only while a program is compiled. A structure is an environment, and each use of a
 * functor is a copy of its body. */
#ifndef ML_TYPING_MODULES_H
#define ML_TYPING_MODULES_H

#include "syntax/syntax.h"

/* Returns the core declarations, in order, as typing/infer.h leaves them. No type is then opaque.
 */
struct node *elaborate_program(struct node *declarations);

#endif
