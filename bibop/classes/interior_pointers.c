/* See interior_pointers.h. */
#include "bibop/classes/interior_pointers.h"

static struct block_part *part_at(const struct table *table, uintptr_t address) {
  return &covering_leaf(table, address)->blocks[segment_index(address)];
}

static uint64_t *bits_of(const struct table *table, enum bitmap bitmap, uintptr_t block) {
  return leaf_group(covering_leaf(table, block), bitmap, block);
}

static size_t cell_bytes(const struct table *table, const struct run *block) {
  unsigned size_class = block_class(table, block);
  return size_class ? class_bytes(size_class) : run_bytes(block);
}

/* A 32-bit division is the faster. */
static size_t cell_count(const struct run *block, size_t bytes) {
  return bytes == run_bytes(block) ? 1 : (uint32_t)run_bytes(block) / (uint32_t)bytes;
}

/* 0 if a large object's records have just been erased. */
static uintptr_t block_start(const struct table *table, uintptr_t address) {
  return table_entry(table, address) & ENTRY_LARGE
             ? __atomic_load_n(&table_run(table, address)->address, __ATOMIC_RELAXED)
             : round_down(address, SEGMENT_BYTES) - part_at(table, address)->offset * SEGMENT_BYTES;
}

struct run *interior_block(const struct table *table, uintptr_t address) {
  return table_run(table, block_start(table, address));
}

/* A program may ask about a dead object while another thread frees its block. So each record is
 * read once, and may be zero. */
struct place interior_find(const struct classes *classes, uintptr_t address) {
  const struct table *table = classes->table;
  uintptr_t first = table_entry(table, address) & ENTRY_IN_PLACE ? block_start(table, address) : 0;
  if (!first) return (struct place){0};
  struct block_part part = *part_at(table, first);
  size_t whole = __atomic_load_n(&table_run(table, first)->count, __ATOMIC_RELAXED) * SEGMENT_BYTES;
  if (address - first >= whole) return (struct place){0};
  size_t bytes = part.size_class ? class_bytes(part.size_class) : whole,
         cell = (address - first) / bytes;
  if ((cell + 1) * bytes > whole) return (struct place){0};
  return (struct place){first + cell * bytes, bytes, part.kind,
                        bits_of(table, BITS_MARKED, first) + cell / 64, UINT64_C(1) << cell % 64};
}

void interior_add_large(struct table *table, const struct run *run, unsigned kind) {
  part_at(table, run->address)->kind = (uint8_t)kind;
  for (struct span s = {.end = run->address, .left = run->count}; span_next(table, &s);)
    for (size_t i = 0; i < s.count; i++) s.leaf->runs[s.index + i].address = run->address;
}

/* A visit may mark other cells, which are then passed over. */
void interior_each(const struct classes *classes, uintptr_t block, enum cells which,
                   interior_visit *visit, void *data) {
  const struct place first = interior_cell(classes, block);
  assert_that(first.start == block, "a block starts there");
  size_t cells = run_bytes(table_run(classes->table, block)) / first.bytes;
  uint64_t flip = which == CELLS_MARKED ? 0 : UINT64_MAX;
  for (size_t i = 0; i * 64 < cells; i++) {
    struct place place = first;
    place.marks += i;
    for (uint64_t left = low_bits(cells - i * 64);
         (left &= (*place.marks ^ flip) & ~*place_vacancies(&place)); left -= place.bit) {
      place.start = block + (i * 64 + lowest_bit(left)) * place.bytes;
      place.bit = left & -left;
      visit(&place, data);
    }
  }
}

size_t interior_vacate(struct table *table, const struct run *block, const struct place *place) {
  const uint64_t *vacant = bits_of(table, BITS_VACANT, block->address);
  /* A thread may be marking an uncollectable neighbour that it has just made. */
  if (*place->marks & place->bit) __atomic_and_fetch(place->marks, ~place->bit, __ATOMIC_RELAXED);
  *place_vacancies(place) |= place->bit;
  return segment_count_bits(vacant);
}

static void forget_class(struct table *table, const struct run *block) {
  for (size_t i = block_class(table, block) ? block->count : 0; i-- > 0;)
    part_at(table, block->address + i * SEGMENT_BYTES)->size_class = 0;
}

void interior_dissolve(struct table *table, const struct run *block) {
  table_clear_bits(table, BITS_MARKED, block->address, 1);
  table_clear_bits(table, BITS_VACANT, block->address, 1);
  forget_class(table, block);
}

/* The bit after the last cell's stands for the rest of the block. */
void interior_reset_marks(struct table *table, const struct run *block) {
  uint64_t *marks = bits_of(table, BITS_MARKED, block->address);
  const uint64_t *vacant = bits_of(table, BITS_VACANT, block->address);
  size_t cells = cell_count(block, cell_bytes(table, block));
  for (size_t i = 0; i <= cells / 64; i++) marks[i] = vacant[i] | ~low_bits(cells - i * 64);
}

size_t interior_sweep(struct table *table, const struct run *block) {
  uint64_t *marks = bits_of(table, BITS_MARKED, block->address),
           *vacant = bits_of(table, BITS_VACANT, block->address), any = 0;
  size_t bytes = cell_bytes(table, block), cells = cell_count(block, bytes), free_cells = 0;
  for (size_t i = 0; i <= cells / 64; i++) any |= marks[i] &= ~vacant[i] & low_bits(cells - i * 64);
  for (size_t i = 0; i <= cells / 64; i++) {
    vacant[i] = any ? ~marks[i] & low_bits(cells - i * 64) : 0;
    if (vacant[i]) free_cells += (size_t)__builtin_popcountll(vacant[i]);
  }
  if (any) return free_cells * bytes;
  forget_class(table, block);
  return run_bytes(block);
}
