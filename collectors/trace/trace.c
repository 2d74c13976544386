/* The general case of a trace: any object, in any segment, from any root or card. */
#include "collectors/trace/trace.h"

#include "bibop/conservative/object_map.h"
#include "bibop/object.h"
#include "bibop/spaces/gaps.h"
#include "bibop/typed/typing.h"
#include "bibop/walk.h"
#include "collectors/trace/roots.h"
#include "collectors/trace/tag_free.h"
#include "collectors/trace/weak.h"

void trace_push_slot(void *slot, void *visitor) {
  struct tracer *tracer = visitor;
  if (is_pointer(&tracer->format, slot_read(slot))) *tracer->top++ = (uintptr_t)slot;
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

void trace_remember(struct tracer *tracer, enum bitmap kind, uintptr_t address,
                    unsigned generation) {
  exclude_mutators(tracer, true);
  cards_remember(&tracer->heap->cards, kind, address, generation);
  exclude_mutators(tracer, false);
}

void trace_defer_object(struct tracer *tracer, const struct layout *layout, uintptr_t start) {
  struct cards *cards = &tracer->heap->cards;
  exclude_tracers(tracer, true);
  exclude_mutators(tracer, true);
  if (layout->shape.flags & SHAPE_WHOLE)
    cards_defer(cards, BITS_OBJECT, start, WORD_BYTES);
  else
    walk_object(tracer->heap, layout, start, defer_slot, defer_range, cards);
  exclude_mutators(tracer, false);
  exclude_tracers(tracer, false);
}

static bool has_room_for(const struct tracer *tracer, size_t size) {
  return tracer->top < tracer->full + (size >= BIBOP_LARGE_BYTES ? LARGE_ITEMS : 0);
}

/* One of several workers finishes a cell whose key has been kept. Nothing will be younger than the
 * cell, so it needs no card. */
static void reach_cell(struct tracer *tracer, struct weak_cell *cell) {
  if (tracer->owner && has_room_for(tracer, sizeof *cell) &&
      weak_update(tracer->heap, &cell->key)) {
    tracer->cells_finished++;
    trace_push_slot(&cell->value, tracer);
    return;
  }
  exclude_tracers(tracer, true);
  weak_lists_reach(tracer->lists, cell);
  exclude_tracers(tracer, false);
}

static void push_object(struct tracer *tracer, const struct layout *layout, uintptr_t start,
                        size_t size) {
  if (layout->shape.metatype == BIBOP_POINTER_FREE) return;
  if (is_weak_cell(make_entry(layout->shape.metatype, 0, 0)))
    reach_cell(tracer, (struct weak_cell *)start);
  else if (!has_room_for(tracer, size))
    trace_defer_object(tracer, layout, start);
  else if (layout->shape.flags & SHAPE_INDIRECT)
    *tracer->top++ = start | ITEM_OBJECT;
  else
    walk_direct(&layout->shape, start, size, trace_push_slot, push_range, tracer);
}

/* Objects have been copied side by side since the last call, up to `end`. */
static void map_copies(struct tracer *tracer, bibop_metatype metatype, uintptr_t end) {
  uintptr_t first = tracer->unmapped[metatype];
  if (first < end) object_map_add(tracer->table, first, end - first);
  tracer->unmapped[metatype] = tracer->cursors[metatype].next;
}

/* Room for a copy, or 0. */
static uintptr_t take_room(struct tracer *tracer, bibop_metatype metatype, size_t bytes) {
  struct cursor *cursor = &tracer->cursors[metatype];
  uintptr_t to = cursor_allocate(cursor, bytes);
  if (to || tracer->starved) return to;
  exclude_tracers(tracer, true);
  to = gaps_extend(&tracer->heap->spaces, cursor, make_entry(metatype, tracer->plan.target, 0),
                   bytes);
  exclude_tracers(tracer, false);
  tracer->starved = !to && bytes <= SEGMENT_BYTES && metatype != BIBOP_NATIVE_CODE;
  return to;
}

/* Returns where the object went, or 0 if there is no room. */
static uintptr_t copy(struct tracer *tracer, struct leaf *leaf, uintptr_t start,
                      const struct layout *layout, size_t size) {
  assert_moving(leaf, start);
  bibop_metatype metatype = layout->shape.metatype;
  bool is_aligned = layout->shape.flags & SHAPE_ALIGNED;
  struct cursor before = tracer->cursors[metatype];
  uintptr_t to =
      take_room(tracer, metatype, size + (is_aligned ? layout->alignment - WORD_BYTES : 0));
  if (to && is_aligned) to = layout_align(layout, to);
  bool is_next = to == before.next && to + size == tracer->cursors[metatype].next;
  if (to && tracer->table->maps_objects && !is_next) {
    exclude_tracers(tracer, true);
    map_copies(tracer, metatype, before.next);
    object_map_add(tracer->table, to, size);
    exclude_tracers(tracer, false);
  }
  if (!to) return 0;
  copy_words(writable(tracer->heap, metatype, to), start, size);
  *slot_at(writable(tracer->heap, metatype, start)) = to;
  leaf_set_bit(leaf, BITS_FORWARDED, start);
  if (metatype == BIBOP_POINTER_FREE) tracer->methods.record_extent(tracer, to, size, true);
  tracer->copied += size;
  return to;
}

/* If a large object's run was made before its layout was known, it gets the metatype here. */
static void mark(struct tracer *tracer, struct leaf *leaf, uintptr_t start, bibop_metatype metatype,
                 size_t size) {
  segment_entry entry = leaf_entry(leaf, start);
  assert_that(entry_as_traced(tracer->table, entry) & ENTRY_CONDEMNED,
              "the object is in a condemned segment");
  if (entry & ENTRY_LARGE && entry & ENTRY_CONDEMNED &&
      (entry_metatype(entry) == BIBOP_NEW || entry_metatype(entry) == BIBOP_MUTABLE))
    leaf_set_entry(leaf, start,
                   make_entry(metatype, 0, entry & ((1U << ENTRY_METATYPE_SHIFT) - 1)));
  if ((entry & ENTRY_CONDEMNED) == ENTRY_MOVING)
    leaf_set_entry(leaf, start, entry | ENTRY_IN_PLACE);
  leaf_set_bit(leaf, table_marks(tracer->table), start);
  tracer->methods.record_extent(tracer, start, size, metatype == BIBOP_POINTER_FREE);
  tracer->scanned += size;
}

/* A survivor stays in its region. See also Note [Objects with no header] in region.h. */
static uintptr_t keep_in_region(struct tracer *tracer, struct leaf *leaf, uintptr_t start,
                                segment_entry entry, size_t size) {
  struct region *region = region_at(tracer->table, start);
  size_t omitted = region->public.omitted;
  uintptr_t to = 0;
  size -= omitted;
  exclude_tracers(tracer, true);
  if (!(entry & ENTRY_IN_PLACE) && !(to = region_take(region, size)) && !tracer->starved)
    tracer->starved = !(to = region_extend(region, size, true)) && size < SEGMENT_BYTES;
  if (!to) region_count_kept(region, size);
  exclude_tracers(tracer, false);
  if (!to) {
    mark(tracer, leaf, start, BIBOP_REGION, size);
    return start;
  }
  copy_words(to, start + omitted, size);
  *slot_at(start + omitted) = to - omitted;
  leaf_set_bit(leaf, BITS_FORWARDED, start);
  tracer->copied += size;
  return to - omitted;
}

static void defer_range_locked(uintptr_t first, uintptr_t end, void *visitor) {
  const struct tracer *tracer = visitor;
  exclude_tracers(tracer, true);
  defer_range(first, end, &tracer->heap->cards);
  exclude_tracers(tracer, false);
}

/* A guest that is to be younger than its segment moves out, if it can. If not, it becomes as old as
 * that, so its slots go by way of the cards, which remember those that lead to younger objects. */
static uintptr_t evict(struct tracer *tracer, struct leaf *leaf, uintptr_t start,
                       const struct layout *layout, size_t size) {
  const struct side_entry *pin = side_table_find(&tracer->heap->pins, start);
  bool stays =
      entry_metatype(leaf_entry(leaf, start)) == BIBOP_FIXED || (pin && side_pin_count(pin));
  uintptr_t to = stays ? 0 : copy(tracer, leaf, start, layout, size);
  if (to) {
    push_object(tracer, layout, to, size);
    return to;
  }
  mark(tracer, leaf, start, layout->shape.metatype, size);
  trace_defer_object(tracer, layout, start);
  walk_weak_tail(layout, start, defer_range_locked, tracer);
  return start;
}

/* Returns whether a marked object has been left for a meeting to scan. */
static bool put_off(struct tracer *tracer, const struct layout *layout, uintptr_t start) {
  if (likely(!tracer->methods.puts_off_sizes) || !layout_has_size_function(layout)) return false;
  trace_remember(tracer, BITS_OBJECT, start, tracer->plan.for_a_meeting);
  return true;
}

/* Keeps an object of a condemned segment, and returns where it now starts. */
static uintptr_t keep(struct tracer *tracer, bibop_value value, uintptr_t start,
                      segment_entry entry) {
  struct leaf *leaf = covering_leaf(&tracer->heap->table, start);
  enum bitmap marks = table_marks(tracer->table);
  if (entry & ENTRY_MOVING && leaf_bit(leaf, BITS_FORWARDED, start))
    return *forwarding_slot(tracer->table, start, entry);
  if (entry & ENTRY_IN_PLACE && leaf_bit(leaf, marks, start)) return start;
  if (entry & ENTRY_AWAITED) {
    exclude_tracers(tracer, true);
    weak_lists_wake(tracer->lists, start);
    exclude_tracers(tracer, false);
  }
  bool is_known = entry & ENTRY_IN_PLACE && leaf_bit(leaf, BITS_POINTER_FREE, start);
  const struct layout *layout = is_known ? NULL : object_layout(tracer->heap, value, start, entry);
  if (is_known || put_off(tracer, layout, start)) {
    leaf_set_bit(leaf, marks, start);
    return start;
  }
  bibop_metatype metatype = layout->shape.metatype;
  size_t size = object_size(layout, start);
  if (unlikely(entry_is_recycled(entry)) && tracer->plan.target < oldest_generation(tracer->heap))
    return evict(tracer, leaf, start, layout, size);
  uintptr_t to = entry & ENTRY_REGION     ? keep_in_region(tracer, leaf, start, entry, size)
                 : entry & ENTRY_IN_PLACE ? 0
                                          : copy(tracer, leaf, start, layout, size);
  if (!to) mark(tracer, leaf, to = start, metatype, size);
  push_object(tracer, layout, to, size);
  return to;
}

bool trace_can_keep(const struct tracer *tracer, bibop_value value) {
  if (!is_pointer(&tracer->format, value)) return true;
  uintptr_t start = start_of(&tracer->format, value);
  struct leaf *leaf = table_leaf(tracer->table, start);
  return !leaf || !(leaf_acquire_entry(leaf, start) & tracer->methods.unmarkable) ||
         leaf_bit(leaf, BITS_MARKED, start);
}

/* If the object cannot be marked yet, it only sets `postponed`. */
static segment_entry forward(struct tracer *tracer, bibop_slot *slot, bool is_in_heap) {
  bibop_value value = slot_read(slot);
  segment_entry entry = traced_entry_of(tracer->heap, value);
  tracer->fuel--;
  if (unlikely(tracer->methods.unmarkable) && !trace_can_keep(tracer, value)) {
    tracer->postponed = true;
  } else if (entry & ENTRY_CONDEMNED) {
    note_pointer(tracer, is_in_heap ? slot : NULL, value);
    uintptr_t start = object_start(&tracer->format, value, entry),
              to = keep(tracer, value, start, entry);
    if (to != start) *slot = value - start + to;
  }
  return entry;
}

segment_entry trace_forward(struct tracer *tracer, bibop_slot *slot) {
  return forward(tracer, slot, false);
}

/* For a slot in the heap, which can wait in a card. */
static void forward_or_postpone(struct tracer *tracer, uintptr_t slot) {
  tracer->postponed = false;
  forward(tracer, slot_at(slot), true);
  if (tracer->postponed) tracer->methods.postpone(tracer, BITS_SLOT, slot);
}

static void count_visit(struct tracer *tracer, segment_entry entry) {
  tracer->slots_visited++;
  if (entry_holds_objects(entry) && entry_generation(entry) < tracer->youngest)
    tracer->youngest = entry_generation(entry);
}

static void visit_now(void *slot, void *tracer) {
  count_visit(tracer, trace_forward(tracer, slot));
}

static void visit_inside_tag_free(void *slot, void *tracer) { trace_forward(tracer, slot); }

segment_entry trace_forward_typed(struct tracer *tracer, bibop_slot *slot,
                                  struct concrete_type *type) {
  if (type->kind == BIBOP_TAGGED) return trace_forward(tracer, slot);
  if (!type_is_pointer(type)) return 0;
  segment_entry entry = table_entry(tracer->table, *slot);
  if (entry & ENTRY_CONDEMNED) tag_free_follow(tracer->typed, (uintptr_t)slot, type);
  return entry;
}

static void visit_typed(void *slot, const bibop_description *description,
                        const bibop_environment *environment, void *visitor) {
  struct tracer *tracer = visitor;
  struct concrete_type *type =
      typing_resolve(tracer->heap, description, environment, &tracer->heap->ruin);
  if (type) count_visit(tracer, trace_forward_typed(tracer, slot, type));
}

static void visit_tail_now(uintptr_t first, uintptr_t end, void *visitor) {
  for (; first < end; first += WORD_BYTES) visit_now(slot_at(first), visitor);
}

/* For an object that is remembered by slots, so that `youngest` does not matter. */
static void visit_tail(uintptr_t first, uintptr_t end, void *visitor) {
  (has_room_for(visitor, end - first) ? push_range : visit_tail_now)(first, end, visitor);
}

unsigned trace_indirect_object(struct tracer *tracer, uintptr_t start) {
  const struct layout *layout = indirect_layout(tracer->heap, start);
  tracer->fuel--;
  if (tracer->methods.admit_object && !tracer->methods.admit_object(tracer, layout, start))
    return BIBOP_STATIC;
  tracer->youngest = BIBOP_STATIC;
  tracer->postponed = false;
  tracer->callbacks += layout->trace != NULL;
  walk_object(tracer->heap, layout, start, visit_now,
              layout->shape.flags & SHAPE_WHOLE ? visit_tail_now : visit_tail, tracer);
  if (tracer->postponed) tracer->methods.postpone(tracer, BITS_OBJECT, start);
  return tracer->youngest;
}

static void scan_grey(struct tracer *tracer, bibop_value untagged) {
  uintptr_t start = start_of(&tracer->format, untagged);
  const struct layout *layout = layout_of(&tracer->format, untagged, start);
  if (put_off(tracer, layout, start)) return;
  size_t size = object_size(layout, start);
  tracer->methods.record_extent(tracer, start, size, layout->shape.metatype == BIBOP_POINTER_FREE);
  tracer->scanned += size;
  tracer->fuel--;
  push_object(tracer, layout, start, size);
}

static void take_item(struct tracer *tracer, uintptr_t item) {
  uintptr_t start = item & ~(uintptr_t)ITEM_KINDS;
  if (item & ITEM_GREY) {
    scan_grey(tracer, item - ITEM_GREY);
  } else if (item_is_range(item)) {
    /* The stack is full, so the slots are followed one at a time. */
    uintptr_t end = tracer->top[-1];
    if (start + WORD_BYTES < end)
      *tracer->top++ = item + WORD_BYTES;
    else
      tracer->top--;
    if (start < end && traced_entry_of(tracer->heap, slot_read(slot_at(start))) & ENTRY_CONDEMNED)
      take_item(tracer, start);
  } else if (item & ITEM_OBJECT) {
    trace_indirect_object(tracer, start);
  } else if (!tracer->methods.admit_slot || tracer->methods.admit_slot(tracer, item)) {
    forward_or_postpone(tracer, item);
  }
}

void trace_drain(struct tracer *tracer) {
  const struct trace_methods *methods = &tracer->methods;
  do {
    for (uintptr_t item; tracer->fuel > 0 && (item = methods->fast_path(tracer));)
      take_item(tracer, item);
  } while (methods->await_work && methods->await_work(tracer));
}

void trace_drain_batch(struct tracer *tracer) {
  if (tracer->top > tracer->work + 1 + tracer->methods.batch_items) trace_drain(tracer);
}

void trace_slot(struct tracer *tracer, bibop_slot *slot) {
  tracer->slots_visited++;
  forward_or_postpone(tracer, (uintptr_t)slot);
  trace_drain_batch(tracer);
}

static void use_stack(struct tracer *tracer, uintptr_t *items, size_t count) {
  items[0] = ITEM_BOTTOM;
  tracer->work = items;
  tracer->top = items + 1;
  tracer->full = items + count - LARGE_ITEMS - WORK_MARGIN;
}

void trace_begin(struct tracer *tracer, struct bibop_heap *heap, const struct plan *plan,
                 struct weak_lists *lists, const struct trace_methods *methods) {
  assert_locked(heap);
  tracer->roots = (struct root_visitor){trace_root,
                                        trace_root_range,
                                        trace_root_scopes,
                                        .visit_typed = visit_typed,
                                        .data = heap->options.data,
                                        .is_marking = true};
  if (tracer->typed) tracer->typed->visit_tagged = visit_inside_tag_free;
  tracer->format = heap->format;
  tracer->box = heap->format.builtin_bias & ~heap->format.address_mask;
  tracer->heap = heap;
  tracer->table = &heap->table;
  tracer->methods = *methods;
  tracer->owner = 0;
  tracer->plan = *plan;
  tracer->lists = lists;
  memset(tracer->cursors, 0, sizeof tracer->cursors);
  memset(tracer->unmapped, 0, sizeof tracer->unmapped);
  tracer->starved = tracer->kept_for_region = false;
  tracer->fuel = PTRDIFF_MAX;
  tracer->copied = tracer->scanned = tracer->slots_visited = tracer->roots_visited = 0;
  tracer->cells_finished = 0;
  use_stack(tracer, tracer->own_stack, WORK_ITEMS);
}

void trace_use_cursors(struct tracer *tracer, const struct cursor *cursors) {
  for (size_t i = 0; i < METATYPE_COUNT; i++)
    tracer->unmapped[i] = (tracer->cursors[i] = cursors[i]).next;
}

void *trace_map_stack(struct tracer *tracer) {
  struct pool *pool = &tracer->heap->pool;
  size_t bytes = tracer->plan.stack_bytes;
  if (bytes < 2 * sizeof tracer->own_stack || !pool_charge(pool, bytes)) return NULL;
  void *stack = os_map_sparse(bytes);
  if (stack)
    use_stack(tracer, stack, bytes / WORD_BYTES);
  else
    pool_refund(pool, bytes);
  return stack;
}

void trace_unmap_stack(struct tracer *tracer, void *stack) {
  if (!stack) return;
  os_unmap(stack, tracer->plan.stack_bytes);
  pool_refund(&tracer->heap->pool, tracer->plan.stack_bytes);
}

void trace_end(struct tracer *tracer, struct outcome *outcome) {
  assert_that(!tracer_has_work(tracer), "the trace has finished");
  for (size_t i = 0; tracer->table->maps_objects && i < METATYPE_COUNT; i++)
    map_copies(tracer, (bibop_metatype)i, tracer->cursors[i].next);
  outcome->copied += tracer->copied;
  outcome->marked += tracer->scanned;
  outcome->scanned += tracer->scanned;
  outcome->slots_visited += tracer->slots_visited + tracer->cells_finished;
  outcome->weak_visits += tracer->cells_finished;
  outcome->weak_kept += tracer->cells_finished;
}
