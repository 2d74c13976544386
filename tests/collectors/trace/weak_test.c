/* Weak pairs, ephemerons, guardians and outside memory. */
#include "support/fixture.h"

#include <bibop_weak.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

TestSuite(weak, .fini = close_heap, .timeout = 300);

Test(weak, an_old_weak_pair_follows_a_young_key_until_it_dies) {
  open_heap("verify");
  bibop_value weak = bibop_weak_pair(t, cons(NIL, NIL)), key = NIL;
  BIBOP_ROOTS(t, weak, key);
  collect(BIBOP_OLDEST);
  key = new_list(2);
  bibop_store(t, &CAR(weak), key);
  collect(0);
  cr_assert_eq(CAR(weak), key);
  key = NIL;
  collect(1);
  cr_assert_eq(CAR(weak), BIBOP_BROKEN);
  cr_assert_eq(bibop_metatype_of(t, weak), BIBOP_WEAK_PAIR);
}

Test(weak, an_array_of_two_values_has_a_weak_copy_too) {
  open_heap("verify");
  bibop_value weak = bibop_weak_pair(t, new_vector(2));
  BIBOP_ROOTS(t, weak);
  bibop_value list = new_list(3);
  bibop_fill(t, slots_of(weak), CDR(list), 2);
  bibop_store(t, &slots_of(weak)[0], list);
  collect(0);
  cr_assert_eq(slots_of(weak)[-1], vector_type.header | 2 << BIBOP_LENGTH_SHIFT);
  cr_assert(slots_of(weak)[0] == BIBOP_BROKEN && CAR(slots_of(weak)[1]) == bibop_fixnum(1));
}

Test(weak, the_wrong_kind_of_object_is_refused) {
  open_heap("");
  cr_assert_not(bibop_weak_pair(t, new_vector(3)) || bibop_weak_pair(t, new_bytes(16)) ||
                bibop_ephemeron(t, NIL));
  expect_error(BIBOP_ERROR_ARGUMENT, "not an object of two values");
  cr_assert_not(bibop_guard(t, bibop_table_new(t, false), NIL, NIL));
  expect_error(BIBOP_ERROR_ARGUMENT, "not a guardian");
  cr_assert_not(bibop_account(t, -1));
  expect_error(BIBOP_ERROR_ARGUMENT, "cannot account");
}

/* Each ephemeron's value is the next one's key. `stride` orders them in the vector that holds them.
 */
static void collect_a_chain(size_t stride) {
  enum { COUNT = 1000000 };
  open_heap("");
  bibop_value all = new_vector(COUNT), first = NIL, key = NIL;
  BIBOP_ROOTS(t, all, first, key);
  key = first = cons(NIL, NIL);
  for (size_t i = 0; i < COUNT; i++) {
    bibop_value next = cons(NIL, NIL), ephemeron = bibop_ephemeron(t, cons(key, next));
    bibop_store(t, &slots_of(all)[i * stride % COUNT], ephemeron);
    key = CDR(ephemeron);
  }
  key = NIL;
  if (is_realtime()) collect(BIBOP_OLDEST); /* or a cycle that is under way would count too */
  for (int alive = 1; alive >= 0; alive--, first = NIL) {
    uint64_t before = stats().weak_visits;
    collect(BIBOP_OLDEST);
    cr_assert_lt(stats().weak_visits - before, 6 * COUNT);
    for (size_t i = 0; i < COUNT; i++)
      if ((CDR(slots_of(all)[i]) != BIBOP_BROKEN) != alive) cr_assert_fail();
  }
}

Test(weak, a_million_ephemerons_in_order_take_linear_work) { collect_a_chain(1); }
Test(weak, a_million_ephemerons_in_reverse_take_linear_work) { collect_a_chain(999999); }
Test(weak, a_million_ephemerons_shuffled_take_linear_work) { collect_a_chain(618033); }

Test(weak, a_finalizer_may_allocate_lock_and_revive) {
  static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  open_heap("stress");
  bibop_value guardian = bibop_guardian_new(t), object = NIL;
  BIBOP_ROOTS(t, guardian, object);
  object = new_list(6);
  for (int life = 0; life < 3; life++) {
    cr_assert(bibop_guard(t, guardian, object, object));
    collect(BIBOP_OLDEST);
    cr_assert_not(bibop_guardian_take(t, guardian, &object));
    cr_assert_eq(bibop_last_error(t)->status, BIBOP_OK);
    object = NIL;
    /* It dies while the lock is held, and nothing runs until it is taken. */
    pthread_mutex_lock(&lock);
    collect(BIBOP_OLDEST);
    pthread_mutex_unlock(&lock);
    cr_assert(bibop_guardian_take(t, guardian, &object));
    pthread_mutex_lock(&lock);
    churn(KIB);
    pthread_mutex_unlock(&lock);
    check_list(object, 6);
  }
}

Test(weak, a_guardian_works_when_another_saves_it_and_not_when_it_is_dead) {
  open_heap("verify");
  bibop_value outer = bibop_guardian_new(t), inner = NIL, saved = NIL;
  BIBOP_ROOTS(t, outer, inner, saved);
  inner = bibop_guardian_new(t);
  for (int i = 0; i < 2; i++) {
    saved = new_list(1000);
    cr_assert(bibop_guard(t, inner, saved, saved));
  }
  cr_assert(bibop_guard(t, outer, inner, inner));
  inner = saved = NIL;
  collect(BIBOP_OLDEST);
  cr_assert(bibop_guardian_take(t, outer, &inner) && bibop_guardian_take(t, inner, &saved));
  check_list(saved, 1000);
  cr_assert(bibop_guard(t, inner, saved, saved));
  inner = saved = NIL;
  collect(BIBOP_OLDEST);
  cr_assert_lt(stats().live_bytes, 100);
}

/* Each object lives for `kept` rounds, so that with more it dies old. */
static void own_outside_memory(size_t kept) {
  open_heap("");
  bibop_value guardian = bibop_guardian_new(t), ring = NIL, owned = 0;
  BIBOP_ROOTS(t, guardian, ring);
  ring = new_vector(kept);
  size_t before = rss_bytes();
  for (size_t i = 0; i < 1000; i++) {
    while (bibop_guardian_take(t, guardian, &owned))
      free((void *)owned), bibop_account(t, -(ptrdiff_t)MIB);
    bibop_value owner = cons((bibop_value)memset(malloc(MIB), 1, MIB), NIL);
    bibop_store(t, &slots_of(ring)[i % kept], owner);
    cr_assert(bibop_guard(t, guardian, owner, CAR(owner)) && bibop_account(t, MIB));
    cr_assert_lt(stats().outside_bytes, (32 + 3 * kept) * MIB);
    if (!SANITIZED) cr_assert_lt(rss_bytes(), before + (40 + 3 * kept) * MIB);
  }
  ring = NIL;
  collect(BIBOP_OLDEST);
  while (bibop_guardian_take(t, guardian, &owned)) free((void *)owned);
}

Test(weak, outside_memory_of_young_objects_brings_collections_on) { own_outside_memory(1); }
Test(weak, outside_memory_of_old_objects_brings_collections_on) { own_outside_memory(40); }

/* Each guardian is reachable only as the representative of a live object, in the one before. */
Test(weak, a_chain_of_guardians_takes_linear_work_in_any_order) {
  enum { COUNT = 4000, STRIDE = 1237 };
  open_heap("workers=1");
  bibop_value all = new_vector(COUNT + 1), first = NIL, object = NIL;
  BIBOP_ROOTS(t, all, first, object);
  object = cons(NIL, NIL);
  for (size_t i = 0; i <= COUNT; i++) {
    bibop_value guardian = bibop_guardian_new(t);
    bibop_store(t, &slots_of(all)[i], guardian);
  }
  for (size_t i = 0; i < COUNT; i++) {
    const bibop_value *link = &slots_of(all)[i * STRIDE % COUNT];
    require(bibop_guard(t, link[0], object, link[1]));
  }
  first = slots_of(all)[0];
  all = NIL;
  uint64_t before = stats().weak_visits;
  collect(BIBOP_OLDEST);
  uint64_t visits = stats().weak_visits - before;
  cr_assert(visits > (uint64_t)2 * COUNT && visits <= (uint64_t)3 * COUNT, "%zu", (size_t)visits);
  object = NIL;
  collect(BIBOP_OLDEST);
  size_t saved = 0;
  while (bibop_guardian_take(t, first, &first)) saved++;
  cr_assert_eq(saved, COUNT);
}

/* ---- Many cells in one cycle ---- */

#define REAL_TIME_CYCLES "collector=realtime workers=1 step-us=10 verify"
#define OLD_CYCLES "collector=generational concurrent pause-ms=1 workers=1 nursery=1M"

/* They fill more than two sheets of collectors/trace/cell_set.h. */
enum { CELLS = 100000 };

static bool is_ephemeron(size_t i) { return i % 2; }
static bool survives(size_t i) { return i % 7 < 2; }

static bibop_value make_cells(void) {
  bibop_value all = new_vector(CELLS);
  BIBOP_ROOTS(t, all);
  for (size_t i = 0; i < CELLS; i++) {
    bibop_value cell = (is_ephemeron(i) ? bibop_ephemeron : bibop_weak_pair)(t, cons(NIL, NIL));
    bibop_store(t, &slots_of(all)[i], cell);
  }
  return all;
}

/* Gives each cell a new key and value, and returns a vector of the keys. Some are weak pairs. */
static bibop_value fill_cells(bibop_value all) {
  bibop_value keys = NIL;
  BIBOP_ROOTS(t, all, keys);
  keys = new_vector(CELLS);
  for (size_t i = 0; i < CELLS; i++) {
    bibop_value object = cons(bibop_fixnum((intptr_t)i), NIL);
    if (i % 5 == 0) object = bibop_weak_pair(t, object);
    bibop_store(t, &slots_of(keys)[i], object);
    bibop_store(t, &CAR(slots_of(all)[i]), object);
    object = cons(bibop_fixnum((intptr_t)i), NIL);
    bibop_store(t, &CDR(slots_of(all)[i]), object);
  }
  return keys;
}

static void check_cells(bibop_value all, bool has_survivors) {
  verify();
  for (size_t i = 0; i < CELLS; i++) {
    bibop_value key = CAR(slots_of(all)[i]), value = CDR(slots_of(all)[i]),
                number = bibop_fixnum((intptr_t)i);
    bool lives = has_survivors && survives(i);
    if (lives ? key == BIBOP_BROKEN || CAR(key) != number : key != BIBOP_BROKEN)
      cr_assert_fail("the key of cell %zu", i);
    if (lives || !is_ephemeron(i) ? value == BIBOP_BROKEN || CAR(value) != number
                                  : value != BIBOP_BROKEN)
      cr_assert_fail("the value of cell %zu", i);
  }
}

/* Allocates until a cell has broken. */
static void await_break(const bibop_value *all, size_t index) {
  enum { KEPT = 4096 };
  bibop_value kept = new_vector(KEPT);
  BIBOP_ROOTS(t, kept);
  bibop_stats before = stats();
  for (size_t i = 0; CAR(slots_of(*all)[index]) != BIBOP_BROKEN; i++) {
    if (stats().full_collections > before.full_collections + 3) cr_assert_fail("it never broke");
    bibop_value bytes = new_bytes(1000);
    bibop_store(t, &slots_of(kept)[i % KEPT], bytes);
  }
}

/* A guardian saves the keys that survive, so they are kept only after every cell has been seen. */
static void break_most_cells(const char *options, bool are_static) {
  open_heap(options);
  bibop_value all = make_cells(), keys = NIL, guardian = NIL;
  BIBOP_ROOTS(t, all, keys, guardian);
  if (are_static) require(bibop_freeze(t));
  guardian = bibop_guardian_new(t);
  keys = fill_cells(all);
  collect(BIBOP_OLDEST);
  for (size_t i = 0; i < CELLS; i++)
    if (!survives(i)) bibop_store(t, &slots_of(keys)[i], NIL);
  require(bibop_guard(t, guardian, keys, keys));
  keys = NIL;
  await_break(&all, 2);
  check_cells(all, true);
  cr_assert(bibop_guardian_take(t, guardian, NULL));
  await_break(&all, 0);
  check_cells(all, false);
}

Test(weak, a_real_time_cycle_breaks_just_the_cells_of_dead_keys) {
  break_most_cells(REAL_TIME_CYCLES, false);
}

Test(weak, so_does_an_old_cycle) {
  break_most_cells(OLD_CYCLES, false);
  cr_assert_geq(stats().concurrent_collections, 1);
}

Test(weak, static_cells_stay_remembered_after_a_real_time_cycle) {
  break_most_cells(REAL_TIME_CYCLES, true);
}

Test(weak, and_after_an_old_cycle) { break_most_cells(OLD_CYCLES, true); }

/* Lowers the limit below what is in use after so many steps. Returns false if that is too late. */
static bool starve_after(uint64_t steps) {
  open_heap("collector=realtime workers=1 step-us=10 nursery=32M");
  bibop_value all = make_cells(), keys = NIL;
  BIBOP_ROOTS(t, all, keys);
  keys = fill_cells(all);
  collect(BIBOP_OLDEST);
  keys = NIL;
  for (uint64_t meetings = stats().meetings; stats().meetings == meetings;) new_bytes(1000);
  for (steps += stats().steps; stats().steps < steps;) new_bytes(1000);
  if (CAR(slots_of(all)[0]) == BIBOP_BROKEN) return false;
  require(bibop_set_heap_limit(t, 2 * MIB));
  collect(BIBOP_OLDEST);
  check_cells(all, false);
  return true;
}

Test(weak, a_cycle_breaks_every_cell_at_whatever_stage_memory_runs_out) {
  uint64_t steps = 1;
  for (; starve_after(steps); steps *= 3) close_heap();
  cr_assert_gt(steps, 16);
}

Test(weak, ephemerons_that_one_cycle_broke_do_not_trouble_the_next) {
  enum { FEW = 300 };
  open_heap(REAL_TIME_CYCLES);
  bibop_value all = new_vector(FEW);
  BIBOP_ROOTS(t, all);
  for (int round = 0; round < 4; round++) {
    for (size_t i = 0; i < FEW; i++) {
      bibop_value ephemeron = bibop_ephemeron(t, cons(cons(NIL, NIL), NIL));
      bibop_store(t, &slots_of(all)[i], ephemeron);
    }
    collect(BIBOP_OLDEST);
    for (size_t i = 0; i < FEW; i++) cr_assert_eq(CDR(slots_of(all)[i]), BIBOP_BROKEN);
  }
}
