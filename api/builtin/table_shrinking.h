/* Note [Shrinking weak tables]
 * A weak table that is never used again must still give up its dead entries. So the large ones are
 * listed, and the threads that allocate after a full collection replace the buckets of those that
 * are mostly dead. That need not be the thread whose turn it is at the table.
 *
 * Where pauses are to be short, each such allocation reads only so many buckets. A longer table
 * gets a successor, which is filled a slice at a time, in order of rank. Until it takes over, a
 * change to a slice that has been copied is made in both. */
#ifndef API_BUILTIN_TABLE_SHRINKING_H
#define API_BUILTIN_TABLE_SHRINKING_H

#include "api/builtin/table_buckets.h"

/* Lists a weak table. If there is no memory for that, its own calls still shrink it. */
void shrinking_watch(struct bibop_heap *heap, const struct internal *table);

/* While the table is busy: it has just gained an entry, or is about to lose a live one. The first
 * may replace its buckets. */
void shrinking_add(struct thread *thread, const struct view *view, bibop_value entry);
void shrinking_remove(struct thread *thread, const struct view *view, bibop_value entry);

#endif
