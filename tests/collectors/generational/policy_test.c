/* What the generational collector chooses to do, when the program asks for nothing. */
#include "support/fixture.h"

#include <bibop_inspect.h>
#include <bibop_weak.h>

TestSuite(policy, .fini = close_heap, .timeout = 300);

enum { SLOTS = 400000, RECORD_BYTES = 40, LIVE_BYTES = SLOTS * (RECORD_BYTES + 8) };

static size_t draw(size_t below) {
  static uint64_t state = 42;
  state = state * 6364136223846793005U + 1442695040888963407U;
  return (state >> 33) % below;
}

/* Every record survives the nursery, and each leaves a gap somewhere when it dies. Returns the most
 * memory in use during the later half of the rounds. */
static size_t replace_records_at_random(size_t rounds) {
  size_t most = 0;
  bibop_value table = new_vector(SLOTS);
  BIBOP_ROOTS(t, table);
  for (size_t i = 0; i < (1 + rounds) * SLOTS; i++) {
    bibop_value record = new_bytes(RECORD_BYTES - 8);
    bibop_store(t, &slots_of(table)[i < SLOTS ? i : draw(SLOTS)], record);
    if (i > rounds / 2 * SLOTS && i % 10000 == 0 && stats().used_bytes > most)
      most = stats().used_bytes;
  }
  verify();
  return most;
}

Test(policy, gaps_are_filled_once_they_take_up_the_headroom) {
  GENERATIONAL_ONLY();
  open_heap("workers=1");
  cr_assert_lt(replace_records_at_random(10), LIVE_BYTES / 2 * 5);
}

Test(policy, a_tight_limit_is_met_by_filling_gaps_and_not_by_compacting) {
  GENERATIONAL_ONLY();
  open_heap("workers=1 heap-limit=26M");
  replace_records_at_random(4);
  cr_assert_lt(stats().full_collections, 60);
}

Test(policy, the_stack_of_a_large_heap_has_room_for_a_random_graph) {
  GENERATIONAL_ONLY();
  open_heap("workers=1");
  bibop_value all = new_vector(SLOTS / 4);
  BIBOP_ROOTS(t, all);
  for (size_t i = 0; i < SLOTS / 4; i++) {
    bibop_value vertex = new_vector(40);
    bibop_store(t, &slots_of(all)[i], vertex);
  }
  for (size_t i = 0; i < SLOTS; i++)
    bibop_store(t, &slots_of(slots_of(all)[i / 4])[i % 4], slots_of(all)[draw(SLOTS / 4)]);
  bibop_stats before = stats();
  for (uint64_t last = before.full_collections + 1; stats().full_collections < last;) {
    before = stats();
    new_list(100000);
  }
  cr_assert_lt(stats().slots_swept - before.slots_swept, 1000);
}

/* A few fixed survivors hold on to more than the headroom, and no copy can fill what they leave. */
Test(policy, waste_that_copying_cannot_use_does_not_take_the_headroom) {
  GENERATIONAL_ONLY();
  open_heap("workers=1");
  bibop_value all = new_vector(SLOTS), fixed = NIL;
  BIBOP_ROOTS(t, all, fixed);
  fixed = new_vector(SLOTS);
  for (size_t i = 0; i < SLOTS; i++) {
    bibop_value record = new_bytes(150);
    bibop_store(t, &slots_of(all)[i], record);
  }
  for (size_t i = 0; i < SLOTS; i++) {
    char *record = bibop_new_fixed(t, bytes_type, 150);
    require(record);
    bibop_store(t, &slots_of(fixed)[i], record + BIBOP_TAG_OBJECT);
  }
  churn(300 * MIB);
  collect(BIBOP_OLDEST);
  for (size_t i = 0; i < SLOTS; i++) {
    if (i % 9 < 2) bibop_store(t, &slots_of(all)[i], NIL);
    if (i % 24) bibop_store(t, &slots_of(fixed)[i], NIL);
  }
  collect(BIBOP_OLDEST);
  uint64_t before = stats().full_collections;
  churn(100 * MIB);
  cr_assert_lt(stats().full_collections - before, 5);
}

/* Each new segment keeps a survivor, so the heap must not grow while the old ones have gaps. */
Test(policy, fixed_objects_that_fill_gaps_use_up_the_headroom) {
  GENERATIONAL_ONLY();
  open_heap("workers=1");
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  for (size_t i = 0; i < 5000000; i++) {
    bibop_value *object = bibop_new_fixed(t, vector_type, 2);
    require(object);
    if (i % 100) continue;
    bibop_store(t, &object[1], list);
    list = (bibop_value)object + BIBOP_TAG_OBJECT;
  }
  cr_assert_lt(stats().peak_resident_bytes, 16 * MIB);
}

Test(policy, one_requested_collection_gathers_scattered_survivors) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_value list = new_list(4 << 20);
  BIBOP_ROOTS(t, list);
  collect(BIBOP_OLDEST);
  for (bibop_value cell = list, next = cell; cell != NIL; cell = next) {
    for (int i = 0; i < 64; i++) next = CDR(next);
    bibop_store(t, &CDR(cell), next);
  }
  collect(BIBOP_OLDEST);
  cr_assert_lt(stats().resident_bytes, 12 * MIB);
}

Test(policy, old_garbage_is_found_in_a_small_heap) {
  open_heap("");
  new_list(10);
  for (int i = 0; i < 1200; i++) new_bytes(64 * KIB);
  cr_assert_gt(stats().full_collections, 0);
}

Test(policy, and_if_the_program_asks_for_every_minor_collection_itself) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  for (int i = 0; i < 2000; i++) {
    list = new_list(4000);
    collect(0);
  }
  cr_assert_lt(stats().peak_resident_bytes, 16 * MIB);
}

static void pass_through(bibop_value *head, bibop_value *tail, intptr_t count) {
  for (intptr_t i = 0; i < count; i++) {
    bibop_value cell = cons(CAR(*tail) + bibop_fixnum(1), NIL);
    bibop_store(t, &CDR(*tail), cell);
    *tail = cell;
    if (CAR(cell) - CAR(*head) > bibop_fixnum(100)) *head = CDR(*head);
  }
}

static void check_short_queue(const char *options) {
  GENERATIONAL_ONLY();
  open_heap(options);
  bibop_value state = new_list(1 << 20), head = NIL, tail = NIL;
  BIBOP_ROOTS(t, state, head, tail);
  head = tail = cons(bibop_fixnum(0), NIL);
  collect(BIBOP_OLDEST);
  pass_through(&head, &tail, 5000000);
  bibop_stats before = stats();
  pass_through(&head, &tail, 40000000);
  cr_assert_lt(stats().copied_bytes + stats().marked_bytes - before.copied_bytes -
                   before.marked_bytes,
               (stats().allocated_bytes - before.allocated_bytes) / 10);
  verify();
}

Test(policy, a_dead_old_node_does_not_drag_a_queue_after_it) { check_short_queue("workers=1"); }

Test(policy, nor_where_old_cycles_are_possible) { check_short_queue("workers=2"); }

static unsigned last_target;

static void note_full_target(void *data, const bibop_event *event) {
  (void)data;
  if (event->kind == BIBOP_EVENT_END && event->generation == 2) last_target = event->target;
}

/* `outer` saves two old guardians, which get their queues before anything has reached them. One of
 * them has an old registration among its young ones. */
Test(policy, a_full_collection_that_keeps_ages_keeps_the_cards_of_the_living_alone) {
  GENERATIONAL_ONLY();
  enum { DEAD_SLOTS = 500 };
  open_with((bibop_options){.format = bibop_scheme_format(), .on_event = note_full_target},
            "workers=1 verify nursery=1M");
  bibop_value head = cons(bibop_fixnum(0), NIL), tail = head, kept = NIL, dead = NIL, outer = NIL,
              inner[2] = {NIL, NIL}, old = NIL;
  BIBOP_ROOTS(t, head, tail, kept, dead, outer, inner[0], inner[1], old);
  kept = new_vector(1), dead = new_vector(DEAD_SLOTS), old = new_list(4);
  require((outer = bibop_guardian_new(t)));
  for (size_t i = 0; i < 2; i++)
    require((inner[i] = bibop_guardian_new(t)) && bibop_guard(t, outer, inner[i], inner[i]));
  require(bibop_guard(t, inner[0], old, old));
  collect(BIBOP_OLDEST);
  bibop_defer(t, true);
  for (; stats().generation_bytes[2] < 4 * MIB; require(bibop_poll(t)))
    pass_through(&head, &tail, 100000);

  pass_through(&head, &tail, 100000);
  bibop_store(t, slots_of(kept), new_list(3));
  bibop_fill(t, slots_of(dead), new_list(5), DEAD_SLOTS);
  for (size_t i = 0; i < 2; i++) require(bibop_guard(t, inner[i], cons(NIL, NIL), new_list(4)));
  inner[0] = inner[1] = dead = old = NIL;
  require(bibop_poll(t));
  cr_assert(last_target == 1 && bibop_generation_of(t, kept) == 2 &&
            bibop_generation_of(t, slots_of(kept)[0]) == 1);

  uint64_t swept = stats().slots_swept;
  collect(1);
  cr_assert_lt(stats().slots_swept - swept, DEAD_SLOTS);
  check_list(slots_of(kept)[0], 3);
  size_t taken = 0;
  while (bibop_guardian_take(t, outer, inner))
    for (; bibop_guardian_take(t, inner[0], &old); taken++) check_list(old, 4);
  cr_assert_eq(taken, 3);
}
