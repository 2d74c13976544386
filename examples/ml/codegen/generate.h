/* From a typed tree to instructions. */
#ifndef ML_CODEGEN_GENERATE_H
#define ML_CODEGEN_GENERATE_H

#include "syntax/syntax.h"

/* Returns the entry of a function with no arguments. */
const uint32_t *generate_program(struct node *declarations);

#endif
