/* The generational collector. A collection fails only when verify or stress mode finds a fault
 * before it starts, or the heap is wrong after it. */
#ifndef COLLECTORS_COLLECT_H
#define COLLECTORS_COLLECT_H

#include "bibop/heap.h"

bool collector_create(struct bibop_heap *heap, bibop_error *error);
void collector_destroy(struct bibop_heap *heap);

/* In the child of a fork. */
void collector_forget_workers(struct bibop_heap *heap);

/* The rest are called with the heap's lock. */

/* How much may be allocated between two collections. */
size_t collector_nursery_bytes(const struct bibop_heap *heap);

/* The memory owned outside the heap has changed. Returns whether a collection is now due. */
bool collector_note_outside(struct bibop_heap *heap, ptrdiff_t change);

void collector_set_limit(struct bibop_heap *heap, size_t bytes);

/* Whether the last collection was a full one that left next to no room under the limit. */
bool collector_is_exhausted(const struct bibop_heap *heap);

/* These stop the world, and so must follow world_yield. */

/* Collects what the policy chooses. */
bool collect_as_needed(struct thread *thread);

/* Collects generations up to `oldest`, as the embedder asked; into the static one if `freeze`. */
bool collect_on_request(struct thread *thread, unsigned oldest, bool freeze);

/* When memory is out: collects everything and closes every gap that it can. */
bool collect_for_room(struct thread *thread);

bool collector_verify(struct thread *thread);

#endif
