/* See weak_lists.h. A list is circular, and is held by its last cell. So two lists join in constant
 * time, and a listed cell's link is never NULL. */
#include "collectors/trace/weak_lists.h"

#include "bibop/object.h"

#include <string.h>

void weak_lists_begin(struct weak_lists *lists, struct bibop_heap *heap) {
  assert_that(!lists->suspects.sheets && !lists->entries.sheets && !lists->clearing,
              "the last trace left no suspects");
  lists->heap = heap;
  lists->buckets = (struct buckets){.heads = lists->first_buckets, .count = FIRST_BUCKETS};
  lists->visits = lists->kept = lists->saved = lists->emptied = lists->pairs = 0;
  lists->lacks_suspects = false;
  lists->deciding = true;
}

/* Puts a list, which may be empty, at the front of another. */
static void join(struct weak_cell **list, struct weak_cell *last) {
  if (!last) return;
  if (!*list) {
    *list = last;
    return;
  }
  struct weak_cell *first = last->link;
  last->link = (*list)->link;
  (*list)->link = first;
}

void weak_lists_push(struct weak_cell **list, struct weak_cell *cell) {
  assert_that(!cell->link, "the cell is on no list");
  join(list, cell->link = cell);
}

struct weak_cell *weak_lists_pop(struct weak_cell **list) {
  if (!*list) return NULL;
  struct weak_cell *first = (*list)->link;
  (*list)->link = first->link;
  if (first == *list) *list = NULL;
  first->link = NULL;
  return first;
}

bool weak_lists_reach(struct weak_lists *lists, struct weak_cell *cell) {
  assert_weak_cell(lists->heap, cell);
  if (cell->link) return false;
  weak_lists_push(&lists->reached, cell);
  return true;
}

struct weak_cell *weak_lists_next(struct weak_lists *lists) {
  if (!lists->woken) return weak_lists_pop(&lists->reached);
  lists->waiting--;
  return weak_lists_pop(&lists->woken);
}

static void give_buckets(struct weak_lists *lists, void **heads, size_t count) {
  if (heads && heads != lists->first_buckets)
    pool_give(&lists->heap->pool, (uintptr_t)heads, segments_for(count * sizeof *heads));
}

bool weak_lists_drop_sheet(struct weak_lists *lists) {
  assert_locked(lists->heap);
  struct sheet *sheet = cell_set_take_sheet(&lists->suspects);
  if (!sheet && !lists->heap->weak_tables.are_clearing)
    sheet = cell_set_take_sheet(&lists->entries);
  if (!sheet) return false;
  lists->lacks_suspects = true;
  sheet_free(&lists->heap->pool, sheet);
  return true;
}

/* Other buckets than the first are given back as they are. */
void weak_lists_forget_pending(struct weak_lists *lists) {
  lists->woken = lists->settled = lists->dying = NULL;
  lists->waiting = lists->pairs = 0;
  memset(lists->first_buckets, 0, sizeof lists->first_buckets);
}

void weak_lists_end(struct weak_lists *lists) {
  assert_locked(lists->heap);
  assert_that(!lists->reached && !lists->woken && !lists->settled && !lists->dying &&
                  !lists->waiting && !lists->undecided,
              "no cell is left on any list");
  give_buckets(lists, lists->buckets.former, lists->buckets.former_count);
  give_buckets(lists, lists->buckets.heads, lists->buckets.count);
  while (weak_lists_drop_sheet(lists)) {
  }
}

/* Continues a resizing, and returns whether there was one. A chain may be very long, so its cells
 * are not rehashed here. They are woken, and each waits again when it is next looked at. */
static bool move_chains(struct weak_lists *lists) {
  enum { CHAINS = 4 };
  if (!buckets_are_moving(&lists->buckets)) return false;
  for (size_t i = 0; i < CHAINS; i++) {
    join(&lists->woken, buckets_take_chain(&lists->buckets));
    /* This may be first_buckets, which the next trace takes to be empty. */
    lists->buckets.former[lists->buckets.moved - 1] = NULL;
  }
  return true;
}

/* If there is no memory, the old buckets stay in use, with longer chains. */
static bool resize(struct weak_lists *lists, size_t count) {
  assert_locked(lists->heap);
  size_t segments = segments_for(count * sizeof(void *));
  struct run *run = pool_take(&lists->heap->pool, segments, segments, FIT_FILL_GAPS,
                              make_entry(BIBOP_POINTER_FREE, BIBOP_STATIC, 0));
  if (!run) return false;
  give_buckets(lists, lists->buckets.former, lists->buckets.former_count);
  buckets_resize(&lists->buckets, (void **)run->address, count);
  return true;
}

void weak_lists_grow(struct weak_lists *lists) { resize(lists, 2 * lists->buckets.count); }

bool weak_lists_shrink(struct weak_lists *lists) {
  assert_locked(lists->heap);
  size_t count = lists->buckets.count;
  return lists->waiting &&
         (move_chains(lists) ||
          (count / 8 >= max_size(lists->waiting, FIRST_BUCKETS) && resize(lists, count / 8)));
}

static void flag_awaited(const struct weak_lists *lists, uintptr_t start) {
  struct leaf *leaf = covering_leaf(&lists->heap->table, start);
  if (!(leaf_entry(leaf, start) & ENTRY_AWAITED)) leaf_set_flags(leaf, start, ENTRY_AWAITED);
}

bool weak_lists_wait(struct weak_lists *lists, struct weak_cell *ephemeron, bibop_value key) {
  assert_weak_cell(lists->heap, ephemeron);
  assert_that(!lists->emptied, "no ephemeron begins to wait once the buckets are being emptied");
  uintptr_t start = object_start(&lists->heap->format, key, entry_of(lists->heap, key));
  flag_awaited(lists, start);
  weak_lists_push(buckets_find(&lists->buckets, start), ephemeron);
  lists->waiting++;
  return !move_chains(lists) && lists->waiting > lists->buckets.count &&
         lists->waiting % FIRST_BUCKETS == 1;
}

static bibop_slot *slots_of(const struct weak_lists *lists, bibop_value registration) {
  return ((struct internal *)builtin_object(&lists->heap->format, registration))->slots;
}

static void join_registrations(const struct weak_lists *lists, bibop_value *list,
                               bibop_value last) {
  if (!last) return;
  if (!*list) {
    *list = last;
    return;
  }
  bibop_value first = slots_of(lists, last)[REGISTERED_NEXT];
  slots_of(lists, last)[REGISTERED_NEXT] = slots_of(lists, *list)[REGISTERED_NEXT];
  slots_of(lists, *list)[REGISTERED_NEXT] = first;
}

void weak_lists_postpone(struct weak_lists *lists, bibop_value registration) {
  slots_of(lists, registration)[REGISTERED_NEXT] = registration;
  join_registrations(lists, &lists->undecided, registration);
}

bibop_value weak_lists_next_undecided(struct weak_lists *lists) {
  if (!lists->undecided) return 0;
  bibop_slot *link = &slots_of(lists, lists->undecided)[REGISTERED_NEXT];
  bibop_value first = *link;
  *link = slots_of(lists, first)[REGISTERED_NEXT];
  if (first == lists->undecided) lists->undecided = 0;
  slots_of(lists, first)[REGISTERED_NEXT] = 0;
  return first;
}

void weak_lists_await_guardian(struct weak_lists *lists, bibop_value registration) {
  bibop_slot *slots = slots_of(lists, registration);
  struct internal *guardian = builtin_object(&lists->heap->format, slots[REGISTERED_GUARDIAN]);
  flag_awaited(lists, (uintptr_t)guardian);
  slots[REGISTERED_NEXT] = registration;
  join_registrations(lists, internal_waiting(guardian), registration);
}

void weak_lists_wake(struct weak_lists *lists, uintptr_t start) {
  struct weak_cell **bucket = buckets_find(&lists->buckets, start);
  join(&lists->woken, *bucket);
  *bucket = NULL;
  struct internal *object = (struct internal *)start;
  if (entry_metatype(table_entry(&lists->heap->table, start)) != BIBOP_INTERNAL ||
      object->kind != GUARDIAN)
    return;
  join_registrations(lists, &lists->undecided, *internal_waiting(object));
  *internal_waiting(object) = 0;
}

struct weak_cell *weak_lists_stop_waiting(struct weak_lists *lists) {
  enum { PREFETCH_BUCKETS = 64 };
  if (!lists->waiting) return NULL;
  while (move_chains(lists)) {
  }
  for (void **heads = lists->buckets.heads; !lists->woken; heads[lists->emptied++] = NULL) {
    __builtin_prefetch(heads[(lists->emptied + PREFETCH_BUCKETS) & (lists->buckets.count - 1)], 1);
    lists->woken = heads[lists->emptied];
  }
  return weak_lists_next(lists);
}
