/* The calls behind GC_DEBUG, leak finding, pointer checks and dumps. */
#include "api/libgc/support.h"

#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <stdio.h>
#include <string.h>

#define HERE "here.c", 42

TestSuite(debug, .init = check_library, .timeout = 300);

static void *volatile held[MANY];

static const char *collect_and_capture(void) {
  capture_begin();
  collect();
  GC_invoke_finalizers();
  return capture_end();
}

static bool has_address(const char *text, const void *address) {
  char wanted[32];
  (void)snprintf(wanted, sizeof wanted, "%p", address);
  return strstr(text, wanted);
}

Test(debug, an_object_lies_after_its_header_and_is_kept_without_interior_pointers) {
  GC_set_all_interior_pointers(0);
  for (size_t i = 0; i < MANY; i++) {
    void **object = held[i] = GC_debug_malloc(8 + i * 20, HERE);
    cr_assert_eq(GC_USR_PTR_FROM_BASE(watch(GC_base(object))), object);
    *object = watch(GC_malloc(24));
    memset(object + 1, 0xee, i * 20);
  }
  cr_assert_str_empty(collect_and_capture());
  cr_assert_eq(survivors(), 2 * MANY);
}

Test(debug, reallocating_keeps_the_contents_and_the_kind) {
  char *text = GC_debug_realloc(GC_debug_strndup("guarded bytes", 7, HERE), 5000, HERE);
  cr_assert_str_eq(text, "guarded");
  cr_assert_eq(GC_get_kind_and_size(GC_base(text), NULL), GC_I_PTRFREE);
  cr_assert_null(GC_debug_realloc(text, 0, HERE));
  char *cleared = GC_debug_realloc_replacement(GC_debug_malloc_replacement(8), 100);
  cr_assert(cleared && !cleared[99]);
}

Test(debug, a_write_past_either_end_is_reported_with_the_place_of_allocation) {
  held[0] = GC_debug_malloc(40, HERE);
  char *object = held[0];
  object[42] = 1;
  const char *report = collect_and_capture();
  cr_assert(strstr(report, "smashed") && strstr(report, "here.c:42") &&
            has_address(report, object));
  if (!is_bibop()) return;
  cr_assert_str_empty(collect_and_capture());
  object[-1] = 1;
  capture_begin();
  GC_debug_free(object);
  cr_assert(strstr(capture_end(), "here.c:42"));
}

Test(debug, a_header_that_is_overwritten_is_not_trusted) {
  BIBOP_ONLY();
  memset(GC_base(held[0] = GC_debug_malloc_atomic(40, HERE)), 0x11, 32);
  cr_assert(strstr(collect_and_capture(), "smashed"));
}

Test(debug, a_plain_object_in_a_dead_debug_ones_cell_is_not_checked) {
  BIBOP_ONLY();
  for (size_t i = 0; i < (size_t)20 * MANY; i++) held[i / 20] = GC_debug_malloc_atomic(40, HERE);
  collect();
  for (size_t i = 0; i < (size_t)20 * MANY; i++) memset(GC_malloc_atomic(79), 1, 79);
  cr_assert_str_empty(collect_and_capture());
}

Test(debug, a_second_free_is_reported_and_frees_nothing) {
  void *object = GC_debug_malloc(40, HERE);
  GC_debug_free(object);
  struct node *other = GC_debug_malloc(40, HERE);
  capture_begin();
  GC_debug_free(object);
  cr_assert_str_not_empty(capture_end());
  cr_assert(is_whole(other, 1));
}

static size_t finalized;

static void count_if_right(void *object, void *number) { finalized += *(void **)object == number; }

static APART void make_finalizable(void) {
  for (uintptr_t i = 0; i < MANY; i++) {
    uintptr_t *object = GC_debug_malloc(16, HERE);
    GC_finalization_proc before = NULL;
    GC_debug_register_finalizer_no_order(object, count_if_right, NULL, NULL, NULL);
    GC_debug_register_finalizer(object, count_if_right, (void *)(*object = i + 1), &before, NULL);
    cr_assert_eq(before, count_if_right);
  }
}

Test(debug, a_finalizer_is_given_the_programs_address) {
  make_finalizable();
  collect();
  cr_assert_gt(finalized, MANY - FEW);
}

/* ---- Leaks ---- */

static APART void leak_and_free(void) {
  for (size_t i = 0; i < 20; i++) {
    GC_reachable_here(GC_debug_malloc(24, "leaked.c", 7));
    GC_debug_free(GC_debug_malloc(24, "freed.c", 8));
    held[i] = GC_debug_malloc(24, "held.c", 9);
  }
}

Test(debug, a_leak_is_reported_once_and_what_is_freed_or_held_is_not) {
  static void *link;
  GC_set_find_leak(true);
  GC_INIT();
  leak_and_free();
  const char *report = collect_and_capture();
  cr_assert(strstr(report, "leaked.c:7") && !strstr(report, "freed.c") &&
            !strstr(report, "held.c"));
  cr_assert(!strstr(collect_and_capture(), "leaked.c"));
  cr_assert_eq(GC_general_register_disappearing_link(&link, GC_base(held[0])), GC_UNIMPLEMENTED);
}

static void describe(void *object, char *text) {
  (void)object;
  (void)snprintf(text, GC_TYPE_DESCR_LEN, "a widget");
}

Test(debug, a_kind_describes_its_leaks) {
  BIBOP_ONLY();
  GC_set_find_leak(true);
  GC_register_describe_type_fn(GC_I_NORMAL, describe);
  leak_and_free();
  cr_assert(strstr(collect_and_capture(), "a widget"));
}

/* ---- Pointer checks ---- */

static size_t refusals;

static void count_one(void *pointer) {
  (void)pointer;
  refusals++;
}

static void count_two(void *a, void *b) {
  (void)b;
  count_one(a);
}

Test(debug, arithmetic_that_leaves_an_object_is_refused) {
  GC_same_obj_print_proc = count_two;
  char *object = GC_malloc(100), local[2];
  void *moving = object;
  cr_assert(GC_same_obj(object + 100, object) == object + 100 && GC_same_obj(local, local + 1));
  cr_assert(GC_pre_incr(&moving, 8) == object + 8 && GC_post_incr(&moving, 8) == object + 8);
  cr_assert(moving == object + 16 && !refusals);
  GC_same_obj(object, GC_malloc(100));
  GC_same_obj(local, object);
  GC_pre_incr(&moving, 200);
  cr_assert_eq(refusals, 3);
}

Test(debug, a_pointer_that_would_keep_nothing_or_a_slot_that_is_not_a_word_is_refused) {
  GC_set_all_interior_pointers(0);
  GC_is_valid_displacement_print_proc = GC_is_visible_print_proc = count_one;
  GC_INIT();
  GC_register_displacement(3);
  char *object = GC_malloc(100);
  GC_debug_ptr_store_and_dirty(object, object + 3);
  cr_assert(*(char **)object == object + 3 && !refusals);
  GC_is_valid_displacement(object + 5);
  GC_is_visible(object + 1);
  cr_assert_eq(refusals, 2);
}

/* ---- Dumps ---- */

Test(debug, the_dumps_name_what_they_are_asked_for) {
  static void *link;
  void *object = held[0] = GC_malloc(24), *large = held[1] = GC_malloc(MIB);
  GC_register_finalizer(object, count_if_right, NULL, NULL, NULL);
  GC_general_register_disappearing_link(&link, large);
  capture_begin();
  GC_dump_finalization();
  const char *text = capture_end();
  cr_assert(has_address(text, object) && has_address(text, &link));
  capture_begin();
  GC_dump_named("by name");
  cr_assert(strstr(capture_end(), "by name"));
  capture_begin();
  GC_dump_regions();
  cr_assert(has_address(capture_end(), large));
  void *freed = GC_malloc(24);
  GC_free(freed);
  capture_begin();
  GC_print_free_list(GC_I_NORMAL, 2);
  cr_assert(has_address(capture_end(), freed));
}
