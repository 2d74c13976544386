/* Finding an object's start and layout from a value, be it built in or the embedder's. */
#ifndef BIBOP_OBJECT_H
#define BIBOP_OBJECT_H

#include "bibop/regions/region.h"

extern const struct layout builtin_layouts[BUILTIN_METATYPES];

/* `entry` is that of the object's segment. A weak pair counts as its whole cell. */
static inline uintptr_t object_start(const struct format *format, bibop_value value,
                                     segment_entry entry) {
  uintptr_t start = start_of(format, value);
  return is_weak_cell(entry) ? round_down(start, sizeof(struct weak_cell)) : start;
}

static inline const struct layout *builtin_layout(segment_entry entry) {
  assert_that(entry & ENTRY_BUILTIN, "the segment holds built-in objects");
  return &builtin_layouts[entry_metatype(entry) % BUILTIN_METATYPES];
}

/* Whether it takes the embedder's code to find an object's size. */
static inline bool layout_has_size_function(const struct layout *layout) {
  return layout->size_of && !(make_entry(layout->shape.metatype, 0, 0) & ENTRY_BUILTIN);
}

/* The layout that all objects in a segment share, or NULL if each has its own. */
static inline const struct layout *given_layout(const struct table *table, uintptr_t start,
                                                segment_entry entry) {
  if (likely(!(entry & (ENTRY_BUILTIN | ENTRY_REGION)))) return NULL;
  return entry & ENTRY_BUILTIN ? builtin_layout(entry) : region_at(table, start)->kind->layout;
}

/* The size of the header that an object lacks: see Note [Objects with no header] in
 * bibop/regions/region.h. */
static inline size_t omitted_bytes(const struct table *table, uintptr_t start,
                                   segment_entry entry) {
  return unlikely(entry & ENTRY_REGION) ? region_at(table, start)->public.omitted : 0;
}

/* The word that holds an object's forwarding address. */
static inline bibop_slot *forwarding_slot(const struct table *table, uintptr_t start,
                                          segment_entry entry) {
  return slot_at(start + omitted_bytes(table, start, entry));
}

static inline const struct layout *object_layout(const struct bibop_heap *heap, bibop_value value,
                                                 uintptr_t start, segment_entry entry) {
  const struct layout *given = given_layout(&heap->table, start, entry);
  return given ? given : layout_of(&heap->format, value, start);
}

/* The layout of a SHAPE_INDIRECT object. Its segment or header gives that, so no tag is needed. */
static inline const struct layout *indirect_layout(const struct bibop_heap *heap, uintptr_t start) {
  const struct layout *given = given_layout(&heap->table, start, table_entry(&heap->table, start));
  return given ? given : layout_of_header(&heap->format, *slot_at(start));
}

#endif
