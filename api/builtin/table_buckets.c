/* See table_buckets.h. */
#include "api/builtin/table_buckets.h"

#include "api/allocate.h"
#include "api/builtin/builtin.h"
#include "api/builtin/table_shrinking.h"
#include "api/builtin/table_view.h"
#include "bibop.h"
#include "bibop/error.h"

enum { TIE_BITS = 15 }; /* the lowest of a rank's, which only tell like hashes apart */

/* Acquire, for buckets that another thread has just shrunk. */
struct view view_of(const struct bibop_heap *heap, struct internal *table) {
  struct internal *buckets = builtin_object(
      &heap->format, __atomic_load_n(&table->slots[TABLE_BUCKETS], __ATOMIC_ACQUIRE));
  return (struct view){heap, table, buckets, buckets->length - 1};
}

/* The pointer to a weak table's entry is made as if the object began at the cell's header. */
struct entry entry_in(const struct view *view, bibop_value bucket) {
  if (view->table->kind == STRONG_TABLE) {
    struct internal *part = builtin_object(&view->heap->format, bucket);
    return (struct entry){internal_key_hash(part), part->slots};
  }
  bibop_slot *header = builtin_object(&view->heap->format, bucket);
  return (struct entry){header, header + 1};
}

/* Without the salt, copying one table to another would fill the buckets from one end. */
static uint64_t first_rank(const struct view *view, uint64_t hash) {
  return mix_bits(hash + *internal_salt(view->buckets)) >> (64 - RANK_BITS + TIE_BITS) << TIE_BITS;
}

/* ---- Reading ---- */

/* The bucket that holds the key, or else an empty one. */
static bibop_slot *probe(const struct view *view, bibop_value key, uint64_t hash) {
  uint64_t rank = first_rank(view, hash);
  for (size_t i = home_in(view->mask, rank);; i++) {
    bibop_slot *bucket = &view->buckets->slots[i & view->mask];
    if (!*bucket) return bucket;
    struct entry entry = entry_in(view, *bucket);
    if ((*entry.rank ^ (rank | (hash & OBJECT_HASH))) >> TIE_BITS == 0 && key_of(entry) == key)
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

static struct view begin_change(const struct thread *thread, struct internal *table) {
  while (!try_to_begin_change(table)) os_nap();
  return view_of(thread->heap, table);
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

void buckets_replace(struct thread *thread, const struct view *view, struct internal *to,
                     size_t count) {
  *internal_entry_count(view->table) = count;
  *internal_salt(to) = *internal_salt(view->buckets);
  bibop_exchange(&thread->public, &view->table->slots[TABLE_BUCKETS],
                 builtin_value(&view->heap->format, to));
  if (successor_of(view).buckets)
    bibop_store(&thread->public, &view->table->slots[TABLE_SUCCESSOR], 0);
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
  buckets_replace(thread, view, to, count);
}

size_t buckets_shrink(struct thread *thread, const struct view *view) {
  size_t length = length_for(view), before = *internal_entry_count(view->table);
  struct internal *to = internal_new_if_room(thread, TABLE_PART, length);
  if (!to) return 0;
  move_live_entries(thread, view, to);
  return (view->mask + 1) * WORD_BYTES +
         (before - *internal_entry_count(view->table)) * sizeof(struct weak_cell);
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
    shrinking_watch(thread->heap, view.table);
  return true;
}

/* ---- Adding and removing ---- */

bool buckets_add(struct thread *thread, struct internal *table, bibop_value entry, uint64_t hash) {
  struct view view = begin_change(thread, table);
  uint64_t rank = first_rank(&view, hash), end = rank + (1 << TIE_BITS);
  bibop_slot *bucket = NULL;
  while (rank < end && !(bucket = place_for(&view, rank))) rank++;
  if (bucket) {
    *entry_in(&view, entry).rank = rank | (hash & OBJECT_HASH);
    bibop_store(&thread->public, bucket, entry);
    ++*internal_entry_count(table);
    shrinking_add(thread, &view, entry);
  }
  end_change(&view);
  return bucket || refuse(&thread->error, "too many keys of the table have like hashes");
}

/* Later entries move into the gap, unless that would put them before their own bucket. */
void buckets_close_gap(struct thread *thread, const struct view *view, size_t gap) {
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
    shrinking_remove(thread, &view, *bucket);
    buckets_close_gap(thread, &view, (size_t)(bucket - view.buckets->slots));
    size_t count = --*internal_entry_count(table);
    if (view.mask >= LARGE_BUCKETS && count <= view.mask / 16 && !(count & (count - 1)))
      buckets_shrink(thread, &view);
  }
  end_change(&view);
  return is_there;
}
