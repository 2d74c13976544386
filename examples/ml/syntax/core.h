/* The parts of the core language's grammar that modules use. */
#ifndef ML_SYNTAX_CORE_H
#define ML_SYNTAX_CORE_H

#include "syntax/parsing.h"

struct node *type(void);

/* `x : int`; and `'a t`, whose name may be long only in a `where`. */
struct node *description(void);
struct node *definition(bool is_long);

/* These begin at their keywords. */
struct node *datatypes(void);
struct node *exceptions(void);

/* NULL if none begins here. */
struct node *core_declaration(void);

/* Returns `val it = ...`. */
struct node *top_expression(void);

#endif
