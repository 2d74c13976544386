/* What follows the trace of strong pointers (paper, section 5.4): ephemerons, then guardians, and
 * last the weak pointers and identity hashes of all that did not survive either. */
#ifndef COLLECTORS_TRACE_WEAK_H
#define COLLECTORS_TRACE_WEAK_H

#include "collectors/trace/tracer.h"

/* Traces all that is reachable through slots, cards and the ephemerons of kept keys. Returns false
 * if the fuel ran out, and goes on from there when it is called again. */
bool weak_close(struct tracer *tracer);

/* With the world stopped, every root traced and unlimited fuel: does weak_close, then saves guarded
 * objects and breaks weak pointers. */
void weak_finish(struct tracer *tracer);

/* weak_finish with limited fuel, which returns as weak_close does. Threads may run between two
 * calls, if every root is then traced again. */
bool weak_finish_in_steps(struct tracer *tracer);

/* After either, with the heap's lock: adds their counts to the outcome. */
void weak_end(struct weak_lists *lists, struct outcome *outcome);

/* After weak_end for a cycle, with the heap's lock, and before anything is swept or marked: breaks
 * a few of the dead entries of weak tables, for some fuel. Returns false if there are none. */
bool weak_clear_entries(struct tracer *tracer);

/* In place of all those, for a trace that has only used weak_close: lets go of its cells. */
void weak_abandon(struct tracer *tracer);

/* Moves the registrations of one generation, whose objects have been promoted, to that of another.
 */
void weak_promote(struct bibop_heap *heap, unsigned from, unsigned to);

/* After the guardians have been decided: keeps a root's object with all that follows from that. */
void weak_revive(struct tracer *tracer, bibop_slot *slot);

/* Where an object now starts, or 0 if it is condemned and has not been kept. */
uintptr_t weak_survivor(const struct bibop_heap *heap, uintptr_t start);

/* weak_has_survived for the value in a slot, which is updated if its object has moved. */
bool weak_update(const struct bibop_heap *heap, bibop_slot *slot);

/* False only for an object in a condemned segment that has not been kept. */
bool weak_has_survived(const struct bibop_heap *heap, bibop_value value);

/* Prunes the plan's generations of a side table, and counts that in the outcome. */
void weak_prune(struct bibop_heap *heap, struct side_table *table, const struct plan *plan,
                struct outcome *outcome);

/* The same for one unpruned identity hash of a cycle. Returns false if there is nothing to do. */
bool weak_prune_hash(struct bibop_heap *heap, struct outcome *outcome);

/* For pruning a side table. Its data is the heap. */
side_survivor weak_side_survivor;
/* The same for heap->region_entries. */
side_survivor weak_region_side_survivor;

#endif
