/* The one description of how big an object is and where its values lie. Copying, marking and
 * verifying are all instances of it, inlined with constant visitors. */
#ifndef BIBOP_WALK_H
#define BIBOP_WALK_H

#include "bibop/format.h"

/* `shape` is the layout's, or a constant equal to it. */
ALWAYS_INLINE size_t object_size(const struct layout *layout, const struct shape *shape,
                                 uintptr_t start) {
  size_t size = shape->size;
  if (unlikely(shape->flags & SHAPE_SIZED))
    size = max_size(size, layout->offset + layout->size_of((void *)(start + layout->offset)));
  else if (shape->element_size)
    size += (*slot_at(start + shape->length_offset) >> shape->length_shift & shape->length_mask) *
            shape->element_size;
  return round_up(size, WORD_BYTES);
}

/* Visits the values from `first` up to `end`. */
typedef void visit_range(uintptr_t first, uintptr_t end, void *visitor);

/* Visits the slots of an object that is not SHAPE_INDIRECT. It goes from last to first, so that a
 * visitor that stacks them pops the first one first. */
ALWAYS_INLINE void walk_direct(const struct shape *shape, uintptr_t start, size_t size,
                               bibop_visit *visit, visit_range *visit_tail, void *visitor) {
  if (shape->flags & SHAPE_VALUE_TAIL) visit_tail(start + shape->size, start + size, visitor);
  for (uint64_t pointers = shape->pointers; pointers;) {
    unsigned word = highest_bit(pointers);
    pointers ^= UINT64_C(1) << word;
    visit(slot_at(start) + word, visitor);
  }
}

/* Visits the slots of any object. A slot may be a temporary, so `visit` must finish with it. */
static inline void walk_object(const struct layout *layout, uintptr_t start, bibop_visit *visit,
                               visit_range *visit_tail, void *visitor) {
  const struct shape *shape = &layout->shape;
  if (layout->trace) layout->trace((void *)(start + layout->offset), visit, visitor);
  for (size_t word = 0; layout->pointer_map && word < shape->size / WORD_BYTES; word++)
    if (layout->pointer_map[word / 64] >> word % 64 & 1) visit(slot_at(start) + word, visitor);
  walk_direct(shape, start, object_size(layout, shape, start), visit, visit_tail, visitor);
}

#endif
