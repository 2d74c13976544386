/* Making an object of a special type: one with an alignment, a free callback or a weak tail. */
#ifndef API_SPECIAL_H
#define API_SPECIAL_H

#include "bibop/heap.h"

/* How much more than its size to allocate for one. */
static inline size_t special_slack(const struct layout *layout) {
  return layout->alignment - WORD_BYTES;
}

/* Returns where an object of `bytes` starts in the room that has just been allocated for it. */
uintptr_t special_align(struct thread *thread, const struct layout *layout, uintptr_t room,
                        size_t bytes);

/* Puts an initialised object on the rosters that it needs. Returns its untagged pointer, or NULL.
 * May collect. */
void *special_enrol(struct thread *thread, const struct layout *layout, uintptr_t start);

#endif
