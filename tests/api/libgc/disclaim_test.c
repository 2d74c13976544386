/* Disclaim procedures, and toggle references. */
#include "api/libgc/support.h"

#include <gc/gc_disclaim.h>
#include <gc/gc_mark.h>
#include <stdlib.h>

TestSuite(disclaim, .init = check_library, .timeout = 300);

static size_t calls, damaged;
static bool refuses;

/* libgc's sweep is lazy, and is finished by the next collection. */
static void collect_and_sweep(void) {
  collect();
  collect();
}

static void check_list(void *object, void *length) {
  calls++;
  damaged += !is_whole(*(struct node **)object, (size_t)length);
  free(calloc(1, 100));
}

static APART void make_finalized(void) {
  for (size_t i = 0; i < MANY; i++) {
    struct GC_finalizer_closure *closure = GC_malloc_atomic(sizeof *closure);
    *closure = (struct GC_finalizer_closure){check_list, (void *)5};
    struct node **object = GC_finalized_malloc(8 + i % 3 * 6000, closure);
    *object = new_list(5);
  }
}

Test(disclaim, a_finalized_object_still_has_its_closure_and_what_it_points_to) {
  GC_INIT();
  GC_init_finalized_malloc();
  make_finalized();
  churn(16 * MIB);
  collect_and_sweep();
  cr_assert(calls > MANY - FEW && calls <= MANY && !damaged);
}

/* libgc also shows it free cells, and tells them from objects by the lowest bit. */
static int keep_if_refusing(void *object) {
  bool is_object = *(uintptr_t *)object & 1;
  calls += is_object;
  return is_object && refuses;
}

static GC_hidden_pointer hidden[MANY];

static APART void make_of_kind(int kind) {
  for (uintptr_t i = 0; i < MANY; i++) {
    uintptr_t *object = GC_generic_malloc(24, kind);
    object[0] = 1;
    object[1] = i;
    hidden[i] = GC_HIDE_POINTER(object);
    uintptr_t *freed = GC_generic_malloc(24, kind);
    *freed = 1;
    GC_free(freed);
  }
}

static APART bool all_are_whole(void) {
  for (uintptr_t i = 0; i < MANY; i++)
    if (((uintptr_t *)GC_REVEAL_POINTER(hidden[i]))[1] != i) return false;
  return true;
}

Test(disclaim, a_procedure_may_keep_its_object_and_is_not_asked_about_one_that_was_freed) {
  GC_INIT();
  int kind = (int)GC_new_kind(GC_new_free_list(), GC_DS_LENGTH, true, true);
  GC_register_disclaim_proc(kind, keep_if_refusing, false);
  refuses = true;
  make_of_kind(kind);
  collect_and_sweep();
  for (size_t i = 0; i < (size_t)20 * MANY; i++)
    ((uintptr_t *)GC_generic_malloc(24, kind))[1] = MANY;
  cr_assert(calls > MANY - FEW && all_are_whole());
  collect();
  calls = refuses = false;
  collect_and_sweep();
  cr_assert(calls > MANY - FEW && calls <= MANY);
}

static APART void make_holders(int kind) {
  for (size_t i = 0; i < MANY; i++) {
    uintptr_t *object = GC_generic_malloc(24, kind);
    object[0] = 1;
    object[1] = (uintptr_t)watch(new_list(1));
  }
}

Test(disclaim, what_a_kept_object_points_to_is_kept_if_the_kind_asks) {
  GC_INIT();
  int kind = (int)GC_new_kind(GC_new_free_list(), GC_DS_LENGTH, true, true);
  GC_register_disclaim_proc(kind, keep_if_refusing, true);
  refuses = true;
  make_holders(kind);
  collect_and_sweep();
  cr_assert_eq(survivors(), MANY);
}

/* ---- Toggle references ---- */

static GC_ToggleRefStatus status;

static GC_ToggleRefStatus decide(void *object) {
  calls++;
  damaged += !is_whole(object, 3);
  return status;
}

static APART void make_toggled(void) {
  for (size_t i = 0; i < MANY; i++)
    cr_assert_eq(GC_toggleref_add(watch(new_list(3)), true), GC_SUCCESS);
}

static void expect_to_end_as(GC_ToggleRefStatus last) {
  status = GC_TOGGLE_REF_STRONG;
  GC_INIT();
  GC_set_toggleref_func(decide);
  make_toggled();
  churn(16 * MIB);
  cr_assert_eq(survivors(), MANY);
  status = last;
  cr_assert_lt(survivors(), FEW);
  calls = 0;
  collect();
  cr_assert(calls < FEW && !damaged);
}

Test(disclaim, a_toggle_reference_keeps_its_object_until_it_is_made_weak) {
  expect_to_end_as(GC_TOGGLE_REF_WEAK);
}

Test(disclaim, or_is_dropped) { expect_to_end_as(GC_TOGGLE_REF_DROP); }
