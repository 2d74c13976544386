/* Old cycles, as a program sees them. */
#include "support/cycles.h"

#include <bibop_region.h>
#include <bibop_weak.h>
#include <sys/wait.h>
#include <unistd.h>

TestSuite(old_cycle, .fini = close_heap, .timeout = 600);

#define ONE_THREAD .disabled = THREAD_SANITIZED

enum { CELLS = 24000 };

/* Returns false if a cycle ended first. */
static bool pause_within_cycle(size_t pauses) {
  uint64_t before = stats().concurrent_collections;
  while (pauses-- > 0) pause_once();
  return stats().concurrent_collections == before;
}

/* Calls `act` on a fresh heap after each number of pauses in a cycle. It is given a root with an
 * old list, which must come through whole. */
static void at_every_pause(void (*act)(bibop_value *list)) {
  size_t pauses = 1;
  for (bool is_within = true; is_within; pauses++) {
    open_heap(STEPWISE);
    {
      bibop_value list = new_list(CELLS);
      BIBOP_ROOTS(t, list);
      collect(BIBOP_OLDEST);
      is_within = pause_within_cycle(pauses);
      act(&list);
      churn(MIB);
      verify();
      check_list(list, CELLS);
    }
    close_heap();
  }
  cr_assert_gt(pauses, 6);
}

static bibop_value last_cell(bibop_value list) {
  while (CDR(list) != NIL) list = CDR(list);
  return list;
}

/* The head has been scanned, and the tail has not. */
static void hide_the_tail_behind_the_head(bibop_value *list) {
  bibop_value before = *list;
  while (CDR(CDR(before)) != NIL) before = CDR(before);
  bibop_store(t, &CAR(*list), CDR(before));
  bibop_store(t, &CDR(before), NIL);
  finish_cycles(1);
  bibop_store(t, &CDR(last_cell(*list)), CAR(*list));
  bibop_store(t, &CAR(*list), bibop_fixnum(0));
}

Test(old_cycle, an_object_that_moves_behind_the_marker_is_kept, ONE_THREAD) {
  at_every_pause(hide_the_tail_behind_the_head);
}

static void hide_the_tail_in_a_root(bibop_value *list) {
  bibop_value before = *list;
  while (CDR(CDR(before)) != NIL) before = CDR(before);
  bibop_value tail = CDR(before);
  BIBOP_ROOTS(t, tail);
  bibop_store(t, &CDR(before), NIL);
  finish_cycles(1);
  bibop_store(t, &CDR(last_cell(*list)), tail);
}

Test(old_cycle, an_object_that_moves_to_a_root_is_kept, ONE_THREAD) {
  at_every_pause(hide_the_tail_in_a_root);
}

static void expect_a_whole_collection(bibop_value *list) {
  bibop_value large = new_vector(4 * KIB), weak = NIL;
  BIBOP_ROOTS(t, large, weak);
  bibop_store(t, &CAR(*list), large);
  weak = bibop_weak_pair(t, cons(large, NIL));
  large = NIL;
  pause_once();
  pause_once();
  bibop_store(t, &CAR(*list), bibop_fixnum(0));
  collect(BIBOP_OLDEST);
  cr_assert_eq(CAR(weak), BIBOP_BROKEN);
  cr_assert_eq(stats().live_bytes, CELLS * sizeof(bibop_pair) + 32);
}

Test(old_cycle, a_full_collection_on_request_is_complete, ONE_THREAD) {
  at_every_pause(expect_a_whole_collection);
}

static void expect_exact_ages(bibop_value *list) {
  (void)list;
  bibop_value young = new_list(2), born_old = NIL;
  BIBOP_ROOTS(t, young, born_old);
  born_old = (bibop_value)bibop_new_in(t, BIBOP_OLDEST, vector_type, 1) + BIBOP_TAG_OBJECT;
  bibop_store(t, slots_of(born_old), young);
  cr_assert_eq(bibop_generation_of(t, born_old), 2);
  collect(0);
  cr_assert_eq(bibop_generation_of(t, young), 1);
  collect(1);
  cr_assert_eq(bibop_generation_of(t, young), 2);
  young = NIL;
  finish_cycles(2);
  check_list(*slots_of(born_old), 2);
}

Test(old_cycle, young_collections_leave_the_usual_ages, ONE_THREAD) {
  at_every_pause(expect_exact_ages);
}

/* The pair's first key is dead, so the marker keeps the pair on a list. */
static void expect_a_young_key_to_break(size_t pauses) {
  bibop_value list = new_list(CELLS), key = NIL, pair = NIL;
  BIBOP_ROOTS(t, list, key, pair);
  key = new_list(1);
  pair = bibop_weak_pair(t, cons(key, list));
  list = NIL;
  collect(BIBOP_OLDEST);
  key = NIL;
  cr_assert(pause_within_cycle(pauses));
  key = new_list(1);
  bibop_store(t, &CAR(pair), key);
  key = NIL;
  collect(0);
  cr_assert_eq(CAR(pair), BIBOP_BROKEN);
  check_list(CDR(pair), CELLS);
}

Test(old_cycle, a_young_key_breaks_on_request_while_the_marker_has_its_cell, ONE_THREAD) {
  open_heap(STEPWISE);
  for (size_t pauses = 1; pauses < 6; pauses++) expect_a_young_key_to_break(pauses);
}

/* Each frame's first allocation begins a cycle, and its request gives that up. */
Test(old_cycle, old_garbage_is_found_between_such_requests, ONE_THREAD) {
  open_heap("concurrent workers=1 nursery=1M");
  bibop_value vector = NIL, pair = bibop_weak_pair(t, cons(NIL, NIL));
  BIBOP_ROOTS(t, vector, pair);
  for (int frame = 0; frame < 200; frame++) {
    vector = new_vector(32 * KIB);
    bibop_value key = new_list(1);
    bibop_store(t, &CAR(pair), key);
    collect(0);
    collect(1);
  }
  cr_assert_lt(stats().peak_resident_bytes, 16 * MIB);
}

/* The requests leave each pause of the cycle's an empty nursery, and much to promote. */
Test(old_cycle, the_sweep_keeps_up_with_frequent_requests, ONE_THREAD) {
  enum { KEPT = 12 };
  open_heap("concurrent workers=1 nursery=8M");
  bibop_value ring = new_vector(KEPT);
  BIBOP_ROOTS(t, ring);
  for (size_t frame = 0; frame < 150; frame++) {
    bibop_value list = new_list(2 * MIB / sizeof(bibop_pair));
    bibop_store(t, &slots_of(ring)[frame % KEPT], list);
    collect(0);
  }
  cr_assert_lt(stats().peak_resident_bytes, 5 * (2 * MIB * KEPT));
}

Test(old_cycle, weak_objects_see_old_ones_die, ONE_THREAD) {
  open_heap(STEPWISE);
  bibop_value list = new_list(CELLS), key = NIL, weak = NIL, guardian = NIL, table = NIL;
  BIBOP_ROOTS(t, list, key, weak, guardian, table);
  guardian = bibop_guardian_new(t);
  table = bibop_table_new(t, true);
  key = new_list(3);
  weak = bibop_weak_pair(t, cons(key, NIL));
  require(bibop_guard(t, guardian, key, bibop_fixnum(7)) && bibop_table_set(t, table, key, key) &&
          bibop_table_set(t, table, list, NIL));
  finish_cycles(2);
  cr_assert_eq(CAR(weak), key);
  key = NIL;
  finish_cycles(2);
  cr_assert_eq(stats().full_collections, stats().concurrent_collections);
  cr_assert(CAR(weak) == BIBOP_BROKEN && bibop_table_count(t, table) == 1);
  cr_assert(bibop_table_get(t, table, list, NULL));
  cr_assert(bibop_guardian_take(t, guardian, &key) && key == bibop_fixnum(7));
}

static void use_a_region(bibop_value *list) {
  bibop_region *region =
      bibop_region_push(t, bibop_region_define(t, &(bibop_region_options){.name = "late"}));
  bibop_value *vector = bibop_region_new_array(t, bibop_at_top(region), vector_type, 1);
  require(vector);
  bibop_store(t, &vector[1], *list);
  *list = (bibop_value)vector + BIBOP_TAG_OBJECT;
  churn(MIB);
  collect(BIBOP_OLDEST);
  *list = *slots_of(*list);
  require(bibop_region_pop(t, region));
}

Test(old_cycle, a_first_region_may_come_at_any_time, ONE_THREAD) { at_every_pause(use_a_region); }

static void freeze(bibop_value *list) {
  require(bibop_freeze(t));
  bibop_value inner = new_list(CELLS);
  bibop_store(t, &CAR(*list), inner);
  finish_cycles(2);
  check_list(CAR(*list), CELLS);
  bibop_store(t, &CAR(*list), bibop_fixnum(0));
}

Test(old_cycle, static_objects_are_roots, ONE_THREAD) { at_every_pause(freeze); }

/* ---- With the collector's thread ---- */

/* Replaces the lists of a vector in turn, until so many more cycles have ended. */
static void replace_lists(const bibop_value *vector, size_t count, uint64_t cycles) {
  cycles += stats().concurrent_collections;
  for (size_t i = 0; i < count || i % 64 || stats().concurrent_collections < cycles; i++) {
    if (slots_of(*vector)[i % count]) check_list(slots_of(*vector)[i % count], 100);
    bibop_value list = new_list(100);
    bibop_store(t, &slots_of(*vector)[i % count], list);
  }
}

Test(old_cycle, is_the_default_only_with_two_workers_and_a_heap_that_allows_it, ONE_THREAD) {
  static const char *const whole[] = {"workers=1", "workers=2 concurrent=off",
                                      "workers=2 barrier=off", "workers=2 generations=1",
                                      "workers=2 pause-ms=1000000"};
  enum { COUNT = sizeof whole / sizeof *whole, LISTS = 20000 };
  for (size_t i = 0; i <= COUNT; i++) {
    open_heap(i < COUNT ? whole[i] : "workers=2");
    {
      bibop_value vector = new_vector(LISTS);
      BIBOP_ROOTS(t, vector);
      replace_lists(&vector, LISTS, i == COUNT);
      cr_assert(stats().full_collections && !stats().concurrent_collections == (i < COUNT));
    }
    close_heap();
  }
}

static void ignore_marking(void *data, bibop_marking *marking, unsigned generation) {
  (void)data, (void)marking, (void)generation;
}

Test(old_cycle, is_refused_by_name_where_it_cannot_work) {
  static const struct {
    bibop_options options;
    const char *cause;
  } cases[] = {{{.no_barrier = true}, "barrier=off"},
               {{.tag_free = true}, "tag-free"},
               {{.generations = 1}, "generations=1"},
               {{.after_marking = ignore_marking}, "after_marking"}};
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    bibop_options options = cases[i].options;
    bibop_error error;
    options.concurrent = BIBOP_CONCURRENT_ON;
    cr_assert_null(bibop_heap_create(&options, &error));
    expect_text(error.message, cases[i].cause);
  }
}

Test(old_cycle, is_not_the_default_for_a_program_that_writes_plainly, ONE_THREAD) {
  enum { LISTS = 20000 };
  open_heap("workers=2");
  bibop_value vector = new_vector(LISTS);
  BIBOP_ROOTS(t, vector);
  require(bibop_touch(t, vector));
  replace_lists(&vector, LISTS, 0);
  cr_assert(stats().full_collections && !stats().concurrent_collections);
}

static bool is_in_library;
static size_t calls, calls_beside_the_program;

static void note_call(void) {
  __atomic_add_fetch(&calls, 1, __ATOMIC_RELAXED);
  if (!__atomic_load_n(&is_in_library, __ATOMIC_RELAXED))
    __atomic_add_fetch(&calls_beside_the_program, 1, __ATOMIC_RELAXED);
}

static size_t size_of_link(const void *object) {
  note_call();
  return (void)object, 2 * sizeof(bibop_value);
}

static void trace_link(void *object, bibop_visit *visit, void *visitor) {
  note_call();
  visit((bibop_value *)object + 1, visitor);
}

Test(old_cycle, size_and_trace_functions_run_only_while_the_program_is_stopped) {
  enum { LINKS = 30000 };
  open_heap("concurrent workers=2");
  const bibop_type types[] = {
      bibop_define(t, &(bibop_layout){"sized", 16, .pointers = 2, .size_of = size_of_link}),
      bibop_define(t, &(bibop_layout){"traced", 16, .trace = trace_link}),
      bibop_define(t, &(bibop_layout){"sized bytes", 16, .size_of = size_of_link})};
  bibop_value vector = new_vector(LINKS);
  BIBOP_ROOTS(t, vector);
  for (size_t i = 0; i % 64 || stats().concurrent_collections < 3; i++) {
    __atomic_store_n(&is_in_library, true, __ATOMIC_RELAXED);
    new_bytes(64);
    bibop_value *link = bibop_new(t, types[i % 3]);
    __atomic_store_n(&is_in_library, false, __ATOMIC_RELAXED);
    require(link);
    link[1] = bibop_fixnum((intptr_t)(i % LINKS));
    bibop_value *slot = &slots_of(vector)[i % LINKS];
    if (*slot && *slots_of(*slot) != link[1]) cr_assert_fail("link %zu is wrong", i);
    bibop_store(t, slot, (bibop_value)link + BIBOP_TAG_OBJECT);
    if (i % 512 == 0)
      usleep(100); /* the collector's thread gets a turn, however busy the machine */
  }
  cr_assert(calls > LINKS && !calls_beside_the_program);
}

/* A thread that defers has until its next poll to finish them. The marker meanwhile reads the slots
 * that the last pause has handed over. */
Test(old_cycle, objects_that_are_born_old_are_not_read_before_they_are_finished) {
  enum { COUNT = 20000 };
  open_heap("concurrent workers=2");
  bibop_value vector = new_vector(COUNT);
  BIBOP_ROOTS(t, vector);
  while (stats().concurrent_collections < (THREAD_SANITIZED ? 2 : 8)) {
    bibop_defer(t, true);
    for (size_t i = COUNT; i-- > 0;) {
      bibop_value *words = bibop_alloc_in(t, BIBOP_OLDEST, 16);
      require(words);
      words[0] = vector_type.header | (bibop_value)1 << 30 << BIBOP_LENGTH_SHIFT;
      bibop_store(t, &slots_of(vector)[i], (bibop_value)words + BIBOP_TAG_OBJECT);
    }
    usleep(1000);
    for (size_t i = 0; i < COUNT; i++) {
      slots_of(slots_of(vector)[i])[-1] = vector_type.header | 1 << BIBOP_LENGTH_SHIFT;
      slots_of(slots_of(vector)[i])[0] = NIL;
    }
    bibop_defer(t, false);
    require(bibop_poll(t));
  }
  verify();
}

/* With no thread of the collector's, the pace alone must end the cycles in time. */
Test(old_cycle, the_heap_limit_holds) {
  enum { LISTS = 5000 };
  for (int is_alone = 0; is_alone < 2; is_alone++) {
    open_heap(is_alone ? "concurrent workers=1 heap-limit=20M" : "workers=2 heap-limit=20M");
    {
      bibop_value vector = new_vector(LISTS);
      BIBOP_ROOTS(t, vector);
      for (int round = 0; round < (THREAD_SANITIZED ? 3 : 10); round++)
        replace_lists(&vector, LISTS, 0);
      cr_assert_lt(stats().peak_resident_bytes, 20 * MIB);
      cr_assert(!is_alone || stats().concurrent_collections);
    }
    close_heap();
  }
}

static void check_order(void *data, const bibop_event *event) {
  uint64_t *events = data;
  if (event->kind != BIBOP_EVENT_BEGIN && event->kind != BIBOP_EVENT_END) return;
  cr_assert(event->number == *events / 2 + 1 && (event->kind == BIBOP_EVENT_END) == *events % 2);
  ++*events;
}

Test(old_cycle, events_come_in_pairs) {
  enum { LISTS = 2000 };
  static uint64_t events;
  open_with(
      (bibop_options){.format = bibop_scheme_format(), .on_event = check_order, .data = &events},
      "concurrent workers=2");
  bibop_value vector = new_vector(LISTS);
  BIBOP_ROOTS(t, vector);
  replace_lists(&vector, LISTS, 2);
  cr_assert_eq(events, 2 * stats().collections);
}

Test(old_cycle, goes_on_in_the_child_of_a_fork, .disabled = SANITIZED) {
  enum { LISTS = 4000 };
  open_heap("concurrent workers=2");
  bibop_value vector = new_vector(LISTS);
  BIBOP_ROOTS(t, vector);
  replace_lists(&vector, LISTS, 1);
  for (int round = 0; round < 12; round++) {
    replace_lists(&vector, LISTS / 4, 0);
    pid_t child = fork();
    if (!child) {
      replace_lists(&vector, LISTS, 1);
      _exit(!bibop_verify(t));
    }
    int status = -1;
    cr_assert(waitpid(child, &status, 0) == child && status == 0);
  }
}

Test(old_cycle, waits_while_no_thread_is_attached) {
  enum { LISTS = 4000 };
  static bibop_value vector;
  open_heap("concurrent workers=2");
  require(bibop_add_roots(t, "vector", &vector, 1));
  vector = new_vector(LISTS);
  for (int round = 0; round < 8; round++) {
    replace_lists(&vector, LISTS / 4, 0);
    bibop_detach(t);
    usleep(round % 2 ? 70000 : 0); /* long enough for the collector's thread to exit */
    cr_assert(t = bibop_attach(heap));
  }
  replace_lists(&vector, LISTS, 2);
  verify();
}
