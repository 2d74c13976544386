/* A real-time cycle, driven by one thread: that it comes in short steps, and loses nothing between
 * them. */
#include "support/regions.h"

#include <bibop_weak.h>

TestSuite(cycle, .fini = close_heap, .timeout = 120);

/* A step of 10 microseconds burns at most 1,000 units of fuel, however fast the machine is. */
#define SHORT_STEPS "collector=realtime workers=1 step-us=10"
enum { COUNT = 200000, MOST_IN_A_STEP = 2500 };

static void collect_in_steps(void) {
  collect(BIBOP_OLDEST);
  bibop_stats before = stats();
  collect(BIBOP_OLDEST);
  cr_assert_gt(stats().steps + stats().meetings - before.steps - before.meetings,
               COUNT / MOST_IN_A_STEP);
}

Test(cycle, a_huge_vector_is_marked_in_slices) {
  open_heap(SHORT_STEPS);
  bibop_value vector = new_vector((size_t)8 * COUNT);
  BIBOP_ROOTS(t, vector);
  collect_in_steps();
}

Test(cycle, so_is_one_whose_layout_has_a_pointer_map) {
  open_heap(SHORT_STEPS);
  bibop_type wide = bibop_define(
      t, &(bibop_layout){"wide", 16, .pointer_map = &(uint64_t){2}, .tail = BIBOP_TAIL_VALUES});
  bibop_value vector = (bibop_value)bibop_new_array(t, wide, (size_t)8 * COUNT) + BIBOP_TAG_OBJECT;
  BIBOP_ROOTS(t, vector);
  collect_in_steps();
}

Test(cycle, handles_are_visited_a_few_at_a_time) {
  open_heap(SHORT_STEPS);
  for (size_t i = 0; i < COUNT; i++)
    if (!bibop_handle_new(t, NIL)) cr_assert_fail();
  collect_in_steps();
}

/* The objects lie side by side, so marking them takes few steps of its own. */
static void note_each(bool (*note)(bibop_value pair)) {
  open_heap(SHORT_STEPS);
  bibop_value list = new_list(COUNT);
  BIBOP_ROOTS(t, list);
  for (bibop_value cell = list; cell != NIL; cell = CDR(cell))
    if (!note(cell)) cr_assert_fail();
  collect_in_steps();
  check_list(list, COUNT);
}

static bool pin(bibop_value pair) { return bibop_pin(t, pair); }
static bool hash(bibop_value pair) { return bibop_identity_hash(t, pair); }

static bool guard(bibop_value pair) {
  static bibop_value guardian;
  if (!guardian && bibop_add_roots(t, "guardian", &guardian, 1)) guardian = bibop_guardian_new(t);
  return bibop_guard(t, guardian, pair, pair);
}

Test(cycle, so_are_pins) { note_each(pin); }
Test(cycle, so_are_identity_hashes) { note_each(hash); }
Test(cycle, so_are_guarded_objects) { note_each(guard); }

/* Returns a vector of weak pairs, of which each two have one key. `*keys` keeps those. */
static bibop_value make_weak_pairs(size_t count, bibop_value *keys) {
  bibop_value all = new_vector(count);
  BIBOP_ROOTS(t, all);
  for (size_t i = 0; i < count / 2; i++) {
    *keys = cons(bibop_fixnum((intptr_t)i), *keys);
    for (size_t at = i; at < count; at += count / 2) {
      bibop_value weak = (i % 2 ? bibop_ephemeron : bibop_weak_pair)(t, cons(*keys, NIL));
      bibop_store(t, &slots_of(all)[at], weak);
    }
  }
  collect(BIBOP_OLDEST);
  return all;
}

static size_t count_broken(bibop_value all, size_t count) {
  size_t broken = 0;
  for (size_t i = 0; i < count; i++) broken += CAR(slots_of(all)[i]) == BIBOP_BROKEN;
  return broken;
}

static void await_meeting(void) {
  for (uint64_t meetings = stats().meetings; stats().meetings == meetings;) new_bytes(4000);
}

enum { PAIRS = 20000 };

/* Each key leads to all those before it. */
Test(cycle, weak_pointers_all_break_at_one_instant) {
  open_heap(SHORT_STEPS " verify");
  bibop_value keys = NIL, all = NIL;
  BIBOP_ROOTS(t, keys, all);
  all = make_weak_pairs(PAIRS, &keys);
  for (keys = NIL; !count_broken(all, PAIRS);) await_meeting();
  cr_assert_eq(count_broken(all, PAIRS), PAIRS);
}

/* Lets so many meetings pass, and then takes a guardian and a key that only weak pointers hold.
 * Returns false if the cycle had ended by then. */
static bool revive_after(size_t meetings) {
  /* With less room a slow machine would overrun it, and end the cycle within one call. */
  open_heap(SHORT_STEPS " verify nursery=128M");
  bibop_value keys = NIL, all = NIL, guardian = NIL, weak = NIL, saved = NIL;
  BIBOP_ROOTS(t, keys, all, guardian, weak);
  guardian = bibop_guardian_new(t);
  weak = bibop_weak_pair(t, cons(guardian, NIL));
  all = make_weak_pairs(PAIRS, &keys);
  cr_assert(bibop_guard(t, guardian, weak, bibop_fixnum(7)));
  collect(BIBOP_OLDEST);
  guardian = keys = NIL;
  while (meetings-- > 0 && CAR(weak) != BIBOP_BROKEN) await_meeting();
  if ((guardian = CAR(weak)) == BIBOP_BROKEN) return false;
  keys = CAR(slots_of(all)[PAIRS / 4 - 1]);
  weak = NIL;
  collect(BIBOP_OLDEST);
  cr_assert_eq(count_broken(all, PAIRS), PAIRS / 2);
  cr_assert(bibop_guardian_take(t, guardian, &saved) && saved == bibop_fixnum(7));
  return true;
}

Test(cycle, what_is_taken_from_a_weak_pointer_at_any_stage_loses_nothing) {
  size_t meetings = 1;
  for (; revive_after(meetings); meetings += 1 + meetings / 4) close_heap();
  cr_assert_gt(meetings, 4);
}

Test(cycle, a_static_weak_pair_passes_the_verifier_at_every_stage) {
  open_heap(SHORT_STEPS " nursery=256K");
  bibop_value weak = bibop_weak_pair(t, cons(NIL, NIL)), list = NIL;
  BIBOP_ROOTS(t, weak, list);
  cr_assert(bibop_freeze(t));
  list = cons(NIL, NIL);
  bibop_store(t, &CAR(weak), list);
  for (int i = 0; i < 20000; i++) list = cons(NIL, list);
  for (uint64_t last = stats().collections + 3; stats().collections < last; verify())
    churn(16 * KIB);
}

/* Moves a list from one end of a long vector to the other and back, so that a cycle's marking meets
 * it in neither place unless it reads a slot twice. */
static bool shuttle(bool barrier) {
  bibop_value vector = new_vector(COUNT), list = NIL;
  BIBOP_ROOTS(t, vector);
  list = new_list(100);
  bibop_store(t, &slots_of(vector)[0], list);
  for (size_t from = 0, to = COUNT - 1, turns = 0; stats().collections < 40;
       to = from, from = COUNT - 1 - to) {
    for (size_t i = turns++ % 7; i < 40; i++)
      if (!bibop_new_array(t, bytes_type, 1000)) return false;
    if (barrier) bibop_store(t, &slots_of(vector)[to], list);
    slots_of(vector)[to] = list;
    slots_of(vector)[from] = NIL;
  }
  check_list(list, 100);
  return true;
}

Test(cycle, an_object_cannot_hide_behind_the_marker) {
  open_heap(SHORT_STEPS " verify nursery=1M");
  cr_assert(shuttle(true));
}

static void ignore_fault(void *data, const bibop_error *fault) { (void)data, (void)fault; }

Test(cycle, without_the_barrier_it_can_and_verify_mode_says_so) {
  open_with((bibop_options){.format = bibop_scheme_format(), .on_fault = ignore_fault},
            SHORT_STEPS " verify nursery=1M");
  cr_assert_not(shuttle(false));
  expect_error(BIBOP_ERROR_CORRUPT, "of type \"vector\"");
}

Test(cycle, allocation_keeps_it_going_without_ever_waiting_for_it) {
  open_heap("collector=realtime workers=1 step-us=100000");
  bibop_value kept = new_tree(20);
  BIBOP_ROOTS(t, kept);
  uint64_t collections = stats().collections;
  for (int i = 0; i < 1000; i++) new_tree(13);
  cr_assert_geq(stats().collections, collections + 5);
  cr_assert_lt(stats().peak_resident_bytes, 80 * MIB);
  cr_assert(!stats().waits && !stats().helped_bytes && stats().scheduling == BIBOP_SCHED_DEFAULT);
  cr_assert_eq(count_tree(kept), (2 << 20) - 1);
}

Test(cycle, it_ends_though_far_more_is_stored_than_allocated) {
  open_heap("collector=realtime workers=1 step-us=100000 nursery=256K");
  bibop_value vector = new_vector(COUNT), pair = NIL;
  BIBOP_ROOTS(t, vector, pair);
  collect(BIBOP_OLDEST);
  uint64_t waits = stats().waits;
  for (size_t i = 0; stats().collections < 5; i++) {
    new_bytes(4000);
    pair = cons(NIL, NIL);
    cr_assert(bibop_fill(t, slots_of(vector), pair, COUNT));
  }
  cr_assert_eq(stats().waits, waits);
}

/* A new object can be marked only in a meeting, and these cards cost more than a meeting has. */
Test(cycle, a_meeting_makes_progress_however_full_the_cards_are) {
  enum { PAIRS = 1024 };
  open_heap("collector=realtime workers=1 step-us=1");
  bibop_region *region = push(kind_called("full"));
  bibop_value old = new_bytes(MIB), pairs[PAIRS];
  BIBOP_ROOTS(t, old);
  for (size_t i = 0; i < PAIRS; i++) {
    pairs[i] = cons_in(region, old, old);
    bibop_value young = i % 256 == 128 ? new_list(1) : old;
    bibop_store(t, &CAR(pairs[i]), young);
  }
  uint64_t meetings = stats().meetings;
  collect(BIBOP_OLDEST);
  cr_assert_lt(stats().meetings - meetings, 100);
  churn(4 * MIB);
  for (size_t i = 128; i < PAIRS; i += 256) check_list(CAR(pairs[i]), 1);
}

/* The same for cards of weak cells, whose values a step would look at only to put them off. */
static void collect_weak_cells(bibop_value (*weaken)(bibop_thread *thread, bibop_value pair)) {
  enum { CELLS = 1024 };
  open_heap("collector=realtime workers=1 step-us=1");
  bibop_value all = new_vector(MIB / 8);
  BIBOP_ROOTS(t, all);
  for (size_t i = 0; i < CELLS; i++) {
    bibop_value cell = weaken(t, cons(all, NIL));
    bibop_store(t, &slots_of(all)[i], cell);
  }
  bibop_value young = new_list(1);
  for (size_t i = 0; i < CELLS; i++) bibop_store(t, &CDR(slots_of(all)[i]), young);
  uint64_t meetings = stats().meetings;
  collect(BIBOP_OLDEST);
  cr_assert_lt(stats().meetings - meetings, 100);
  churn(4 * MIB);
  for (size_t i = 0; i < CELLS; i++) check_list(CDR(slots_of(all)[i]), 1);
}

Test(cycle, a_meeting_makes_progress_with_weak_pairs) { collect_weak_cells(bibop_weak_pair); }
Test(cycle, a_meeting_makes_progress_with_ephemerons) { collect_weak_cells(bibop_ephemeron); }

Test(cycle, a_thread_that_defers_needs_no_roots_between_its_polls) {
  open_heap("collector=realtime nursery=256K verify");
  bibop_defer(t, true);
  for (int i = 0; i < 20; i++) {
    uint64_t meetings = stats().meetings;
    bibop_value list = new_list(100);
    churn(MIB);
    check_list(list, 100);
    cr_assert(stats().meetings == meetings && bibop_poll_is_due(t) && bibop_poll(t));
  }
  cr_assert_gt(stats().collections, 5);
}

/* Objects that only a weak pair leads to keep being taken from it. */
Test(cycle, a_guardian_is_never_given_what_a_thread_revived_between_two_meetings) {
  open_heap(SHORT_STEPS " nursery=16M");
  bibop_value keys = NIL, all = NIL, guardian = bibop_guardian_new(t), dead = NIL;
  BIBOP_ROOTS(t, keys, all, guardian);
  all = new_vector(PAIRS);
  for (size_t i = 0; i < PAIRS; i++) {
    keys = cons(NIL, NIL);
    require(bibop_guard(t, guardian, keys, keys));
    bibop_value weak = bibop_weak_pair(t, cons(keys, NIL));
    bibop_store(t, &slots_of(all)[i], weak);
  }
  keys = NIL;
  size_t taken = 0, revived = 0;
  for (; !taken; revived += !taken) {
    await_meeting();
    for (; bibop_guardian_take(t, guardian, &dead); taken++)
      if (CAR(dead) != NIL) cr_assert_fail("it was handed an object that a root holds");
    bibop_value key = CAR(slots_of(all)[PAIRS - 1 - revived]);
    if (taken) break;
    bibop_store(t, &CAR(key), bibop_fixnum(1));
    bibop_store(t, &CDR(key), keys);
    keys = key;
  }
  cr_assert_eq(taken + revived, PAIRS);
}

/* Returns false if the key had died by then. */
static bool fill_key_after(size_t meetings) {
  open_heap(SHORT_STEPS " verify nursery=16M");
  bibop_value ballast = new_list(COUNT), key = cons(NIL, NIL), ephemeron = NIL;
  BIBOP_ROOTS(t, ballast, key, ephemeron);
  ephemeron = new_list(10);
  ephemeron = bibop_ephemeron(t, cons(key, ephemeron));
  for (size_t i = 0; i < PAIRS; i++) require(bibop_handle_new(t, NIL));
  collect(BIBOP_OLDEST);
  key = NIL;
  while (meetings-- > 0) await_meeting();
  if (CAR(ephemeron) == BIBOP_BROKEN) return false;
  require(bibop_fill(t, &CAR(ephemeron), NIL, 1));
  collect(BIBOP_OLDEST);
  check_list(CDR(ephemeron), 10);
  return true;
}

Test(cycle, an_ephemeron_whose_key_is_filled_at_any_stage_keeps_its_value) {
  size_t meetings = 1;
  for (; fill_key_after(meetings); meetings += 1 + meetings / 4) close_heap();
  cr_assert_gt(meetings, 4);
}

static void trace_pair(void *object, bibop_visit *visit, void *visitor) {
  visit((bibop_value *)object + 1, visitor);
}

/* Steps of a microsecond stand for a machine that is slow, or busy. 16 MiB stay alive. */
static void keep_up(bool is_traced, size_t poll_period) {
  enum { LISTS = 1024, LENGTH = 1024 };
  open_heap("collector=realtime workers=1 step-us=1");
  bibop_type link = bibop_define(t, &(bibop_layout){"link", 16, .pointers = is_traced ? 0 : 2,
                                                    .trace = is_traced ? trace_pair : NULL});
  bibop_value ring = new_vector(LISTS), list = NIL;
  BIBOP_ROOTS(t, ring, list);
  bibop_defer(t, poll_period);
  for (size_t i = 1; i < (size_t)6 * LISTS * LENGTH; i++) {
    bibop_value *words = bibop_new(t, link);
    require(words);
    words[1] = list;
    list = (bibop_value)words + BIBOP_TAG_OBJECT;
    if (poll_period && i % poll_period == 0) require(bibop_poll(t));
    if (i % LENGTH) continue;
    bibop_store(t, &slots_of(ring)[i / LENGTH * 7 % LISTS], list);
    list = NIL;
  }
  cr_assert_eq(stats().waits, 0);
  cr_assert_lt(stats().peak_resident_bytes, 3 * (16 * MIB));
}

Test(cycle, it_keeps_up_however_little_a_step_does) { keep_up(false, 0); }
Test(cycle, and_when_every_object_has_a_trace_function) { keep_up(true, 0); }
Test(cycle, and_when_the_program_defers_and_seldom_polls) { keep_up(false, 20000); }
