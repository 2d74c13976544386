/* The C stacks of threads and coroutines.
 *
 * Note [Captured roots]
 * A thread that stops, or blocks, first copies the words that may be pointers, and collections read
 * that copy until it goes on. So a blocked thread may return from the frames that blocked it, and
 * move its pointers about as it likes. They read its stack too, since other threads may have been
 * lent variables there. */
#ifndef BIBOP_CONSERVATIVE_C_STACKS_H
#define BIBOP_CONSERVATIVE_C_STACKS_H

#include "bibop/heap.h"
#include "segtable/system/os_roots.h"

/* The next four are for the thread itself. */

void c_stacks_join(struct thread *thread);

/* Suspends the stack that the thread is on, with its scopes, and takes up another's. */
void c_stacks_switch(struct thread *thread, struct bibop_c_stack *to);

/* Whether it is on the stack that it last announced. */
bool c_stacks_is_at_home(struct thread *thread);

/* Visits its registers, its stack and any thread-local data. It must be at home. */
void c_stacks_visit_own(struct thread *thread, os_visit_range *visit, void *data);

/* See Note [Captured roots]. */
void c_stacks_capture(struct thread *thread);

/* Visits some frames, and those of AddressSanitizer's `fake_stack` that they point to. */
void c_stacks_visit_frames(struct os_range frames, void *fake_stack, os_visit_range *visit,
                           void *data);

/* Visit what a stopped or blocked thread holds, and what a suspended stack does. */
void c_stacks_visit_stopped(const struct thread *thread, os_visit_range *visit, void *data);
void c_stacks_visit_suspended(const struct bibop_c_stack *stack, os_visit_range *visit, void *data);

/* The thread's frames are gone, on whichever stack it was. */
void c_stacks_abandon(struct thread *thread);

/* Reads a word that may be uninitialised, in a sanitizer's red zone, or changing. */
#ifdef BIBOP_ADDRESS_SANITIZER
static __attribute__((noinline, unused, no_sanitize("address")))
#else
UNWATCHED
#endif
bibop_value
read_ambiguous(uintptr_t address) {
  return *(const volatile bibop_slot *)address;
}

#endif
