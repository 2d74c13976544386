/* Making an object of a special type: one with an alignment, a free callback or a weak tail. */
#ifndef API_SPECIAL_H
#define API_SPECIAL_H

#include "bibop/heap.h"

/* Before one is allocated: makes sure of room on its rosters. May collect. */
bool special_prepare(struct thread *thread, const struct layout *layout);

/* How much more than its size to allocate for one. */
static inline size_t special_slack(const struct layout *layout) {
  return layout->alignment - WORD_BYTES;
}

/* Returns where an object of `bytes` starts in the room that has just been allocated for it. */
uintptr_t special_align(struct thread *thread, const struct layout *layout, uintptr_t room,
                        size_t bytes);

/* Puts it on the rosters that it needs, and returns its untagged pointer, or NULL. It never
 * collects, since the program may have yet to give the object its size. */
void *special_enrol(struct thread *thread, const struct layout *layout, uintptr_t start);

#endif
