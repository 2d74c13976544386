/* Code for matching. */
#ifndef ML_CODEGEN_PATTERNS_H
#define ML_CODEGEN_PATTERNS_H

#include "codegen/frames.h"

/* Binds a pattern's variables to the parts of what a slot holds, or jumps to `otherwise`. */
void match(struct node *pattern, uint32_t slot, struct instruction *otherwise);

/* Returns a slot with a constant's value. */
uint32_t literal(const struct node *node);

void emit_equal(uint32_t to, uint32_t a, uint32_t b, struct type *type);

#endif
