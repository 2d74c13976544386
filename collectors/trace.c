/* The general case of a trace: any object, in any segment, from any root or card. */
#include "collectors/trace.h"

#include "bibop/object.h"
#include "bibop/walk.h"
#include "collectors/streak.h"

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

/* See Note [No way to fail] in tracer.h. */
static void push_object(struct tracer *tracer, const struct layout *layout, uintptr_t start,
                        size_t size) {
  struct cards *cards = &tracer->heap->cards;
  if (is_cell(make_entry(layout->shape.metatype, 0, 0)))
    cells_reach(tracer->cells, (struct cell *)start);
  else if (tracer->top >= tracer->full && layout->shape.flags & SHAPE_WHOLE)
    cards_defer(cards, BITS_OBJECT, start, WORD_BYTES);
  else if (tracer->top >= tracer->full)
    walk_object(tracer->heap, layout, start, defer_slot, defer_range, cards);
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
    to = spaces_extend(&tracer->heap->spaces, cursor, make_entry(metatype, tracer->plan.target, 0),
                       size);
    tracer->starved = !to && size <= SEGMENT_BYTES && metatype != BIBOP_NATIVE_CODE;
  }
  if (!to) return 0;
  copy_words(writable(&tracer->heap->code_range, to), start, size);
  leaf_set_bit(leaf, BITS_FORWARDED, start);
  *slot_at(writable(&tracer->heap->code_range, start)) = to;
  tracer->copied += size;
  return to;
}

/* Every word is marked, so that counting bits tells how full each segment is. A large object is
 * kept by its first bit alone, and its run learns its metatype here. */
static void mark(struct tracer *tracer, struct leaf *leaf, uintptr_t start, bibop_metatype metatype,
                 size_t size) {
  segment_entry *entry = &leaf->entries[segment_index(start)];
  bool large = *entry & ENTRY_LARGE;
  *entry =
      (large ? make_entry(metatype, tracer->plan.target, ENTRY_LARGE) : *entry) | ENTRY_IN_PLACE;
  table_set_bits(&tracer->heap->table, BITS_MARKED, start, large ? WORD_BYTES : size);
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
  if (entry & ENTRY_AWAITED) cells_wake(tracer->cells, start);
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

/* Pushes a slot that holds a pointer to an object that is probably far from the cache. */
ALWAYS_INLINE void push_far_slot(struct tracer *tracer, uintptr_t slot) {
  __builtin_prefetch((void *)start_of(&tracer->format, *slot_at(slot)));
  *tracer->top++ = slot;
}

static void push_slice(struct tracer *tracer, uintptr_t first) {
  uintptr_t end = *--tracer->top, stop = min_size(end, first + SLICE_SLOTS * WORD_BYTES);
  if (stop < end) push_range(stop, end, tracer);
  while (stop > first)
    if (is_pointer(&tracer->format, *slot_at(stop -= WORD_BYTES))) push_far_slot(tracer, stop);
}

static void drain(struct tracer *tracer) {
  for (;;) {
    for (uintptr_t slot; (slot = trace_streaks(tracer));) forward(tracer, slot_at(slot));
    if (tracer->top[-1] == ITEM_BOTTOM) return;
    uintptr_t item = *--tracer->top;
    if (item & ITEM_RANGE)
      push_slice(tracer, item - ITEM_RANGE);
    else
      sweep_object(tracer, item - ITEM_OBJECT);
  }
}

void trace_root(void *slot, void *tracer) {
  ((struct tracer *)tracer)->slots_visited++;
  if (forward(tracer, slot) & ENTRY_OLD_SPACE) drain(tracer);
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
    if (entry & ENTRY_OLD_SPACE) push_far_slot(tracer, slot);
    if (entry_holds_objects(entry) && entry_generation(entry) < entry_generation(harvest->entry))
      cards_remember(&heap->cards, BITS_SLOT, slot, entry_generation(entry));
  }
  drain(tracer);
  for (size_t i = 0; i < harvest->object_count; i++) {
    unsigned youngest = sweep_object(tracer, harvest->objects[i]);
    if (youngest < entry_generation(harvest->entry))
      cards_remember(&heap->cards, BITS_OBJECT, harvest->objects[i], youngest);
    drain(tracer);
  }
  heap->stats.cards_swept += harvest->cards;
  heap->stats.slots_swept += harvest->slot_count;
}

void trace_cards(struct tracer *tracer) {
  while (cards_harvest(&tracer->heap->cards, tracer->plan.oldest, &tracer->harvest))
    sweep_cards(tracer, &tracer->harvest);
}

void trace_begin(struct tracer *tracer, struct bibop_heap *heap, const struct plan *plan,
                 struct cells *cells) {
  tracer->roots.visit = trace_root;
  tracer->format = heap->format;
  tracer->heap = heap;
  memcpy(tracer->cursors, heap->spaces.generations[plan->target].cursors, sizeof tracer->cursors);
  tracer->plan = *plan;
  tracer->cells = cells;
  tracer->starved = false;
  tracer->copied = tracer->marked = tracer->slots_visited = 0;
  tracer->work[0] = ITEM_BOTTOM;
  tracer->top = tracer->work + 1;
  tracer->full = tracer->work + WORK_ITEMS - WORK_MARGIN;
}

void trace_end(struct tracer *tracer) {
  struct bibop_heap *heap = tracer->heap;
  memcpy(heap->spaces.generations[tracer->plan.target].cursors, tracer->cursors,
         sizeof tracer->cursors);
  heap->stats.slots_visited += tracer->slots_visited;
}
