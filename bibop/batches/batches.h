/* What lets a thread use handles, pins and identity hashes without the heap's lock.
 *
 * Note [Batches]
 * A running thread takes spare records a batch at a time, and keeps to itself the changes that only
 * a collection needs to know of. It settles both with the heap whenever it stops running, or stops
 * the world. So a collection, a meeting or a check never sees a batch. */
#ifndef BIBOP_BATCHES_BATCHES_H
#define BIBOP_BATCHES_BATCHES_H

#include "bibop/heap.h"

/* With the heap's lock. */
void batches_init(struct thread *thread);
void batches_settle(struct thread *thread);
void batches_destroy(struct thread *thread);

/* Finds an object's entry in the table of one of the thread's passes, or if it `adds` makes an
 * unset one. Returns NULL if there is none, or no memory. Either way batches_close_entry must
 * follow, with nothing in between but the accessors of side_entry.h. */
struct side_entry *batches_open_entry(struct thread *thread, struct side_pass *pass,
                                      uintptr_t start, bool adds);
void batches_close_entry(struct thread *thread, struct side_pass *pass);

/* An identity hash that has not been issued before. Needs no lock. */
uint64_t batches_new_hash(struct thread *thread);

#endif
