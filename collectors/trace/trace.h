/* Finds every live object in the condemned segments, and copies it or marks it in place. */
#ifndef COLLECTORS_TRACE_TRACE_H
#define COLLECTORS_TRACE_TRACE_H

#include "bibop/typed/concrete_type.h"
#include "collectors/trace/tracer.h"

/* A trace allocates nothing but the segments that it copies into, and finishes without them. The
 * end adds what this tracer found to `outcome`. */
void trace_begin(struct tracer *tracer, struct bibop_heap *heap, const struct plan *plan,
                 struct weak_lists *lists, const struct trace_methods *methods);
/* In a large graph the trace's own stack overflows into the cards, which is safe but slow. Before
 * any work, the first gives it one of the plan's size, or returns NULL. Only as much of that as is
 * used becomes resident. The second takes what the first returned. */
void *trace_map_stack(struct tracer *tracer);
void trace_unmap_stack(struct tracer *tracer, void *stack);
/* Before any work: has it go on copying where an earlier one left off. */
void trace_use_cursors(struct tracer *tracer, const struct cursor *cursors);
void trace_end(struct tracer *tracer, struct outcome *outcome);

/* trace_root for a slot in the heap, which is postponed if its object cannot be marked yet. */
void trace_slot(struct tracer *tracer, bibop_slot *slot);

/* Whether a value's object can be marked now, as trace_root needs. */
bool trace_can_keep(const struct tracer *tracer, bibop_value value);

/* Works until the stack is empty, or the fuel is gone. The second does so only if a batch of work
 * has built up. */
void trace_drain(struct tracer *tracer);
void trace_drain_batch(struct tracer *tracer);

/* ---- For sweeping cards, and for the methods ---- */

/* Keeps the object of one slot, tagged or typed, and drains nothing. Returns that object's table
 * entry, or 0. */
segment_entry trace_forward(struct tracer *tracer, bibop_slot *slot);
segment_entry trace_forward_typed(struct tracer *tracer, bibop_slot *slot,
                                  struct concrete_type *type);

/* Puts a slot on the stack if it holds a pointer. */
bibop_visit trace_push_slot;

/* Follows the slots of an object that is SHAPE_INDIRECT, and returns the youngest generation that
 * they point to. */
unsigned trace_indirect_object(struct tracer *tracer, uintptr_t start);

/* cards_remember, with whatever lock that needs. */
void trace_remember(struct tracer *tracer, enum bitmap kind, uintptr_t address,
                    unsigned generation);

/* Leaves an object's slots in the cards: see Note [No way to fail] in tracer.h. */
void trace_defer_object(struct tracer *tracer, const struct layout *layout, uintptr_t start);

#endif
