/* Ambiguous ranges, for a heap with the option `conservative`; and coroutines, for any heap. */
#ifndef BIBOP_CONSERVATIVE_H
#define BIBOP_CONSERVATIVE_H

#include "bibop.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Has every collection read a range outside the heap as it reads the stacks: any aligned word of it
 * may be a pointer, and none is changed. bibop_remove_roots ends that.
 * Own thread. Never collects. Fails without the option `conservative`, for a range in the heap, or
 * if there is no memory. */
BIBOP_API bibop_roots *bibop_add_ambiguous_roots(bibop_thread *thread, const char *name,
                                                 const void *first, size_t bytes);

/* Registers the memory of a coroutine's stack. Once it has run, its frames are roots until it is
 * removed: its BIBOP_ROOTS variables, and under `conservative` all its words.
 * Own thread. Never collects. Fails in adding for an empty range, one in the heap, or if there is
 * no memory; and in removing while a thread is on the stack. */
BIBOP_API bibop_c_stack *bibop_add_c_stack(bibop_thread *thread, void *base, size_t bytes);
BIBOP_API bool bibop_remove_c_stack(bibop_thread *thread, bibop_c_stack *stack);

/* Announces that the thread is about to go on on another stack, or on its own if `to` is NULL. Call
 * it just before each switch, in the function that switches or one that only makes this call; and
 * before a coroutine's function returns. Call nothing else in bibop until the switch is made.
 * Own thread. Never collects. Fails if another thread is on `to`, or if under `conservative` this
 * one is not on the stack that it last announced. */
BIBOP_API bool bibop_switch_c_stack(bibop_thread *thread, bibop_c_stack *to);

#ifdef __cplusplus
}
#endif
#endif
