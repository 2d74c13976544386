/* A young collection that traces nothing: it promotes all that is young, where it lies. */
#ifndef COLLECTORS_GENERATIONAL_TENURE_H
#define COLLECTORS_GENERATIONAL_TENURE_H

#include "collectors/generational/state.h"

/* With the world stopped, and every log empty. */
struct outcome tenure_run(struct bibop_heap *heap, const struct plan *plan);

/* After any collection: opens the backlog if the next is expected to be such a one, or closes it.
 */
void tenure_expect(struct bibop_heap *heap, bool is_expected);

/* Gives back the backlog's memory. It must be empty, unless the heap is being destroyed. */
void tenure_release(struct bibop_heap *heap);

#endif
