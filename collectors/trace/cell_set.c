/* See cell_set.h. The sheets are in a chained hash table, by their numbers. */
#include "collectors/trace/cell_set.h"

#include <string.h>

#define SHEET_CELLS ((size_t)SHEET_GROUPS * 64)
#define COVERED_BYTES (SHEET_CELLS * sizeof(struct weak_cell))

_Static_assert(sizeof(struct sheet) == SEGMENT_BYTES, "a sheet is one segment");

static struct sheet **chain_of(struct cell_set *set, const struct weak_cell *cell) {
  return &set->chains[(uintptr_t)cell / COVERED_BYTES % SHEET_CHAINS];
}

static struct weak_cell *first_of(const struct weak_cell *cell) {
  return (struct weak_cell *)((uintptr_t)cell / COVERED_BYTES * COVERED_BYTES);
}

bool cell_set_add(struct cell_set *set, const struct weak_cell *cell) {
  assert_aligned((uintptr_t)cell, sizeof *cell);
  struct sheet *sheet = *chain_of(set, cell);
  while (sheet && sheet->first != first_of(cell)) sheet = sheet->next;
  if (!sheet) return false;
  size_t index = (uintptr_t)cell % COVERED_BYTES / sizeof *cell;
  uint64_t *group = &sheet->groups[index / 64], bit = UINT64_C(1) << index % 64;
  set->cells += !(*group & bit);
  *group |= bit;
  return true;
}

bool cell_set_cover(struct cell_set *set, struct pool *pool, const struct weak_cell *cell) {
  assert_that(!set->emptied, "the set is not being emptied");
  struct run *run =
      pool_take(pool, 1, 1, FIT_FILL_GAPS, make_entry(BIBOP_POINTER_FREE, BIBOP_STATIC, 0));
  if (!run) return false;
  struct sheet *sheet = (struct sheet *)run->address, **chain = chain_of(set, cell);
  sheet->next = *chain;
  sheet->first = first_of(cell);
  memset(sheet->groups, 0, sizeof sheet->groups);
  *chain = sheet;
  set->sheets++;
  return true;
}

struct sheet *cell_set_take_sheet(struct cell_set *set) {
  if (!set->sheets) return NULL;
  while (!set->chains[set->emptied]) set->emptied++;
  struct sheet *sheet = set->chains[set->emptied];
  set->chains[set->emptied] = sheet->next;
  if (!--set->sheets) set->cells = set->emptied = 0;
  return sheet;
}

void sheet_free(struct pool *pool, struct sheet *sheet) { pool_give(pool, (uintptr_t)sheet, 1); }
