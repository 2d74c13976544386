/* The general case of a trace: any object, in any segment, from any root or card. */
#include "collectors/trace.h"

#include "bibop/object.h"
#include "bibop/walk.h"
#include "collectors/loop.h"
#include "collectors/team.h"

static void push_slot(void *slot, void *visitor) {
  struct tracer *tracer = visitor;
  if (is_pointer(&tracer->format, *(bibop_slot *)slot)) *tracer->top++ = (uintptr_t)slot;
}

static void push_range(uintptr_t first, uintptr_t end, void *visitor) {
  struct tracer *tracer = visitor;
  *tracer->top++ = end;
  *tracer->top++ = first | ITEM_RANGE;
}

static void defer_range(uintptr_t first, uintptr_t end, void *cards) {
  cards_defer(cards, BITS_SLOT, first, end - first);
}

static void defer_slot(void *slot, void *cards) {
  cards_defer(cards, BITS_SLOT, (uintptr_t)slot, WORD_BYTES);
}

/* Leaves an object's slots for later: see Note [No way to fail] in tracer.h. */
static void defer_object(struct tracer *tracer, const struct layout *layout, uintptr_t start) {
  struct cards *cards = &tracer->heap->cards;
  team_lock(tracer);
  if (is_cell(make_entry(layout->shape.metatype, 0, 0)))
    cells_reach(tracer->cells, (struct cell *)start);
  else if (layout->shape.flags & SHAPE_WHOLE)
    cards_defer(cards, BITS_OBJECT, start, WORD_BYTES);
  else
    walk_object(tracer->heap, layout, start, defer_slot, defer_range, cards);
  team_unlock(tracer);
}

static void push_object(struct tracer *tracer, const struct layout *layout, uintptr_t start,
                        size_t size) {
  if (layout->shape.metatype == BIBOP_POINTER_FREE) return;
  if (tracer->top >= tracer->full || is_cell(make_entry(layout->shape.metatype, 0, 0)))
    defer_object(tracer, layout, start);
  else if (layout->shape.flags & SHAPE_INDIRECT)
    *tracer->top++ = start | ITEM_OBJECT;
  else
    walk_direct(&layout->shape, start, size, push_slot, push_range, tracer);
}

/* Returns where the object went, or 0 if there is no room. */
static uintptr_t copy(struct tracer *tracer, struct leaf *leaf, uintptr_t start,
                      bibop_metatype metatype, size_t size) {
  struct cursor *cursor = &tracer->cursors[metatype];
  uintptr_t to = cursor_allocate(cursor, size);
  if (!to && !tracer->starved) {
    team_lock(tracer);
    to = spaces_extend(&tracer->heap->spaces, cursor, make_entry(metatype, tracer->plan.target, 0),
                       size);
    team_unlock(tracer);
    tracer->starved = !to && size <= SEGMENT_BYTES && metatype != BIBOP_NATIVE_CODE;
  }
  if (!to) return 0;
  copy_words(writable(tracer->heap, metatype, to), start, size);
  *slot_at(writable(tracer->heap, metatype, start)) = to;
  leaf_set_bit(leaf, BITS_FORWARDED, start);
  tracer->copied += size;
  return to;
}

/* Every word is marked, so that counting bits tells how full each segment is. The words that lie in
 * later segments, which other workers may own, are counted there instead. */
static void mark_words(struct table *table, struct leaf *leaf, uintptr_t start, size_t size) {
  uintptr_t end = start + size, next = round_down(start, SEGMENT_BYTES) + SEGMENT_BYTES;
  uint64_t *group = leaf_group(leaf, BITS_MARKED, start);
  size_t words = (min_size(end, next) - start) / WORD_BYTES + bit_index(start);
  for (uint64_t wanted = ~low_bits(bit_index(start)); words;
       words -= min_size(words, 64), wanted = UINT64_MAX, group++)
    group_write(group, *group | (wanted & low_bits(words)));
  for (; next < end; next += SEGMENT_BYTES)
    covering_leaf(table, next)->word_counts[segment_index(next)] =
        (uint16_t)(min_size(end - next, SEGMENT_BYTES) / WORD_BYTES);
}

/* A large object is kept by its first bit alone, and its run learns its metatype here. */
static void mark(struct tracer *tracer, struct leaf *leaf, uintptr_t start, bibop_metatype metatype,
                 size_t size) {
  segment_entry entry = leaf_entry(leaf, start);
  if (entry & ENTRY_LARGE)
    leaf_set_entry(leaf, start,
                   make_entry(metatype, tracer->plan.target, ENTRY_LARGE | ENTRY_IN_PLACE));
  if (!(entry & ENTRY_IN_PLACE)) leaf_set_entry(leaf, start, entry | ENTRY_IN_PLACE);
  mark_words(tracer->table, leaf, start, entry & ENTRY_LARGE ? WORD_BYTES : size);
  tracer->marked += size;
}

/* Keeps an object in old space, and returns where it now starts. */
static uintptr_t keep(struct tracer *tracer, bibop_value value, uintptr_t start,
                      segment_entry entry) {
  struct leaf *leaf = covering_leaf(&tracer->heap->table, start);
  if (entry & ENTRY_MOVING && leaf_bit(leaf, BITS_FORWARDED, start)) return *slot_at(start);
  if (entry & ENTRY_IN_PLACE && leaf_bit(leaf, BITS_MARKED, start)) return start;
  const struct layout *layout = object_layout(&tracer->format, value, start, entry);
  bibop_metatype metatype = layout->shape.metatype;
  if (entry & ENTRY_AWAITED) {
    team_lock(tracer);
    cells_wake(tracer->cells, start);
    team_unlock(tracer);
  }
  size_t size = object_size(layout, start);
  uintptr_t to = entry & ENTRY_IN_PLACE ? 0 : copy(tracer, leaf, start, metatype, size);
  if (!to) mark(tracer, leaf, to = start, metatype, size);
  push_object(tracer, layout, to, size);
  return to;
}

/* Brings a slot up to date, and returns the entry that its object had. */
static segment_entry forward(struct tracer *tracer, bibop_slot *slot) {
  bibop_value value = *slot;
  segment_entry entry = entry_of(tracer->heap, value);
  if (entry & ENTRY_OLD_SPACE) {
    uintptr_t start = object_start(&tracer->format, value, entry),
              to = keep(tracer, value, start, entry);
    if (to != start) *slot = value - start + to;
  }
  return entry;
}

static void visit_now(void *slot, void *visitor) {
  struct tracer *tracer = visitor;
  segment_entry entry = forward(tracer, slot);
  tracer->slots_visited++;
  if (entry_holds_objects(entry) && entry_generation(entry) < tracer->youngest)
    tracer->youngest = entry_generation(entry);
}

static void visit_range_now(uintptr_t first, uintptr_t end, void *visitor) {
  for (; first < end; first += WORD_BYTES) visit_now(slot_at(first), visitor);
}

/* Traces the slots of an indirect object, and returns the youngest generation they point to. */
static unsigned sweep_object(struct tracer *tracer, uintptr_t start) {
  tracer->youngest = BIBOP_STATIC;
  walk_object(tracer->heap, indirect_layout(tracer->heap, start), start, visit_now, visit_range_now,
              tracer);
  return tracer->youngest;
}

/* The objects of a long vector are probably far apart, so a slice of it goes straight to the ring.
 */
static void fetch_slice(struct tracer *tracer, uintptr_t first) {
  const struct format *format = &tracer->format;
  uintptr_t end = *--tracer->top, stop = min_size(end, first + SLICE_SLOTS * WORD_BYTES);
  if (stop < end) push_range(stop, end, tracer);
  size_t count = tracer->ring.end;
  for (; first < stop; first += WORD_BYTES) {
    if (!is_pointer(format, *slot_at(first))) continue;
    uintptr_t start = start_of(format, *slot_at(first));
    struct leaf *leaf = table_leaf(tracer->table, start);
    if (!leaf) continue;
    __builtin_prefetch(
        leaf_group(leaf, leaf_entry(leaf, start) & ENTRY_IN_PLACE ? BITS_MARKED : BITS_FORWARDED,
                   start),
        1);
    ring_fetch(start);
    tracer->ring.slots[count++ % RING_SLOTS] = first;
  }
  tracer->ring.end = count;
}

void trace_drain(struct tracer *tracer) {
  do {
    for (;;) {
      for (uintptr_t slot; (slot = trace_loop(tracer));)
        if (!tracer->worker || team_admits(tracer, slot)) forward(tracer, slot_at(slot));
      if (tracer->top[-1] == ITEM_BOTTOM) break;
      uintptr_t item = *--tracer->top, start = item & ~(uintptr_t)ITEM_KINDS;
      if (item & ITEM_RANGE)
        fetch_slice(tracer, start);
      else if (team_is_busy(tracer))
        defer_object(tracer, indirect_layout(tracer->heap, start), start);
      else
        sweep_object(tracer, start);
    }
  } while (tracer->worker && team_wait(tracer));
}

/* A team waits for enough work to share. */
static void drain_soon(struct tracer *tracer) {
  if (tracer->top > tracer->work + (tracer->worker ? WORK_ITEMS / 4 : 1)) trace_drain(tracer);
}

void trace_root(void *slot, void *tracer) {
  ((struct tracer *)tracer)->slots_visited++;
  forward(tracer, slot);
  drain_soon(tracer);
}

void trace_remember(struct tracer *tracer, uintptr_t slot) {
  struct bibop_heap *heap = tracer->heap;
  segment_entry entry = entry_of(heap, *slot_at(slot));
  if (entry_holds_objects(entry) &&
      entry_generation(entry) < entry_generation(table_entry(&heap->table, slot)))
    cards_remember(&heap->cards, BITS_SLOT, slot, entry_generation(entry));
}

/* Old space has carried the target generation since it was condemned, so a slot's generation is
 * known before its object moves. */
static void sweep_cards(struct tracer *tracer, const struct card_harvest *harvest) {
  struct bibop_heap *heap = tracer->heap;
  for (size_t i = harvest->slot_count; i-- > 0;) {
    uintptr_t slot = harvest->slots[i];
    if (is_cell(harvest->entry)) {
      cells_reach(tracer->cells, (struct cell *)round_down(slot, sizeof(struct cell)));
      continue;
    }
    segment_entry entry = entry_of(heap, *slot_at(slot));
    if (entry & ENTRY_OLD_SPACE) *tracer->top++ = slot;
    if (entry_holds_objects(entry) && entry_generation(entry) < entry_generation(harvest->entry))
      cards_remember(&heap->cards, BITS_SLOT, slot, entry_generation(entry));
  }
  drain_soon(tracer);
  for (size_t i = 0; i < harvest->object_count; i++) {
    unsigned youngest = sweep_object(tracer, harvest->objects[i]);
    if (youngest < entry_generation(harvest->entry))
      cards_remember(&heap->cards, BITS_OBJECT, harvest->objects[i], youngest);
    drain_soon(tracer);
  }
  heap->stats.cards_swept += harvest->cards;
  heap->stats.slots_swept += harvest->slot_count;
}

void trace_cards(struct tracer *tracer) {
  struct cards *cards = &tracer->heap->cards;
  do {
    while (cards_harvest(cards, tracer->plan.oldest, &tracer->harvest))
      sweep_cards(tracer, &tracer->harvest);
    trace_drain(tracer);
  } while (cards_are_waiting(cards));
}

/* Only the first worker's cursors last from one collection to the next. */
static struct cursor *lasting_cursors(const struct tracer *tracer) {
  return tracer->worker > 1 ? NULL : tracer->heap->spaces.generations[tracer->plan.target].cursors;
}

void trace_begin(struct tracer *tracer, struct bibop_heap *heap, const struct plan *plan,
                 struct cells *cells, unsigned worker) {
  tracer->roots.visit = trace_root;
  tracer->format = heap->format;
  tracer->heap = heap;
  tracer->table = &heap->table;
  tracer->worker = (uint8_t)worker;
  tracer->plan = *plan;
  tracer->cells = cells;
  memset(tracer->cursors, 0, sizeof tracer->cursors);
  if (lasting_cursors(tracer))
    memcpy(tracer->cursors, lasting_cursors(tracer), sizeof tracer->cursors);
  memset(tracer->settled, 0, sizeof tracer->settled);
  tracer->starved = false;
  tracer->copied = tracer->marked = tracer->slots_visited = 0;
  tracer->work[0] = ITEM_BOTTOM;
  tracer->top = tracer->work + 1;
  tracer->full = tracer->work + WORK_ITEMS - WORK_MARGIN;
}

void trace_end(struct tracer *tracer, struct outcome *outcome) {
  struct cursor *lasting = lasting_cursors(tracer);
  if (lasting) memcpy(lasting, tracer->cursors, sizeof tracer->cursors);
  outcome->copied += tracer->copied;
  outcome->marked += tracer->marked;
  if (tracer->worker > 1) outcome->helped += tracer->copied + tracer->marked;
  outcome->slots_visited += tracer->slots_visited;
}
