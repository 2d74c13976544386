/* What the callback bibop_options.after_marking may call, to sweep a runtime's own weak tables.
 *
 * It runs with all threads stopped, once a collection knows what is alive and has decided the
 * guardians, and before any weak pointer is broken or any memory freed. A dead object can still be
 * read then, but the values in it may be out of date until it is kept. So may any pointer that the
 * collection has not been shown. */
#ifndef BIBOP_MARKING_H
#define BIBOP_MARKING_H

#include "bibop.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Whether the value in `slot` survives this collection. If its object has moved, the slot is
 * updated. Immediates, foreign pointers and objects that are too old for this collection all
 * survive.
 * Any thread, from after_marking. Never collects. Cannot fail. */
BIBOP_API bool bibop_is_alive(bibop_marking *marking, void *slot);

/* Makes it survive, with all that it leads to, and updates the slot. Trace functions may run.
 * Any thread, from after_marking. Never collects. Cannot fail. */
BIBOP_API void bibop_keep(bibop_marking *marking, void *slot);

#ifdef __cplusplus
}
#endif
#endif
