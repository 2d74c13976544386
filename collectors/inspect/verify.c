/* Walks from the roots and the dirty cards, trusting no pointer before it has checked it.  */
#include "collectors/inspect/verify.h"

#include "bibop/area.h"
#include "bibop/check.h"
#include "bibop/conservative/ambiguous_roots.h"
#include "bibop/error.h"
#include "bibop/object.h"
#include "bibop/spaces/gaps.h"
#include "bibop/thread.h"
#include "bibop/typed/typed_space.h"
#include "bibop/walk.h"
#include "collectors/inspect/array.h"

#include <inttypes.h>
#include <stdio.h>

struct stack {
  struct seen *items;
  size_t first, depth, capacity;
};

struct verifier {
  struct root_visitor roots;
  struct ambiguous_visitor ambiguous;
  bibop_value value; /* that is being checked */
  bool is_ambiguous; /* it is no slot's, but stands for a word that points into its object */
  struct bibop_heap *heap;
  struct survey *survey;
  uintptr_t slot;            /* that is being checked */
  struct seen holder;        /* the object being walked; it has no start while roots are */
  struct stack stack, cells; /* `cells` have weak slots that are still to be followed */
  /* What is being walked may be dead: see Note [Dead pointers into regions] in region_pages.h. */
  bool is_unsure;
  size_t objects;
  bibop_error *error;
  char mismatch[160];
  bool failed;
};

/* 0 for any object but an internal one. */
static unsigned internal_kind(const struct seen *object) {
  if (!object->layout || object->layout->shape.metatype != BIBOP_INTERNAL) return 0;
  unsigned kind = ((const struct internal *)object->start)->kind;
  return kind <= PIECES ? kind : 0;
}

uintptr_t seen_type(const struct seen *object) {
  return (uintptr_t)object->layout + (uintptr_t)object->record + internal_kind(object);
}

void seen_name(const struct seen *object, char *text, size_t bytes) {
  static const char *const internals[] = {NULL,
                                          "bibop guardian",
                                          "part of a bibop guardian",
                                          "bibop table",
                                          "weak bibop table",
                                          "part of a bibop table",
                                          "bibop array of pieces"};
  if (object->layout)
    (void)snprintf(text, bytes, "%s",
                   internal_kind(object) ? internals[internal_kind(object)] : object->layout->name);
  else
    type_name(object->record, text, bytes);
}

static void run_out_of_memory(struct verifier *v) {
  v->failed = !error_set(v->error, BIBOP_ERROR_MEMORY, "out of memory for a walk of the heap");
}

static void fault(struct verifier *v, const bibop_slot *slot, const char *what) {
  char where[170], name[61];
  if (v->holder.start) {
    uintptr_t object = v->holder.start + (v->holder.layout ? v->holder.layout->offset : 0);
    seen_name(&v->holder, name, sizeof name);
    /* A bare pointer is checked in a temporary, as a trace function's slot may be. */
    char place[40] = "a slot that is bare or outside it";
    if (table_entry(&v->heap->table, (uintptr_t)slot))
      (void)snprintf(place, sizeof place, "slot at offset %td",
                     (ptrdiff_t)((uintptr_t)slot - object));
    (void)snprintf(where, sizeof where,
                   "object %#" PRIxPTR " of type \"%.60s\" in generation %u, %s", object, name,
                   table_generation(&v->heap->table, v->holder.start), place);
  } else {
    (void)snprintf(where, sizeof where, "root \"%.120s\", slot %p", v->roots.name,
                   (const void *)slot);
  }
  error_set(v->error, BIBOP_ERROR_CORRUPT, "%s: %#" PRIxPTR " %s", where, *slot, what);
  v->failed = true;
}

/* Whether an object's words all lie in segments like its first, and belong to no other. */
static bool has_its_own_words(const struct table *table, uintptr_t start, size_t size) {
  segment_entry entry = table_entry(table, start);
  if (entry & ENTRY_LARGE && start % SEGMENT_BYTES >= MAX_ALIGNMENT) return false;
  for (uintptr_t at = start, end = start + size, stop; at < end; at = stop) {
    stop = min_size(end, round_down(at, GROUP_BYTES) + GROUP_BYTES);
    uint64_t words = low_bits((stop - at) / WORD_BYTES) << bit_index(at);
    if ((table_entry(table, at) ^ entry) & ~(ENTRY_FRESH | ENTRY_AWAITED | ENTRY_WRITTEN) ||
        *leaf_group(covering_leaf(table, at), BITS_COVERED, at) & words)
      return false;
  }
  return true;
}

static void push(struct verifier *v, struct stack *stack, struct seen object) {
  struct seen *items = array_make_room(stack->items, stack->depth, &stack->capacity, sizeof *items);
  if (!items) {
    run_out_of_memory(v);
    return;
  }
  stack->items = items;
  stack->items[stack->depth++] = object;
}

static const char *enter(struct verifier *v, struct seen object, size_t size) {
  struct table *table = &v->heap->table;
  if (!size || size > MAX_BYTES || !has_its_own_words(table, object.start, size))
    return "points to an object that overlaps another or runs off its segments";
  leaf_set_bit(covering_leaf(table, object.start), BITS_SEEN, object.start);
  table_set_bits(table, BITS_COVERED, object.start, size);
  v->objects++;
  if (v->survey &&
      !v->survey->sight(v->survey,
                        &(struct sighting){object, size, v->slot, v->holder.start, v->value,
                                           v->roots.name, v->is_ambiguous ? &v->ambiguous : NULL}))
    run_out_of_memory(v);
  if (object.layout ? object.layout->shape.metatype != BIBOP_POINTER_FREE
                    : object.record->traced_count > 0)
    push(v, &v->stack, object);
  return NULL;
}

static bool was_seen(const struct verifier *v, uintptr_t start) {
  return leaf_bit(covering_leaf(&v->heap->table, start), BITS_SEEN, start);
}

static const char *check_object(struct verifier *v, bibop_value value, segment_entry entry) {
  uintptr_t start = object_start(&v->heap->format, value, entry);
  if (entry & ENTRY_TAG_FREE) return "is taken for a value, but points to a tag-free object";
  if (was_seen(v, start)) return NULL;
  const struct layout *layout = object_layout(v->heap, value, start, entry);
  if (!layout->name) return "points to an object whose header names no type";
  return enter(v, (struct seen){.layout = layout, .start = start},
               object_size(layout, start) - omitted_bytes(&v->heap->table, start, entry));
}

bool verify_lacks_barrier(const struct bibop_heap *heap, uintptr_t holder, uintptr_t slot,
                          uintptr_t start) {
  unsigned generation = table_generation(&heap->table, start);
  /* A real-time cycle dirties a cell's card again when it has finished with the cell. */
  if (is_weak_cell(table_entry(&heap->table, holder)) && ((const struct weak_cell *)holder)->link)
    return false;
  return generation < table_generation(&heap->table, holder) &&
         !cards_remembers(&heap->cards, BITS_SLOT, slot, generation) &&
         !cards_remembers(&heap->cards, BITS_OBJECT, holder, generation);
}

static bool is_region_page(segment_entry entry) {
  return entry & ENTRY_REGION || is_vacant_page(entry);
}

/* What is wrong with a pointer into the heap, whatever it points to. */
static const char *check_pointer(struct verifier *v, uintptr_t slot, uintptr_t start) {
  segment_entry entry = table_entry(&v->heap->table, start);
  v->slot = slot;
  v->value = *slot_at(slot);
  uint64_t label = is_region_page(entry) ? *label_at(&v->heap->table, start) : 0;
  if (label & LABEL_FATES) {
    (void)snprintf(v->mismatch, sizeof v->mismatch,
                   "points into region \"%.60s\", which has been %s",
                   emptied_kind_at(&v->heap->table, start)->name,
                   (label & LABEL_FATES) == LABEL_RESET ? "reset" : "popped");
    return v->mismatch;
  }
  if (!entry_holds_objects(entry) ||
      (v->heap->classes ? entry & ENTRY_IN_PLACE && block_is_vacant_at(&v->heap->table, start)
                        : gap_is_at(&v->heap->table, start)) ||
      (v->heap->table.maps_objects &&
       !leaf_bit(covering_leaf(&v->heap->table, start), BITS_OCCUPIED, start)))
    return "points to freed memory; a root or a barrier was missing during an earlier collection";
  if (v->holder.start && heap_collects(v->heap) && !v->heap->lacks_barrier &&
      verify_lacks_barrier(v->heap, v->holder.start, slot, start))
    return "points to a younger generation, but was stored without the barrier (bibop_store or "
           "bibop_touch)";
  return NULL;
}

static void check_slot(void *slot, void *visitor) {
  struct verifier *v = visitor;
  bibop_value value = *(bibop_slot *)slot;
  segment_entry entry = entry_of(v->heap, value);
  if (v->failed || entry_metatype(entry) == BIBOP_HOLE || (v->is_unsure && is_region_page(entry)))
    return;
  const char *what = check_pointer(v, (uintptr_t)slot, start_of(&v->heap->format, value));
  if (what || (what = check_object(v, value, entry))) fault(v, slot, what);
}

/* ---- Tag-free objects ---- */

/* Compares a type with the one that was recorded. The message lasts until the next call. */
static const char *check_recorded(struct verifier *v, uintptr_t start,
                                  const struct concrete_type *type) {
  if (!v->heap->options.check_types) return NULL;
  const struct side_entry *side = side_table_find(&v->heap->recorded_types, start);
  if (side && side_type(side) == type) return NULL;
  char found[61], recorded[61];
  (void)snprintf(v->mismatch, sizeof v->mismatch, "is taken for %s, but was made as %s",
                 type_name(type, found, sizeof found),
                 side ? type_name(side_type(side), recorded, sizeof recorded)
                      : "nothing that bibop_record_type was told of");
  return v->mismatch;
}

static const char *check_record(struct verifier *v, uintptr_t start, struct concrete_type *type) {
  if (table_entry(&v->heap->table, start) & ENTRY_REGION)
    return "is taken for a tag-free pointer, but leads into a region";
  if (start % WORD_BYTES) return "is taken for a tag-free pointer, but is not aligned";
  const char *what = check_recorded(v, start, type);
  if (what || was_seen(v, start)) return what;
  const struct concrete_type *record = typing_record(v->heap, type, start, v->error);
  if ((v->failed = !record)) return NULL;
  segment_entry entry = table_entry(&v->heap->table, start);
  if (entry_metatype(entry) == BIBOP_POINTER_FREE
          ? record->traced_count > 0
          : entry & ENTRY_TAG_FREE && typed_space_record_at(&v->heap->table, start) != record)
    return "points to an object that had another type, variant or code at an earlier collection";
  return enter(v, (struct seen){.start = start, .record = record}, record_bytes(record, start));
}

static void check_typed_range(uintptr_t slot, uintptr_t end, struct concrete_type *type,
                              void *visitor) {
  struct verifier *v = visitor;
  const struct table *table = &v->heap->table;
  for (; slot < end && !v->failed; slot += WORD_BYTES) {
    uintptr_t start = *slot_at(slot);
    if (type->kind == BIBOP_TAGGED) check_slot(slot_at(slot), v);
    if (!type_is_pointer(type) || !table_entry(table, start)) continue;
    const char *what = check_pointer(v, slot, start);
    if (what || (what = check_record(v, start, type))) fault(v, slot_at(slot), what);
  }
}

static void check_typed(void *slot, const bibop_description *description,
                        const bibop_environment *environment, void *visitor) {
  struct verifier *v = visitor;
  struct concrete_type *type =
      v->failed ? NULL : typing_resolve(v->heap, description, environment, v->error);
  v->failed = !type;
  if (type) check_typed_range((uintptr_t)slot, (uintptr_t)slot + WORD_BYTES, type, v);
}

/* ---- The walk ---- */

static void check_range(uintptr_t first, uintptr_t end, void *visitor) {
  for (; first < end; first += WORD_BYTES) check_slot(slot_at(first), visitor);
}

/* What a weak tail leads to may be dead, so only the pointers themselves are checked. */
static void check_weak_range(uintptr_t first, uintptr_t end, void *visitor) {
  struct verifier *v = visitor;
  for (bibop_slot *slot = slot_at(first); slot < slot_at(end) && !v->failed; slot++) {
    segment_entry entry = entry_of(v->heap, *slot);
    const char *what = entry_metatype(entry) == BIBOP_HOLE ? NULL
                       : is_region_page(entry)
                           ? "is in a weak tail, and points into a region"
                           : check_pointer(v, (uintptr_t)slot, start_of(&v->heap->format, *slot));
    if (what) fault(v, slot, what);
  }
}

/* Its weak slots come later, since what they lead to may be dead. */
static void check_cell(struct verifier *v, struct weak_cell *cell) {
  const struct bibop_heap *heap = v->heap;
  segment_entry entry = entry_of(heap, cell->key);
  uintptr_t key = start_of(&heap->format, cell->key);
  const struct side_entry *side = side_table_find(&heap->region_entries, (uintptr_t)cell);
  if (is_region_page(entry) &&
      (!side || !side_is_set(side) || side_key_region(side) != region_at(&heap->table, key)))
    fault(v, &cell->key, "is a weak pointer into a region, but was stored without bibop_touch");
  if (entry_metatype(table_entry(&heap->table, (uintptr_t)cell)) == BIBOP_WEAK_PAIR)
    check_slot(&cell->value, v);
  push(v, &v->cells, v->holder);
}

static void drain(struct verifier *v, struct stack *stack) {
  bool is_queue = v->survey && v->survey->nearest_first;
  while (!v->failed && (v->stack.first < v->stack.depth || stack->first < stack->depth)) {
    struct stack *from = v->stack.first < v->stack.depth ? &v->stack : stack;
    v->holder = from->items[is_queue ? from->first++ : --from->depth];
    uintptr_t start = v->holder.start;
    bool is_cell = is_weak_cell(table_entry(&v->heap->table, start));
    if (is_cell && heap_is_clearing(v->heap, (const struct weak_cell *)start)) continue;
    if (!v->holder.layout)
      walk_record(v->holder.record, start, record_bytes(v->holder.record, start), check_typed_range,
                  v);
    else if (!v->is_unsure && is_cell)
      check_cell(v, (struct weak_cell *)start);
    else
      walk_object(v->heap, v->holder.layout, start, check_slot, check_range, v);
    if (v->holder.layout) walk_weak_tail(v->holder.layout, start, check_weak_range, v);
  }
  v->holder = (struct seen){0};
}

/* Each dirty card is checked in one of two passes: the first if its object is static, and so surely
 * alive, and otherwise the pass for what may be dead. */
static bool is_for_this_pass(const struct verifier *v, segment_entry entry) {
  return v->is_unsure == (entry_generation(entry) != BIBOP_STATIC || entry & ENTRY_REGION);
}

static void check_dirty_slot(void *slot, void *visitor) {
  struct verifier *v = visitor;
  uintptr_t at = (uintptr_t)slot;
  segment_entry entry = table_entry(&v->heap->table, at);
  if (!is_for_this_pass(v, entry)) return;
  if (entry & ENTRY_TAG_FREE)
    check_typed_range(at, at + WORD_BYTES, typed_space_type_at(&v->heap->table, at), v);
  else if (entry_metatype(entry) != BIBOP_POINTER_FREE &&
           !(v->heap->typing && v->heap->typing->has_strays))
    check_slot(slot, v);
}

static void check_dirty_object(void *address, void *visitor) {
  struct verifier *v = visitor;
  uintptr_t start = (uintptr_t)address;
  segment_entry entry = table_entry(&v->heap->table, start);
  bool is_gone = entry & ENTRY_REGION && !region_at(&v->heap->table, start);
  if (is_for_this_pass(v, entry) && !is_gone && !was_seen(v, start))
    push(v, &v->stack, (struct seen){.layout = indirect_layout(v->heap, start), .start = start});
}

static void check_cards(struct verifier *v) {
  v->roots.name = v->is_unsure ? "a dirty card" : "a static object";
  cards_each(&v->heap->cards, BITS_SLOT, check_dirty_slot, v);
  cards_each(&v->heap->cards, BITS_OBJECT, check_dirty_object, v);
  drain(v, &v->stack);
}

static void forget_segment(uintptr_t segment, void *table) {
  table_clear_bits(table, BITS_SEEN, segment, 1);
  table_clear_bits(table, BITS_COVERED, segment, 1);
}

static void check_roots(struct verifier *v) {
  struct bibop_heap *heap = v->heap;
  LIST_EACH (struct thread, thread, &heap->threads) {
    thread_flush_log(thread);
    area_record(thread);
  }
  cards_catch_up(&heap->cards);
  typing_forget(heap);
  v->roots = (struct root_visitor){
      .visit = check_slot, .visit_typed = check_typed, .data = heap->options.data};
  heap_visit_roots(heap, BIBOP_STATIC, &v->roots);
  if (v->roots.fault) v->failed = !error_set(v->error, BIBOP_ERROR_CORRUPT, "%s", v->roots.fault);
  drain(v, &v->stack);
}

static void check_ambiguous(struct ambiguous_visitor *visitor, uintptr_t address,
                            bibop_value object) {
  struct verifier *v =
      (struct verifier *)((uintptr_t)visitor - offsetof(struct verifier, ambiguous));
  if (v->failed) return;
  v->roots.name = visitor->name;
  v->slot = address;
  v->value = object;
  v->is_ambiguous = true;
  const char *what = check_object(v, object, entry_of(v->heap, object));
  v->is_ambiguous = false;
  if (what) fault(v, &object, what);
  drain(v, &v->stack);
}

/* They come after the named roots and the static objects, which so get the credit for all that they
 * lead to. */
static void check_ambiguous_roots(struct verifier *v) {
  v->ambiguous.visit = check_ambiguous;
  ambiguous_roots_visit(v->heap, &v->ambiguous);
}

static bool is_alive(const struct verifier *v, bibop_value value) {
  segment_entry entry = entry_of(v->heap, value);
  return !entry_holds_objects(entry) ||
         (entry_generation(entry) == BIBOP_STATIC && !(entry & ENTRY_REGION)) ||
         was_seen(v, object_start(&v->heap->format, value, entry));
}

static void check_representatives(struct verifier *v, bibop_value registration) {
  v->roots.name = "a guardian";
  for (bibop_slot *slots; registration && !v->failed; registration = slots[REGISTERED_NEXT]) {
    slots = ((struct internal *)builtin_object(&v->heap->format, registration))->slots;
    if (is_alive(v, slots[REGISTERED_GUARDIAN])) check_slot(&slots[REGISTERED_REPRESENTATIVE], v);
    drain(v, &v->stack);
  }
}

/* Follows what live ephemerons and guardians will hand out. The passes go both ways in turn, so
 * that a chain in either order needs few. */
static void check_promises(struct verifier *v) {
  for (size_t before = SIZE_MAX, pass = 0; before != v->objects; pass++) {
    before = v->objects;
    for (size_t i = 0, count = v->cells.depth; i < count; i++) {
      v->holder = v->cells.items[pass % 2 ? count - 1 - i : i];
      struct weak_cell *cell = (struct weak_cell *)v->holder.start;
      if (is_alive(v, cell->key)) check_slot(&cell->value, v);
      drain(v, &v->stack);
    }
    for (size_t i = 0; i <= BIBOP_STATIC; i++) check_representatives(v, v->heap->registrations[i]);
  }
}

/* Checks what a collection will follow even if it is unreachable. */
static void check_the_dead(struct verifier *v) {
  v->is_unsure = true;
  v->roots.name = "a guardian";
  for (size_t i = 0; i <= BIBOP_STATIC; i++) check_slot(&v->heap->registrations[i], v);
  drain(v, &v->cells);
  check_cards(v);
}

static bool finish(struct verifier *v) {
  os_free(v->stack.items);
  os_free(v->cells.items);
  pool_each_used(&v->heap->pool, forget_segment, &v->heap->table);
  pool_each_used(&v->heap->code_pool, forget_segment, &v->heap->table);
  return !v->failed;
}

static const char *check_object_map(const struct bibop_heap *heap) {
  const char *fault = NULL;
  for (size_t i = 0; heap->table.maps_objects && i <= BIBOP_STATIC; i++)
    LIST_EACH (struct run, run, &heap->spaces.generations[i].runs)
      if (!fault) fault = object_map_each(heap, run, NULL, NULL);
  return fault;
}

bool verify_structures(const struct bibop_heap *heap, bibop_error *error) {
  assert_world_stopped(heap);
  const char *what = pool_check(&heap->pool);
  if (!what) what = pool_check(&heap->code_pool);
  if (!what) what = cards_check(&heap->cards);
  if (!what) what = heap_check(heap);
  const char *misfit = what ? NULL : check_object_map(heap);
  if (misfit)
    return error_set(error, BIBOP_ERROR_CORRUPT,
                     "%s; under conservative, every object must keep its size, and be finished "
                     "even if it is not used",
                     misfit);
  return !what ||
         error_set(error, BIBOP_ERROR_CORRUPT, "the heap's own records are wrong: %s", what);
}

/* Roots come first, because a fault that is found from one can name its object. Only regions need
 * the exact set of live objects, which check_promises completes. */
bool verify_heap(struct bibop_heap *heap, size_t *objects, bibop_error *error) {
  assert_world_stopped(heap);
  struct verifier v = {.heap = heap, .error = error};
  check_roots(&v);
  check_cards(&v);
  check_ambiguous_roots(&v);
  if (!list_is_empty(&heap->region_kinds) || !heap_collects(heap)) check_promises(&v);
  if (heap_collects(heap)) check_the_dead(&v);
  *objects = v.objects;
  return finish(&v);
}

bool verify_survey(struct bibop_heap *heap, struct survey *survey, bibop_error *error) {
  assert_world_stopped(heap);
  struct verifier v = {.heap = heap, .survey = survey, .error = error};
  check_roots(&v);
  check_cards(&v);
  check_ambiguous_roots(&v);
  check_promises(&v);
  return finish(&v);
}
