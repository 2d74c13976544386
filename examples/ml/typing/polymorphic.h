/* A tag-free value has one type. So a polymorphic one is made again at each mention, by a function
 * that takes no argument but its types. */
#ifndef ML_TYPING_POLYMORPHIC_H
#define ML_TYPING_POLYMORPHIC_H

#include "typing/types.h"

/* Whether evaluating an expression again gives an equal result, and has no effect. */
bool is_value(struct node *expression);

static inline struct node *bare(struct node *node) {
  while (node->kind == TYPED) node = node->a;
  return node;
}

/* Returns the BINDING of a FUNCTIONS that makes a variable the name of a FUNCTION. */
struct node *known_function(struct variable *variable, struct node *function,
                            struct generics *generics);

/* Returns the declarations for a binding whose value is polymorphic in `generics`. */
struct node *abstract(struct node *binding, struct generics *generics);

#endif
