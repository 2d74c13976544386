/* Roots outside the heap. */
#include "api/libgc/support.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <gc/gc_mark.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

/* Programs write these, so the linker gives this one copies. */
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
extern GC_push_other_roots_proc GC_push_other_roots;

TestSuite(roots, .init = check_library, .timeout = 300);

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

Test(roots, only_those_that_are_found_anew_are_temporary) {
  GC_INIT();
  void **added = calloc(2, sizeof *added);
  GC_add_roots(added, added + 2);
  void **late = library_slots();
  collect();
  cr_assert(GC_is_tmp_root(late) && !GC_is_tmp_root(added) && !GC_is_tmp_root(GC_malloc(8)));
}

/* ---- Thread-local variables ---- */

static _Thread_local void *own[MANY];

static void fill_thread_locals(void) {
  void **(*in_library)(void) = NULL;
  *(void **)&in_library = dlsym(GC_dlopen(getenv("TEST_LIBRARY"), RTLD_NOW), "thread_slots");
  fill(own);
  fill(in_library());
  wipe_stack();
}

static void *count_survivors(void *count) {
  *(size_t *)count = survivors();
  return NULL;
}

static void *fill_and_have_another_count(void *count) {
  fill_thread_locals();
  join(start(count_survivors, count));
  return NULL;
}

Test(roots, thread_locals_count_whichever_thread_collects) {
  BIBOP_ONLY();
  size_t count = 0;
  fill_and_have_another_count(&count);
  cr_assert(count == 2 * MANY && survivors() == 2 * MANY);
  join(start(fill_and_have_another_count, &count));
  cr_assert_eq(count, 4 * MANY);
  cr_assert_lt(survivors(), 2 * MANY + FEW);
}

/* Each copy is a module of its own. A thread's vector of them falls behind as more are loaded. */
Test(roots, so_do_those_of_many_libraries) {
  enum { COPIES = 32, EACH = 10 };
  const char *original = getenv("TEST_LIBRARY");
  if (!original) abort();
  BIBOP_ONLY();
  for (size_t i = 0; i < COPIES; i++) {
    char path[64];
    int from = open(original, O_RDONLY), copy = memfd_create("copy", 0);
    cr_assert(sendfile(copy, from, NULL, 16 * MIB) > 0 && !close(from));
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", copy);
    void **(*in_library)(void) = NULL;
    *(void **)&in_library = dlsym(GC_dlopen(path, RTLD_NOW), "thread_slots");
    cr_assert_eq(survivors(), i * EACH);
    for (size_t k = 0; k < EACH; k++) in_library()[k] = watch(GC_malloc(24));
  }
}
