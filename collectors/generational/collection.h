/* A collection that is done in one pause: a young one, or a whole one of every generation. */
#ifndef COLLECTORS_GENERATIONAL_COLLECTION_H
#define COLLECTORS_GENERATIONAL_COLLECTION_H

#include "collectors/generational/state.h"

/* With the world stopped. It fails as collectors/collector.h says. */
bool collection_run(struct bibop_heap *heap, struct plan plan, bibop_error *error);

/* With the lock, before the next: runs any free callbacks, with the lock let go if `unlocked`. See
 * Note [Dying objects] in bibop/tracked/rosters.h. */
void collection_bury(struct bibop_heap *heap, bool unlocked);

#endif
