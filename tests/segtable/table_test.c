/* The segment table, the sets of free runs, and the check functions of the two lowest layers. */
#include "cardmark/cards.h"
#include "segtable/pool.h"

#include <criterion/criterion.h>
#include <string.h>

static struct table table;
static void destroy(void) { table_destroy(&table); }
TestSuite(table, .fini = destroy, .timeout = 300);

Test(table, any_address_that_is_not_ours_is_a_hole) {
  cr_assert(table_cover(&table, LEAF_BYTES, 1));
  table_fill(&table, LEAF_BYTES, 1, 7);
  const uintptr_t others[] = {0,
                              LEAF_BYTES - 1,
                              LEAF_BYTES + SEGMENT_BYTES,
                              UINTPTR_MAX,
                              LEAF_BYTES + DIRECTORY_SLOTS * LEAF_BYTES,
                              LEAF_BYTES | (uintptr_t)1 << 63};
  for (size_t i = 0; i < sizeof others / sizeof *others; i++)
    cr_assert_eq(table_entry(&table, others[i]), 0);
  cr_assert_eq(table_entry(&table, LEAF_BYTES + SEGMENT_BYTES - 1), 7);
}

Test(table, leaves_that_share_a_directory_slot_stay_apart) {
  for (segment_entry i = 1; i < 16; i++) {
    cr_assert(table_cover(&table, (uintptr_t)i << 60, 1));
    table_fill(&table, (uintptr_t)i << 60, 1, i);
  }
  for (segment_entry i = 1; i < 16; i++) cr_assert_eq(table_entry(&table, (uintptr_t)i << 60), i);
}

Test(table, ranges_cross_leaves) {
  uintptr_t first = 5 * LEAF_BYTES - SEGMENT_BYTES, edge = 5 * LEAF_BYTES;
  cr_assert(table_cover(&table, first, 2));
  table_fill(&table, first, 2, 9);
  table_set_bits(&table, BITS_MARKED, edge - 16, 24);
  cr_assert(table_entry(&table, first) == 9 && table_entry(&table, edge) == 9);
  cr_assert_eq(*leaf_card(table_leaf(&table, edge), edge), CARD_CLEAN);
  cr_assert_eq(*leaf_group(table_leaf(&table, first), BITS_MARKED, edge - 8), UINT64_C(3) << 62);
  cr_assert_eq(*leaf_group(table_leaf(&table, edge), BITS_MARKED, edge), 1);
}

Test(table, free_runs_merge_with_both_neighbours) {
  static struct free_runs set;
  uintptr_t base = 2 * LEAF_BYTES - 100 * SEGMENT_BYTES;
  cr_assert(table_cover(&table, base, 1000));
  free_runs_init(&set, &table, 1);
  free_runs_add(&set, base, 3);
  free_runs_add(&set, base + 200 * SEGMENT_BYTES, 800);
  cr_assert_eq(free_runs_fit(&set, 2)->address, base);
  cr_assert_eq(free_runs_fit(&set, 4)->count, 800);
  cr_assert_null(free_runs_fit(&set, 801));
  free_runs_add(&set, base + 3 * SEGMENT_BYTES, 197);
  cr_assert_eq(free_runs_longest(&set)->count, 1000);
  cr_assert_eq(set.segments, 1000);
}

/* `check` passes, reports `words` while `field` has `value`, and passes once that is undone. */
#define EXPECT_FAULT(check, field, value, words)                                                   \
  do {                                                                                             \
    cr_assert_null(check);                                                                         \
    __typeof__(field) saved = (field);                                                             \
    (field) = (value);                                                                             \
    const char *fault = (check);                                                                   \
    cr_assert(fault &&strstr(fault, words), "%s", fault ? fault : "no fault");                     \
    (field) = saved;                                                                               \
    cr_assert_null(check);                                                                         \
  } while (0)

static uintptr_t segment(size_t index) { return LEAF_BYTES + index * SEGMENT_BYTES; }

Test(table, list_check_finds_a_broken_link) {
  struct link list, first, second;
  list_init(&list);
  list_append(&list, &first);
  list_append(&list, &second);
  EXPECT_FAULT(list_check(&list), second.next, &first, "links disagree");
  EXPECT_FAULT(list_check(&list), first.next, NULL, "links disagree");
  EXPECT_FAULT(list_check(&list), list.previous, &first, "links disagree");
}

Test(table, free_runs_check_finds_corruption) {
  static struct free_runs set;
  cr_assert(table_cover(&table, segment(0), 10));
  struct leaf *leaf = table_leaf(&table, segment(0));
  free_runs_init(&set, &table, 1);
  struct run *run = free_runs_add(&set, segment(1), 3);
  EXPECT_FAULT(free_runs_check(&set), set.segments, 4, "add up");
  EXPECT_FAULT(free_runs_check(&set), set.occupied[0], 0, "occupied");
  EXPECT_FAULT(free_runs_check(&set), run->count, 2, "wrong bin");
  EXPECT_FAULT(free_runs_check(&set), run->address, 0, "segment table");
  EXPECT_FAULT(free_runs_check(&set), leaf->entries[2], 2, "segment table");
  EXPECT_FAULT(free_runs_check(&set), leaf->entries[4], 1, "not merged");
  EXPECT_FAULT(free_runs_check(&set), leaf->runs[3].count, 1, "two ends");
}

static segment_entry *entry_at(uintptr_t address) {
  return &table_leaf(&table, address)->entries[segment_index(address)];
}

Test(table, pool_check_finds_corruption) {
  static _Alignas(SEGMENT_BYTES) char memory[16 * SEGMENT_BYTES];
  static struct pool pool;
  struct budget budget = {.limit = MAX_BYTES};
  segment_entry used = make_entry(BIBOP_MUTABLE, 1, 0);
  pool_init(&pool, &table, &budget, false);
  cr_assert_eq(pool_add(&pool, memory, sizeof memory), BIBOP_OK);
  uintptr_t first = pool_take(&pool, 8, 8, FIT_FILL_GAPS, used)->address;
  pool_give(&pool, first, 2);
  pool_quarantine(&pool, first + 2 * SEGMENT_BYTES, 1);
  EXPECT_FAULT(pool_check(&pool), pool.used, 6, "used segments");
  EXPECT_FAULT(pool_check(&pool), pool.quarantined, 2, "quarantined runs");
  EXPECT_FAULT(pool_check(&pool), pool.cold.segments, 1, "free runs");
  EXPECT_FAULT(pool_check(&pool), pool.mapped_bytes, 0, "mapped bytes");
  EXPECT_FAULT(pool_check(&pool), budget.segments, 7, "budget");
  EXPECT_FAULT(pool_check(&pool), *entry_at(first + 2 * SEGMENT_BYTES), used, "a quarantined run");
  EXPECT_FAULT(pool_check(&pool), *entry_at(first + 5 * SEGMENT_BYTES), 0, "inside a chunk");
  EXPECT_FAULT(pool_check(&pool), *entry_at(first + 5 * SEGMENT_BYTES), pool.warm.entry,
               "free segments");
  EXPECT_FAULT(pool_check(&pool), *entry_at(first + 15 * SEGMENT_BYTES), used, "last segment");
  pool_destroy(&pool);
}

Test(table, prefaulting_adds_no_chunk) {
  static struct pool pool;
  struct budget budget = {.limit = MAX_BYTES};
  pool_init(&pool, &table, &budget, false);
  cr_assert_eq(backing_open(&pool.backing, &(bibop_options){.backing = BIBOP_BACKING_MMAP}),
               BIBOP_OK);
  cr_assert(pool_take(&pool, 1, 1, FIT_FILL_GAPS, make_entry(BIBOP_MUTABLE, 1, 0)));
  size_t mapped = pool.mapped_bytes;
  pool_expect(&pool, 4 * mapped, MAX_BYTES);
  while (pool_begin_prefault(&pool)) pool_end_prefault(&pool);
  cr_assert_eq(pool.cold.segments, 0);
  cr_assert_eq(pool.mapped_bytes, mapped);
  pool_destroy(&pool);
}

Test(table, cards_check_finds_corruption) {
  static struct cards cards;
  cr_assert(table_cover(&table, segment(0), 4));
  table_fill(&table, segment(0), 4, make_entry(BIBOP_MUTABLE, 3, 0));
  struct leaf *leaf = table_leaf(&table, segment(0));
  cards_init(&cards, &table);
  cards_remember(&cards, BITS_SLOT, segment(0), 1);
  cards_remember(&cards, BITS_OBJECT, segment(1), 2);
  cards_make_wait(&cards, 2);
  cards_defer(&cards, BITS_SLOT, segment(2), WORD_BYTES);
  EXPECT_FAULT(cards_check(&cards), leaf->cards[0], 0, "youngest card");
  EXPECT_FAULT(cards_check(&cards), leaf->cards[0], CARD_CLEAN, "all clean");
  EXPECT_FAULT(cards_check(&cards), leaf->cards[1], BIBOP_STATIC, "no generation");
  EXPECT_FAULT(cards_check(&cards), *leaf_card(leaf, segment(3)), 0, "whether it is dirty");
  EXPECT_FAULT(cards_check(&cards), *leaf_group(leaf, BITS_SLOT, segment(3)), 1, "a clean card");
  EXPECT_FAULT(cards_check(&cards), leaf->dirty[0].address, segment(3), "wrong address");
  EXPECT_FAULT(cards_check(&cards), leaf->entries[0], make_free_entry(FREE_WARM), "no objects");
  list_remove(&leaf->dirty[0].link);
  cr_assert_str_eq(cards_check(&cards), "a segment with a dirty card is on no list");
}
