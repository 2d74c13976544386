/* Small records of one size that are as many as objects can be, such as handles. malloc would keep
 * their memory from the OS after most had been freed. A slab is mapped on its own, counts against
 * the limit as far as it has been used, and is unmapped when it is empty. */
#ifndef SEGTABLE_SLABS_H
#define SEGTABLE_SLABS_H

#include "segtable/pool.h"

struct slabs {
  struct pool *pool; /* is charged for them */
  size_t record_bytes;
  struct link open, full; /* records are taken from the first open one */
  size_t charged, used;   /* bytes */
};

void slabs_init(struct slabs *slabs, struct pool *pool, size_t record_bytes);
void slabs_destroy(struct slabs *slabs);

/* Returns a zeroed record, or NULL. */
void *slabs_take(struct slabs *slabs);
void slabs_give(struct slabs *slabs, void *record);

/* Whether moving a record to one from slabs_take would help to empty its slab. */
bool slabs_should_move(const struct slabs *slabs, const void *record);

static inline size_t slabs_unused_bytes(const struct slabs *slabs) {
  return slabs->charged - slabs->used;
}

#endif
