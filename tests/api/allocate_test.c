/* Allocation through each entry point, and its errors. */
#include "support/fixture.h"

#include <string.h>

TestSuite(allocate, .fini = close_heap, .timeout = 300);

Test(allocate, absurd_sizes_fail_at_once_and_the_heap_goes_on) {
  open_heap("");
  bibop_value list = new_list(10);
  BIBOP_ROOTS(t, list);
  const size_t sizes[] = {SIZE_MAX, SIZE_MAX - 6, SIZE_MAX - 4096, SIZE_MAX / 8 + 2,
                          (size_t)1 << 47};
  for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
    cr_assert_null(bibop_alloc(t, sizes[i]));
    expect_error(BIBOP_ERROR_ARGUMENT, "too large");
    cr_assert_null(bibop_alloc_in(t, 1, sizes[i]));
    cr_assert_not(bibop_make_room(t, sizes[i]));
    cr_assert_null(bibop_new_array(t, bytes_type, sizes[i]));
    cr_assert_null(bibop_new_array(t, vector_type, sizes[i]));
    expect_error(BIBOP_ERROR_ARGUMENT, "too large for type \"vector\"");
  }
  cr_assert_null(bibop_alloc(t, 0));
  cr_assert_eq(stats().collections, 0);
  churn(4 * MIB);
  check_list(list, 10);
}

Test(allocate, more_than_the_machine_has_is_out_of_memory) {
  open_heap("");
  bibop_value list = new_list(10);
  BIBOP_ROOTS(t, list);
  cr_assert_null(bibop_alloc(t, (size_t)1 << 45));
  expect_error(BIBOP_ERROR_MEMORY, "out of memory");
  churn(4 * MIB);
  check_list(list, 10);
}

Test(allocate, all_types_share_one_bump_area) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_value pair = cons(NIL, NIL), flonum = bibop_flonum(t, 0), bytes = new_bytes(3);
  cr_assert_eq(flonum - BIBOP_TAG_FLONUM, pair - BIBOP_TAG_PAIR + 16);
  cr_assert_eq(bytes - BIBOP_TAG_OBJECT, flonum - BIBOP_TAG_FLONUM + 8);
  cr_assert_eq(stats().allocated_bytes, 40);
}

Test(allocate, long_strings_do_not_come_between_objects_with_pointers) {
  GENERATIONAL_ONLY();
  open_heap("verify");
  churn(MIB / 2); /* a thread's first areas are short */
  collect(0);
  uint64_t before = stats().allocated_bytes;
  bibop_value list = cons(NIL, NIL), bytes = NIL;
  BIBOP_ROOTS(t, list, bytes);
  for (int i = 0; i < 2000; i++) {
    bytes = new_bytes(1000);
    memset(slots_of(bytes), i, 1000);
    list = cons(bytes, list);
    if (i < 100) cr_assert_eq(list, CDR(list) + sizeof(bibop_pair));
  }
  cr_assert_eq(stats().allocated_bytes - before, 2001 * sizeof(bibop_pair) + 2000 * (size_t)1008);
  collect(0);
  for (int i = 2000; i-- > 0; list = CDR(list))
    for (size_t k = 0; k < 1000; k += 111)
      if (((uint8_t *)slots_of(CAR(list)))[k] != (uint8_t)i) cr_assert_fail("string %d", i);
}

Test(allocate, a_group_larger_than_the_nursery_needs_one_check) {
  enum { CELLS = 10000 };
  open_heap("nursery=16K verify");
  churn(KIB);
  cr_assert(bibop_make_room(t, CELLS * sizeof(bibop_pair)));
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  for (intptr_t i = CELLS; i-- > 0;) {
    bibop_pair *pair = bibop_take(t, sizeof *pair);
    *pair = (bibop_pair){bibop_fixnum(i), list};
    list = (bibop_value)pair + BIBOP_TAG_PAIR;
  }
  churn(64 * KIB);
  check_list(list, CELLS);
}

Test(allocate, new_objects_are_zeroed_in_used_memory) {
  static const char zeroes[20000];
  open_with((bibop_options){0}, "nursery=64K");
  for (size_t size = 8; size <= sizeof zeroes; size += size < 100 ? 4 : size) {
    bibop_type type = bibop_define(t, &(bibop_layout){"raw", .size = size});
    for (size_t total = 0; total < 200 * KIB; total += size) {
      void *object = total % 3 ? bibop_new(t, type) : bibop_new_in(t, 1, type, 0);
      if (memcmp(object, zeroes, size) != 0) cr_assert_fail("%zu bytes are not zeroed", size);
      memset(object, 0xff, size);
    }
  }
  cr_assert_gt(stats().collections, 50);
}

Test(allocate, an_object_can_start_in_any_generation) {
  GENERATIONAL_ONLY();
  open_heap("generations=4");
  for (unsigned generation = 0; generation < 4; generation++) {
    bibop_value vector =
        (bibop_value)bibop_new_in(t, generation, vector_type, 3) + BIBOP_TAG_OBJECT;
    cr_assert_eq(bibop_generation_of(t, vector), (int)generation);
  }
  cr_assert_eq(
      bibop_generation_of(t, (bibop_value)bibop_alloc_in(t, BIBOP_OLDEST, 8) + BIBOP_TAG_FLONUM),
      3);
  cr_assert_null(bibop_alloc_in(t, 4, 8));
  expect_error(BIBOP_ERROR_ARGUMENT, "no generation 4");
}

Test(allocate, garbage_made_in_an_old_generation_is_collected_too) {
  open_heap("");
  for (size_t i = 0; i < 2000000; i++)
    if (!bibop_new_in(t, BIBOP_OLDEST, vector_type, 15)) cr_assert_fail();
  cr_assert_lt(stats().peak_resident_bytes, 32 * MIB);
}

Test(allocate, a_thread_that_defers_collects_only_when_it_polls) {
  GENERATIONAL_ONLY();
  open_heap("nursery=64K");
  cr_assert_not(bibop_defer(t, true));
  bibop_value list = new_list(10);
  cr_assert(bibop_poll(t) && !bibop_poll_is_due(t));
  churn(MIB);
  cr_assert_eq(stats().collections, 0);
  cr_assert(bibop_poll_is_due(t));
  BIBOP_ROOTS(t, list);
  cr_assert(bibop_poll(t) && !bibop_poll_is_due(t));
  cr_assert_eq(stats().collections, 1);
  check_list(list, 10);
  new_bytes(MIB);
  cr_assert(bibop_poll_is_due(t));
}

/* The second array of a type is made inline, in memory that garbage has written all over. */
Test(allocate, arrays_of_many_types_and_lengths_have_their_length_and_are_zeroed) {
  enum { TYPES = 2 * BIBOP_ARRAY_RECIPES + 1 };
  open_with((bibop_options){0}, "nursery=64K");
  bibop_type types[TYPES];
  for (size_t i = 0; i < TYPES; i++)
    types[i] = bibop_define(t, &(bibop_layout){.name = "array",
                                               .size = 8 * (1 + i % 12),
                                               .tail = i % 2 ? BIBOP_TAIL_VALUES : BIBOP_TAIL_BYTES,
                                               .length = {8 * (i % 12), 4, 12}});
  for (size_t length = 0; length < 1100; length += 1 + length / 16)
    for (size_t turn = 0; turn < 2 * TYPES; turn++) {
      size_t i = turn / 2, words = 1 + i % 12 + (i % 2 ? length : 0);
      memset(bibop_new_array(t, bytes_type, 1000), 0xff, 1000);
      uint64_t *array = bibop_new_array(t, types[i], length);
      require(array);
      for (size_t k = 0; k < words; k++)
        if (array[k] != (k == i % 12 ? length << 4 : 0)) cr_assert_fail("%zu of %zu", length, i);
      BIBOP_ROOTS(t, array);
      if (turn % 16 == 1) verify();
    }
  cr_assert(bibop_new_array(t, types[0], 4095));
  cr_assert_null(bibop_new_array(t, types[0], 4096));
  expect_error(BIBOP_ERROR_ARGUMENT, "too large");
  cr_assert_null(bibop_new_array(t, (bibop_type){.header = types[0].header}, 1));
  expect_error(BIBOP_ERROR_ARGUMENT, "not defined");
}
