/* See table_buckets.h. */
#include "api/builtin/table_buckets.h"

#include "api/allocate.h"
#include "api/builtin/builtin.h"
#include "bibop.h"
#include "bibop/error.h"

enum {
  MIN_BUCKETS = 8,
  LARGE_BUCKETS = 64,
  RANK_BITS = 47, /* a walk's position is a rank, and must fit in a runtime's small integer */
  TIE_BITS = 15,  /* the lowest of those, which only tell like hashes apart */
  SAMPLED_ENTRIES = 32,
  FETCHED_AHEAD = 64,
  BRIEF_TABLES = 64
};

/* Acquire, for buckets that another thread has just shrunk. */
struct view view_of(const struct bibop_heap *heap, struct internal *table) {
  struct internal *buckets =
      builtin_object(&heap->format, __atomic_load_n(table->slots, __ATOMIC_ACQUIRE));
  return (struct view){&heap->format, table, buckets, buckets->length - 1};
}

/* The pointer to a weak table's entry is made as if the object began at the cell's header. */
struct entry entry_in(const struct view *view, bibop_value bucket) {
  if (view->table->kind == STRONG_TABLE) {
    struct internal *part = builtin_object(view->format, bucket);
    return (struct entry){internal_key_hash(part), part->slots};
  }
  bibop_slot *header = builtin_object(view->format, bucket);
  return (struct entry){header, header + 1};
}

/* Relaxed: while one thread shrinks a table, another may empty the region that a key is in. Either
 * answer will do, since an entry only ever dies. */
static bool is_live(const struct view *view, bibop_value bucket) {
  if (!bucket) return false;
  struct entry entry = entry_in(view, bucket);
  return !(*entry.rank & OBJECT_HASH) ||
         __atomic_load_n(entry.key, __ATOMIC_RELAXED) != view->format->broken;
}

/* For a pass over the buckets, whose entries lie anywhere. An empty bucket has its own address
 * fetched, which takes no branch. GCC drops a call that only prefetches, unless it is inlined. */
ALWAYS_INLINE void fetch_ahead(const struct view *view, size_t index) {
  const bibop_slot *ahead = &view->buckets->slots[(index + FETCHED_AHEAD) & view->mask];
  uintptr_t entry = (uintptr_t)builtin_object(view->format, *ahead),
            full = -(uintptr_t)(*ahead != 0);
  __builtin_prefetch((void *)((entry & full) | ((uintptr_t)ahead & ~full)));
}

/* Without the salt, copying one table to another would fill the buckets from one end. */
static uint64_t first_rank(const struct view *view, uint64_t hash) {
  return mix_bits(hash + *internal_salt(view->buckets)) >> (64 - RANK_BITS + TIE_BITS) << TIE_BITS;
}

static uint64_t rank_in(const struct view *view, bibop_value bucket) {
  return *entry_in(view, bucket).rank & ~OBJECT_HASH;
}

static size_t home_in(size_t mask, uint64_t rank) {
  return rank >> (RANK_BITS - 1 - highest_bit(mask));
}

/* ---- Reading ---- */

/* The bucket that holds the key, or else an empty one. */
static bibop_slot *probe(const struct view *view, bibop_value key, uint64_t hash) {
  uint64_t rank = first_rank(view, hash);
  for (size_t i = home_in(view->mask, rank);; i++) {
    bibop_slot *bucket = &view->buckets->slots[i & view->mask];
    if (!*bucket) return bucket;
    struct entry entry = entry_in(view, *bucket);
    if ((*entry.rank ^ (rank | (hash & OBJECT_HASH))) >> TIE_BITS == 0 && *entry.key == key)
      return bucket;
  }
}

bibop_value buckets_get(const struct view *view, bibop_value key, uint64_t hash) {
  return *probe(view, key, hash);
}

/* No entry beyond an empty bucket has a lower rank than one before it, but for those that have
 * wrapped around. They count as lying past the end. */
bibop_value buckets_next(const struct view *view, size_t *position) {
  bibop_value best = 0;
  uint64_t least = UINT64_MAX;
  if (*position >> RANK_BITS) return 0;
  for (size_t i = home_in(view->mask, *position);; i++) {
    bibop_value bucket = view->buckets->slots[i & view->mask];
    if (!bucket && (best || i >= view->mask)) break;
    if (!is_live(view, bucket)) continue;
    uint64_t rank = rank_in(view, bucket);
    if (rank >= *position && rank < least && home_in(view->mask, rank) <= i)
      best = bucket, least = rank;
  }
  *position = best ? least + 1 : UINT64_C(1) << RANK_BITS;
  return best;
}

size_t buckets_count(const struct view *view) {
  if (view->table->kind == STRONG_TABLE) return *internal_entry_count(view->table);
  size_t count = 0;
  for (size_t i = 0; i <= view->mask; i++) {
    fetch_ahead(view, i);
    count += is_live(view, view->buckets->slots[i]);
  }
  return count;
}

/* ---- Resizing ---- */

static bool try_to_begin_change(struct internal *table) {
  return !__atomic_exchange_n(&table->is_busy, true, __ATOMIC_ACQUIRE);
}

static struct view begin_change(const struct thread *thread, struct internal *table) {
  while (!try_to_begin_change(table)) os_nap();
  return view_of(thread->heap, table);
}

static void end_change(const struct view *view) {
  __atomic_store_n(&view->table->is_busy, false, __ATOMIC_RELEASE);
}

bibop_value buckets_new(struct thread *thread) {
  bibop_value buckets = internal_new(thread, TABLE_PART, MIN_BUCKETS);
  if (buckets)
    *internal_salt(builtin_object(&thread->heap->format, buckets)) =
        __atomic_add_fetch(&thread->heap->tables_made, 1, __ATOMIC_RELAXED);
  return buckets;
}

/* So many buckets are at most a quarter full. */
static size_t length_for(const struct view *view) {
  size_t length = MIN_BUCKETS;
  for (size_t live = buckets_count(view); length < 4 * live;) length *= 2;
  return length;
}

static void move_live_entries(struct thread *thread, const struct view *view, struct internal *to) {
  size_t mask = to->length - 1, count = 0;
  for (size_t i = 0; i <= view->mask; i++) {
    fetch_ahead(view, i);
    bibop_value bucket = view->buckets->slots[i];
    if (!is_live(view, bucket)) continue;
    size_t at = home_in(mask, rank_in(view, bucket));
    while (to->slots[at & mask]) at++;
    to->slots[at & mask] = bucket;
    count++;
  }
  *internal_entry_count(view->table) = count;
  *internal_salt(to) = *internal_salt(view->buckets);
  bibop_exchange(&thread->public, view->table->slots, builtin_value(view->format, to));
}

/* It never collects, and does nothing if there is no room. Returns the bytes that it has dropped.
 */
static size_t shrink(struct thread *thread, const struct view *view) {
  size_t length = length_for(view), before = *internal_entry_count(view->table);
  struct internal *to = internal_new_if_room(thread, TABLE_PART, length);
  if (!to) return 0;
  move_live_entries(thread, view, to);
  return (view->mask + 1) * WORD_BYTES +
         (before - *internal_entry_count(view->table)) * sizeof(struct weak_cell);
}

/* Ranks are random, so the first entries are a fair sample. */
static bool is_mostly_dead(const struct view *view) {
  size_t seen = 0, live = 0;
  for (size_t i = 0; i <= view->mask && seen < SAMPLED_ENTRIES; i++) {
    seen += view->buckets->slots[i] != 0;
    live += is_live(view, view->buckets->slots[i]);
  }
  return seen && live <= seen / 4;
}

static size_t shrink_if_dead(struct thread *thread, struct internal *table, size_t most_buckets) {
  if (!try_to_begin_change(table)) return 0;
  struct view view = view_of(thread->heap, table);
  bool shrinks = view.mask >= MIN_BUCKETS && view.mask < most_buckets && is_mostly_dead(&view);
  size_t dropped = shrinks ? shrink(thread, &view) : 0;
  end_change(&view);
  return dropped;
}

/* The lists are pruned only with every thread at a safepoint, and otherwise change at their heads.
 */
static size_t shrink_weak_tables(struct thread *thread, bool is_brief) {
  struct bibop_heap *heap = thread->heap;
  assert_locked(heap);
  struct weak_tables *tables = &heap->weak_tables;
  size_t dropped = 0, left = is_brief ? BRIEF_TABLES : SIZE_MAX,
         most_buckets = is_brief ? tables->brief_buckets : SIZE_MAX;
  for (size_t i = 0; i <= BIBOP_STATIC; i++) {
    const struct side_entry *side = tables->unchecked[i], *end = side;
    for (; end && left; left--) end = end->next_in_generation;
    if (side == end) continue;
    tables->unchecked[i] = end;
    heap_unlock(heap);
    for (; side != end; side = side->next_in_generation)
      dropped += shrink_if_dead(thread, (struct internal *)side->start, most_buckets);
    heap_lock(heap);
  }
  return dropped;
}

/* If there is no memory for this, the table's own calls still shrink it. */
static void list_weak_table(struct bibop_heap *heap, const struct internal *table) {
  heap_lock(heap);
  struct side_entry *side = heap_add_side_entry(heap, &heap->weak_tables.large, (uintptr_t)table);
  if (side) side_set_table(side);
  heap->weak_tables.shrink = shrink_weak_tables;
  heap_unlock(heap);
}

bool buckets_make_room(struct thread *thread, const bibop_value *table) {
  const struct format *format = &thread->heap->format;
  struct view view = begin_change(thread, builtin_object(format, *table));
  size_t length = *internal_entry_count(view.table) > view.mask / 2 ? length_for(&view) : 0;
  end_change(&view);
  if (!length) return true;
  bibop_value buckets = internal_new(thread, TABLE_PART, length);
  if (!buckets) return false;
  view = begin_change(thread, builtin_object(format, *table));
  move_live_entries(thread, &view, builtin_object(format, buckets));
  end_change(&view);
  if (view.table->kind == WEAK_TABLE && length >= LARGE_BUCKETS)
    list_weak_table(thread->heap, view.table);
  return true;
}

/* ---- Adding and removing ---- */

/* The empty bucket for an entry of this rank, or NULL if the rank is taken. */
static bibop_slot *place_for(const struct view *view, uint64_t rank) {
  for (size_t i = home_in(view->mask, rank);; i++) {
    bibop_slot *bucket = &view->buckets->slots[i & view->mask];
    if (!*bucket) return bucket;
    if (rank_in(view, *bucket) == rank) return NULL;
  }
}

bool buckets_add(struct thread *thread, struct internal *table, bibop_value entry, uint64_t hash) {
  struct view view = begin_change(thread, table);
  uint64_t rank = first_rank(&view, hash), end = rank + (1 << TIE_BITS);
  bibop_slot *bucket = NULL;
  while (rank < end && !(bucket = place_for(&view, rank))) rank++;
  if (bucket) {
    *entry_in(&view, entry).rank = rank | (hash & OBJECT_HASH);
    bibop_store(&thread->public, bucket, entry);
    ++*internal_entry_count(table);
  }
  end_change(&view);
  return bucket || refuse(&thread->error, "too many keys of the table have like hashes");
}

/* Later entries move into the gap, unless that would put them before their own bucket. */
static void close_gap(struct thread *thread, const struct view *view, size_t gap) {
  bibop_slot *slots = view->buckets->slots;
  size_t mask = view->mask;
  for (size_t i = (gap + 1) & mask; slots[i]; i = (i + 1) & mask) {
    if (((i - home_in(mask, rank_in(view, slots[i]))) & mask) < ((i - gap) & mask)) continue;
    bibop_store(&thread->public, &slots[gap], slots[i]);
    gap = i;
  }
  bibop_store(&thread->public, &slots[gap], 0);
}

/* It tries to shrink once for each halving of the count. */
bool buckets_remove(struct thread *thread, struct internal *table, bibop_value key, uint64_t hash) {
  struct view view = begin_change(thread, table);
  const bibop_slot *bucket = probe(&view, key, hash);
  bool is_there = *bucket;
  if (is_there) {
    close_gap(thread, &view, (size_t)(bucket - view.buckets->slots));
    size_t count = --*internal_entry_count(table);
    if (view.mask >= LARGE_BUCKETS && count <= view.mask / 16 && !(count & (count - 1)))
      shrink(thread, &view);
  }
  end_change(&view);
  return is_there;
}
