/* Data attached to objects that have no room for it, such as identity hashes and pin counts: a hash
 * table keyed by address. Each entry is also on a list for its object's generation, so a collection
 * revisits only the entries of objects that it may move. */
#ifndef BIBOP_SIDE_TABLE_H
#define BIBOP_SIDE_TABLE_H

#include "bibop/buckets.h"
#include "bibop/side_entry.h"
#include "segtable/slabs.h"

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
};

void side_table_destroy(struct side_table *table);

struct side_entry *side_table_find(const struct side_table *table, uintptr_t start);

/* Finds an object's entry, or makes an unset one. Returns NULL if there is no memory. */
struct side_entry *side_table_add(struct side_table *table, uintptr_t start, unsigned generation);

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
void side_table_extract(struct side_table *table, bool (*is_chosen)(struct side_entry *side),
                        struct side_entry **list);

/* Puts back an entry that has been extracted, or frees a list of them. */
void side_table_restore(struct side_table *table, struct side_entry *side);
void side_table_free(struct side_table *table, struct side_entry *list);

/* Prunes every generation up to `oldest`, and returns how many entries it visited. Those of a
 * generation older than `target` stay in it. Any unpruned ones are left for their own pruning. */
size_t side_table_update(struct side_table *table, unsigned oldest, unsigned target,
                         side_survivor *survivor, void *data);

/* Returns NULL, or what is wrong: see bibop/check.h. */
const char *side_table_check(const struct side_table *table);

#endif
