/* Finalizers. */
#ifndef LIBGC_FINALIZE_H
#define LIBGC_FINALIZE_H

#include "api/libgc/abi.h"
#include "collectors/conservative/finalization.h"

extern struct finalization the_finalization;

/* GC_register_finalizer, for an address that is `offset` bytes into its object. */
void finalize_register(void *object, unsigned offset, GC_finalization_proc function, void *data,
                       GC_finalization_proc *old_function, void **old_data, enum ordering ordering);

/* With the world stopped: finalization_choose. */
void finalize_choose(void);

/* With the lock, once the world has started again: announces the chosen finalizers, and frees the
 * obsolete ones. */
void finalize_tidy(void);

/* Without the lock: runs the finalizers that are ready, or notifies the program of them. */
void finalize_when_due(void);

#endif
