/* The part of a trace that starts from the dirty cards, and dirties them again where a slot still
 * points to a younger generation. */
#ifndef COLLECTORS_TRACE_REMEMBERED_SET_H
#define COLLECTORS_TRACE_REMEMBERED_SET_H

#include "collectors/trace/tracer.h"

/* Traces until the stack is empty and no card waits. Returns false if the fuel runs out first. */
bool trace_cards(struct tracer *tracer);

/* Moves the slots and objects of the next segment whose cards wait to tracer->harvest, or returns
 * false. */
bool trace_harvest(struct tracer *tracer);

/* Sweeps those. Each slot that points to a condemned segment is given to `follow`. */
void trace_sweep_harvest(struct tracer *tracer, bibop_visit *follow);

/* Both, with the slots put on the stack: the usual method sweep_cards. */
bool trace_sweep_cards(struct tracer *tracer);

/* With the world stopped: gives the marker of an old cycle what a young collection has taken from
 * the cards of one old segment. Slots go on its stack. Objects, weak cells and whatever does not
 * fit go back in the cards, for a meeting. trace_harvest does this for a tracer with a `marker`. */
void trace_hand_over(struct tracer *marker, const struct card_harvest *harvest);

/* The same for slots that can go on its stack. Returns false if they do not all fit. */
bool trace_hand_over_slots(struct tracer *marker, const void *slots, size_t count);

/* Remembers a slot if it points to a younger generation. */
void trace_remember_if_younger(struct tracer *tracer, uintptr_t slot);

/* For any of several workers, when it has no work: stacks the slots of a few waiting segments, as
 * far as those need nothing else. Returns whether it has. `marker` is the first worker's. */
bool trace_take_plain_cards(struct tracer *tracer, struct tracer *marker);

#endif
