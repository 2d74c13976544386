/* What the library does with time that is offered. Offers are long or next to nothing, so that no
 * test depends on the machine's speed. */
#include "support/fixture.h"

#include <bibop_weak.h>

TestSuite(idle, .fini = close_heap, .timeout = 300);

#define AGES UINT64_MAX

static size_t offer_until_content(uint64_t microseconds) {
  size_t offers = 1;
  for (; bibop_idle(t, microseconds); offers++) cr_assert_lt(offers, 10000000);
  cr_assert_eq(bibop_last_error(t)->status, BIBOP_OK);
  return offers;
}

Test(idle, dead_data_goes_back_and_live_data_stays) {
  open_heap("");
  bibop_value kept = new_list(1000);
  BIBOP_ROOTS(t, kept);
  new_list(4 << 20);
  cr_assert_eq(offer_until_content(AGES), 1);
  cr_assert_lt(stats().resident_bytes, 256 * KIB);
  check_list(kept, 1000);
}

Test(idle, a_heap_in_which_nothing_has_happened_wants_no_more) {
  open_heap("");
  bibop_value kept = new_list(1 << 20);
  BIBOP_ROOTS(t, kept);
  offer_until_content(AGES);
  uint64_t collections = stats().collections;
  cons(NIL, NIL);
  cr_assert_not(bibop_idle(t, AGES));
  cr_assert_eq(stats().collections, collections);
  churn(8 * MIB);
  kept = NIL;
  offer_until_content(AGES);
  cr_assert_lt(stats().resident_bytes, 256 * KIB);
}

Test(idle, no_collection_begins_that_could_not_fit) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_value kept = new_list(4 << 20);
  BIBOP_ROOTS(t, kept);
  uint64_t collections = stats().collections;
  offer_until_content(2);
  cr_assert_eq(stats().collections, collections);
}

/* Marking 256 MiB would take far longer than the offer. */
Test(idle, a_large_heap_that_has_died_is_collected_in_a_short_time) {
  open_heap("");
  new_list(16 << 20);
  offer_until_content(5000);
  cr_assert_lt(stats().resident_bytes, 256 * KIB);
}

Test(idle, short_offers_add_up_to_a_real_time_cycle) {
  open_heap("collector=realtime workers=1");
  bibop_value kept = new_list(1 << 20);
  BIBOP_ROOTS(t, kept);
  new_list(2 << 20);
  cr_assert_gt(offer_until_content(1), 20);
  cr_assert_lt(stats().resident_bytes, 17 * MIB);
  check_list(kept, 1 << 20);
}

Test(idle, scattered_survivors_and_emptied_tables_get_a_second_collection) {
  open_heap("");
  bibop_value keys = new_list(200000), table = NIL, key = keys;
  BIBOP_ROOTS(t, keys, table, key);
  table = bibop_table_new(t, true);
  for (; key != NIL; key = CDR(key)) require(bibop_table_set(t, table, key, NIL));
  keys = NIL;
  offer_until_content(AGES);
  cr_assert_lt(stats().charged_bytes, 2 * MIB);
}

Test(idle, memory_that_was_touched_in_advance_stays) {
  open_heap("heap-size=16M");
  churn(MIB);
  offer_until_content(AGES);
  cr_assert_geq(stats().resident_bytes, 16 * MIB);
}

Test(idle, a_heap_with_no_collector_wants_nothing) {
  open_heap("collector=none");
  churn(MIB);
  cr_assert_eq(offer_until_content(AGES), 1);
  cr_assert_eq(stats().collections, 0);
}

Test(idle, a_blocked_thread_is_refused) {
  open_heap("");
  bibop_block(t, true);
  cr_assert_not(bibop_idle(t, 1000));
  expect_error(BIBOP_ERROR_ARGUMENT, "blocked");
  bibop_block(t, false);
}

/* ---- What no root leads to, but a collection must visit all the same ---- */

enum { SHORT_OFFER = 2000, LONG_LIST = 4 << 20 };

static void expect_no_full_collection_in_a_short_offer(void) {
  uint64_t before = stats().full_collections;
  offer_until_content(SHORT_OFFER);
  cr_assert_eq(stats().full_collections, before);
}

Test(idle, what_a_guardian_would_save_counts_as_work) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_value guardian = bibop_guardian_new(t);
  BIBOP_ROOTS(t, guardian);
  bibop_value list = new_list(LONG_LIST);
  require(bibop_guard(t, guardian, list, list));
  expect_no_full_collection_in_a_short_offer();
}

static void trace_box(void *box, bibop_visit *visit, void *visitor) {
  visit((bibop_value *)box + 1, visitor);
}

Test(idle, so_does_what_a_static_object_with_a_trace_function_holds) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_type type = bibop_define(t, &(bibop_layout){.name = "box", .size = 16, .trace = trace_box});
  bibop_value *box = bibop_new_in(t, BIBOP_STATIC, type, 0);
  require(box);
  box[1] = new_list(LONG_LIST);
  require(bibop_touch(t, (bibop_value)box + BIBOP_TAG_OBJECT));
  expect_no_full_collection_in_a_short_offer();
}

Test(idle, and_what_has_only_just_been_stored_in_a_static_object) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_value *vector = bibop_new_in(t, BIBOP_STATIC, vector_type, 1);
  require(vector);
  bibop_store(t, &vector[1], new_list(LONG_LIST));
  expect_no_full_collection_in_a_short_offer();
}

static void leave_side_entries(bool pins) {
  open_heap("");
  bibop_value list = new_list(LONG_LIST), cell = list;
  for (size_t i = 0; i < 500000; i++, cell = CDR(cell))
    require(pins ? bibop_pin(t, cell) && bibop_unpin(t, cell) : bibop_identity_hash(t, cell) != 0);
  expect_no_full_collection_in_a_short_offer();
  offer_until_content(AGES);
  cr_assert_lt(stats().charged_bytes, 4 * MIB);
}

Test(idle, and_the_hashes_of_dead_objects) {
  GENERATIONAL_ONLY();
  leave_side_entries(false);
}

Test(idle, and_pins_that_have_been_undone) {
  GENERATIONAL_ONLY();
  leave_side_entries(true);
}

/* ---- Offers that are too short for a full collection ---- */

static size_t free_bytes(void) { return stats().resident_bytes - stats().used_bytes; }

/* An old cycle that was under way as the list died may keep it. */
static void kill_a_list_and_await_its_collection(void) {
  new_list(LONG_LIST / 2);
  for (uint64_t before = stats().full_collections;
       stats().full_collections == before ||
       stats().live_bytes > LONG_LIST * sizeof(bibop_pair) + MIB;)
    new_bytes(64 * KIB);
}

Test(idle, free_memory_goes_back_even_if_no_collection_fits) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_value kept = new_list(LONG_LIST);
  BIBOP_ROOTS(t, kept);
  for (int round = 0; round < 2; round++) {
    kill_a_list_and_await_its_collection();
    cr_assert_gt(free_bytes(), 16 * MIB);
    expect_no_full_collection_in_a_short_offer();
    cr_assert_lt(free_bytes(), 256 * KIB);
  }
  kept = NIL;
  offer_until_content(AGES);
  cr_assert_lt(stats().resident_bytes, 256 * KIB);
}

/* Each time would cost the program a page fault for every page of its nursery. */
Test(idle, but_not_after_every_minor_collection) {
  GENERATIONAL_ONLY();
  open_heap("nursery=1M");
  bibop_value kept = new_list(LONG_LIST);
  BIBOP_ROOTS(t, kept);
  offer_until_content(SHORT_OFFER);
  size_t times = 0;
  for (size_t i = 0; i < 320; i++) {
    churn(100 * KIB);
    size_t before = stats().resident_bytes;
    offer_until_content(SHORT_OFFER);
    times += stats().resident_bytes < before;
  }
  cr_assert_leq(times, 4);
}

/* The offers take the place of the collections that allocation would bring. */
Test(idle, old_garbage_is_found_in_time_between_frequent_short_offers) {
  GENERATIONAL_ONLY();
  enum { RECENT = 80 };
  open_heap("");
  bibop_value kept = new_list(LONG_LIST / 2), dead = NIL;
  BIBOP_ROOTS(t, kept, dead);
  dead = new_list(LONG_LIST / 2);
  collect(BIBOP_OLDEST);
  dead = NIL;
  for (size_t i = 0; stats().live_bytes > 33 * MIB; i++) {
    if (i * 100 * KIB > 17 * (64 * MIB)) cr_assert_fail("the garbage is still there");
    for (size_t k = 0; k < 25; k++) new_bytes(4 * KIB);
    bibop_idle(t, SHORT_OFFER);
  }
  /* Now all that is new lives long enough to be promoted. */
  dead = new_vector(RECENT);
  for (size_t i = 0; i < 4000; i++) {
    bibop_value list = new_list(100 * KIB / sizeof(bibop_pair));
    bibop_store(t, &slots_of(dead)[i % RECENT], list);
    bibop_idle(t, SHORT_OFFER);
    if (stats().used_bytes > 160 * MIB) cr_assert_fail("promoted garbage piles up");
  }
  check_list(kept, LONG_LIST / 2);
}
