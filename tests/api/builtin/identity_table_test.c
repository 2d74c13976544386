/* Identity hashes and tables. */
#include "support/fixture.h"

#include <bibop_weak.h>

TestSuite(identity, .fini = close_heap, .timeout = 300);

static void look_up_a_million_moving_keys(bool weak) {
  enum { COUNT = 1000000 };
  open_heap("nursery=4M");
  bibop_value keys = new_vector(COUNT), table = NIL, found = 0;
  BIBOP_ROOTS(t, keys, table);
  table = bibop_table_new(t, weak);
  for (intptr_t i = 0; i < COUNT; i++) {
    bibop_value key = cons(NIL, NIL);
    bibop_store(t, &slots_of(keys)[i], key);
    if (!bibop_table_set(t, table, key, bibop_fixnum(i))) cr_assert_fail();
  }
  collect(BIBOP_OLDEST);
  if (!is_realtime()) cr_assert_geq(stats().copied_bytes, COUNT * sizeof(bibop_pair));
  bibop_stats before = stats();
  cr_assert(bibop_table_set(t, table, cons(NIL, NIL), NIL));
  collect(0);
  if (!is_realtime()) cr_assert_lt(stats().weak_visits - before.weak_visits, 5);
  if (!is_realtime()) cr_assert_lt(stats().slots_swept - before.slots_swept, 5);
  for (intptr_t i = 0; i < COUNT; i++)
    if (!bibop_table_get(t, table, slots_of(keys)[i], &found) || found != bibop_fixnum(i))
      cr_assert_fail();
  keys = NIL;
  collect(BIBOP_OLDEST);
  cr_assert_eq(bibop_table_count(t, table), weak ? 0 : COUNT + 1);
}

Test(identity, a_strong_table_holds_a_million_moving_keys) { look_up_a_million_moving_keys(false); }
Test(identity, a_weak_table_holds_a_million_moving_keys) { look_up_a_million_moving_keys(true); }

Test(identity, removal_and_iteration_agree_with_an_array) {
  enum { KEYS = 200 };
  open_heap("nursery=4K verify");
  for (int weak = 0; weak < 2; weak++) {
    /* The broken value is a key like any other. */
    bibop_value table = bibop_table_new(t, weak), expected[KEYS] = {0}, key = 0, value = 0;
    BIBOP_ROOTS(t, table);
    for (size_t i = 1, k = 0; i < 5000; i++, k = (k * 31 + i / 3) % KEYS) {
      if (i % 3)
        cr_assert(bibop_table_set(t, table, k * 256 + BIBOP_BROKEN, expected[k] = 8 * i));
      else
        cr_assert_eq(bibop_table_remove(t, table, k * 256 + BIBOP_BROKEN), expected[k] != 0);
      if (i % 3 == 0) expected[k] = 0;
    }
    cr_assert(bibop_table_set(t, table, BIBOP_BROKEN, expected[0] = 8));
    for (size_t position = 0; bibop_table_next(t, table, &position, &key, &value);
         expected[key / 256] = 0)
      cr_assert_eq(value, expected[key / 256]);
    cr_assert_arr_eq(expected, (bibop_value[KEYS]){0}, sizeof expected);
  }
}

Test(identity, a_weak_table_of_short_lived_keys_stays_small) {
  open_heap("nursery=64K");
  bibop_value table = bibop_table_new(t, true);
  BIBOP_ROOTS(t, table);
  for (int i = 0; i < 300000; i++) {
    bibop_value key = cons(NIL, NIL);
    if (!bibop_table_set(t, table, key, key)) cr_assert_fail();
  }
  collect(BIBOP_OLDEST);
  cr_assert_lt(stats().live_bytes, MIB);
}

/* Dead entries count as alive until the table has shrunk, and so must not be slow to go. */
Test(identity, even_if_each_cycle_sees_very_many, .disabled = SANITIZED) {
  open_heap(is_realtime() ? "workers=1" : "concurrent workers=1");
  bibop_value table = bibop_table_new(t, true);
  BIBOP_ROOTS(t, table);
  for (size_t i = 0; i < 3000000; i++) {
    bibop_value key = cons(NIL, NIL);
    require(bibop_table_set(t, table, key, NIL));
  }
  cr_assert_lt(stats().peak_resident_bytes, 64 * MIB);
}

Test(identity, stepping_back_after_each_removal_skips_no_entry) {
  open_heap("");
  bibop_value table = bibop_table_new(t, false), key = 0;
  BIBOP_ROOTS(t, table);
  for (intptr_t i = 0; i < 8000; i++) cr_assert(bibop_table_set(t, table, bibop_fixnum(i), NIL));
  for (size_t position = 0; bibop_table_next(t, table, &position, &key, NULL);)
    if (bibop_fixnum_of(key) % 4) position -= bibop_table_remove(t, table, key);
  cr_assert_eq(bibop_table_count(t, table), 2000);
}

static bibop_value fill_weak_table(bibop_value keys) {
  bibop_value table = NIL;
  BIBOP_ROOTS(t, keys, table);
  table = bibop_table_new(t, true);
  for (; keys != NIL; keys = CDR(keys)) require(bibop_table_set(t, table, keys, CAR(keys)));
  return table;
}

Test(identity, a_weak_table_that_is_left_alone_gives_up_its_dead_entries) {
  open_heap("");
  bibop_value keys = new_list(200000), table = NIL;
  BIBOP_ROOTS(t, keys, table);
  table = fill_weak_table(keys);
  keys = NIL;
  for (int i = 0; i < 20000; i++) new_bytes(64 * KIB);
  cr_assert_lt(stats().live_bytes, MIB);
}

enum { MANY = 400000, KEPT_SHARE = 16 };

/* A heap whose cycles are done a little in each allocation that is due. */
static void open_heap_with_cycles(void) {
  open_heap(is_realtime() ? "workers=1 step-us=10"
                          : "concurrent workers=1 pause-ms=1 nursery=256K");
}

/* Maps MANY keys to their numbers, and leaves only some of them in the vector. */
static void fill_and_drop(bibop_value *keys, bibop_value *table) {
  *keys = new_vector(MANY);
  *table = bibop_table_new(t, true);
  for (intptr_t i = 0; i < MANY; i++) {
    bibop_value key = cons(bibop_fixnum(i), NIL);
    bibop_store(t, &slots_of(*keys)[i], key);
    require(bibop_table_set(t, *table, key, bibop_fixnum(i)));
  }
  collect(BIBOP_OLDEST);
  for (size_t i = 0; i < MANY; i++)
    if (i % KEPT_SHARE) slots_of(*keys)[i] = 0;
}

/* Allocates until a cycle has found an old object dead. */
static void await_a_death(bibop_value *witness) {
  while (CAR(*witness) != BIBOP_BROKEN) new_bytes(4 * KIB);
}

Test(identity, dead_entries_are_gone_at_the_instant_when_weak_pairs_break) {
  open_heap_with_cycles();
  bibop_value keys = NIL, table = NIL, witness = NIL, key = cons(NIL, NIL), value = NIL;
  BIBOP_ROOTS(t, keys, table, witness, key);
  witness = bibop_weak_pair(t, cons(key, NIL));
  fill_and_drop(&keys, &table);
  key = NIL;
  await_a_death(&witness);
  cr_assert_eq(bibop_table_count(t, table), MANY / KEPT_SHARE);
  for (size_t at = 0; bibop_table_next(t, table, &at, &key, &value);)
    if (key != slots_of(keys)[bibop_fixnum_of(value)]) cr_assert_fail("a dead key was handed out");
  verify();
}

/* Its header has the bit that marks the rank of a table's entry. */
Test(identity, an_ephemeron_that_looks_like_an_entry_breaks_at_that_instant_too) {
  enum { COUNT = 400000 };
  open_heap_with_cycles();
  bibop_type type = bibop_define(t, &(bibop_layout){"two values", 24, .pointers = 6});
  bibop_value cells = new_vector(COUNT), witness = NIL, key = NIL;
  BIBOP_ROOTS(t, cells, witness, key);
  key = cons(NIL, NIL);
  witness = bibop_weak_pair(t, cons(key, NIL));
  for (size_t i = 0; i < COUNT; i++) {
    bibop_value *words = bibop_new(t, type);
    require(words);
    words[0] |= (bibop_value)1 << 63;
    words[1] = key;
    bibop_value cell = bibop_ephemeron(t, (bibop_value)words + BIBOP_TAG_OBJECT);
    require(cell);
    bibop_store(t, &slots_of(cells)[i], cell);
  }
  collect(BIBOP_OLDEST);
  key = NIL;
  await_a_death(&witness);
  for (size_t i = 0; i < COUNT; i++)
    if (*slots_of(slots_of(cells)[i]) != BIBOP_BROKEN) cr_assert_fail("cell %zu is whole", i);
}

Test(identity, a_table_may_change_while_it_shrinks_a_slice_at_a_time) {
  enum { KEPT = MANY / KEPT_SHARE };
  static bool is_absent[KEPT];
  open_heap_with_cycles();
  bibop_value keys = NIL, table = NIL, value = NIL;
  BIBOP_ROOTS(t, keys, table);
  fill_and_drop(&keys, &table);
  size_t count = KEPT, before = stats().live_bytes;
  for (uint64_t step = 0, end = stats().full_collections + 3; stats().full_collections < end;) {
    size_t i = step++ * 7919 % KEPT;
    bibop_value key = slots_of(keys)[i * KEPT_SHARE];
    if (step % 3) {
      require(is_absent[i] ? bibop_table_set(t, table, key, CAR(key))
                           : bibop_table_remove(t, table, key));
      count = (is_absent[i] = !is_absent[i]) ? count - 1 : count + 1;
    }
    new_bytes(4 * KIB);
  }
  cr_assert_lt(stats().live_bytes, before / 4);
  cr_assert_eq(bibop_table_count(t, table), count);
  for (size_t i = 0; i < KEPT; i++) {
    bibop_value key = slots_of(keys)[i * KEPT_SHARE];
    bool is_there = bibop_table_get(t, table, key, &value);
    if (is_there == is_absent[i] || (is_there && value != CAR(key))) cr_assert_fail("key %zu", i);
  }
  verify();
}

Test(identity, a_walk_sees_each_key_once_while_the_table_shrinks_and_grows) {
  enum { COUNT = 50000, KEPT = 1000 };
  open_heap("");
  bibop_value keys = new_list(COUNT), table = NIL, value = NIL;
  BIBOP_ROOTS(t, keys, table);
  table = fill_weak_table(keys);
  static char seen[KEPT];
  size_t kept_seen = 0;
  for (size_t at = 0; bibop_table_next(t, table, &at, NULL, &value);) {
    if (value == NIL || value >= bibop_fixnum(KEPT)) continue;
    cr_assert_not(seen[value / bibop_fixnum(1)]++);
    if (++kept_seen == KEPT / 3) {
      bibop_value last = keys;
      for (int i = 1; i < KEPT; i++) last = CDR(last);
      bibop_store(t, &CDR(last), NIL);
      collect(BIBOP_OLDEST);
      collect(BIBOP_OLDEST);
      cr_assert_lt(stats().live_bytes, 200 * KEPT);
    }
    for (intptr_t i = 0; kept_seen == KEPT / 2 && i < COUNT; i++)
      require(bibop_table_set(t, table, bibop_fixnum(i), NIL));
  }
  cr_assert_eq(kept_seen, KEPT);
}

Test(identity, a_table_shrinks_as_its_keys_are_removed) {
  enum { COUNT = 100000 };
  open_heap("");
  bibop_value table = bibop_table_new(t, false);
  BIBOP_ROOTS(t, table);
  for (intptr_t i = 0; i < COUNT; i++) require(bibop_table_set(t, table, bibop_fixnum(i), NIL));
  for (intptr_t i = 10; i < COUNT; i++) require(bibop_table_remove(t, table, bibop_fixnum(i)));
  collect(BIBOP_OLDEST);
  cr_assert_lt(stats().live_bytes, 4 * KIB);
  for (intptr_t i = 0; i < 10; i++) cr_assert(bibop_table_get(t, table, bibop_fixnum(i), NULL));
}

Test(identity, a_position_can_be_kept_in_a_double_or_a_fixnum) {
  enum { COUNT = 300000 }; /* enough for some ranks to tie */
  open_heap("");
  bibop_value table = bibop_table_new(t, false);
  BIBOP_ROOTS(t, table);
  for (intptr_t i = 0; i < COUNT; i++) require(bibop_table_set(t, table, bibop_fixnum(i), NIL));
  size_t position = 0, seen = 0;
  for (; bibop_table_next(t, table, &position, NULL, NULL); seen++)
    if (position >> 48) cr_assert_fail("a position is %#zx", position);
  cr_assert(seen == COUNT && position >> 48 == 0);
}
