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

/* For a trace function, with its `visitor`: the `data` of bibop_options; and whether a collection
 * is calling, and not a check or a census. If so the function may note its object for
 * after_marking, as a table that has become weak needs. The note must outlast the collection, since
 * later ones may pass over an old object. It may be called twice for one, but never on two threads
 * at once. Any thread, from a trace function. Never collects. Cannot fail. */
BIBOP_API void *bibop_visitor_data(const void *visitor);
BIBOP_API bool bibop_visitor_is_marking(const void *visitor);

#ifdef __cplusplus
}
#endif
#endif
