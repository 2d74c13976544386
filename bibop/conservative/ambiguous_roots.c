/* See ambiguous_roots.h. */
#include "bibop/conservative/ambiguous_roots.h"

#include "bibop/conservative/c_stacks.h"
#include "bibop/conservative/object_map.h"
#include "bibop/error.h"

bool ambiguous_roots_are_known(struct bibop_heap *heap, bibop_error *error) {
  assert_world_stopped(heap);
  if (!heap->options.conservative) return true;
  LIST_EACH (struct thread, thread, &heap->threads) {
    if (thread->running ? !c_stacks_is_at_home(thread)
                        : thread->capture.result == CAPTURE_WAS_OFF_STACK)
      return refuse(error,
                    "conservative: thread %ld is not on its own stack, nor on the one that it last "
                    "gave to bibop_switch_c_stack",
                    thread->id);
    if (!thread->running && thread->capture.result == CAPTURE_LACKED_MEMORY)
      return error_set(error, BIBOP_ERROR_MEMORY, "out of memory for the roots of thread %ld",
                       thread->id);
  }
  return true;
}

/* The library roots its own parts by name, and a registration must not be reached before its time.
 */
static bool is_private(uintptr_t start, segment_entry entry) {
  if (entry_metatype(entry) != BIBOP_INTERNAL) return false;
  unsigned kind = ((const struct internal *)start)->kind;
  return kind == REGISTRATION || kind == TABLE_PART;
}

/* Visits the object that has a word. Returns false if the word before it is known to be in the same
 * object. */
static bool visit_holder(struct ambiguous_visitor *visitor, uintptr_t address, uintptr_t word) {
  struct bibop_heap *heap = visitor->heap;
  struct leaf *leaf = table_leaf(&heap->table, word);
  segment_entry entry = leaf ? entry_as_traced(&heap->table, leaf_entry(leaf, word)) : 0;
  if (visitor->only_white
          ? !(entry & ENTRY_CONDEMNED) || leaf_bit(leaf, table_marks(&heap->table), word)
          : !entry_holds_objects(entry))
    return true;
  uintptr_t start = object_map_find(heap, word, entry);
  if (start && !is_private(start, entry))
    visitor->visit(visitor, address, builtin_value(&heap->format, (void *)start));
  return !start || start == word;
}

static NEVER_INLINE void visit_word(struct ambiguous_visitor *visitor, uintptr_t address,
                                    bibop_value value) {
  const struct format *format = &visitor->heap->format;
  bool is_value = is_pointer(format, value);
  /* A box may be around a pointer into an object, which has any tag. */
  bool is_boxed = (value & ~format->address_mask) && value - format->pointer_min < format->box_span;
  uintptr_t pointer = is_boxed ? value & format->address_mask : value,
            word = round_down(pointer, WORD_BYTES);
  visitor->hits++;
  if (visit_holder(visitor, address, word) && (pointer == word || is_value))
    visit_holder(visitor, address, word - WORD_BYTES);
  if (is_value && word - start_of(format, value) > WORD_BYTES)
    visit_holder(visitor, address, start_of(format, value));
}

/* Most words are small numbers, or lead far from the heap, or to what is not being collected. */
static void visit_words(struct os_range range, void *data) {
  struct ambiguous_visitor *visitor = data;
  const struct table *table = &visitor->heap->table;
  const uintptr_t mask = visitor->heap->format.address_mask, reach = visitor->heap->format.reach;
  const segment_entry wanted = visitor->only_white ? table_condemned_bits(table) : UINT16_MAX;
  const struct os_range bounds = {table->lowest, table->highest + SEGMENT_BYTES};
  os_allow_reading(range);
  visitor->words += (range.end - range.first) / WORD_BYTES;
  for (uintptr_t at = round_up(range.first, WORD_BYTES); at + WORD_BYTES <= range.end;
       at += WORD_BYTES) {
    bibop_value value = read_ambiguous(at), pointer = value & mask;
    if (likely(pointer - bounds.first >= bounds.end - bounds.first)) continue;
    segment_entry entry = table_entry(table, pointer);
    if (unlikely(pointer % SEGMENT_BYTES < reach)) entry |= table_entry(table, pointer - reach);
    if (entry & wanted) visit_word(visitor, at, value);
  }
}

static void describe(struct ambiguous_visitor *visitor, const char *name,
                     enum ambiguous_place place) {
  visitor->name = name;
  visitor->place = place;
}

static void visit_thread(struct thread *thread, struct ambiguous_visitor *visitor) {
  describe(visitor, "a thread's stack, registers or thread-local data",
           thread->running ? IN_OWN_FRAMES : IN_OTHER_FRAMES);
  if (thread->running)
    c_stacks_visit_own(thread, visit_words, visitor);
  else
    c_stacks_visit_stopped(thread, visit_words, visitor);
  describe(visitor, "a suspended stack", IN_OTHER_FRAMES);
  c_stacks_visit_suspended(&thread->own_stack, visit_words, visitor);
}

void ambiguous_roots_visit(struct bibop_heap *heap, struct ambiguous_visitor *visitor) {
  assert_world_stopped(heap);
  visitor->heap = heap;
  if (!heap->options.conservative) return;
  describe(visitor, "static data", IN_STATICS);
  if (!heap->options.no_statics) os_each_static_range(visit_words, visitor);
  LIST_EACH (struct bibop_roots, roots, &heap->roots.ambiguous) {
    uintptr_t first = (uintptr_t)roots->data;
    describe(visitor, roots->name, IN_RANGE);
    visit_words((struct os_range){first, first + roots->count * WORD_BYTES}, visitor);
  }
  LIST_EACH (struct thread, thread, &heap->threads) visit_thread(thread, visitor);
  describe(visitor, "a suspended stack", IN_OTHER_FRAMES);
  LIST_EACH (struct bibop_c_stack, stack, &heap->roots.c_stacks)
    c_stacks_visit_suspended(stack, visit_words, visitor);
}
