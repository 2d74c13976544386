/* See marking.h. */
#include "collectors/conservative/marking.h"

static struct link *blocks_of(const struct marking *marking) {
  return &home_of(marking->rules.heap)->runs;
}

static unsigned kind_of_block(const struct marking *marking, const struct run *block) {
  return (unsigned)(block_bin(&marking->rules.heap->table, block) / CLASS_COUNT);
}

void marking_init(struct marking *marking) {
  pthread_mutex_init(&marking->rules.overflow_lock, NULL);
  mark_team_init(&marking->team);
  marking->rules.heap->pool.blacklist = &marking->blacklist;
}

static void drain_if_deep(struct marking *marking) {
  if (scanner_depth(&marking->leader) > SCAN_STACK_ITEMS / 4)
    mark_team_drain(&marking->team, &marking->leader, marking->should_stop);
}

void mark_range(struct marking *marking, uintptr_t first, uintptr_t end, bool anywhere) {
  assert_locked(marking->rules.heap);
  enum { PIECE_BYTES = 8 * SCAN_SLICE_BYTES };
  first = round_up(first, WORD_BYTES);
  for (size_t bytes; (bytes = min_size(round_down(excess(end, first), WORD_BYTES), PIECE_BYTES));
       first += bytes) {
    scan_roots(&marking->leader, first, bytes, anywhere);
    marking->root_bytes += bytes;
    drain_if_deep(marking);
  }
}

void mark_word(struct marking *marking, uintptr_t word) {
  assert_locked(marking->rules.heap);
  scan_word(&marking->leader, word, true);
  drain_if_deep(marking);
}

/* One that an earlier root has marked is scanned anyway. */
static void mark_as_root(const struct place *place, void *data) {
  struct marking *marking = data;
  if (marking->rules.kinds[place->kind].is_uncollectable) *place->marks |= place->bit;
  scan_object(&marking->leader, place);
  drain_if_deep(marking);
}

struct blocks {
  struct marking *marking;
  struct link roots; /* those whose objects are scanned whatever points to them */
};

static void relist(uintptr_t segment, void *data) {
  struct blocks *blocks = data;
  struct table *table = &blocks->marking->rules.heap->table;
  struct run *block = interior_block(table, segment);
  if (block->address != segment) return;
  const struct kind *kind = &blocks->marking->rules.kinds[kind_of_block(blocks->marking, block)];
  interior_reset_marks(table, block);
  list_append(kind->is_uncollectable || kind->is_always_scanned ? &blocks->roots
                                                                : blocks_of(blocks->marking),
              &block->link);
}

/* The blocks are listed anew in the order of their addresses. So this and the sweep read the table
 * from end to end, and objects that are made one after another lie near each other. */
void mark_begin(struct marking *marking) {
  struct bibop_heap *heap = marking->rules.heap;
  assert_locked(heap);
  struct blocks blocks = {.marking = marking};
  scanner_begin(&marking->leader, &marking->rules);
  mark_team_begin(&marking->team, &marking->rules);
  marking->root_bytes = 0;
  blacklist_clear(&marking->blacklist);
  classes_take_all(heap->classes, blocks_of(marking));
  list_init(blocks_of(marking));
  list_init(&blocks.roots);
  pool_each_used(&heap->pool, relist, &blocks);
  LIST_EACH (struct run, block, &blocks.roots)
    interior_each(heap->classes, block->address, CELLS_UNMARKED, mark_as_root, marking);
  list_splice(blocks_of(marking), &blocks.roots);
}

static void keep(const struct place *place, void *unused) {
  (void)unused;
  *place->marks |= place->bit;
}

bool mark_drain(struct marking *marking) {
  assert_locked(marking->rules.heap);
  do mark_team_drain(&marking->team, &marking->leader, marking->should_stop);
  while (scanner_refill(&marking->leader));
  if (marking->team.is_abandoned) mark_each_dead(marking, UINT32_MAX, keep, NULL);
  return !marking->team.is_abandoned;
}

bool mark_is_dead(const struct marking *marking, uintptr_t address) {
  const struct bibop_heap *heap = marking->rules.heap;
  struct place place = interior_find_quickly(heap->classes, address);
  return place.start ? (*place_vacancies(&place) | ~*place.marks) & place.bit
                     : entry_metatype(table_entry(&heap->table, address)) == BIBOP_FREE;
}

void mark_each_dead(const struct marking *marking, uint32_t kinds, interior_visit *visit,
                    void *data) {
  assert_locked(marking->rules.heap);
  LIST_EACH (struct run, block, blocks_of(marking))
    if (kinds >> kind_of_block(marking, block) & 1)
      interior_each(marking->rules.heap->classes, block->address, CELLS_UNMARKED, visit, data);
}

size_t mark_scanned(const struct marking *marking) {
  return marking->leader.scanned + mark_team_scanned(&marking->team);
}
