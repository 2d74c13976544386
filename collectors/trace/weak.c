/* See weak.h. Each decision is made at a moment when all that is strongly reachable has been kept.
 *
 * Note [Breaking at one instant]
 * Weak pointers are read with no barrier, so a thread can revive any object whose weak pointer has
 * yet to be broken, and with it all that the object leads to. If only some had been broken by then,
 * a live key would have lost its entry in a weak table. So a real-time cycle breaks them all in its
 * last meeting, however many die. Those that live are set aside before that, a few at a time.
 *
 * For the same reason the dead objects of all guardians are found and delivered within one meeting.
 * Between two, a thread could revive one, and later be handed an object that its roots hold.
 *
 * Note [Suspects]
 * To take a cell from a list is to wait for memory, so that last meeting would be long. A trace
 * that has meetings therefore also puts each cell that becomes pending in a bitmap, the suspects.
 * The meeting goes through those in order of address, and then drops the lists whole.
 *
 * The bitmap decides nothing, and no cell ever leaves it. A suspect neither moves nor is freed
 * while the trace lasts, its link says whether it is still pending, and its key is read in the
 * meeting. The lists serve instead if a sheet could not be had, or if few suspects are still
 * pending.
 *
 * Note [Clearing tables lazily]
 * The entries of weak tables are read only through calls, so they need not break in that meeting.
 * They are suspects of their own, and stay pending. An entry's key is never replaced, so one that
 * is still pending is dead, and those calls take it so. Later steps break them, before the sweep.
 *
 * An entry is known by its header, which is its rank. So this is done only for a program that has
 * made no ephemeron with a header of its own. */
#include "collectors/trace/weak.h"

#include "bibop/object.h"
#include "collectors/trace/remembered_set.h"
#include "collectors/trace/roots.h"
#include "collectors/trace/trace.h"

/* Roughly, in glances at a suspect: taking a cell from a list, and reading a sheet. */
enum { LISTED_COST = 16, SHEET_COST = 64 };

uintptr_t weak_survivor(const struct bibop_heap *heap, uintptr_t start) {
  struct leaf *leaf = covering_leaf(&heap->table, start);
  segment_entry entry = entry_as_traced(&heap->table, leaf_entry(leaf, start));
  if (entry & ENTRY_MOVING && leaf_bit(leaf, BITS_FORWARDED, start))
    return *forwarding_slot(&heap->table, start, entry);
  return !(entry & ENTRY_CONDEMNED) || leaf_bit(leaf, table_marks(&heap->table), start) ? start : 0;
}

uintptr_t weak_side_survivor(void *heap, const struct side_entry *side) {
  return weak_survivor(heap, side->start);
}

void weak_prune(struct bibop_heap *heap, struct side_table *table, const struct plan *plan,
                struct outcome *outcome) {
  size_t before = table->count,
         visits = side_table_update(table, plan->oldest, plan->target, weak_side_survivor, heap);
  outcome->weak_visits += visits;
  outcome->weak_kept += visits - (before - table->count);
}

bool weak_prune_hash(struct bibop_heap *heap, struct outcome *outcome) {
  struct side_table *hashes = &heap->hashes;
  size_t before = hashes->count, visits = hashes->unpruned != NULL;
  bool has_worked = side_table_prune_one(hashes, oldest_generation(heap), weak_side_survivor, heap);
  outcome->weak_visits += visits;
  outcome->weak_kept += visits - (before - hashes->count);
  return has_worked;
}

uintptr_t weak_region_side_survivor(void *heap, const struct side_entry *side) {
  uintptr_t start = weak_survivor(heap, side->start);
  if (!start) region_forget(side);
  return start;
}

/* Returns whether `value` has survived so far. If it has moved, updates the slot that held it. */
static bool update_from(const struct bibop_heap *heap, bibop_slot *slot, bibop_value value) {
  segment_entry entry = traced_entry_of(heap, value);
  if (!(entry & ENTRY_CONDEMNED)) return true;
  uintptr_t start = object_start(&heap->format, value, entry), now = weak_survivor(heap, start);
  if (now && now != start) *slot = value - start + now;
  return now != 0;
}

bool weak_update(const struct bibop_heap *heap, bibop_slot *slot) {
  return update_from(heap, slot, *slot);
}

bool weak_has_survived(const struct bibop_heap *heap, bibop_value value) {
  return weak_update(heap, &value);
}

static bool is_ephemeron(const struct bibop_heap *heap, const struct weak_cell *cell) {
  return entry_metatype(table_entry(&heap->table, (uintptr_t)cell)) == BIBOP_EPHEMERON;
}

/* For a cell that is now on no list. A real-time cycle reaches it again if it is written. */
static void finish_cell(struct tracer *tracer, struct weak_cell *cell) {
  assert_that(!cell->link, "the cell is on no list");
  note_pointer(tracer, &cell->key, slot_read(&cell->key));
  trace_remember_if_younger(tracer, (uintptr_t)&cell->key);
  trace_remember_if_younger(tracer, (uintptr_t)&cell->value);
}

/* Relaxed: see heap_note_lookalike. */
static bool is_known_entry(const struct bibop_heap *heap, const struct weak_cell *cell) {
  return !__atomic_load_n(&heap->weak_tables.have_lookalikes, __ATOMIC_RELAXED) &&
         is_ephemeron(heap, cell) && cell->header & OBJECT_HASH;
}

static void add_suspect(struct tracer *tracer, const struct weak_cell *cell) {
  struct weak_lists *lists = tracer->lists;
  struct cell_set *set = is_known_entry(tracer->heap, cell) ? &lists->entries : &lists->suspects;
  if (lists->lacks_suspects || cell_set_add(set, cell)) return;
  exclude_mutators(tracer, true);
  lists->lacks_suspects = !cell_set_cover(set, &tracer->heap->pool, cell);
  exclude_mutators(tracer, false);
  cell_set_add(set, cell);
}

static bool suspects_serve(const struct weak_lists *lists) {
  const struct cell_set *suspects = &lists->suspects;
  return (suspects->sheets || lists->entries.sheets) && lists->pairs + lists->waiting &&
         !lists->lacks_suspects &&
         suspects->cells + suspects->sheets * SHEET_COST <=
             (lists->pairs + lists->waiting) * LISTED_COST;
}

static void examine_cell(struct tracer *tracer, struct weak_cell *cell) {
  assert_weak_cell(tracer->heap, cell);
  struct weak_lists *lists = tracer->lists;
  bibop_value key = slot_read(&cell->key);
  bool kept = update_from(tracer->heap, &cell->key, key);
  if (!kept && tracer->plan.for_a_meeting) add_suspect(tracer, cell);
  if (!kept && is_ephemeron(tracer->heap, cell)) {
    if (!weak_lists_wait(lists, cell, key)) return;
    exclude_mutators(tracer, true);
    weak_lists_grow(lists);
    exclude_mutators(tracer, false);
    return;
  }
  if (!kept) weak_lists_push(&lists->settled, cell);
  lists->pairs += !kept;
  if (entry_of(tracer->heap, key) & ENTRY_REGION && is_ephemeron(tracer->heap, cell))
    tracer->kept_for_region = true;
  trace_slot(tracer, &cell->value);
  if (kept) finish_cell(tracer, cell);
  lists->kept += kept;
}

bool weak_close(struct tracer *tracer) {
  struct weak_lists *lists = tracer->lists;
  while (trace_cards(tracer)) {
    if (!lists->reached && !lists->woken) return true;
    for (struct weak_cell *cell; tracer->fuel > 0 && (cell = weak_lists_next(lists));
         tracer->fuel -= 2, lists->visits++)
      examine_cell(tracer, cell);
  }
  return false;
}

static struct internal *internal_of(const struct tracer *tracer, bibop_value value) {
  return builtin_object(&tracer->format, value);
}

static void push_registration(const struct tracer *tracer, bibop_slot *list,
                              bibop_value registration) {
  internal_of(tracer, registration)->slots[REGISTERED_NEXT] = *list;
  *list = registration;
}

static bibop_value pop_registration(const struct tracer *tracer, bibop_value *list) {
  bibop_value registration = *list;
  if (!registration) return 0;
  bibop_slot *next = &internal_of(tracer, registration)->slots[REGISTERED_NEXT];
  *list = *next;
  *next = 0;
  return registration;
}

/* Keeps the registration of a live object and a live guardian, for a later collection to look at.
 */
static void keep_registration(struct tracer *tracer, bibop_value registration) {
  trace_root(&registration, tracer);
  trace_cards(tracer); /* finish tracing it before its link is changed */
  unsigned generation = entry_generation(entry_of(tracer->heap, registration));
  push_registration(tracer, &tracer->heap->registrations[generation], registration);
  tracer->lists->kept++;
}

static bool object_has_survived(const struct tracer *tracer, bibop_value registration) {
  return weak_update(tracer->heap, &internal_of(tracer, registration)->slots[REGISTERED_OBJECT]);
}

/* The barrier, for an object that the plan keeps older than its target. */
static void note_link(struct tracer *tracer, const bibop_slot *slot) {
  segment_entry entry = table_entry(tracer->table, (uintptr_t)slot);
  if (entry & ENTRY_CONDEMNED && entry_generation(entry) > tracer->plan.target)
    trace_remember(tracer, BITS_SLOT, (uintptr_t)slot, tracer->plan.target);
}

/* Puts the registration of each dead object on its guardian's queue. This keeps nothing itself,
 * since that could make another dead object look alive. If the guardian has been kept, its queue is
 * left in a card to be traced later. Otherwise the queue is traced if the guardian ever is. */
static void deliver_the_dead(struct tracer *tracer) {
  assert_world_stopped(tracer->heap);
  struct weak_lists *lists = tracer->lists;
  for (bibop_value each; (each = pop_registration(tracer, &lists->unreached));) {
    if (object_has_survived(tracer, each)) {
      weak_lists_postpone(lists, each);
      continue;
    }
    bibop_slot *slots = internal_of(tracer, each)->slots;
    bool is_kept = weak_update(tracer->heap, &slots[REGISTERED_GUARDIAN]);
    bibop_slot *queue = internal_of(tracer, slots[REGISTERED_GUARDIAN])->slots;
    slots[REGISTERED_OBJECT] = 0;
    push_registration(tracer, queue, each);
    note_link(tracer, &slots[REGISTERED_NEXT]);
    note_link(tracer, queue);
    if (is_kept) cards_defer(&tracer->heap->cards, BITS_SLOT, (uintptr_t)queue, WORD_BYTES);
  }
  lists->saving = true;
  lists->saved = tracer->copied + tracer->scanned;
}

/* Each of the next three does one unit of work, or returns false if it has none left. */

/* Sets the registrations of live objects aside one at a time, and then delivers all the rest. */
static bool decide_registration(struct tracer *tracer) {
  struct weak_lists *lists = tracer->lists;
  if (!lists->deciding) return false;
  bibop_value each = 0;
  for (unsigned generation = tracer->plan.oldest + 1; !each && generation-- > 0;)
    each = pop_registration(tracer, &tracer->heap->registrations[generation]);
  if (!each) {
    bool has_dead = lists->unreached;
    lists->deciding = false;
    deliver_the_dead(tracer);
    return has_dead;
  }
  if (object_has_survived(tracer, each))
    weak_lists_postpone(lists, each);
  else
    push_registration(tracer, &lists->unreached, each);
  lists->visits++;
  return true;
}

/* Keeps a registration if its guardian is alive. Otherwise it comes back here if the guardian is
 * revived: by another registration, or by a thread that takes it from a weak pointer. */
static bool save_registration(struct tracer *tracer) {
  struct weak_lists *lists = tracer->lists;
  if (lists->saving) lists->saved = tracer->copied + tracer->scanned - lists->saved;
  lists->saving = false;
  bibop_value each = weak_lists_next_undecided(lists);
  if (!each) return false;
  if (weak_update(tracer->heap, &internal_of(tracer, each)->slots[REGISTERED_GUARDIAN]))
    keep_registration(tracer, each);
  else
    weak_lists_await_guardian(lists, each);
  lists->visits++;
  return true;
}

/* Finishes a weak pair whose key has survived after all, so that break_cells has less to do. Then
 * gives back the memory that it will not need. */
static bool classify_cell(struct tracer *tracer) {
  struct weak_lists *lists = tracer->lists;
  struct weak_cell *cell = weak_lists_pop(&lists->settled);
  if (!cell)
    return weak_lists_shrink(lists) || (!suspects_serve(lists) && weak_lists_drop_sheet(lists));
  bool lives = weak_update(tracer->heap, &cell->key);
  if (lives)
    finish_cell(tracer, cell);
  else
    weak_lists_push(&lists->dying, cell);
  lists->kept += lives;
  lists->pairs -= lives;
  return true;
}

/* The opposite of weak_has_survived, for a trace that moves nothing. `marks` are the table's. */
ALWAYS_INLINE bool is_white(const struct bibop_heap *heap, enum bitmap marks, bibop_value key) {
  if (unlikely(!is_pointer(&heap->format, key))) return false;
  uintptr_t start = start_of(&heap->format, key);
  struct leaf *leaf = table_leaf(&heap->table, start);
  if (unlikely(!leaf)) return false;
  segment_entry entry = leaf_entry(leaf, start);
  assert_that(!(entry & ENTRY_MOVING), "the trace moves nothing");
  if (unlikely(is_weak_cell(entry))) start = object_start(&heap->format, key, entry);
  return likely(entry & ENTRY_CONDEMNED || entry_as_traced(&heap->table, entry) != entry) &&
         !leaf_bit(leaf, marks, start);
}

/* Does what break_cells does, for one group of a sheet, which lies within one segment. Nothing is
 * younger than the target generation, so only an older cell can need a card. Returns how many were
 * pending. */
static size_t break_group(struct tracer *tracer, struct weak_cell *first, uint64_t group) {
  const struct bibop_heap *heap = tracer->heap;
  segment_entry entry = table_entry(tracer->table, (uintptr_t)first);
  enum bitmap marks = table_marks(tracer->table);
  bibop_value broken = heap->format.broken;
  bool breaks_values = entry_metatype(entry) == BIBOP_EPHEMERON;
  uint64_t pending = group;
  size_t kept = 0, dead = 0;
  for (; group; group &= group - 1) {
    struct weak_cell *cell = first + lowest_bit(group);
    __builtin_prefetch((void *)((uintptr_t)cell + SEGMENT_BYTES), 1);
    if (unlikely(!cell->link)) {
      pending ^= group & -group;
      continue;
    }
    cell->link = NULL;
    if (!is_white(heap, marks, cell->key)) {
      kept++;
      continue;
    }
    dead++;
    cell->key = broken;
    if (breaks_values) cell->value = broken;
  }
  tracer->lists->kept += kept;
  if (entry_generation(entry) > tracer->plan.target || tracer->methods.note_pointer)
    for (; pending; pending &= pending - 1) finish_cell(tracer, first + lowest_bit(pending));
  return dead + kept;
}

static void break_suspects(struct tracer *tracer) {
  assert_world_stopped(tracer->heap);
  struct weak_lists *lists = tracer->lists;
  size_t found = 0;
  for (struct sheet *sheet; (sheet = cell_set_take_sheet(&lists->suspects));
       sheet_free(&tracer->heap->pool, sheet))
    for (size_t i = 0; i < SHEET_GROUPS; i++)
      if (sheet->groups[i]) found += break_group(tracer, sheet->first + 64 * i, sheet->groups[i]);
  size_t left = lists->pairs + lists->waiting - found;
  assert_that(left <= lists->entries.cells, "every pending cell was a suspect");
  if (left) tracer->heap->weak_tables.are_clearing = true;
  weak_lists_forget_pending(lists);
}

/* The stores are for heap_is_clearing, and for a table's readers. */
static void clear_group(struct tracer *tracer, struct weak_cell *first, uint64_t group) {
  for (; group; group &= group - 1) {
    struct weak_cell *cell = first + lowest_bit(group);
    __builtin_prefetch((void *)((uintptr_t)cell + SEGMENT_BYTES), 1);
    if (!cell->link) continue;
    assert_that(slot_read(&cell->key) == tracer->format.broken ||
                    is_white(tracer->heap, table_marks(tracer->table), slot_read(&cell->key)),
                "an entry that is still pending is dead");
    __atomic_store_n(&cell->key, tracer->format.broken, __ATOMIC_RELAXED);
    __atomic_store_n(&cell->value, tracer->format.broken, __ATOMIC_RELAXED);
    __atomic_store_n(&cell->link, NULL, __ATOMIC_RELEASE);
  }
}

bool weak_clear_entries(struct tracer *tracer) {
  enum { GROUP_FUEL = 8 };
  struct bibop_heap *heap = tracer->heap;
  struct weak_lists *lists = tracer->lists;
  assert_locked(heap);
  if (!heap->weak_tables.are_clearing) return false;
  if (!lists->clearing && !(lists->clearing = cell_set_take_sheet(&lists->entries))) {
    __atomic_store_n(&heap->weak_tables.are_clearing, false, __ATOMIC_RELEASE);
    return false;
  }
  struct sheet *sheet = lists->clearing;
  size_t i = lists->cleared_groups;
  while (i < SHEET_GROUPS - 1 && !sheet->groups[i]) i++;
  clear_group(tracer, sheet->first + 64 * i, sheet->groups[i]);
  tracer->fuel -= GROUP_FUEL;
  if ((lists->cleared_groups = (i + 1) % SHEET_GROUPS)) return true;
  sheet_free(&heap->pool, sheet);
  lists->clearing = NULL;
  return true;
}

static void break_cells(struct tracer *tracer) {
  assert_world_stopped(tracer->heap);
  struct bibop_heap *heap = tracer->heap;
  struct weak_lists *lists = tracer->lists;
  for (struct weak_cell *cell;
       (cell = weak_lists_pop(&lists->settled)) || (cell = weak_lists_pop(&lists->dying)) ||
       (cell = weak_lists_stop_waiting(lists));
       finish_cell(tracer, cell)) {
    bool lives = weak_update(heap, &cell->key);
    lists->kept += lives;
    if (lives) continue;
    cell->key = heap->format.broken;
    if (is_ephemeron(heap, cell)) cell->value = heap->format.broken;
  }
}

void weak_revive(struct tracer *tracer, bibop_slot *slot) {
  trace_root(slot, tracer);
  do weak_close(tracer);
  while (save_registration(tracer));
}

/* The embedder's callback cannot stop half way, so the fuel is no limit to it. */
static void finish(struct tracer *tracer) {
  struct bibop_heap *heap = tracer->heap;
  if (heap->options.after_marking) {
    KEEP_ERRNO();
    DEFER_CANCELLATION();
    ptrdiff_t fuel = tracer->fuel;
    tracer->fuel = PTRDIFF_MAX;
    heap->options.after_marking(heap->options.data, (bibop_marking *)tracer,
                                tracer->plan.oldest < oldest_generation(heap) ? tracer->plan.oldest
                                                                              : BIBOP_OLDEST);
    tracer->fuel = fuel;
  }
  (suspects_serve(tracer->lists) ? break_suspects : break_cells)(tracer);
}

void weak_finish(struct tracer *tracer) {
  assert_world_stopped(tracer->heap);
  do weak_close(tracer);
  while (decide_registration(tracer) || save_registration(tracer));
  finish(tracer);
}

bool weak_finish_in_steps(struct tracer *tracer) {
  assert_world_stopped(tracer->heap);
  for (; weak_close(tracer); tracer->fuel -= 2) {
    if (decide_registration(tracer) || save_registration(tracer) || classify_cell(tracer)) continue;
    finish(tracer);
    return true;
  }
  return false;
}

void weak_end(struct weak_lists *lists, struct outcome *outcome) {
  weak_lists_end(lists);
  outcome->weak_visits += lists->visits;
  outcome->weak_kept += lists->kept;
  outcome->saved = lists->saved;
}

void weak_abandon(struct tracer *tracer) {
  assert_world_stopped(tracer->heap);
  struct weak_lists *lists = tracer->lists;
  assert_that(lists->deciding && !lists->unreached, "no guardian has been looked at");
  for (struct weak_cell *cell; (cell = weak_lists_next(lists)) ||
                               (cell = weak_lists_pop(&lists->settled)) ||
                               (cell = weak_lists_stop_waiting(lists));)
    finish_cell(tracer, cell);
  weak_lists_end(lists);
}

void weak_promote(struct bibop_heap *heap, unsigned from, unsigned to) {
  assert_world_stopped(heap);
  bibop_slot *end = &heap->registrations[from];
  while (*end)
    end = &((struct internal *)builtin_object(&heap->format, *end))->slots[REGISTERED_NEXT];
  *end = heap->registrations[to];
  heap->registrations[to] = heap->registrations[from];
  heap->registrations[from] = 0;
}
