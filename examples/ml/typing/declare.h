/* Written types, and the declarations that have no expressions. Each adds to `scope`. */
#ifndef ML_TYPING_DECLARE_H
#define ML_TYPING_DECLARE_H

#include "typing/scope.h"

/* The Basis declares these. */
extern struct tycon *bool_tycon, *list_tycon;

struct type *meaning_of(struct node *type);

/* Brings the type variables that some nodes mention into scope, unless they are already. One that
 * only an inner declaration mentions belongs to that. */
void declare_type_variables(struct node *list);

/* What a DEFINITION stands for: its type, or else a new type constructor. */
struct type_function define_type(struct node *definition, enum equality equality);

/* A variable whose type is that of a DESCRIPTION, for all its type variables. */
struct variable *described(struct node *description, enum variable_kind kind);

/* For TYPES, DATATYPES, REPLICATION, EXCEPTIONS, PRIMITIVES, OVERLOADS and OPEN. */
void declare_names(struct node *declaration);

#endif
