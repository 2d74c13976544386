/* Old objects that move in the meetings of a cycle. */
#include "support/cycles.h"

#include <bibop_weak.h>
#include <string.h>
#include <unistd.h>

TestSuite(evacuation, .fini = close_heap, .timeout = 600);

#define ONE_THREAD .disabled = THREAD_SANITIZED

enum { KEPT = 16 }; /* one object in so many survives */

static uint64_t whole_collections(void) {
  return stats().full_collections - stats().concurrent_collections;
}

/* Makes a vector of `count` old objects that lie far apart. Each is a vector whose first slot has
 * its number, and whose second has the one before it. */
static bibop_value scatter(size_t count, size_t length) {
  bibop_value all = new_vector(count * KEPT), kept = NIL;
  BIBOP_ROOTS(t, all, kept);
  for (size_t i = 0; i < count * KEPT; i++) {
    bibop_value object = new_vector(length);
    bibop_store(t, &slots_of(all)[i], object);
  }
  kept = new_vector(count);
  collect(BIBOP_OLDEST);
  for (size_t i = 0; i < count; i++) {
    bibop_value object = slots_of(all)[i * KEPT];
    bibop_store(t, &slots_of(object)[0], bibop_fixnum((intptr_t)i));
    bibop_store(t, &slots_of(object)[1], i ? slots_of(kept)[i - 1] : NIL);
    bibop_store(t, &slots_of(kept)[i], object);
  }
  return kept;
}

static void check_scattered(bibop_value kept, size_t count) {
  for (size_t i = 0; i < count; i++) {
    const bibop_value *slots = slots_of(slots_of(kept)[i]);
    if (slots[0] != bibop_fixnum((intptr_t)i) || slots[1] != (i ? slots_of(kept)[i - 1] : NIL))
      cr_assert_fail("object %zu is wrong", i);
  }
}

static void expect_gathering(const char *options) {
  enum { COUNT = 25000 };
  open_heap(options);
  {
    bibop_value kept = scatter(COUNT, 15);
    BIBOP_ROOTS(t, kept);
    uint64_t before = whole_collections();
    for (uint64_t fulls = stats().full_collections + 2; stats().full_collections < fulls;)
      for (size_t i = 0; i < 256; i++) new_bytes(4000);
    cr_assert_lt(stats().used_bytes, 24 * MIB);
    cr_assert_eq(whole_collections(), before);
    check_scattered(kept, COUNT);
    verify();
  }
  close_heap();
}

Test(evacuation, gathers_scattered_survivors_with_no_whole_collection) {
  expect_gathering("concurrent workers=2");
}

Test(evacuation, needs_no_thread_of_the_collectors, ONE_THREAD) {
  expect_gathering("concurrent workers=1");
}

Test(evacuation, is_left_to_a_whole_collection_if_roots_hold_the_segments, ONE_THREAD) {
  enum { COUNT = 25000 };
  static bibop_value roots[COUNT];
  open_heap("concurrent workers=2");
  bibop_value kept = scatter(COUNT, 15);
  BIBOP_ROOTS(t, kept);
  for (size_t i = 0; i < COUNT; i++) roots[i] = slots_of(kept)[i];
  require(bibop_add_roots(t, "roots", roots, COUNT));
  for (uint64_t fulls = stats().full_collections + 3; stats().full_collections < fulls;)
    for (size_t i = 0; i < 256; i++) new_bytes(4000);
  cr_assert_lt(stats().used_bytes, 24 * MIB);
  for (size_t i = 0; i < COUNT; i++) cr_assert_eq(roots[i], slots_of(kept)[i]);
  check_scattered(kept, COUNT);
}

/* The objects have so many slots that their records would not fit beside the margin. */
Test(evacuation, leaves_a_thread_that_defers_its_margin, ONE_THREAD) {
  enum { COUNT = 60000, LENGTH = 31 };
  open_heap("concurrent workers=2");
  bibop_value kept = scatter(COUNT, LENGTH);
  BIBOP_ROOTS(t, kept);
  for (size_t i = 0; i < COUNT; i++)
    for (size_t k = 2; k < LENGTH; k++)
      bibop_store(t, &slots_of(slots_of(kept)[i])[k], slots_of(kept)[(i + k) % COUNT]);
  bibop_defer(t, true);
  for (uint64_t fulls = stats().full_collections; stats().full_collections == fulls;
       new_bytes(4000))
    require(bibop_poll(t));
  require(bibop_set_heap_limit(t, 283 * MIB));
  new_bytes(300000); /* this finds that the next cycle is due */
  for (int round = 0; round < 2; round++) {
    require(bibop_poll(t));
    usleep(200000);
    new_bytes(2 * MIB);
  }
}

/* ---- Each kind of pointer. Under `verify` every other cycle evacuates. ---- */

enum { FEW = 1200 };

/* Runs cycles, with a call after each pause. Most of the objects must move. */
static void expect_moves(const bibop_value *kept, void (*after_pause)(const bibop_value *kept)) {
  static bibop_value before[FEW];
  for (size_t i = 0; i < FEW; i++) before[i] = slots_of(*kept)[i];
  uint64_t wholes = whole_collections();
  for (uint64_t end = stats().concurrent_collections + 2; stats().concurrent_collections < end;) {
    pause_once();
    check_scattered(*kept, FEW);
    after_pause(kept);
  }
  cr_assert_eq(whole_collections(), wholes);
  size_t moved = 0;
  for (size_t i = 0; i < FEW; i++) moved += before[i] != slots_of(*kept)[i];
  cr_assert_gt(moved, FEW / 2, "only %zu moved", moved);
}

static bibop_value others[2];
static uint64_t hashes[FEW];

/* Scatters the objects, and makes `others` vectors with as many slots. */
static bibop_value prepare(void) {
  open_heap(STEPWISE);
  require(bibop_add_roots(t, "others", others, 2));
  others[0] = new_vector(FEW);
  others[1] = new_vector(FEW);
  return scatter(FEW, 7);
}

/* Some slots of the first come to point into other sets, and those of the second to new pairs that
 * do. The pairs are too few to fill the gaps. */
static void check_and_rotate(const bibop_value *kept) {
  enum { STRIDE = 20 };
  static size_t shift;
  for (size_t i = 0; shift && i < FEW; i += STRIDE)
    if (slots_of(others[0])[i] != slots_of(*kept)[(i + shift) % FEW] ||
        CAR(slots_of(others[1])[i]) != slots_of(others[0])[i])
      cr_assert_fail("slot %zu was left behind", i);
  shift += 331;
  bibop_defer(t, true);
  for (size_t i = 0; i < FEW; i += STRIDE) {
    bibop_value object = slots_of(*kept)[(i + shift) % FEW];
    bibop_store(t, &slots_of(others[0])[i], object);
    bibop_store(t, &slots_of(others[1])[i], cons(object, NIL));
  }
  bibop_defer(t, false);
}

Test(evacuation, follows_slots_that_are_written_meanwhile, ONE_THREAD) {
  bibop_value kept = prepare();
  BIBOP_ROOTS(t, kept);
  expect_moves(&kept, check_and_rotate);
}

static void check_weak_objects(const bibop_value *kept) {
  for (size_t i = 0; i < FEW; i++) {
    bibop_value object = slots_of(*kept)[i], value = 0;
    if (CAR(slots_of(others[0])[i]) != object || CDR(slots_of(others[0])[i]) != object ||
        bibop_identity_hash(t, object) != hashes[i] ||
        !bibop_table_get(t, others[1], object, &value) || value != object)
      cr_assert_fail("object %zu was left behind", i);
  }
}

static void add_weak_objects(const bibop_value *kept, bibop_value *guardian) {
  *guardian = bibop_guardian_new(t);
  others[1] = bibop_table_new(t, true);
  bibop_defer(t, true);
  for (size_t i = 0; i < FEW; i++) {
    bibop_value object = slots_of(*kept)[i];
    bibop_store(t, &slots_of(others[0])[i],
                (i % 2 ? bibop_weak_pair : bibop_ephemeron)(t, cons(object, object)));
    require((hashes[i] = bibop_identity_hash(t, object)) &&
            bibop_table_set(t, others[1], object, object) &&
            bibop_guard(t, *guardian, object, object));
  }
  bibop_defer(t, false);
}

Test(evacuation, keeps_weak_pointers_hashes_and_guardians, ONE_THREAD) {
  bibop_value kept = prepare(), guardian = NIL, saved = NIL;
  BIBOP_ROOTS(t, kept, guardian, saved);
  add_weak_objects(&kept, &guardian);
  expect_moves(&kept, check_weak_objects);
  cr_assert_not(bibop_guardian_take(t, guardian, &saved));
  kept = others[0] = NIL;
  collect(BIBOP_OLDEST);
  intptr_t sum = 0;
  while (bibop_guardian_take(t, guardian, &saved)) sum += bibop_fixnum_of(slots_of(saved)[0]);
  cr_assert_eq(sum, FEW * (FEW - 1) / 2);
}

static void await_first_move(const bibop_value *kept) {
  static bibop_value before[FEW];
  memcpy(before, slots_of(*kept), sizeof before);
  while (memcmp(before, slots_of(*kept), sizeof before) == 0) pause_once();
  cr_assert_eq(whole_collections(), 1);
}

Test(evacuation, may_be_interrupted_by_any_request, ONE_THREAD) {
  enum { DESTROY, FREEZE, COLLECT_ALL, COLLECT_YOUNG, WAYS };
  for (int way = 0; way < WAYS; way++) {
    {
      bibop_value kept = prepare(), guardian = NIL;
      BIBOP_ROOTS(t, kept, guardian);
      add_weak_objects(&kept, &guardian);
      await_first_move(&kept);
      if (way == FREEZE) require(bibop_freeze(t));
      if (way >= COLLECT_ALL) collect(way == COLLECT_ALL ? BIBOP_OLDEST : 1);
      if (way != DESTROY) finish_cycles(2);
      check_scattered(kept, FEW);
      check_weak_objects(&kept);
    }
    close_heap();
    others[0] = others[1] = NIL;
  }
}

enum { HELD_EVERY = 100, HELD = FEW / HELD_EVERY };

static bibop_value outside[HELD];
static bibop_handle *handles[HELD];

static void trace_outside(void *object, bibop_visit *visit, void *visitor) {
  (void)object;
  for (size_t i = 0; i < HELD; i++) visit(&outside[i], visitor);
}

static void check_holders(const bibop_value *kept) {
  for (size_t i = 0; i < HELD; i++) {
    const bibop_value *objects = &slots_of(*kept)[i * HELD_EVERY];
    cr_assert(outside[i] == objects[0] && bibop_handle_get(handles[i]) == objects[30] &&
              slots_of(others[0])[i] == objects[60]);
  }
}

Test(evacuation, leaves_what_roots_trace_functions_and_weak_arrays_point_to, ONE_THREAD) {
  bibop_value kept = prepare();
  BIBOP_ROOTS(t, kept);
  bibop_type traced = bibop_define(t, &(bibop_layout){"traced", 16, .trace = trace_outside}),
             weak = bibop_define(t, &(bibop_layout){"weak", 8, .tail = BIBOP_TAIL_WEAK});
  bibop_defer(t, true);
  others[0] = (bibop_value)bibop_new_array(t, weak, HELD) + BIBOP_TAG_OBJECT;
  others[1] = (bibop_value)bibop_new(t, traced) + BIBOP_TAG_OBJECT;
  for (size_t i = 0; i < HELD; i++) {
    const bibop_value *objects = &slots_of(kept)[i * HELD_EVERY];
    outside[i] = objects[0];
    require((handles[i] = bibop_handle_new(t, objects[30])));
    bibop_store(t, &slots_of(others[0])[i], objects[60]);
  }
  bibop_defer(t, false);
  expect_moves(&kept, check_holders);
}
