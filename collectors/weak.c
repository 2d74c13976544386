/* See weak.h. */
#include "collectors/weak.h"

#include "bibop/object.h"
#include "collectors/trace.h"

/* Where an object now starts, or 0 if it is in old space and has not been kept. */
static uintptr_t survivor(const void *data, uintptr_t start) {
  const struct bibop_heap *heap = data;
  struct leaf *leaf = covering_leaf(&heap->table, start);
  segment_entry entry = leaf->entries[segment_index(start)];
  if (entry & ENTRY_MOVING && leaf_bit(leaf, BITS_FORWARDED, start)) return *slot_at(start);
  return !(entry & ENTRY_OLD_SPACE) || leaf_bit(leaf, BITS_MARKED, start) ? start : 0;
}

/* Brings a slot up to date if its value has survived so far, and says whether it has. */
static bool update(const struct bibop_heap *heap, bibop_slot *slot) {
  segment_entry entry = entry_of(heap, *slot);
  if (!(entry & ENTRY_OLD_SPACE)) return true;
  uintptr_t start = object_start(&heap->format, *slot, entry), now = survivor(heap, start);
  if (now) *slot += now - start;
  return now != 0;
}

static bool is_ephemeron(const struct bibop_heap *heap, const struct cell *cell) {
  return entry_metatype(table_entry(&heap->table, (uintptr_t)cell)) == BIBOP_EPHEMERON;
}

/* Traces until nothing more is reachable through cells. */
static void close_over_cells(struct tracer *tracer) {
  struct cells *cells = tracer->cells;
  do {
    for (struct cell *cell; (cell = cells_pop(&cells->reached)); cells->visits++) {
      if (is_ephemeron(tracer->heap, cell) && !update(tracer->heap, &cell->key)) {
        cells_wait(cells, cell);
      } else {
        cells_push(&cells->settled, cell);
        trace_root(&cell->value, tracer);
      }
    }
    trace_cards(tracer);
  } while (cells->reached);
}

static struct internal *internal_of(const struct tracer *tracer, bibop_value value) {
  return own_object(&tracer->format, value);
}

static void enlist(const struct tracer *tracer, bibop_slot *list, bibop_value registration) {
  internal_of(tracer, registration)->slots[REGISTERED_NEXT] = *list;
  *list = registration;
}

static bibop_value delist(const struct tracer *tracer, bibop_value *list) {
  bibop_value registration = *list;
  if (!registration) return 0;
  bibop_slot *next = &internal_of(tracer, registration)->slots[REGISTERED_NEXT];
  *list = *next;
  *next = 0;
  return registration;
}

/* Keeps a registration whose guardian lives: in the guardian if its object died, or else for a
 * later collection to look at. */
static void keep_registration(struct tracer *tracer, bibop_value registration) {
  trace_root(&registration, tracer);
  trace_cards(tracer); /* so that no guardian's slot is still to be swept when it is read */
  struct internal *kept = internal_of(tracer, registration);
  bibop_slot *list = &tracer->heap->registrations[tracer->plan.target];
  if (kept->number) list = internal_of(tracer, kept->slots[REGISTERED_GUARDIAN])->slots;
  enlist(tracer, list, registration);
  if (kept->number) trace_remember(tracer, (uintptr_t)list);
}

/* Which objects are dead is settled first, for all at once. Saving one may bring a guardian back,
 * so the rest goes round until no more do. */
static void save_guarded(struct tracer *tracer) {
  struct bibop_heap *heap = tracer->heap;
  bibop_value undecided = 0, each = 0;
  for (unsigned generation = 0; generation <= tracer->plan.oldest; generation++)
    for (; (each = delist(tracer, &heap->registrations[generation])); tracer->cells->visits++) {
      struct internal *registration = internal_of(tracer, each);
      registration->number = !update(heap, &registration->slots[REGISTERED_OBJECT]);
      if (registration->number) registration->slots[REGISTERED_OBJECT] = 0;
      enlist(tracer, &undecided, each);
    }
  for (bool progress = undecided; progress; close_over_cells(tracer)) {
    bibop_value round = undecided;
    undecided = 0;
    progress = false;
    while ((each = delist(tracer, &round))) {
      if (update(heap, &internal_of(tracer, each)->slots[REGISTERED_GUARDIAN])) {
        keep_registration(tracer, each);
        progress = true;
      } else {
        enlist(tracer, &undecided, each);
      }
    }
  }
}

static void break_cells(struct tracer *tracer) {
  struct bibop_heap *heap = tracer->heap;
  cells_stop_waiting(tracer->cells);
  for (struct cell *cell; (cell = cells_pop(&tracer->cells->settled));) {
    if (!update(heap, &cell->key)) {
      cell->key = heap->format.broken;
      if (is_ephemeron(heap, cell)) cell->value = heap->format.broken;
    }
    trace_remember(tracer, (uintptr_t)&cell->key);
    trace_remember(tracer, (uintptr_t)&cell->value);
  }
}

void weak_finish(struct tracer *tracer) {
  struct bibop_heap *heap = tracer->heap;
  close_over_cells(tracer);
  save_guarded(tracer);
  break_cells(tracer);
  const struct plan *plan = &tracer->plan;
  heap->stats.weak_visits +=
      tracer->cells->visits +
      notes_update(&heap->hashes, plan->oldest, plan->target, survivor, heap) +
      notes_update(&heap->pins, plan->oldest, plan->target, survivor, heap);
}
