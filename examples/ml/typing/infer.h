/* Hindley-Milner inference for the core language, with the value restriction. */
#ifndef ML_TYPING_INFER_H
#define ML_TYPING_INFER_H

#include "typing/types.h"

void infer_start(void);

/* For a declaration that is in no expression. It adds to `scope`, and gives every expression and
 * pattern its type, and every name its variable and instance. A polymorphic value becomes a
 * function of its type parameters: its declaration's kind is then FUNCTIONS, and each binding has a
 * variable.
 */
void infer_declaration(struct node *declaration);

/* Returns a fresh type for a mention of a variable, and gives the node its variable and instance:
 * for an alias, the original's. */
struct type *instantiate(struct node *name, struct variable *variable);

#endif
