/* See sorted_areas.h. */
#include "bibop/spaces/sorted_areas.h"

#include "bibop/spaces/recycling.h"

#include <string.h>

#define MOST_PORTION_BYTES (16 * KIB)

static uintptr_t fill_gap(struct table *table, struct cursor gap, size_t bytes) {
  recycling_fill(table, gap.next, gap.next + bytes);
  return gap.next;
}

uintptr_t sorted_area_take(struct table *table, struct sorted_area *area, size_t bytes) {
  struct cursor gap;
  uintptr_t start = cursor_allocate(&area->cursor, bytes);
  if (start || !recycling_find(table, &area->recycler, bytes, &gap)) return start;
  return fill_gap(table, gap, bytes);
}

static uintptr_t take_from_block(struct bibop_heap *heap, struct sorted_area *area,
                                 bibop_metatype metatype, size_t bytes) {
  struct cursor gap;
  return recycling_fetch(&heap->spaces, &area->recycler, metatype, bytes, &gap, &heap->young_bytes)
             ? fill_gap(&heap->table, gap, bytes)
             : 0;
}

/* A portion counts against the nursery as soon as it is handed out, so the first ones are small. If
 * it follows the thread's last in the same run, the two are joined. */
static uintptr_t take_from_run(struct bibop_heap *heap, struct sorted_area *area,
                               struct cursor *run, size_t bytes) {
  uintptr_t first = area->cursor.end == run->next ? area->cursor.next : run->next;
  if (bytes > run->end - first) return 0;
  area->portion = min_size(2 * area->portion + GROUP_BYTES, MOST_PORTION_BYTES);
  uintptr_t end = min_size(run->end, round_up(first + max_size(bytes, area->portion), GROUP_BYTES));
  assert_that(end >= run->next && end % GROUP_BYTES == 0, "the portion ends with a later group");
  heap->young_bytes += end - run->next;
  run->next = end;
  area->cursor = (struct cursor){first + bytes, end};
  return first;
}

static uintptr_t take_from_new_run(struct bibop_heap *heap, struct sorted_area *area,
                                   struct cursor *run, bibop_metatype metatype, size_t bytes) {
  uintptr_t start = spaces_extend(&heap->spaces, run, make_entry(metatype, 0, ENTRY_FRESH), bytes);
  if (!start) return 0;
  run->next = start;
  area->cursor = (struct cursor){0}; /* an object never spans two runs */
  return take_from_run(heap, area, run, bytes);
}

/* Gaps come before a new run, but after one that has been begun. */
uintptr_t sorted_area_fetch(struct bibop_heap *heap, struct sorted_area *area,
                            bibop_metatype metatype, size_t bytes) {
  assert_locked(heap);
  struct cursor *run = &heap->spaces.generations[0].cursors[metatype];
  uintptr_t start = sorted_area_take(&heap->table, area, bytes);
  if (!start) start = take_from_run(heap, area, run, bytes);
  if (!start) start = take_from_block(heap, area, metatype, bytes);
  if (!start) start = take_from_new_run(heap, area, run, metatype, bytes);
  while (!start && recycling_has_block(&heap->spaces, metatype))
    start = take_from_block(heap, area, metatype, bytes);
  return start;
}

void sorted_areas_close(struct thread *thread) {
  assert_locked(thread->heap);
  memset(thread->sorted_areas, 0, sizeof thread->sorted_areas);
}
