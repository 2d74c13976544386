/* What a thread allocates from when objects never move: a block for each size class that it uses,
 * and a stock of segments to make more. The inline area is a row of one block's free cells.
 *
 * Note [Fresh blocks]
 * An embedder may share an object before it has written it, and writes it with no barrier. So a
 * block has ENTRY_FRESH from when a thread takes it until that thread, having finished with it,
 * comes to a safepoint. The block is then published. An object in a fresh block is marked only in a
 * meeting, with every thread stopped, and a meeting closes every area: so no marked object is ever
 * written without the barrier.
 *
 * Note [Scattered groups]
 * The room that bibop_make_room promises is one cell, all of which any object in it would keep. So
 * when that is more than BIBOP_SMALL_BYTES, bibop_take gives each object a cell of its own, and
 * only counts it against the room. The group's cell is there in case that fails or the thread has a
 * reservation, and for code that bumps the pointer itself. If nothing was put in it, it serves the
 * next group. The object map needs an area's objects side by side, so with one nothing is
 * scattered.
 */
#ifndef BIBOP_CLASSES_THREAD_CACHE_H
#define BIBOP_CLASSES_THREAD_CACHE_H

#include "bibop/heap.h"

struct bin {
  struct cursor cells; /* free cells; the thread's `next` is used while they are the area */
  struct run *block;
};

struct thread_cache {
  struct cursor stock;
  /* For a reservation: runs to use after the stock, ends of runs that were too short to use, and a
   * run for large objects. */
  struct link spares, scraps;
  struct cursor large;
  unsigned open;                 /* the exact class of BIBOP_FIXED that the area is in, or 0 */
  struct link held, unpublished; /* blocks that are in bins, and those that it has finished with */
  struct bin *group_bin;         /* that the area was taken from, while the thread scatters */
  size_t scattered;              /* bytes of the area's that were put elsewhere */
  size_t taken;  /* free bytes in its blocks, not yet added to the heap's young_bytes */
  size_t unpaid; /* bytes added there, for which the collector has yet to ask work */
  struct bin bins[];
};

/* An allocation request: for an object, or for an area with room for a group of them. */
struct order {
  size_t bytes; /* a multiple of 8 */
  uint8_t metatype, kind;
  bool group;
  bool is_apart; /* the area must stay as it is, and the bytes are not counted */
};

/* With no lock. Returns the start, or 0 if that needs the lock. */
uintptr_t cache_take(struct thread *thread, struct order order);

/* An object of a group, which has been counted against the area, has got a cell of its own. */
static inline void cache_note_scattered(struct thread *thread, size_t bytes) {
  thread->cache->scattered += bytes;
}

/* Makes the inline path stop after at most so many more bytes. */
void cache_stop_after(struct thread *thread, size_t bytes);

/* The rest are called with the heap's lock. */

bool cache_create(struct thread *thread);
void cache_destroy(struct thread *thread);

/* cache_take, with a new stock of up to `most` bytes if need be. Returns 0 if there is no memory.
 */
uintptr_t cache_fetch(struct thread *thread, struct order order, size_t most);

/* Gets segments with which cache_take can hand out `bytes` in small objects of any sizes, and
 * `large_bytes` in large ones. After a failure it has none. */
bool cache_reserve(struct thread *thread, size_t bytes, size_t large_bytes);

/* At a safepoint: closes the area, and publishes the blocks that the thread has finished with. */
void cache_publish(struct thread *thread);

/* The same for every block, and gives all other segments back. */
void cache_return(struct thread *thread);

#endif
