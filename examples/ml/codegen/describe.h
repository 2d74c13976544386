/* From the compiler's types to the collector's descriptions. */
#ifndef ML_CODEGEN_DESCRIBE_H
#define ML_CODEGEN_DESCRIBE_H

#include "runtime/values.h"
#include "typing/types.h"

/* Stands in for the type of a bibop_environment. */
extern struct tycon environment_tycon;

/* A generic variable must have its final index by now. One that nothing decided has no values, and
 * counts as an integer. */
const struct description *describe(struct type *type);

#endif
