/* The one description of how big an object is and where its values lie. Copying, marking and
 * verifying are all instances of it, inlined with constant visitors. */
#ifndef BIBOP_WALK_H
#define BIBOP_WALK_H

#include "bibop/heap.h"
#include "segtable/system/assert.h"

/* The size of an object. For one that is SHAPE_SIZED the result means nothing. */
ALWAYS_INLINE size_t plain_size(const struct shape *shape, uintptr_t start) {
  if (!shape->element_size) return shape->size;
  size_t length =
      *slot_at(start + shape->length_offset) >> shape->length_shift & shape->length_mask;
  return round_up(shape->size + length * shape->element_size, WORD_BYTES);
}

static inline size_t object_size(const struct layout *layout, uintptr_t start) {
  if (!layout->size_of) return plain_size(&layout->shape, start);
  size_t size = layout->offset + layout->size_of((void *)(start + layout->offset));
  return round_up(max_size(size, layout->shape.size), WORD_BYTES);
}

/* The `pointers` of a shape, with those of its tail. */
ALWAYS_INLINE uint64_t small_pointers(const struct shape *shape, size_t size) {
  if (!(shape->flags & SHAPE_VALUE_TAIL)) return shape->pointers;
  assert_that(size <= 64 * WORD_BYTES, "the object has at most 64 words");
  return shape->pointers |
         (low_bits(64 - shape->size / WORD_BYTES) & ~low_bits(64 - size / WORD_BYTES));
}

/* Visits the values from `first` up to `end`. */
typedef void visit_range(uintptr_t first, uintptr_t end, void *visitor);

/* Visits the words that a shape's `pointers` names. It goes from last to first, so that a visitor
 * that stacks them pops the first one first. */
ALWAYS_INLINE void walk_mask(uint64_t pointers, uintptr_t start, bibop_visit *visit,
                             void *visitor) {
  if (__builtin_constant_p(pointers) && pointers == PAIR_POINTERS) {
    visit(slot_at(start) + 1, visitor);
    visit(slot_at(start), visitor);
    return;
  }
  for (; pointers; pointers &= pointers - 1)
    visit(slot_at(start) + 63 - lowest_bit(pointers), visitor);
}

/* Visits the slots of an object that is not SHAPE_INDIRECT. */
ALWAYS_INLINE void walk_direct(const struct shape *shape, uintptr_t start, size_t size,
                               bibop_visit *visit, visit_range *visit_tail, void *visitor) {
  if (shape->flags & SHAPE_VALUE_TAIL) visit_tail(start + shape->size, start + size, visitor);
  walk_mask(shape->pointers, start, visit, visitor);
}

/* Visits the slots of any object. A slot may be a temporary, so `visit` must finish with it. */
static inline void walk_object(const struct bibop_heap *heap, const struct layout *layout,
                               uintptr_t start, bibop_visit *visit, visit_range *visit_tail,
                               void *visitor) {
  const struct shape *shape = &layout->shape;
  if (layout->builtin_trace) layout->builtin_trace(heap, start, visit, visitor);
  if (layout->trace) layout->trace((void *)(start + layout->offset), visit, visitor);
  for (size_t word = 0; layout->pointer_map && word < shape->size / WORD_BYTES; word++)
    if (layout->pointer_map[word / 64] >> word % 64 & 1) visit(slot_at(start) + word, visitor);
  for (uint64_t rest = layout->bare_pointers; rest; rest &= rest - 1)
    visit_bare(&heap->format, slot_at(start) + lowest_bit(rest), visit, visitor);
  walk_direct(shape, start, object_size(layout, start), visit, visit_tail, visitor);
}

/* The slots that walk_object leaves out. */
static inline void walk_weak_tail(const struct layout *layout, uintptr_t start, visit_range *visit,
                                  void *visitor) {
  if (layout->shape.flags & SHAPE_WEAK_TAIL)
    visit(start + layout->shape.size, start + object_size(layout, start), visitor);
}

#endif
