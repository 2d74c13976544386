/* The instructions for regions. Each of these does nothing for a node that has no annotation. */
#ifndef ML_CODEGEN_PLACES_H
#define ML_CODEGEN_PLACES_H

#include "codegen/frames.h"
#include "regions/annotations.h"

/* The first pushes a letregion's regions, and returns how many. The second pops them, unless the
 * expression has been a tail one, which pops all the function's as it leaves. */
uint32_t begin_letregion(const struct atoms *regions);
void end_letregion(uint32_t count, bool is_tail);
void pop_all_regions(void);

/* Says where the next instruction's object goes, which has so many words after its header. */
void emit_place(const struct node *node, size_t words, bool is_bytes);

/* Adds slots: for a known function's region parameters, and for those that a call passes. */
void bind_regions(const struct node *function);
void pass_regions(const struct node *node);

/* For resetRegions. */
void emit_resets(const struct node *call);

#endif
