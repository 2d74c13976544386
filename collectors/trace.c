/* The copy loop, which is also the mark loop.
 *
 * Work is a stack of slots. Popping one moves or marks its object and pushes that object's slots,
 * so data is laid out depth first, in the order that programs mostly read it.
 *
 * Note [No way to fail]
 * The stack has a fixed size. Slots that do not fit are left in dirty cards, which the collection
 * sweeps anyway. An object that finds no segment to move to is marked where it is. */
#include "collectors/trace.h"

#include "bibop/walk.h"

#include <string.h>

/* A work item is the address of a slot, or carries one of these. */
enum {
  ITEM_RANGE = 1,  /* the first of a range of slots, whose end is the item below */
  ITEM_OBJECT = 2, /* the start of an object that is SHAPE_INDIRECT */
  ITEM_KINDS = 3
};

enum {
  SLICE_SLOTS = 64,                  /* of a range, pushed at a time */
  WORK_MARGIN = 64 + SLICE_SLOTS + 4 /* an object's slots and range, and then a slice of that */
};

/* What the loop keeps in registers. */
struct work {
  const struct bibop_heap *heap;
  uintptr_t *top;
};

ALWAYS_INLINE void push_slot(void *slot, void *visitor) {
  struct work *work = visitor;
  if (is_pointer(&work->heap->format, *(bibop_slot *)slot)) *work->top++ = (uintptr_t)slot;
}

ALWAYS_INLINE void push_range(uintptr_t first, uintptr_t end, void *visitor) {
  struct work *work = visitor;
  *work->top++ = end;
  *work->top++ = first | ITEM_RANGE;
}

static void defer_range(uintptr_t first, uintptr_t end, void *cards) {
  cards_defer(cards, BITS_SLOT, first, end - first);
}

static void defer_slot(void *slot, void *cards) {
  cards_defer(cards, BITS_SLOT, (uintptr_t)slot, WORD_BYTES);
}

static COLD void defer_object(struct tracer *tracer, const struct layout *layout, uintptr_t start) {
  struct cards *cards = &tracer->heap->cards;
  if (layout->trace)
    cards_defer(cards, BITS_OBJECT, start, WORD_BYTES);
  else
    walk_object(layout, start, defer_slot, defer_range, cards);
}

ALWAYS_INLINE void push_object(struct tracer *tracer, struct work *work, const struct layout *layout,
                               const struct shape *shape, uintptr_t start, size_t size) {
  if (unlikely(work->top >= tracer->work + WORK_ITEMS - WORK_MARGIN))
    defer_object(tracer, layout, start);
  else if (unlikely(shape->flags & SHAPE_INDIRECT))
    *work->top++ = start | ITEM_OBJECT;
  else
    walk_direct(shape, start, size, push_slot, push_range, work);
}

ALWAYS_INLINE void copy_words(uintptr_t to, uintptr_t from, size_t size) {
  /* Two moves that may overlap cover most objects, with no loop and no call. */
  for (size_t piece = 8; piece <= 32; piece *= 2)
    if (size <= 2 * piece) {
      memcpy((void *)to, (void *)from, piece);
      memcpy((void *)(to + size - piece), (void *)(from + size - piece), piece);
      return;
    }
  memcpy((void *)to, (void *)from, size);
}

static NEVER_INLINE uintptr_t allocate_slowly(struct tracer *tracer, bibop_metatype metatype,
                                              size_t size) {
  if (tracer->starved) return 0;
  uintptr_t address = spaces_allocate(&tracer->heap->spaces, tracer->target, metatype, size);
  tracer->starved = !address && size <= SEGMENT_BYTES;
  return address;
}

/* Returns where the object went, or 0 if there is no room. */
ALWAYS_INLINE uintptr_t copy(struct tracer *tracer, struct leaf *leaf, uintptr_t start,
                             bibop_metatype metatype, size_t size) {
  struct cursor *cursor = &tracer->cursors[metatype];
  uintptr_t to = cursor->next;
  if (likely(size < BIBOP_LARGE_BYTES && to + size <= cursor->end))
    cursor->next = to + size;
  else if (!(to = allocate_slowly(tracer, metatype, size)))
    return 0;
  copy_words(to, start, size);
  leaf_set_bit(leaf, BITS_FORWARDED, start);
  *slot_at(start) = to;
  tracer->copied += size;
  return to;
}

/* Marks every word, so that counting bits tells the sweep how full each segment is. */
ALWAYS_INLINE void mark(struct tracer *tracer, struct leaf *leaf, uintptr_t start, size_t size) {
  size_t words = size / WORD_BYTES;
  if (likely(bit_index(start) + words <= 64))
    *leaf_group(leaf, BITS_MARKED, start) |= UINT64_MAX >> (-words & 63) << bit_index(start);
  else
    table_set_bits(&tracer->heap->table, BITS_MARKED, start, size);
  tracer->marked += size;
}

/* A large object is kept by its first bit alone, and its run learns its metatype here. */
static void mark_large(struct tracer *tracer, struct leaf *leaf, uintptr_t start,
                       bibop_metatype metatype, size_t size) {
  segment_entry *entry = &leaf->entries[segment_index(start)];
  *entry = make_entry(metatype, tracer->target, ENTRY_LARGE | ENTRY_IN_PLACE);
  leaf_set_bit(leaf, BITS_MARKED, start);
  tracer->marked += size;
}

/* Keeps an object that has not been seen before, and returns where it now starts. */
ALWAYS_INLINE uintptr_t keep(struct tracer *tracer, struct work *work, struct leaf *leaf,
                             segment_entry entry, const struct layout *layout,
                             const struct shape *shape, uintptr_t start) {
  size_t size = object_size(layout, shape, start);
  bibop_metatype metatype = layout->shape.metatype;
  uintptr_t to = 0;
  if (entry & ENTRY_LARGE) {
    mark_large(tracer, leaf, start, metatype, size);
  } else if (entry & ENTRY_IN_PLACE) {
    mark(tracer, leaf, start, size);
  } else if (unlikely(!(to = copy(tracer, leaf, start, metatype, size)))) {
    leaf->entries[segment_index(start)] |= ENTRY_IN_PLACE;
    mark(tracer, leaf, start, size);
  }
  if (to) start = to;
  push_object(tracer, work, layout, shape, start, size);
  return start;
}

/* Brings a slot that points into old space up to date. */
ALWAYS_INLINE void forward(struct tracer *tracer, struct work *work, bibop_slot *slot,
                           struct leaf *leaf, segment_entry entry) {
  static const struct shape pair = {.pointers = 3, .size = 2 * WORD_BYTES};
  const struct format *format = &work->heap->format;
  bibop_value value = *slot;
  uintptr_t start = start_of(format, value), to = 0;
  if (entry & ENTRY_MOVING && leaf_bit(leaf, BITS_FORWARDED, start)) {
    to = *slot_at(start);
  } else if (entry & ENTRY_IN_PLACE && leaf_bit(leaf, BITS_MARKED, start)) {
    return;
  } else {
    const struct layout *layout = layout_of(format, value, start);
    to = layout->shape.flags & SHAPE_PAIR ? keep(tracer, work, leaf, entry, layout, &pair, start)
                                          : keep(tracer, work, leaf, entry, layout, &layout->shape, start);
  }
  if (entry & ENTRY_MOVING) *slot = value - start + to;
}

/* The general case, out of line. Returns the entry that the slot's object had. */
static NEVER_INLINE segment_entry trace_slot(struct tracer *tracer, bibop_slot *slot) {
  struct work work = {tracer->heap, tracer->top};
  segment_entry entry = entry_of(work.heap, *slot);
  if (!(entry & ENTRY_OLD_SPACE)) return entry;
  uintptr_t start = start_of(&work.heap->format, *slot);
  forward(tracer, &work, slot, covering_leaf(&work.heap->table, start), entry);
  tracer->top = work.top;
  return entry;
}

static void visit_now(void *slot, void *visitor) {
  struct tracer *tracer = visitor;
  segment_entry entry = trace_slot(tracer, slot);
  if (entry_holds_objects(entry) && entry_generation(entry) < tracer->youngest)
    tracer->youngest = entry_generation(entry);
}

static void visit_range_now(uintptr_t first, uintptr_t end, void *visitor) {
  for (; first < end; first += WORD_BYTES) visit_now(slot_at(first), visitor);
}

/* Traces the slots of an indirect object, and returns the youngest generation they point to. */
static NEVER_INLINE unsigned sweep_object(struct tracer *tracer, uintptr_t start) {
  tracer->youngest = BIBOP_STATIC;
  const struct layout *layout = layout_of_header(&tracer->heap->format, *slot_at(start));
  walk_object(layout, start, visit_now, visit_range_now, tracer);
  return tracer->youngest;
}

/* Pushes a slot whose object is probably far from the cache. */
ALWAYS_INLINE void push_far_slot(struct work *work, uintptr_t slot) {
  const struct format *format = &work->heap->format;
  if (!is_pointer(format, *slot_at(slot))) return;
  __builtin_prefetch((void *)start_of(format, *slot_at(slot)));
  *work->top++ = slot;
}

ALWAYS_INLINE void push_slice(struct work *work, uintptr_t first) {
  uintptr_t end = *--work->top, stop = min_size(end, first + SLICE_SLOTS * WORD_BYTES);
  if (stop < end) push_range(stop, end, work);
  while (stop > first) push_far_slot(work, stop -= WORD_BYTES);
}

static void drain(struct tracer *tracer) {
  struct work work = {tracer->heap, tracer->top};
  while (work.top != tracer->work) {
    uintptr_t item = *--work.top;
    segment_entry how = 0;
    if (likely(!(item & ITEM_KINDS))) {
      uintptr_t start = start_of(&work.heap->format, *slot_at(item));
      struct leaf *leaf = table_leaf(&work.heap->table, start);
      if (unlikely(!leaf)) continue;
      how = leaf->entries[segment_index(start)] & (ENTRY_OLD_SPACE | ENTRY_LARGE);
      /* The two usual kinds of segment each get a copy of the loop with its tests folded away. */
      if (how == ENTRY_MOVING) {
        forward(tracer, &work, slot_at(item), leaf, ENTRY_MOVING);
        continue;
      }
      if (how == ENTRY_IN_PLACE) {
        forward(tracer, &work, slot_at(item), leaf, ENTRY_IN_PLACE);
        continue;
      }
      if (likely(!(how & ENTRY_OLD_SPACE))) continue;
    } else if (item & ITEM_RANGE) {
      push_slice(&work, item - ITEM_RANGE);
      continue;
    }
    tracer->top = work.top;
    if (how)
      trace_slot(tracer, slot_at(item));
    else
      sweep_object(tracer, item - ITEM_OBJECT);
    work.top = tracer->top;
  }
  tracer->top = work.top;
}

static void visit_root(void *slot, void *visitor) {
  if (trace_slot(visitor, slot) & ENTRY_OLD_SPACE) drain(visitor);
}

/* Old space has carried the target generation since it was condemned, so a slot's generation is
 * known before its object moves. */
static void sweep_cards(struct tracer *tracer, const struct card_harvest *harvest) {
  struct bibop_heap *heap = tracer->heap;
  struct work work = {heap, tracer->top};
  for (size_t i = harvest->slot_count; i-- > 0;) {
    uintptr_t slot = harvest->slots[i];
    segment_entry entry = entry_of(heap, *slot_at(slot));
    if (entry & ENTRY_OLD_SPACE) push_far_slot(&work, slot);
    if (entry_holds_objects(entry) && entry_generation(entry) < harvest->generation)
      cards_remember(&heap->cards, BITS_SLOT, slot, entry_generation(entry));
  }
  tracer->top = work.top;
  drain(tracer);
  for (size_t i = 0; i < harvest->object_count; i++) {
    unsigned youngest = sweep_object(tracer, harvest->objects[i]);
    if (youngest < harvest->generation)
      cards_remember(&heap->cards, BITS_OBJECT, harvest->objects[i], youngest);
    drain(tracer);
  }
  heap->stats.cards_swept += harvest->cards;
  heap->stats.slots_swept += harvest->slot_count;
}

void trace_heap(struct tracer *tracer, struct bibop_heap *heap, const struct plan *plan) {
  tracer->roots.visit = visit_root;
  tracer->heap = heap;
  tracer->cursors = heap->spaces.generations[plan->target].cursors;
  tracer->target = plan->target;
  tracer->starved = false;
  tracer->copied = tracer->marked = 0;
  tracer->top = tracer->work;
  heap_visit_roots(heap, plan->oldest, &tracer->roots);
  while (cards_harvest(&heap->cards, plan->oldest, &tracer->harvest))
    sweep_cards(tracer, &tracer->harvest);
}
