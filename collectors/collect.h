/* The generational collector. A collection fails only when verify or stress mode finds a fault
 * before it starts, or the heap is wrong after it. */
#ifndef COLLECTORS_COLLECT_H
#define COLLECTORS_COLLECT_H

#include "bibop/heap.h"

bool collector_create(struct bibop_heap *heap, bibop_error *error);
void collector_destroy(struct bibop_heap *heap);

/* How much may be allocated between two collections. */
size_t collector_nursery_bytes(const struct bibop_heap *heap);

/* Collects what the policy chooses. */
bool collect_as_needed(struct bibop_heap *heap, bibop_error *error);

/* The memory owned outside the heap has changed. Returns whether a collection is now due. */
bool collector_note_outside(struct bibop_heap *heap, ptrdiff_t change);

/* Collects generations up to `oldest`, as the embedder asked; into the static one if `freeze`. */
bool collect_on_request(struct bibop_heap *heap, unsigned oldest, bool freeze, bibop_error *error);

/* After an allocation failed: collects everything and closes every gap that it can. */
bool collect_for_room(struct bibop_heap *heap, bibop_error *error);

bool collector_verify(struct bibop_heap *heap, bibop_error *error);

#endif
