/* Making, setting and freeing handles with no lock.
 *
 * Note [Held handles]
 * The lists of handles change only under the heap's lock. A handle that has been made, set or freed
 * since is held by one thread's batch, which later moves it to the youngest list or gives it back
 * to its slab. Any thread may use a handle that another holds, and leaves that work to the holder.
 * So a handle is in one batch at most, and no batch has one that has been given back. A handle that
 * its own holder frees is a spare, and serves as that thread's next. */
#ifndef BIBOP_BATCHES_HANDLES_H
#define BIBOP_BATCHES_HANDLES_H

#include "bibop/roots.h"

enum { HELD_HANDLES = 128 };

struct handle_batch {
  size_t count, spare_count;
  size_t wanted; /* how many spares it last asked for */
  struct bibop_handle *held[HELD_HANDLES], *spares[HELD_HANDLES];
};

/* Acquire, and release where it is set, for a thread that reads a handle as another sets it. */
static inline bibop_value handle_value(const struct bibop_handle *handle) {
  return __atomic_load_n(&handle->value, __ATOMIC_ACQUIRE);
}

/* With no lock. The first returns NULL if there is no spare. The others return false, having done
 * nothing, if the batch is full. */
struct bibop_handle *handles_new(struct handle_batch *batch, bibop_value value);
bool handles_set(struct handle_batch *batch, struct bibop_handle *handle, bibop_value value);
bool handles_free(struct handle_batch *batch, struct bibop_handle *handle);

/* With the heap's lock. The first empties the batch. The second then gives it spares, as far as
 * there is memory. */
void handles_settle(struct handle_batch *batch, struct roots *roots);
void handles_refill(struct handle_batch *batch, struct roots *roots);

#endif
