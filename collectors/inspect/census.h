/* What is alive, and why. The world must be stopped. */
#ifndef COLLECTORS_INSPECT_CENSUS_H
#define COLLECTORS_INSPECT_CENSUS_H

#include "bibop/heap.h"

extern const char *const metatype_names[METATYPE_COUNT];

/* Returns *count groups, the largest first, for the caller to free; or NULL. */
bibop_census_row *census_take(struct bibop_heap *heap, bibop_grouping by, size_t *count,
                              bibop_error *error);

/* As bibop_why_alive, for the object with this start. */
bool census_path(struct bibop_heap *heap, uintptr_t start, bibop_path_link *links, size_t *count,
                 bibop_error *error);

/* Adds the value of each live object with a layout. The caller frees the words, even on failure. */
bool census_list(struct bibop_heap *heap, const struct layout *layout, struct word_set *found,
                 bibop_error *error);

#endif
