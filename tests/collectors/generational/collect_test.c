/* Where survivors go, what moves, and how the heap sizes itself. */
#include "support/fixture.h"

#include <sys/mman.h>
#include <unistd.h>

TestSuite(collect, .fini = close_heap, .timeout = 300);

Test(collect, survivors_join_the_next_generation_and_stop_at_the_oldest) {
  GENERATIONAL_ONLY();
  open_heap("generations=5");
  bibop_value list = new_list(10);
  BIBOP_ROOTS(t, list);
  for (unsigned generation = 0; generation < 5; generation++) {
    cr_assert_eq(bibop_generation_of(t, list), (int)generation);
    collect(generation);
  }
  cr_assert_eq(bibop_generation_of(t, list), 4);
  cr_assert_eq(bibop_generation_of(t, NIL), -1);
  cr_assert_not(bibop_collect(t, 5));
  expect_error(BIBOP_ERROR_ARGUMENT, "no generation 5");
  cr_assert_not(bibop_collect(t, BIBOP_STATIC));
  check_list(list, 10);
}

Test(collect, survivors_are_sorted_by_metatype) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_type type = bibop_define(t, &(bibop_layout){"closure", 16, 2, .immutable = true});
  bibop_value pair = cons(NIL, NIL), flonum = NIL, large = NIL, closure = NIL;
  BIBOP_ROOTS(t, pair, flonum, large, closure);
  flonum = bibop_flonum(t, 1.5);
  large = new_bytes(64 * KIB);
  closure = (bibop_value)bibop_new(t, type) + BIBOP_TAG_OBJECT;
  cr_assert_eq(bibop_metatype_of(t, closure), BIBOP_NEW);
  collect(0);
  cr_assert_eq(bibop_metatype_of(t, pair), BIBOP_MUTABLE);
  cr_assert_eq(bibop_metatype_of(t, closure), BIBOP_IMMUTABLE);
  cr_assert_eq(bibop_metatype_of(t, flonum), BIBOP_POINTER_FREE);
  cr_assert_eq(bibop_metatype_of(t, large), BIBOP_POINTER_FREE);
  cr_assert_eq(bibop_flonum_of(flonum), 1.5);
}

Test(collect, a_large_object_is_copied_at_most_once) {
  GENERATIONAL_ONLY();
  enum { BYTES = 3 * BIBOP_LARGE_BYTES };
  open_heap("stress");
  bibop_value alone = new_bytes(BYTES - 8), first_address = alone;
  BIBOP_ROOTS(t, alone);
  cr_assert(bibop_make_room(t, BYTES));
  bibop_value *grouped_start = bibop_take(t, BYTES);
  *grouped_start = bytes_type.header | (bibop_value)(BYTES - 8) << BIBOP_LENGTH_SHIFT;
  bibop_value grouped = (bibop_value)grouped_start + BIBOP_TAG_OBJECT;
  BIBOP_ROOTS(t, grouped);
  for (unsigned i = 0; i < 6; i++) collect(i % 3);
  cr_assert_eq(stats().copied_bytes, BYTES);
  cr_assert_eq(alone, first_address);
  cr_assert(bibop_generation_of(t, alone) == 2 && bibop_generation_of(t, grouped) == 2);
}

Test(collect, dense_segments_stay_in_place_and_sparse_ones_are_evacuated) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_value list = new_list(1 << 18);
  BIBOP_ROOTS(t, list);
  collect(BIBOP_OLDEST);
  uint64_t copied = stats().copied_bytes;
  collect(BIBOP_OLDEST);
  cr_assert_lt(stats().copied_bytes - copied, 32 * KIB);
  for (bibop_value cell = list; cell != NIL; cell = CDR(cell))
    bibop_store(t, &CDR(cell), CDR(CDR(CDR(CDR(cell)))));
  collect(BIBOP_OLDEST);
  collect(BIBOP_OLDEST);
  cr_assert_eq(stats().live_bytes, MIB);
  cr_assert_lt(stats().used_bytes, MIB + 128 * KIB);
}

Test(collect, static_objects_never_move_or_die_and_keep_young_ones) {
  open_heap("verify");
  bibop_value frozen = new_list(100);
  {
    BIBOP_ROOTS(t, frozen);
    cr_assert(bibop_freeze(t));
  }
  bibop_value direct =
      (bibop_value)bibop_new_in(t, BIBOP_STATIC, vector_type, 1) + BIBOP_TAG_OBJECT;
  bibop_value young = new_list(5);
  bibop_store(t, slots_of(direct), young);
  for (unsigned i = 0; i < 4; i++) collect(i % 3);
  cr_assert_eq(bibop_generation_of(t, frozen), BIBOP_STATIC);
  check_list(frozen, 100);
  check_list(slots_of(direct)[0], 5);
  collect(BIBOP_OLDEST);
  cr_assert_eq(stats().live_bytes, 5 * sizeof(bibop_pair));
}

/* With a payload in the other field, every cell leaves work on the collector's stack. */
static void collect_a_long_list(size_t link, size_t cells, bool payload) {
  open_heap("");
  bibop_value list = NIL, shared = payload ? cons(NIL, NIL) : NIL;
  BIBOP_ROOTS(t, list, shared);
  for (size_t i = 0; i < cells; i++) list = link ? cons(shared, list) : cons(list, shared);
  bibop_stats before = stats();
  collect(BIBOP_OLDEST);
  bibop_stats after = stats();
  cr_assert_eq(after.live_bytes, (cells + payload) * sizeof(bibop_pair));
  cr_assert_lt(after.copied_bytes + after.marked_bytes, 8 * after.live_bytes);
  cr_assert_leq(after.slots_swept - before.slots_swept, cells / 100);
  size_t found = 0;
  for (; list != NIL && (&CAR(list))[!link] == shared; list = (&CAR(list))[link]) found++;
  cr_assert_eq(found, cells);
}

Test(collect, fifty_million_cells_linked_by_car) { collect_a_long_list(0, 50000000, true); }
Test(collect, fifty_million_cells_linked_by_cdr) { collect_a_long_list(1, 50000000, true); }

static void trace_two(void *object, bibop_visit *visit, void *visitor) {
  visit((bibop_value *)object + 2, visitor);
  visit((bibop_value *)object + 1, visitor);
}

Test(collect, deep_chains_of_every_kind_of_object_overflow_the_work_stack_safely) {
  enum { DEPTH = 100000 };
  static const uint64_t map[] = {6};
  const bibop_layout layouts[] = {{"traced", 24, .trace = trace_two},
                                  {"mapped", 24, .pointer_map = map},
                                  {"tail", 8, .tail = BIBOP_TAIL_VALUES}};
  open_heap("nursery=64M");
  for (size_t i = 0; i < 3; i++) {
    bibop_type type = bibop_define(t, &layouts[i]);
    /* A narrow tail would let the stack empty each time the chain leaps to a far segment. */
    size_t width = i == 2 ? 62 : 2;
    bibop_value chain = NIL;
    BIBOP_ROOTS(t, chain);
    for (size_t k = 0; k < DEPTH; k++) {
      bibop_value leaf = (bibop_value)bibop_new_array(t, type, i == 2 ? 2 : 0) + BIBOP_TAG_OBJECT;
      BIBOP_ROOTS(t, leaf);
      bibop_value node =
          (bibop_value)bibop_new_array(t, type, i == 2 ? width : 0) + BIBOP_TAG_OBJECT;
      bibop_fill(t, slots_of(node), leaf, width);
      slots_of(node)[i == 1] = chain;
      chain = node;
    }
    for (int round = 0; round < 2; round++) {
      uint64_t cards = stats().cards_swept;
      collect(BIBOP_OLDEST);
      cr_assert_gt(stats().cards_swept, cards, "layout %zu did not overflow", i);
      cr_assert_eq(stats().live_bytes, DEPTH * (32 + 8 * width));
      verify();
    }
  }
}

Test(collect, the_nursery_grows_while_much_survives_and_shrinks_afterwards) {
  GENERATIONAL_ONLY();
  open_heap("");
  uint64_t at_first = stats().nursery_bytes, largest = 0;
  for (int i = 0; i < 200; i++) {
    new_list(20000);
    if (stats().nursery_bytes > largest) largest = stats().nursery_bytes;
  }
  cr_assert_gt(largest, at_first);
  churn(256 * MIB);
  cr_assert_eq(stats().nursery_bytes, at_first);
}

Test(collect, the_heap_stays_in_proportion_to_what_lives) {
  open_heap("");
  bibop_value ring = new_vector(64);
  BIBOP_ROOTS(t, ring);
  for (size_t i = 0; i < 1000; i++) {
    bibop_value list = new_list(512 * KIB / sizeof(bibop_pair));
    bibop_store(t, &slots_of(ring)[i % 64], list);
  }
  cr_assert_lt(stats().peak_resident_bytes, 3 * (32 * MIB));
  cr_assert_lt(stats().full_collections, 60);
}

/* Whether so many of the strings below, on each side of one, follow each other. */
static bool lie_side_by_side(const bibop_value *strings, size_t middle, size_t count) {
  for (size_t i = middle - count; i < middle + count; i++)
    if (strings[i + 1] - strings[i] != (8 + 200 + i % 100 + 7) / 8 * 8) return false;
  return true;
}

Test(collect, a_pointer_free_survivor_is_never_read_again) {
  GENERATIONAL_ONLY();
  enum { COUNT = 4000 };
  open_heap("backing=mmap nursery=64M workers=1");
  bibop_value all = new_vector(COUNT);
  BIBOP_ROOTS(t, all);
  for (size_t i = 0; i < COUNT; i++) {
    bibop_value bytes = new_bytes(200 + i % 100);
    bibop_store(t, &slots_of(all)[i], bytes);
  }
  collect(BIBOP_OLDEST);
  uint64_t live = stats().live_bytes;
  size_t page_bytes = (size_t)sysconf(_SC_PAGESIZE);
  /* A page with no gap, since those are overwritten for a leak checker. */
  size_t middle = COUNT / 2;
  while (middle < COUNT * 3 / 4 && !lie_side_by_side(slots_of(all), middle, page_bytes / 200 + 1))
    middle++;
  void *page = (void *)(slots_of(all)[middle] & -page_bytes);
  cr_assert_eq(mprotect(page, page_bytes, PROT_NONE), 0);
  collect(BIBOP_OLDEST);
  cr_assert_eq(mprotect(page, page_bytes, PROT_READ | PROT_WRITE), 0);
  cr_assert_eq(stats().live_bytes, live);
}

Test(collect, a_nursery_that_all_survives_is_promoted_without_copying) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_value list = new_list(64 * MIB / sizeof(bibop_pair));
  BIBOP_ROOTS(t, list);
  cr_assert_lt(stats().copied_bytes, 4 * MIB);
  cr_assert_lt(stats().marked_bytes, 3 * (64 * MIB));
  verify();
  check_list(list, 64 * MIB / sizeof(bibop_pair));
}

Test(collect, many_roots_make_collections_rarer) {
  GENERATIONAL_ONLY();
  static bibop_value roots[1000000];
  open_heap("");
  cr_assert(bibop_add_roots(t, "many", roots, sizeof roots / sizeof *roots));
  churn(512 * MIB);
  cr_assert_lt(stats().collections, 100);
}

Test(collect, a_large_object_may_be_shorter_than_its_memory) {
  GENERATIONAL_ONLY();
  enum { BYTES = 9000 };
  open_heap("");
  bibop_value *start = bibop_alloc(t, 10 * BYTES);
  require(start);
  *start = bytes_type.header | (bibop_value)(BYTES - 8) << BIBOP_LENGTH_SHIFT;
  bibop_value object = (bibop_value)start + BIBOP_TAG_OBJECT;
  BIBOP_ROOTS(t, object);
  collect(BIBOP_OLDEST);
  cr_assert_eq(stats().live_bytes, BYTES);
  object = NIL;
  collect(BIBOP_OLDEST);
  /* These cover the word where it ended. */
  for (size_t i = 0; i < 200; i++) {
    bibop_value *fixed = bibop_new_fixed(t, vector_type, 500);
    require(fixed);
    bibop_store(t, &fixed[1], object);
    object = (bibop_value)fixed + BIBOP_TAG_OBJECT;
  }
  collect(BIBOP_OLDEST);
  cr_assert_eq(stats().live_bytes, 200 * 501 * 8);
}
