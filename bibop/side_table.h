/* Data attached to objects that have no room for it, such as identity hashes and pin counts: a hash
 * table keyed by address. Each entry is also on a list for its object's generation, so a collection
 * revisits only the entries of objects that it may move.
 *
 * Note [Passes]
 * A table is guarded by the heap's lock. But a thread with a valid pass may find and add entries
 * under the pass's own lock, which other threads seldom touch. While any pass is valid, a chain
 * changes only by an atomic push. Whatever else changes chains first revokes every pass, and so
 * waits for the calls in progress. Their threads come to the heap's lock to renew them.
 *
 * An entry that was added with a pass is not counted, and is on no generation's list, until its
 * thread next renews or returns the pass. */
#ifndef BIBOP_SIDE_TABLE_H
#define BIBOP_SIDE_TABLE_H

#include "bibop/buckets.h"
#include "bibop/side_entry.h"
#include "segtable/slabs.h"
#include "segtable/system/os_thread.h"

struct side_pass {
  struct link link;     /* in its table's list, while it is valid */
  pthread_mutex_t lock; /* is taken after the heap's */
  struct side_table *table;
  bool is_valid;
  /* Only its thread uses the rest. The lists run through next_in_generation. */
  size_t batch;       /* how many spares it last asked for */
  size_t added_count; /* in all generations */
  struct side_entry *spares, *added[BIBOP_STATIC + 1];
};

struct side_table {
  enum side_kind kind;
  struct pool *pool; /* is charged for the entries and buckets */
  /* These follow each entry, zeroed, for the table's owner. Pruning may move an entry that has
   * none.
   */
  size_t extra_bytes;
  struct slabs slabs; /* made with the first entry */
  struct buckets buckets;
  struct side_entry *generations[BIBOP_STATIC + 1];
  struct side_entry *unpruned; /* taken from one of those lists by a collection */
  size_t count;
  struct link passes; /* the valid ones; zeroed until the first is made */
};

void side_table_destroy(struct side_table *table);

/* A valid pass serves for this as well as the heap's lock. */
struct side_entry *side_table_find(const struct side_table *table, uintptr_t start);

/* Finds an object's entry, or makes an unset one. Returns NULL if there is no memory. */
struct side_entry *side_table_add(struct side_table *table, uintptr_t start, unsigned generation);

/* For an object that has moved, within its generation. */
void side_table_move(struct side_table *table, struct side_entry *side, uintptr_t start);

/* Returns where an object now starts, or 0 if it has died. */
typedef uintptr_t side_survivor(void *data, const struct side_entry *side);

/* For objects that neither move nor die. */
side_survivor side_entry_stays;

/* Makes a generation's entries the unpruned ones, of which there must be none. */
void side_table_begin_pruning(struct side_table *table, unsigned generation);

/* Frees one unpruned entry or moves it to `target`, or else shrinks the table a little. Returns
 * false if there is nothing to do. It cannot fail. */
bool side_table_prune_one(struct side_table *table, unsigned target, side_survivor *survivor,
                          void *data);

/* Moves the entries of generation 0 for which `is_chosen` returns true to the front of a list,
 * linked through next_in_generation. It calls neither malloc nor free. */
void side_table_extract(struct side_table *table,
                        bool (*is_chosen)(struct side_entry *side, void *data), void *data,
                        struct side_entry **list);

/* Puts back an entry that has been extracted, or frees a list of them. */
void side_table_restore(struct side_table *table, struct side_entry *side);
void side_table_free(struct side_table *table, struct side_entry *list);

/* Prunes every generation up to `oldest`, and returns how many entries it visited. Those of a
 * generation older than `target` stay in it. Any unpruned ones are left for their own pruning. */
size_t side_table_update(struct side_table *table, unsigned oldest, unsigned target,
                         side_survivor *survivor, void *data);

/* With the heap's lock: fills in a zeroed pass, which is not yet valid. */
void side_pass_init(struct side_pass *pass, struct side_table *table, bool inherits);

/* With the heap's lock, and not its own. The first makes a pass valid, and if it `adds` gives it
 * spare entries as far as there is memory. The second makes it invalid, and frees those. Both
 * return the bytes of the entries that it had added. */
size_t side_pass_renew(struct side_pass *pass, bool adds);
size_t side_pass_return(struct side_pass *pass);

/* With the lock of a valid pass: side_table_add, which returns NULL if there is no spare entry. */
struct side_entry *side_pass_add(struct side_pass *pass, uintptr_t start, unsigned generation);

/* Returns NULL, or what is wrong: see bibop/check.h. */
const char *side_table_check(const struct side_table *table);

#endif
