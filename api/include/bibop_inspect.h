/* Seeing inside the heap. bibop_options has the callback for events, and the profile.
 *
 * Each call here stops all threads, and walks all that is alive. The first two are given room for
 * *count results, and set *count to how many there are, which may be more. */
#ifndef BIBOP_INSPECT_H
#define BIBOP_INSPECT_H

#include "bibop.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Counts the reachable objects, in a row for each group, the largest first.
 * Own thread. May collect. Fails if there is no memory, or with the verifier's message if the
 * heap is corrupt or a barrier was missed. */
BIBOP_API bool bibop_census(bibop_thread *thread, bibop_grouping by, bibop_census_row *rows,
                            size_t *count);

/* Finds a short path from a root to `object`: the root, and then each object on the way. There are
 * no links if it is dead, or no object of the heap. The argument itself is no root. An object that
 * only a guardian would save has a path from "a guardian". The values and slots hold until the next
 * call that may collect. Own thread. May collect. Fails as bibop_census does. */
BIBOP_API bool bibop_why_alive(bibop_thread *thread, bibop_value object, bibop_path_link *links,
                               size_t *count);

/* Calls `visit` with the untagged pointer of each reachable object of a type, until it returns
 * false. The threads run again by then. It may use the heap, and must return. The objects stay
 * alive meanwhile, but for those of a region that is emptied. Own thread. May collect. Fails for an
 * undefined type, or as bibop_census does. */
BIBOP_API bool bibop_each_object(bibop_thread *thread, bibop_type type,
                                 bool (*visit)(void *data, void *object), void *data);

#ifdef __cplusplus
}
#endif
#endif
