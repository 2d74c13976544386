/* See sweep.h. It touches only the segment table, except that verify and stress modes poison the
 * free cells. */
#include "collectors/sweep.h"

#include "segtable/system/sanitizers.h"

#include <string.h>

enum { BATCH_BLOCKS = 64 };

/* Blocks that had free cells are swept first, since allocation wants them soonest. */
void sweep_begin(struct sweep *sweep, struct bibop_heap *heap, block_sweeper *sweep_block) {
  assert_locked(heap);
  assert_that(heap->classes, "the heap has size classes");
  *sweep = (struct sweep){.sweep_block = sweep_block};
  list_init(&sweep->unswept);
  classes_take_all(heap->classes, &sweep->unswept);
  list_splice(&sweep->unswept, &home_of(heap)->runs);
}

static void poison_free_cells(struct bibop_heap *heap, const struct run *block) {
  bibop_metatype metatype = entry_metatype(table_entry(&heap->table, block->address));
  size_t bytes = class_bytes(block_class(&heap->table, block));
  for (uintptr_t at = block->address; at + bytes <= block->address + run_bytes(block); at += bytes)
    if (block_is_vacant_at(&heap->table, at))
      memset((void *)writable(heap, metatype, at), POISON_BYTE, bytes);
}

/* `dead` gathers adjacent dead blocks, so that they are freed as one run. */
static void free_run(struct bibop_heap *heap, struct run *dead) {
  if (!dead->count) return;
  home_of(heap)->bytes -= run_bytes(dead);
  heap_free_segments(heap, table_entry(&heap->table, dead->address), dead->address, dead->count);
  dead->count = 0;
}

bool sweep_some(struct sweep *sweep, struct bibop_heap *heap, bool unlocked) {
  assert_locked(heap);
  struct run *blocks[BATCH_BLOCKS], dead = {0};
  size_t free_bytes[BATCH_BLOCKS], count = 0;
  if (unlocked) heap_unlock(heap);
  for (; count < BATCH_BLOCKS && (blocks[count] = list_pop(&sweep->unswept)); count++)
    free_bytes[count] = sweep->sweep_block(&heap->table, blocks[count]);
  if (unlocked) heap_lock(heap);

  for (size_t i = 0; i < count; i++) {
    struct run *block = blocks[i];
    sweep->swept += run_bytes(block);
    sweep->kept += run_bytes(block) - free_bytes[i];
    if (!free_bytes[i]) {
      list_append(&home_of(heap)->runs, &block->link);
    } else if (free_bytes[i] < run_bytes(block)) {
      if (heap_is_debugged(heap) || leaks_are_sought()) poison_free_cells(heap, block);
      classes_add(heap->classes, block);
    } else {
      if (block->address != dead.address + run_bytes(&dead)) free_run(heap, &dead);
      if (!dead.count) dead.address = block->address;
      dead.count += block->count;
    }
  }
  free_run(heap, &dead);
  return !list_is_empty(&sweep->unswept);
}

void sweep_freeze(struct bibop_heap *heap) {
  assert_world_stopped(heap);
  struct generation *frozen = &heap->spaces.generations[BIBOP_STATIC];
  classes_take_all(heap->classes, &home_of(heap)->runs);
  LIST_EACH (struct run, block, &home_of(heap)->runs) {
    segment_entry entry = table_entry(&heap->table, block->address);
    table_fill(&heap->table, block->address, block->count,
               make_entry(entry_metatype(entry), BIBOP_STATIC, entry & ENTRY_LARGE));
  }
  list_splice(&frozen->runs, &home_of(heap)->runs);
  frozen->bytes += home_of(heap)->bytes;
  home_of(heap)->bytes = 0;
}
