/* The heap when the system refuses it memory or threads. */
#include "model/random_run.h"
#include "support/faults.h"
#include "support/fixture.h"

#include <bibop_code.h>
#include <bibop_weak.h>

/* Sixteen threads on two cores take minutes under ThreadSanitizer. */
TestSuite(faults, .timeout = 3000);

static void expect_pass(uint64_t seed) {
  for (size_t i = 0; i < SETTING_COUNT; i++) {
    struct model_report report = random_run(seed, &settings[i]);
    cr_assert_str_empty(report.failure, "%s", report.failure);
  }
}

Test(faults, random_runs_pass) {
  for (uint64_t seed = 101; seed <= 112; seed++) expect_pass(seed);
  cr_assert_gt(faults_injected(), 100);
}

/* Every seed on which ./dev soak has found a fault. */
Test(faults, the_verifier_survives_a_refusal_to_grow_its_stack, .disabled = THREAD_SANITIZED) {
  static const uint64_t seeds[] = {3, 10, 17, 19, 20};
  for (size_t i = 0; i < sizeof seeds / sizeof *seeds; i++) expect_pass(seeds[i]);
}

Test(faults, a_thread_may_join_a_small_busy_heap) { expect_pass(17977942891377); }

static void expect_success_or_no_memory(bool done) {
  if (!done) expect_error(BIBOP_ERROR_MEMORY, "");
}

/* Returns whether it all worked. Whatever it did make must be whole. */
static bool use_everything(void) {
  enum { CELLS = 400000 };
  bibop_value list = NIL, table = 0, large = 0;
  BIBOP_ROOTS(t, list, table, large);
  intptr_t length = 0;
  for (bibop_value pair; length < CELLS && (pair = bibop_cons(t, bibop_fixnum(length), list));
       length++)
    list = pair;
  bool done = length == CELLS && bibop_define(t, &(bibop_layout){"type", .size = 8}).size &&
              (table = bibop_table_new(t, true)) && bibop_table_set(t, table, list, list) &&
              bibop_pin(t, table) && bibop_handle_new(t, table) && bibop_stack_new(t, 0, NULL) &&
              bibop_alloc(t, 8 * MIB) &&
              bibop_code_new(t, &(bibop_code){"code", 4, .native = true}) &&
              bibop_collect(t, BIBOP_OLDEST);
  expect_success_or_no_memory(done);
  for (; length-- > 0; list = CDR(list))
    if (CAR(list) != bibop_fixnum(length)) cr_assert_fail();
  return done;
}

static void fail_each_request_in_turn(bibop_collector collector, bool and_all_after) {
  size_t request = 1;
  for (bool reached = true; reached; request++) {
    bibop_error error = {0};
    faults_between(request, and_all_after ? SIZE_MAX : request);
    heap = bibop_heap_create(
        &(bibop_options){.format = bibop_scheme_format(), .workers = 2, .collector = collector},
        &error);
    if ((t = bibop_attach(heap))) use_everything();
    reached = faults_injected() > 0;
    faults_between(0, 0);
    if (!heap) {
      cr_assert_eq(error.status, BIBOP_ERROR_MEMORY);
      continue;
    }
    cr_assert(t = bibop_attach(heap));
    verify();
    cr_assert(use_everything());
    close_heap();
  }
  cr_assert_gt(request, 15);
}

Test(faults, each_request_fails_once, .disabled = THREAD_SANITIZED) {
  fail_each_request_in_turn(BIBOP_GENERATIONAL, false);
  fail_each_request_in_turn(BIBOP_REALTIME, false);
}
Test(faults, each_request_fails_and_all_after_it, .disabled = THREAD_SANITIZED) {
  fail_each_request_in_turn(BIBOP_GENERATIONAL, true);
  fail_each_request_in_turn(BIBOP_REALTIME, true);
}
