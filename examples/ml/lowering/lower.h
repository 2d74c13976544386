/* From the typed tree to a smaller language, which the later stages share. In that:
 *
 *  - a record is a TUPLE in the order of its labels, and there is no LIST, RECORD, FIELD or TYPED;
 *  - no name is overloaded;
 *  - a known function, constructor, primitive or selector has all its arguments, so any other
 *    mention of one has become a `fn`;
 *  - declarations are lists of FUNCTIONS, EXCEPTIONS, and VALUES that have one binding each;
 *  - a function that nothing uses is gone. */
#ifndef ML_LOWERING_LOWER_H
#define ML_LOWERING_LOWER_H

#include "typing/types.h"

struct node *lower_program(struct node *declarations);

/* What some nested applications apply, and to how many arguments. */
static inline struct node *head_of(struct node *node, size_t *arguments) {
  for (*arguments = 0; node->kind == APPLY; node = node->a) ++*arguments;
  return node;
}

/* How many arguments a head is given directly, or SIZE_MAX if it is a value like any other. */
static inline size_t arity_of(const struct node *head) {
  return head->kind == SELECTOR                                ? 1
         : head->kind == NAME && head->variable->kind != VALUE ? head->variable->arity
                                                               : SIZE_MAX;
}

#endif
