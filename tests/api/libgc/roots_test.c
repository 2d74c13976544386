/* Roots outside the heap, and the heap's size. */
#include "api/libgc/support.h"

#include <bibop_libgc.h>
#include <dlfcn.h>
#include <gc/gc_mark.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Programs write these, so the linker gives this one copies. */
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
extern GC_push_other_roots_proc GC_push_other_roots;

TestSuite(roots, .init = check_library, .timeout = 120);

static void *statics[MANY];

static APART void **fill(void **slots) {
  if (!slots) abort();
  for (size_t i = 0; i < MANY; i++) slots[i] = watch(GC_malloc(24));
  GC_reachable_here(slots);
  return slots;
}

static void **library_slots(void) {
  void *library = GC_dlopen(getenv("TEST_LIBRARY"), RTLD_NOW);
  cr_assert(library, "%s", dlerror());
  return dlsym(library, "slots");
}

Test(roots, static_data_counts_in_the_program_and_in_a_library_that_is_loaded_later) {
  fill(statics);
  collect();
  fill(library_slots());
  cr_assert_eq(survivors(), 2 * MANY);
}

Test(roots, a_variable_turns_libraries_off) {
  GC_no_dls = 1;
  GC_INIT();
  fill(library_slots());
  cr_assert_lt(survivors(), FEW);
}

Test(roots, a_range_counts_from_when_it_is_added_until_it_is_removed) {
  GC_INIT();
  void **first = calloc(2 * MANY + 2, sizeof *first), **second = first + MANY + 2;
  GC_add_roots((char *)second - 3, second + MANY);
  GC_add_roots(first, first + 1);
  GC_add_roots(first, first + MANY);
  fill(first);
  fill(second);
  GC_remove_roots(first + 1, first + MANY);
  cr_assert_eq(survivors(), 2 * MANY);
  GC_remove_roots(first, first + MANY);
  size_t count = survivors();
  cr_assert(count >= MANY && count < MANY + FEW);
  GC_clear_roots();
  cr_assert_lt(survivors(), FEW);
  free(first);
}

Test(roots, a_range_of_two_words_is_not_taken_for_an_object) {
  GC_INIT();
  void **pair = calloc(2, sizeof *pair);
  cr_assert(pair);
  GC_add_roots(pair, pair + 2);
  pair[1] = fill(GC_malloc(MANY * sizeof *pair));
  cr_assert_eq(survivors(), MANY);
  GC_remove_roots(pair, pair + 2);
  free(pair);
}

Test(roots, an_excluded_part_does_not) {
  GC_INIT();
  GC_exclude_static_roots(statics + 100, statics + 400);
  fill(statics);
  size_t count = survivors();
  cr_assert(count >= MANY - 300 && count < MANY - 300 + FEW);
}

static GC_push_other_roots_proc next_hook;
static void **pushed;
static GC_hidden_pointer unscanned;

static void push_roots(void) {
  GC_push_all(pushed, pushed + 100);
  GC_push_all_eager(pushed + 100, pushed + 200);
  GC_push_conditional(pushed + 200, pushed + MANY, 1);
  GC_set_mark_bit(GC_REVEAL_POINTER(unscanned));
  next_hook();
}

static APART void make_unscanned(void) {
  unscanned = GC_HIDE_POINTER(fill(watch(GC_malloc(MANY * sizeof(void *)))));
}

Test(roots, a_hook_pushes_ranges_and_marks_an_object_without_scanning_it) {
  GC_INIT();
  GC_disable();
  pushed = fill(calloc(MANY, sizeof *pushed));
  make_unscanned();
  next_hook = GC_push_other_roots;
  GC_push_other_roots = push_roots;
  GC_enable();
  struct node *list = new_list(1000);
  size_t count = survivors();
  cr_assert(count > MANY && count < MANY + FEW && GC_is_marked(GC_REVEAL_POINTER(unscanned)));
  churn(16 * MIB);
  cr_assert(is_whole(list, 1000));
}

static void push_at_the_start(GC_EventType event) {
  if (event == GC_EVENT_MARK_START && pushed) GC_push_all_eager(pushed, pushed + MANY);
}

Test(roots, so_may_the_callback_for_the_start_of_marking) {
  GC_set_on_collection_event(push_at_the_start);
  fill(pushed = calloc(MANY, sizeof *pushed));
  cr_assert_eq(survivors(), MANY);
}

Test(roots, the_variable_for_interior_pointers_is_read) {
  GC_all_interior_pointers = 0;
  cr_assert_eq(GC_size(GC_malloc(16)), 16);
  cr_assert(GC_stackbottom > (char *)__builtin_frame_address(0));
}

/* ---- Size ---- */

TestSuite(size, .init = check_library, .timeout = 120);

static size_t refused;

static void *note_refusal(size_t bytes) {
  refused = bytes;
  return NULL;
}

static APART size_t fill_the_heap(void) {
  size_t count = 0;
  struct node *list = NULL;
  for (struct node *node; (node = GC_malloc(1000)); list = node)
    *node = (struct node){list, count++};
  for (size_t left = count; list; list = list->next)
    if (list->number != --left) return 0;
  return count;
}

Test(size, at_the_limit_the_callback_is_asked_and_nothing_is_lost) {
  GC_INIT();
  GC_set_max_heap_size(16 * MIB);
  GC_set_oom_fn(note_refusal);
  GC_set_warn_proc(GC_ignore_warn_proc);
  size_t count = fill_the_heap();
  cr_assert(count > 14000 && refused >= 1000 && GC_get_heap_size() <= 16 * MIB);
  cr_assert(!GC_malloc(SIZE_MAX / 4) && !GC_malloc_atomic(32 * MIB) && !GC_expand_hp(32 * MIB));
  GC_set_max_heap_size(0);
  cr_assert(GC_malloc_atomic(32 * MIB));
}

Test(size, links_are_not_refused_for_garbage) {
  GC_INIT();
  GC_set_max_heap_size(16 * MIB);
  void *half = GC_malloc(8 * MIB);
  for (size_t i = 0; i < 100000; i++) {
    void **holder = GC_malloc_atomic(400);
    if (GC_general_register_disappearing_link(holder, *holder = half)) cr_assert_fail();
  }
}

Test(size, memory_that_could_not_be_given_back_is_still_zeroed, .disabled = SANITIZED) {
  char *object = GC_malloc(MIB);
  if (mlock((char *)memset(object, 7, MIB) + 8 * KIB, 1)) cr_skip_test("no right to lock memory");
  new_list(10);
  GC_free(object);
  GC_gcollect_and_unmap();
  for (int i = 0; i < 16; i++) cr_assert_null(memchr(GC_malloc(256 * KIB), 7, 256 * KIB));
}

Test(size, garbage_does_not_grow_the_heap) {
  struct node *list = new_list(100000);
  churn(500 * MIB);
  cr_assert(is_whole(list, 100000) && GC_get_heap_size() < 24 * MIB);
  cr_assert_geq(GC_get_total_bytes(), 500 * MIB);
}

static size_t starts;

static void count_start(void) { starts++; }

Test(size, nothing_collects_while_that_is_disabled) {
  GC_INIT();
  GC_set_start_callback(count_start);
  GC_word before = GC_get_gc_no();
  GC_disable();
  GC_disable();
  GC_enable();
  churn(16 * MIB);
  GC_gcollect();
  cr_assert(GC_is_disabled() && GC_get_gc_no() == before && !starts);
  GC_enable();
  GC_gcollect();
  cr_assert(GC_get_gc_no() == before + 1 && starts == 1 && GC_get_bytes_since_gc() < 64 * KIB);
}

Test(size, an_expanded_heap_is_filled_before_it_is_collected) {
  GC_INIT();
  GC_word before = GC_get_gc_no(), size = 0, free_bytes = 0;
  cr_assert(GC_expand_hp(64 * MIB));
  GC_get_heap_usage_safe(&size, &free_bytes, NULL, NULL, NULL);
  churn(32 * MIB);
  cr_assert(size >= 64 * MIB && free_bytes >= 63 * MIB && GC_get_gc_no() == before);
}

Test(size, memory_goes_back_on_request_and_the_statistics_show_it) {
  BIBOP_ONLY();
  __typeof__(bibop_libgc_get_stats) *get_stats = dlsym(RTLD_DEFAULT, "bibop_libgc_get_stats");
  GC_disable();
  churn(64 * MIB);
  GC_enable();
  struct node *list = new_list(MIB / 32);
  GC_gcollect_and_unmap();
  bibop_stats stats;
  get_stats(&stats);
  cr_assert(stats.collections == GC_get_gc_no() && stats.peak_resident_bytes >= 64 * MIB);
  cr_assert(stats.live_bytes >= MIB && stats.resident_bytes < 2 * MIB && is_whole(list, MIB / 32));
}

static size_t warnings;

static void count_warning(char *format, GC_word argument) {
  (void)argument;
  warnings += strstr(format, "GC_free") != NULL;
}

Test(size, freeing_what_is_no_object_gets_a_warning_and_does_no_harm) {
  BIBOP_ONLY();
  GC_set_warn_proc(count_warning);
  struct node *list = new_list(10);
  GC_free(&list->number);
  GC_free(&warnings);
  churn(16 * MIB);
  cr_assert(warnings == 2 && is_whole(list, 10));
}
