/* Making internal objects, and checking that a value is a built-in object. */
#ifndef API_BUILTIN_BUILTIN_H
#define API_BUILTIN_BUILTIN_H

#include "bibop/heap.h"

/* An internal object whose slots hold 0, or 0. May collect. */
bibop_value internal_new(struct thread *thread, enum internal_kind kind, size_t length);

/* The same by allocate_if_room, which never collects; or NULL. */
struct internal *internal_new_if_room(struct thread *thread, enum internal_kind kind,
                                      size_t length);

/* These return the object, or refuse the value as not being `what`. Bit n of `metatypes` or `kinds`
 * allows metatype or kind n. */
void *check_builtin(struct thread *thread, bibop_value value, unsigned metatypes, const char *what);
struct internal *check_internal(struct thread *thread, bibop_value value, unsigned kinds,
                                const char *what);

#endif
