/* See side_table.h. */
#include "bibop/side_table.h"

enum { MIN_BUCKETS = 256, MOST_SPARES = 64 };

static bool has_passes(const struct side_table *table) {
  return table->passes.next && !list_is_empty(&table->passes);
}

/* See Note [Passes]. */
static void revoke_passes(struct side_table *table) {
  enum { SPIN_NS = 5000 }; /* longer than a call takes */
  while (has_passes(table)) {
    struct side_pass *pass = list_pop(&table->passes);
    os_lock_inheriting(&pass->lock, SPIN_NS);
    pass->is_valid = false;
    pthread_mutex_unlock(&pass->lock);
  }
}

static struct side_entry **bucket_of(const struct side_table *table, uintptr_t start) {
  return buckets_find(&table->buckets, start);
}

static void chain(struct side_table *table, struct side_entry *side) {
  assert_that(!has_passes(table), "no thread is reading the chains");
  struct side_entry **bucket = bucket_of(table, side->start);
  side->next_in_bucket = *bucket;
  *bucket = side;
}

static void unchain(struct side_table *table, const struct side_entry *side) {
  assert_that(!has_passes(table), "no thread is reading the chains");
  struct side_entry **link = bucket_of(table, side->start);
  while (*link != side) link = &(*link)->next_in_bucket;
  *link = side->next_in_bucket;
}

static void free_former_buckets(struct side_table *table) {
  pool_free(table->pool, table->buckets.former, table->buckets.former_count * sizeof(void *));
  table->buckets.former = NULL;
}

void side_table_free(struct side_table *table, struct side_entry *list) {
  for (struct side_entry *next; list; list = next) {
    next = list->next_in_generation;
    slabs_give(&table->slabs, list);
  }
}

void side_table_destroy(struct side_table *table) {
  if (table->slabs.pool) slabs_destroy(&table->slabs);
  free_former_buckets(table);
  pool_free(table->pool, table->buckets.heads, table->buckets.count * sizeof(void *));
}

static struct side_entry *find_in_chain(struct side_entry *side, uintptr_t start) {
  while (side && side->start != start) side = side->next_in_bucket;
  return side;
}

/* Acquire, for the entries that side_pass_add has pushed. */
static struct side_entry *head_of(struct side_entry *const *bucket) {
  return __atomic_load_n(bucket, __ATOMIC_ACQUIRE);
}

struct side_entry *side_table_find(const struct side_table *table, uintptr_t start) {
  return table->buckets.heads ? find_in_chain(head_of(bucket_of(table, start)), start) : NULL;
}

/* If there is no memory the old buckets stay in use, with longer chains. */
static bool resize(struct side_table *table, size_t count) {
  void **heads = pool_calloc(table->pool, count * sizeof *heads);
  if (!heads) return false;
  revoke_passes(table);
  buckets_resize(&table->buckets, heads, count);
  return true;
}

/* Moves a few chains to the new buckets. Returns false if no resizing is under way. */
static bool move_chains(struct side_table *table) {
  enum { CHAINS = 8 };
  if (!buckets_are_moving(&table->buckets)) return false;
  revoke_passes(table);
  for (size_t i = 0; i < CHAINS; i++)
    for (struct side_entry *each = buckets_take_chain(&table->buckets), *next; each; each = next) {
      next = each->next_in_bucket;
      chain(table, each);
    }
  if (!buckets_are_moving(&table->buckets)) free_former_buckets(table);
  return true;
}

static void enlist(struct side_table *table, struct side_entry *side, unsigned generation) {
  assert_that(generation <= BIBOP_STATIC, "the generation exists");
  assert_side_kind(side, 1 << table->kind);
  side->next_in_generation = table->generations[generation];
  table->generations[generation] = side;
}

/* Makes a zeroed entry, or returns NULL; and does its share of growing the table. */
static struct side_entry *new_entry(struct side_table *table) {
  assert_that(table->kind, "the table has a kind");
  if (!move_chains(table) && table->count >= table->buckets.count)
    resize(table, max_size(MIN_BUCKETS, 2 * table->buckets.count));
  if (!table->slabs.pool)
    slabs_init(&table->slabs, table->pool, sizeof(struct side_entry) + table->extra_bytes);
  struct side_entry *side = table->buckets.heads ? slabs_take(&table->slabs) : NULL;
#if BIBOP_CHECKS
  if (side) side->kind = table->kind;
#endif
  return side;
}

struct side_entry *side_table_add(struct side_table *table, uintptr_t start, unsigned generation) {
  revoke_passes(table);
  struct side_entry *side = side_table_find(table, start);
  if (side || !(side = new_entry(table))) return side;
  side->start = start;
  enlist(table, side, generation);
  table->count++;
  chain(table, side);
  return side;
}

void side_table_extract(struct side_table *table,
                        bool (*is_chosen)(struct side_entry *side, void *data), void *data,
                        struct side_entry **list) {
  for (struct side_entry **link = &table->generations[0], *side; (side = *link);) {
    if (!is_chosen(side, data)) {
      link = &side->next_in_generation;
      continue;
    }
    unchain(table, side);
    table->count--;
    *link = side->next_in_generation;
    side->next_in_generation = *list;
    *list = side;
  }
}

void side_table_restore(struct side_table *table, struct side_entry *side) {
  enlist(table, side, 0);
  table->count++;
  chain(table, side);
}

uintptr_t side_entry_stays(void *data, const struct side_entry *side) {
  (void)data;
  return side->start;
}

void side_table_begin_pruning(struct side_table *table, unsigned generation) {
  assert_that(!table->unpruned, "the last pruning has ended");
  table->unpruned = table->generations[generation];
  table->generations[generation] = NULL;
}

static bool shrink(struct side_table *table) {
  size_t count = table->buckets.count;
  return move_chains(table) || (count > MIN_BUCKETS && table->count < count / 16 &&
                                resize(table, max_size(MIN_BUCKETS, count / 4)));
}

static void discard(struct side_table *table, struct side_entry *side) {
  unchain(table, side);
  slabs_give(&table->slabs, side);
}

/* Returns the entry, which has moved if that will let its slab go. */
static struct side_entry *compact(struct side_table *table, struct side_entry *side) {
  struct side_entry *copy = !table->extra_bytes && slabs_should_move(&table->slabs, side)
                                ? slabs_take(&table->slabs)
                                : NULL;
  if (!copy) return side;
  *copy = *side;
  discard(table, side);
  chain(table, copy);
  return copy;
}

void side_table_move(struct side_table *table, struct side_entry *side, uintptr_t start) {
  revoke_passes(table);
  unchain(table, side);
  side->start = start;
  chain(table, side);
}

bool side_table_prune_one(struct side_table *table, unsigned target, side_survivor *survivor,
                          void *data) {
  struct side_entry *side = table->unpruned;
  if (!side) return shrink(table);
  revoke_passes(table);
  table->unpruned = side->next_in_generation;
  uintptr_t start = side_is_set(side) ? survivor(data, side) : 0;
  if (!start) {
    table->count--;
    discard(table, side);
    return true;
  }
  if (start != side->start) side_table_move(table, side, start);
  enlist(table, compact(table, side), target);
  return true;
}

size_t side_table_update(struct side_table *table, unsigned oldest, unsigned target,
                         side_survivor *survivor, void *data) {
  size_t visited = 0;
  struct side_entry *older = table->unpruned;
  table->unpruned = NULL;
  /* The oldest goes first, since it may be the target. */
  for (unsigned generation = oldest + 1; generation-- > 0;)
    for (side_table_begin_pruning(table, generation); table->unpruned; visited++)
      side_table_prune_one(table, generation > target ? generation : target, survivor, data);
  while (visited && shrink(table)) {
  }
  table->unpruned = older;
  return visited;
}

/* ---- Passes ---- */

void side_pass_init(struct side_pass *pass, struct side_table *table, bool inherits) {
  if (!table->passes.next) list_init(&table->passes);
  pass->table = table;
  os_make_lock(&pass->lock, inherits);
}

static size_t enlist_added(struct side_pass *pass) {
  struct side_table *table = pass->table;
  size_t count = pass->added_count;
  for (unsigned generation = 0; pass->added_count; generation++)
    for (struct side_entry *side; (side = pass->added[generation]); pass->added_count--) {
      pass->added[generation] = side->next_in_generation;
      enlist(table, side, generation);
    }
  table->count += count;
  return count * table->slabs.record_bytes;
}

/* The batches begin small, for a thread that soon blocks again. */
static void take_spares(struct side_pass *pass) {
  pass->batch = min_size(2 * pass->batch + 1, MOST_SPARES);
  struct side_entry **end = &pass->spares;
  for (size_t i = 0; i < pass->batch && (*end = new_entry(pass->table)); i++)
    end = &(*end)->next_in_generation;
}

size_t side_pass_renew(struct side_pass *pass, bool adds) {
  size_t bytes = enlist_added(pass);
  if (adds && !pass->spares) take_spares(pass);
  if (!pass->is_valid) list_append(&pass->table->passes, &pass->link);
  pass->is_valid = true;
  return bytes;
}

size_t side_pass_return(struct side_pass *pass) {
  if (pass->is_valid) list_remove(&pass->link);
  pass->is_valid = false;
  side_table_free(pass->table, pass->spares);
  pass->spares = NULL;
  pass->batch = 0;
  return enlist_added(pass);
}

struct side_entry *side_pass_add(struct side_pass *pass, uintptr_t start, unsigned generation) {
  assert_that(pass->is_valid && os_holds(&pass->lock), "the pass is valid, and stays so");
  assert_that(generation <= BIBOP_STATIC, "the generation exists");
  struct side_entry *side = pass->spares;
  if (!side) return side_table_find(pass->table, start);
  struct side_entry **bucket = bucket_of(pass->table, start), *head = NULL;
  side->start = start;
  /* Release, so that whoever finds the entry sees its fields. A failure reads the head again. */
  do {
    struct side_entry *found = find_in_chain(side->next_in_bucket = head = head_of(bucket), start);
    if (found) return found;
  } while (
      !__atomic_compare_exchange_n(bucket, &head, side, false, __ATOMIC_RELEASE, __ATOMIC_RELAXED));
  pass->spares = side->next_in_generation;
  side->next_in_generation = pass->added[generation];
  pass->added[generation] = side;
  pass->added_count++;
  return side;
}

/* ---- Checking: each walk is bounded by the count, so that a cycle is reported too ---- */

static const char *check_chain(const struct side_table *table, void *const *heads, size_t index,
                               size_t *seen) {
  for (const struct side_entry *side = heads[index]; side; side = side->next_in_bucket) {
    if (++*seen > table->count) return "a side table's buckets hold more entries than it counts";
    if (buckets_find(&table->buckets, side->start) != &heads[index])
      return "a side table's entry is in the wrong bucket";
  }
  return NULL;
}

static const char *check_buckets(const struct side_table *table) {
  const struct buckets *buckets = &table->buckets;
  const char *fault = NULL;
  size_t seen = 0;
  if (buckets->count & (buckets->count - 1)) return "a side table's size is not a power of two";
  for (size_t i = 0; i < buckets->count && !fault; i++)
    fault = check_chain(table, buckets->heads, i, &seen);
  for (size_t i = buckets->moved; i < buckets->former_count && !fault; i++)
    fault = check_chain(table, buckets->former, i, &seen);
  if (!fault && seen < table->count)
    return "a side table's buckets hold fewer entries than it counts";
  return fault;
}

const char *side_table_check(const struct side_table *table) {
  const char *fault = check_buckets(table);
  if (fault) return fault;
  size_t seen = 0;
  for (size_t i = 0; i <= BIBOP_STATIC + 1; i++)
    for (const struct side_entry *side = i <= BIBOP_STATIC ? table->generations[i]
                                                           : table->unpruned;
         side; side = side->next_in_generation) {
      if (++seen > table->count) return "a side table's lists hold more entries than it counts";
      if (side_table_find(table, side->start) != side)
        return "a side table's entry cannot be found by its address";
    }
  return seen < table->count ? "a side table's lists hold fewer entries than it counts" : NULL;
}
