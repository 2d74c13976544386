/* That memory and work follow what is alive, under either collector. */
#include "support/fixture.h"
#include "support/threads.h"

#include <bibop_weak.h>
#include <stdlib.h>
#include <string.h>

TestSuite(sizing, .fini = close_heap, .timeout = 300);

Test(sizing, buffers_that_grow_make_way_for_each_other) {
  open_heap("workers=1");
  for (size_t mib = 1; mib <= 60; mib++) new_bytes(mib * MIB);
  cr_assert_lt(stats().peak_resident_bytes, 240 * MIB);
}

Test(sizing, a_huge_buffer_that_died_young_goes_back) {
  open_heap("");
  new_bytes(100 * MIB);
  for (int i = 0; i < 16000; i++) new_bytes(64 * KIB);
  cr_assert_lt(stats().resident_bytes, 16 * MIB);
}

Test(sizing, but_not_while_others_like_it_follow) {
  open_heap("workers=1");
  for (int i = 0; i < 40; i++) {
    new_bytes(40 * MIB);
    churn(2 * MIB);
    cr_assert_geq(stats().resident_bytes, 40 * MIB);
  }
}

Test(sizing, a_spike_goes_back_within_twenty_times_its_size) {
  open_heap("");
  bibop_value list = new_list(4 << 20);
  BIBOP_ROOTS(t, list);
  collect(BIBOP_OLDEST);
  list = NIL;
  for (int i = 0; i < 20 * 1024; i++) new_bytes(64 * KIB);
  cr_assert_lt(stats().resident_bytes, 16 * MIB);
}

Test(sizing, objects_that_guardians_hand_out_earn_no_headroom) {
  open_heap("workers=1");
  bibop_value guardian = bibop_guardian_new(t);
  BIBOP_ROOTS(t, guardian);
  for (int i = 0; i < 2000000; i++) {
    bibop_value object = cons(NIL, NIL);
    require(bibop_guard(t, guardian, object, object));
    while (bibop_guardian_take(t, guardian, NULL)) {
    }
  }
  cr_assert_lt(stats().peak_resident_bytes, 24 * MIB);
}

Test(sizing, keys_that_die_at_once_do_not_make_a_weak_table_grow) {
  open_heap("workers=1");
  bibop_value table = bibop_table_new(t, true);
  BIBOP_ROOTS(t, table);
  for (int i = 0; i < 1000000; i++) {
    bibop_value key = cons(NIL, NIL);
    require(bibop_table_set(t, table, key, NIL));
  }
  cr_assert_lt(stats().peak_resident_bytes, 32 * MIB);
}

Test(sizing, many_roots_are_visited_seldom) {
  enum { ROOTS = 8 << 20 };
  open_heap("workers=1");
  bibop_value *slots = calloc(ROOTS, sizeof *slots);
  cr_assert(slots && bibop_add_roots(t, "many", slots, ROOTS));
  for (int i = 0; i < 32000; i++) new_bytes(64 * KIB);
  cr_assert_lt(stats().slots_visited, (size_t)42 * ROOTS);
  close_heap();
  free(slots);
}

Test(sizing, the_hashes_of_dead_objects_go_back_though_a_few_live_among_them) {
  enum { COUNT = 1000000 };
  open_heap("");
  size_t rss = rss_bytes();
  bibop_value most = new_list(COUNT), few = NIL;
  BIBOP_ROOTS(t, most, few);
  few = new_list(COUNT / 50);
  uint64_t sum = 0;
  for (bibop_value a = most, b = few; a != NIL; a = CDR(a)) {
    require(bibop_identity_hash(t, a));
    if (CAR(a) % bibop_fixnum(50)) continue;
    sum += bibop_identity_hash(t, b);
    b = CDR(b);
  }
  most = NIL;
  collect(BIBOP_OLDEST);
  for (bibop_value b = few; b != NIL; b = CDR(b)) sum -= bibop_identity_hash(t, b);
  cr_assert_eq(sum, 0);
  cr_assert_lt(stats().charged_bytes, 16 * MIB);
  if (!SANITIZED) cr_assert_lt(rss_bytes(), rss + 20 * MIB);
}

Test(sizing, freed_handles_go_back_though_the_last_stays) {
  enum { COUNT = 1000000 };
  static bibop_handle *handles[COUNT];
  memset(handles, 1, sizeof handles);
  open_heap("");
  size_t rss = rss_bytes();
  for (size_t i = 0; i < COUNT; i++) require((handles[i] = bibop_handle_new(t, bibop_fixnum(7))));
  for (size_t i = 0; i < COUNT - 1; i++) bibop_handle_free(t, handles[i]);
  cr_assert_eq(bibop_handle_get(handles[COUNT - 1]), bibop_fixnum(7));
  cr_assert_lt(stats().charged_bytes, MIB);
  if (!SANITIZED) cr_assert_lt(rss_bytes(), rss + 2 * MIB);
}

static void *attach_briefly(void *unused) {
  for (int i = 0; i < 20000; i++) {
    t = bibop_attach(heap);
    cons(NIL, NIL);
    bibop_detach(t);
  }
  return unused;
}

Test(sizing, a_short_attachment_costs_at_most_a_segment) {
  open_heap("workers=1");
  join(start(attach_briefly, NULL));
  cr_assert_leq(stats().collections, is_realtime() ? 0 : 20000 * (4 * KIB) / MIB);
}

Test(sizing, one_survivor_of_a_group_does_not_keep_the_groups_room) {
  enum { GROUPS = 20000, EACH = 20 };
  open_heap("");
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  for (intptr_t i = GROUPS; i-- > 0;) {
    require(bibop_make_room(t, 3000));
    bibop_pair *pair = NULL;
    for (int k = 0; k < EACH; k++)
      *(pair = bibop_take(t, sizeof *pair)) = (bibop_pair){bibop_fixnum(i), list};
    cr_assert(bibop_has_room(t, 3000 - EACH * sizeof *pair));
    list = (bibop_value)pair + BIBOP_TAG_PAIR;
  }
  cr_assert_eq(stats().allocated_bytes, sizeof(bibop_pair) * GROUPS * EACH);
  cr_assert_lt(stats().peak_resident_bytes, 8 * MIB);
  cr_assert_gt(stats().collections, 0);
  check_list(list, GROUPS);
}
