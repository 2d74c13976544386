/* Reservations, arrays of pieces, and memory that is touched in advance. */
#include "support/fixture.h"

#include <bibop_code.h>
#include <bibop_realtime.h>
#include <bibop_weak.h>
#include <sys/resource.h>

TestSuite(reserve, .fini = close_heap, .timeout = 300);

/* Each begins a block of its own, and the rest are of the size that wastes most. */
Test(reserve, it_covers_objects_of_every_size_at_once) {
  open_heap(is_realtime() ? "" : "nursery=64K");
  size_t worst = 1032, large = BIBOP_LARGE_BYTES + 8, bytes = 5000 * worst;
  for (size_t size = 8; size < BIBOP_LARGE_BYTES; size += 8) bytes += size;
  cr_assert(bibop_reserve(t, bytes, 100 * large));
  bibop_stats before = stats();
  for (size_t size = 8; size < BIBOP_LARGE_BYTES; size += 8) new_bytes(size - 8);
  for (size_t i = 0; i < 5000; i++) new_bytes(worst - 8);
  for (size_t i = 0; i < 100 && is_realtime(); i++) new_bytes(large - 8);
  cr_assert(stats().used_bytes == before.used_bytes && stats().meetings == before.meetings);
  cr_assert(bibop_release(t));
}

Test(reserve, a_real_time_one_covers_the_librarys_objects_too) {
  open_heap("collector=realtime");
  bibop_value pair = cons(NIL, NIL);
  BIBOP_ROOTS(t, pair);
  cr_assert(bibop_reserve(t, 32 + 32 + 40 + 48 + bibop_pieces_cost(MIB), 0));
  uint64_t used = stats().used_bytes;
  cr_assert(bibop_weak_pair(t, pair) && bibop_ephemeron(t, pair) && bibop_guardian_new(t));
  cr_assert(bibop_code_new(t, &(bibop_code){"code", .size = 4}) && bibop_pieces_new(t, MIB, false));
  cr_assert(bibop_release(t) && stats().used_bytes == used);
}

Test(reserve, one_that_ended_early_is_reported) {
  open_heap("heap-limit=64M");
  cr_assert_not(bibop_release(t));
  cr_assert(bibop_reserve(t, KIB, 0));
  churn(16 * MIB);
  cr_assert_not(bibop_release(t));
  expect_error(BIBOP_ERROR_ARGUMENT, "went beyond it");
  cr_assert(bibop_reserve(t, 0, 0) && !bibop_block(t, true) && !bibop_reserve(t, 0, 0));
  cr_assert(bibop_block(t, false) && !bibop_release(t));
  cr_assert_not(bibop_reserve(t, 100 * MIB, 0));
  expect_error(BIBOP_ERROR_MEMORY, "out of memory");
  cr_assert_not(bibop_reserve(t, SIZE_MAX, 0));
  expect_error(BIBOP_ERROR_ARGUMENT, "too many");
}

Test(reserve, a_task_that_always_reserves_stays_in_bounded_memory) {
  enum { KEPT = 50000 };
  open_heap("");
  bibop_value kept = new_vector(KEPT);
  BIBOP_ROOTS(t, kept);
  for (size_t i = 0; i < KEPT; i++) {
    if (!bibop_reserve(t, 4 * KIB, 0)) cr_assert_fail();
    bibop_value list = new_list(256);
    bibop_store(t, &CDR(list), NIL);
    bibop_store(t, &slots_of(kept)[i], list);
    if (!bibop_release(t)) cr_assert_fail();
  }
  cr_assert_lt(stats().peak_resident_bytes, 32 * MIB);
}

static long page_faults(void) {
  struct rusage usage;
  getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_minflt;
}

Test(reserve, a_heap_that_was_touched_in_advance_takes_no_page_faults, .disabled = SANITIZED) {
  open_heap("heap-size=64M small-pages workers=1");
  cr_assert_geq(stats().resident_bytes, 64 * MIB);
  long faults = page_faults();
  for (int i = 0; i < 20; i++) new_list(MIB / 2);
  collect(BIBOP_OLDEST);
  cr_assert_lt(page_faults() - faults, 100);
  cr_assert_geq(stats().resident_bytes, 64 * MIB);
}

TestSuite(pieces, .fini = close_heap, .timeout = 300);

Test(pieces, values_survive_collections_and_the_array_then_dies) {
  enum { COUNT = 600000 };
  open_heap("");
  bibop_value array = bibop_pieces_new(t, (size_t)8 * COUNT, true);
  BIBOP_ROOTS(t, array);
  cr_assert_eq(bibop_pieces_size(t, array), 8 * COUNT);
  for (intptr_t i = 0; i < COUNT; i++) {
    bibop_value pair = cons(bibop_fixnum(i), NIL), *slot = bibop_pieces_at(t, array, 8 * (size_t)i);
    if (*slot) cr_assert_fail();
    bibop_store(t, slot, pair);
  }
  collect(BIBOP_OLDEST);
  verify();
  cr_assert_eq(stats().live_bytes,
               bibop_pieces_cost((size_t)8 * COUNT) + COUNT * sizeof(bibop_pair));
  for (intptr_t i = 0; i < COUNT; i++)
    if (CAR(*(bibop_value *)bibop_pieces_at(t, array, 8 * (size_t)i)) != bibop_fixnum(i))
      cr_assert_fail();
  array = NIL;
  collect(BIBOP_OLDEST);
  cr_assert_eq(stats().live_bytes, 0);
}

/* What is written looks like a pointer, and must keep nothing. */
Test(pieces, bytes_are_found_beyond_the_first_gibibyte, .disabled = SANITIZED) {
  size_t bytes = 1025 * MIB + 13;
  open_heap("");
  bibop_value array = bibop_pieces_new(t, bytes, false);
  BIBOP_ROOTS(t, array);
  bibop_value dead = new_list(100);
  for (size_t at = 0; at < bytes; at += 4096)
    *(bibop_value *)bibop_pieces_at(t, array, at) = dead + at;
  collect(BIBOP_OLDEST);
  cr_assert_eq(stats().live_bytes, bibop_pieces_cost(bytes));
  for (size_t at = 0; at < bytes; at += 4096)
    if (*(bibop_value *)bibop_pieces_at(t, array, at) != dead + at) cr_assert_fail();
}

Test(pieces, an_array_fits_where_no_two_free_segments_touch) {
  enum { SEGMENTS = 2000 };
  static _Alignas(4096) char memory[SEGMENTS][2][4096];
  open_with((bibop_options){.format = bibop_scheme_format(), .backing = BIBOP_BACKING_EMBEDDER},
            "collector=realtime");
  /* The second segment of each range stays a hole. */
  for (size_t i = 0; i < SEGMENTS; i++)
    if (!bibop_add_memory(t, memory[i], sizeof memory[i])) cr_assert_fail();
  cr_assert_null(bibop_alloc(t, 8 * KIB));
  size_t bytes = (size_t)(SEGMENTS - 6) * 4096;
  cr_assert_eq((bibop_pieces_cost(bytes) + 4095) / 4096, SEGMENTS);
  cr_assert(bibop_pieces_new(t, bytes, true), "%s", bibop_last_error(t)->message);
  cr_assert_not(bibop_pieces_new(t, bytes + 4096, true));
  expect_error(BIBOP_ERROR_MEMORY, "out of memory");
  cr_assert(bibop_pieces_new(t, bytes, false));
}

Test(pieces, bad_sizes_and_offsets_are_refused) {
  open_heap("heap-limit=8M");
  cr_assert_not(bibop_pieces_new(t, SIZE_MAX, false) || bibop_pieces_new(t, 12, true));
  expect_error(BIBOP_ERROR_ARGUMENT, "a value takes 8");
  cr_assert_not(bibop_pieces_new(t, 9 * MIB, false));
  expect_error(BIBOP_ERROR_MEMORY, "8192 KiB");
  cr_assert_not(bibop_pieces_size(t, bibop_guardian_new(t)));
  expect_error(BIBOP_ERROR_ARGUMENT, "not an array of pieces");
  cr_assert_null(bibop_pieces_at(t, bibop_pieces_new(t, 0, true), 0));
  bibop_value array = bibop_pieces_new(t, 5, false);
  cr_assert(bibop_pieces_at(t, array, 4) && !bibop_pieces_at(t, array, 5));
  expect_error(BIBOP_ERROR_ARGUMENT, "offset 5 is beyond");
}

Test(reserve, a_large_group_takes_nothing_from_the_small_bytes) {
  open_heap("");
  cr_assert(bibop_reserve(t, is_realtime() ? KIB : MIB + KIB, MIB) && bibop_make_room(t, MIB));
  for (size_t i = 0; i < MIB / sizeof(bibop_pair); i++)
    *(bibop_pair *)bibop_take(t, sizeof(bibop_pair)) = (bibop_pair){NIL, NIL};
  for (size_t bytes = 8; bytes < 80; bytes += 8) new_bytes(bytes);
  cr_assert(bibop_release(t));
}
