/* See explicit_free.h. */
#include "collectors/conservative/explicit_free.h"

#include "bibop/classes/interior_pointers.h"

bool explicit_free(struct bibop_heap *heap, uintptr_t start) {
  assert_locked(heap);
  segment_entry entry = table_entry(&heap->table, start);
  struct place place = interior_find_quickly(heap->classes, start);
  if (entry & ENTRY_FRESH) return false;
  if (!place.start) return true; /* it was freed twice */
  struct run *block = interior_block(&heap->table, start);
  size_t cells = run_bytes(block) / place.bytes,
         free_cells = interior_vacate(&heap->table, block, &place);
  /* Its cell will be counted again when it is next handed out. */
  heap->young_bytes = excess(heap->young_bytes, place.bytes);
  if (free_cells == 1 || free_cells == cells) classes_remove(heap->classes, block);
  if (free_cells == cells) {
    interior_dissolve(&heap->table, block);
    home_of(heap)->bytes -= run_bytes(block);
    heap_free_segments(heap, entry, block->address, block->count);
  } else if (free_cells == 1) {
    classes_add(heap->classes, block);
  }
  return true;
}
