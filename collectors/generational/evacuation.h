/* Emptying sparse old segments, a few in each meeting of an old cycle.
 *
 * Note [Evacuation in meetings]
 * A cycle's sweep divides the sparse segments into sets, each with a little live data. If the next
 * cycle evacuates, its marker records every slot that it finds pointing into a set. A slot that is
 * written later comes to the marker again: see Note [Old cycles] in old_cycle.h. So whenever
 * nothing is grey and the weak objects have been settled, the records lead to every pointer that
 * the program could still follow into a set, and its objects can move. The copies are then marked,
 * and the originals are not, so the sweep frees them.
 *
 * Only a slot that could wait in a card is recorded. Any other pointer, such as a root or one that
 * walk_object visits, takes its object's segment out of the set. So does a slot too many. */
#ifndef COLLECTORS_GENERATIONAL_EVACUATION_H
#define COLLECTORS_GENERATIONAL_EVACUATION_H

#include "collectors/trace/tracer.h"

/* With the lock, for a run whose gaps a cycle has just found: puts its sparse segments in sets, and
 * adds their live bytes to `*sparse_bytes`. */
void evacuation_survey(const struct bibop_heap *heap, const struct plan *plan,
                       const struct run *run, size_t *sparse_bytes);

/* With the lock, before any marking: gives the marker an evacuation, if its plan moves anything and
 * there is memory. The second takes that away again, if there is one. */
void evacuation_begin(struct tracer *marker);
void evacuation_end(struct tracer *marker);

/* The method note_pointer. */
void evacuation_note(struct tracer *marker, bibop_slot *slot, bibop_value value);

/* These need the world stopped, nothing grey and no weak cell pending. The first returns whether
 * some set still has a recorded slot. The second empties that set, and leaves the copies grey. */
bool evacuation_has_set(struct tracer *marker);
void evacuation_move_set(struct tracer *marker);

#endif
