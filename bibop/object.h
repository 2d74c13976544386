/* From a value to its object, whoever owns the layout. */
#ifndef BIBOP_OBJECT_H
#define BIBOP_OBJECT_H

#include "bibop/heap.h"

extern const struct layout own_layouts[OWN_METATYPES];

/* `entry` is that of the object's segment. A weak pair counts as its whole cell. */
static inline uintptr_t object_start(const struct format *format, bibop_value value,
                                     segment_entry entry) {
  uintptr_t start = start_of(format, value);
  return is_cell(entry) ? round_down(start, sizeof(struct cell)) : start;
}

static inline const struct layout *own_layout(segment_entry entry) {
  return &own_layouts[entry_metatype(entry) % OWN_METATYPES];
}

static inline const struct layout *object_layout(const struct format *format, bibop_value value,
                                                 uintptr_t start, segment_entry entry) {
  return entry & ENTRY_OWN ? own_layout(entry) : layout_of(format, value, start);
}

/* An object that is SHAPE_INDIRECT needs no tag to give its layout. */
static inline const struct layout *indirect_layout(const struct bibop_heap *heap, uintptr_t start) {
  segment_entry entry = table_entry(&heap->table, start);
  return entry & ENTRY_OWN ? own_layout(entry) : layout_of_header(&heap->format, *slot_at(start));
}

#endif
