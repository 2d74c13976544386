/* See table_shrinking.h. */
#include "api/builtin/table_shrinking.h"

#include "api/builtin/builtin.h"
#include "api/builtin/table_view.h"
#include "bibop.h"

enum {
  SAMPLED_ENTRIES = 32,
  SAMPLED_BUCKETS = 4096,
  BUCKETS_PER_ADDITION = 1024,
  GLANCE_BUCKETS = 128 /* that a look at a table counts as */
};

/* ---- A successor ---- */

static bool is_in_copied_slice(const struct view *view, const struct view *to, bibop_value entry) {
  return to->buckets &&
         home_in(view->mask, rank_in(view, entry)) < *internal_copied_buckets(to->buckets);
}

/* A successor that proves too short is given up, and this then returns false. */
static bool copy_entry(struct thread *thread, const struct view *to, bibop_value entry) {
  bool fits = to->buckets->filled < to->mask / 2;
  if (fits) {
    bibop_slot *bucket = place_for(to, rank_in(to, entry));
    assert_that(bucket, "the successor has no entry of that rank");
    bibop_store(&thread->public, bucket, entry);
    to->buckets->filled++;
  } else {
    bibop_store(&thread->public, &to->table->slots[TABLE_SUCCESSOR], 0);
  }
  return fits;
}

void shrinking_remove(struct thread *thread, const struct view *view, bibop_value entry) {
  struct view to = successor_of(view);
  if (!is_in_copied_slice(view, &to, entry)) return;
  size_t at = home_in(to.mask, rank_in(view, entry));
  while (to.buckets->slots[at] && to.buckets->slots[at] != entry) at = (at + 1) & to.mask;
  assert_that(to.buckets->slots[at], "the successor has each live entry of a copied slice");
  buckets_close_gap(thread, &to, at);
  to.buckets->filled--;
}

/* It is to be about a quarter full, at most. */
static bool make_successor(struct thread *thread, const struct view *view) {
  assert_that(view->mask >= SAMPLED_BUCKETS - 1, "the table is long enough for a sample");
  size_t live = 0, length = MIN_BUCKETS;
  for (size_t i = 0; i < SAMPLED_BUCKETS; i++) {
    fetch_ahead(view, i);
    live += is_live(view, view->buckets->slots[i]);
  }
  size_t most = (live + live / 4 + 2) * ((view->mask + 1) / SAMPLED_BUCKETS) +
                view->mask / BUCKETS_PER_ADDITION;
  while (length < 4 * most && length <= view->mask) length *= 2;
  struct internal *to = internal_new_if_room(thread, TABLE_PART, length);
  if (to)
    bibop_store(&thread->public, &view->table->slots[TABLE_SUCCESSOR],
                builtin_value(&view->heap->format, to));
  return to;
}

/* Copies the live entries whose homes are the next `count` buckets. They may lie beyond those, or
 * have wrapped around, but not past an empty one. Returns whether more slices are to come, which
 * none is if there is no successor. */
static bool copy_slice(struct thread *thread, const struct view *view, size_t count) {
  struct view to = successor_of(view);
  if (!to.buckets) return false;
  size_t first = *internal_copied_buckets(to.buckets),
         end = min_size(first + count, view->mask + 1);
  assert_that(end - first <= view->mask / 2 + 1, "a slice cannot wrap around to its own start");
  for (size_t i = first; i < end || view->buckets->slots[i & view->mask]; i++) {
    fetch_ahead(view, i);
    bibop_value entry = view->buckets->slots[i & view->mask];
    if (!is_live(view, entry)) continue;
    size_t home = home_in(view->mask, rank_in(view, entry));
    if (first <= home && home < end && home <= i && !copy_entry(thread, &to, entry)) return false;
  }
  *internal_copied_buckets(to.buckets) = end;
  if (end > view->mask) buckets_replace(thread, view, to.buckets, to.buckets->filled);
  return end <= view->mask;
}

/* Each addition also copies a slice, so that few can come before the successor takes over. */
void shrinking_add(struct thread *thread, const struct view *view, bibop_value entry) {
  struct view to = successor_of(view);
  if (is_in_copied_slice(view, &to, entry)) copy_entry(thread, &to, entry);
  copy_slice(thread, view, BUCKETS_PER_ADDITION);
}

/* ---- The listed tables ---- */

/* Ranks are random, so the first entries are a fair sample. */
static bool is_mostly_dead(const struct view *view) {
  size_t seen = 0, live = 0;
  for (size_t i = 0; i <= view->mask && seen < SAMPLED_ENTRIES; i++) {
    seen += view->buckets->slots[i] != 0;
    live += is_live(view, view->buckets->slots[i]);
  }
  return seen && live <= seen / 4;
}

struct round {
  size_t slice;   /* a table with more buckets than this is copied so many at a time */
  size_t read;    /* buckets, so far */
  size_t dropped; /* bytes, by tables that were shrunk at once */
};

/* Returns whether the table needs another round. One that is busy may be half copied. */
static bool shrink_if_dead(struct thread *thread, struct internal *table, struct round *round) {
  round->read += GLANCE_BUCKETS;
  if (!try_to_begin_change(table)) return round->slice != SIZE_MAX;
  struct view view = view_of(thread->heap, table);
  bool has_begun = successor_of(&view).buckets, needs_more = false;
  if (has_begun || (view.mask >= MIN_BUCKETS && is_mostly_dead(&view))) {
    round->read += min_size(view.mask, round->slice);
    if (view.mask < round->slice)
      round->dropped += buckets_shrink(thread, &view);
    else
      needs_more =
          has_begun ? copy_slice(thread, &view, round->slice) : make_successor(thread, &view);
  }
  end_change(&view);
  return needs_more;
}

/* The lists are pruned only with every thread at a safepoint, and otherwise change at their heads.
 * Two threads may look at one table, which does no harm. */
static size_t shrink_weak_tables(struct thread *thread, size_t slice) {
  struct bibop_heap *heap = thread->heap;
  assert_locked(heap);
  struct round round = {.slice = slice};
  for (size_t i = 0; i <= BIBOP_STATIC && round.read < slice; i++) {
    const struct side_entry *side = heap->weak_tables.unchecked[i];
    if (!side) continue;
    heap_unlock(heap);
    while (side && round.read < slice &&
           !shrink_if_dead(thread, (struct internal *)side->start, &round))
      side = side->next_in_generation;
    heap_lock(heap);
    heap->weak_tables.unchecked[i] = side;
  }
  return round.dropped;
}

void shrinking_watch(struct bibop_heap *heap, const struct internal *table) {
  heap_lock(heap);
  struct side_entry *side = heap_add_side_entry(heap, &heap->weak_tables.large, (uintptr_t)table);
  if (side) side_set_table(side);
  heap->weak_tables.shrink = shrink_weak_tables;
  heap_unlock(heap);
}
