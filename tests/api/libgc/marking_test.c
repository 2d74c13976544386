/* Marking in parallel, stopping it, gcj's objects, and walking what it has marked. */
#include "api/libgc/support.h"

#include <bibop_libgc.h>
#include <dirent.h>
#include <dlfcn.h>
#include <gc/gc_gcj.h>
#include <gc/gc_mark.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

TestSuite(marking, .init = check_library, .timeout = 300);

struct tree {
  struct tree *left, *right;
  size_t depth;
};

static int tree_kind = 1;

static struct tree *new_tree(size_t depth) {
  if (!depth) return NULL;
  struct tree *tree = GC_generic_malloc(sizeof *tree + depth % 3 * 16, tree_kind);
  *tree = (struct tree){new_tree(depth - 1), new_tree(depth - 1), depth};
  return tree;
}

static bool tree_is_whole(const struct tree *tree, size_t depth) {
  return depth ? tree && tree->depth == depth && tree_is_whole(tree->left, depth - 1) &&
                     tree_is_whole(tree->right, depth - 1)
               : !tree;
}

static size_t thread_count(void) {
  size_t count = 0;
  DIR *tasks = opendir("/proc/self/task");
  for (const struct dirent *task; (task = readdir(tasks));) count += *task->d_name != '.';
  closedir(tasks);
  return count;
}

static void start_markers(const char *count) {
  setenv("GC_MARKERS", count, true);
  GC_INIT();
  GC_start_mark_threads();
}

static uint64_t helped_bytes(void) {
  void (*get)(bibop_stats *) = NULL;
  bibop_stats stats;
  *(void **)&get = dlsym(RTLD_DEFAULT, "bibop_libgc_get_stats");
  get(&stats);
  return stats.helped_bytes;
}

Test(marking, markers_start_when_the_program_asks_and_as_many_as_the_environment_says) {
  size_t before = thread_count();
  setenv("GC_MARKERS", "3", true);
  GC_set_markers_count(5);
  GC_INIT();
  collect();
  cr_assert(GC_get_parallel() == 0 && thread_count() == before);
  GC_start_mark_threads();
  cr_assert(GC_get_parallel() == 2 && thread_count() == before + 2);
}

static void *do_nothing(void *unused) { return unused; }

Test(marking, or_with_its_first_thread) {
  GC_set_markers_count(4);
  join(start(do_nothing, NULL));
  cr_assert_eq(GC_get_parallel(), 3);
}

/* Neighbouring cells belong to lists that different markers follow, so their marks share words. */
Test(marking, markers_that_meet_in_one_block_lose_nothing) {
  enum { LISTS = 40000, LENGTH = 8 };
  GC_set_all_interior_pointers(0);
  start_markers("4");
  struct node **lists = GC_malloc(LISTS * sizeof(void *));
  for (size_t number = LENGTH; number-- > 0;)
    for (size_t i = 0; i < LISTS; i++) {
      struct node *node = GC_NEW(struct node), **list = &lists[i * 7919 % LISTS];
      *node = (struct node){*list, number};
      *list = node;
    }
  struct tree *tree = new_tree(17);
  for (size_t round = 0; round < 20 || (is_bibop() && !helped_bytes()); round++) collect();
  churn(48 * MIB);
  for (size_t i = 0; i < LISTS; i++) cr_assert(is_whole(lists[i], LENGTH));
  cr_assert(tree_is_whole(tree, 17));
}

static struct GC_ms_entry *mark_tree(GC_word *object, struct GC_ms_entry *top,
                                     struct GC_ms_entry *limit, GC_word skipped) {
  const struct tree *tree = (const struct tree *)(object + skipped);
  top = GC_MARK_AND_PUSH(tree->left, top, limit, NULL);
  return GC_MARK_AND_PUSH(tree->right, top, limit, NULL);
}

Test(marking, a_mark_procedure_may_run_on_any_of_them) {
  start_markers("3");
  tree_kind = (int)GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(GC_new_proc(mark_tree), 0), 0, 1);
  struct tree *tree = new_tree(18);
  for (size_t round = 0; round < 5 || (is_bibop() && !helped_bytes()); round++) collect();
  for (size_t i = 0; i < 200; i++) new_tree(12);
  cr_assert(tree_is_whole(tree, 18));
}

Test(marking, the_child_of_a_fork_collects_without_them_and_may_start_its_own,
     .disabled = SANITIZED) {
  GC_set_handle_fork(1);
  start_markers("3");
  struct tree *tree = new_tree(16);
  pid_t child = fork();
  if (!child) {
    bool had_none = !GC_get_parallel();
    churn(8 * MIB);
    GC_start_mark_threads();
    churn(8 * MIB);
    _exit(!(had_none && GC_get_parallel() == 2 && tree_is_whole(tree, 16)));
  }
  int status = -1;
  cr_assert(waitpid(child, &status, 0) == child && !status);
}

Test(marking, they_end_with_the_last_registered_thread_and_come_back_to_collect) {
  BIBOP_ONLY();
  size_t before = thread_count();
  start_markers("3");
  GC_unregister_my_thread();
  while (thread_count() != before) usleep(1000);
  collect();
  cr_assert_eq(thread_count(), before + 2);
}

/* ---- Stopping ---- */

static size_t patience;

static int stop_when_impatient(void) { return !patience || !--patience; }

static APART void make_garbage(void) {
  for (size_t i = 0; i < MANY; i++) watch(GC_malloc(24));
}

static void expect_stopping_to_lose_nothing(void) {
  struct tree *tree = new_tree(18);
  GC_word before = GC_get_gc_no();
  for (size_t calls = 0; calls < 40; calls += 3) {
    patience = calls;
    cr_assert_not(GC_try_to_collect(stop_when_impatient));
    new_tree(8);
  }
  cr_assert_leq(GC_get_gc_no(), before + 1);
  make_garbage();
  patience = SIZE_MAX;
  cr_assert(GC_try_to_collect(stop_when_impatient));
  churn(32 * MIB);
  cr_assert(tree_is_whole(tree, 18) && survivors() < FEW);
}

Test(marking, a_collection_that_is_stopped_part_way_loses_nothing) {
  GC_INIT();
  expect_stopping_to_lose_nothing();
}

Test(marking, nor_with_markers) {
  BIBOP_ONLY(); /* its markers do not ask */
  start_markers("2");
  struct tree *tree = new_tree(18);
  for (size_t calls = 0; calls < 200; calls += 5) {
    patience = calls;
    GC_try_to_collect(stop_when_impatient);
    new_tree(10);
  }
  churn(32 * MIB);
  cr_assert(tree_is_whole(tree, 18));
}

Test(marking, the_default_stop_function_holds_off_all_but_a_collection_that_unmaps) {
  GC_INIT();
  cr_assert_not(GC_get_stop_func()());
  GC_set_stop_func(stop_when_impatient);
  GC_word before = GC_get_gc_no();
  churn(16 * MIB);
  GC_gcollect();
  cr_assert_eq(GC_get_gc_no(), before);
  GC_gcollect_and_unmap();
  cr_assert_gt(GC_get_gc_no(), before);
}

/* ---- gcj ---- */

struct instance {
  const GC_word *vtable;
  void *pointer, *number;
};

static struct GC_ms_entry *mark_instance(GC_word *object, struct GC_ms_entry *top,
                                         struct GC_ms_entry *limit, GC_word is_debug) {
  const struct instance *instance = is_debug ? GC_USR_PTR_FROM_BASE(object) : (void *)object;
  return GC_MARK_AND_PUSH(instance->pointer, top, limit, NULL);
}

static struct instance *volatile instances[MANY];

static APART void make_instances(void) {
  static const GC_word by_bitmap[] = {0, (GC_word)1 << 62 | GC_DS_BITMAP},
                       by_procedure[] = {0, GC_MAKE_PROC(7, 0)};
  for (size_t i = 0; i < MANY; i++) {
    void *vtable = (void *)(i % 2 ? by_bitmap : by_procedure);
    struct instance *made = instances[i] = i % 3 ? GC_gcj_malloc(sizeof *made, vtable)
                                                 : GC_debug_gcj_malloc(sizeof *made, vtable, "", 0);
    cr_assert(made->vtable == vtable && !made->pointer);
    made->pointer = watch(new_list(1));
    made->number = watch(GC_malloc(24));
  }
}

Test(marking, a_gcj_object_has_pointers_where_its_vtable_says) {
  GC_INIT();
  GC_init_gcj_malloc(7, (void *)mark_instance);
  make_instances();
  size_t count = survivors();
  cr_assert(count >= MANY && count < MANY + FEW);
  churn(16 * MIB);
  for (size_t i = 0; i < MANY; i++) cr_assert(is_whole(instances[i]->pointer, 1));
  cr_assert_eq(GC_get_kind_and_size(instances[1], NULL), GC_gcj_kind);
}

/* ---- Walking ---- */

static void count_of_size(void *object, size_t bytes, void *count) {
  *(size_t *)count += bytes >= 1000 && GC_is_marked(object) && GC_base(object) == object &&
                      GC_size(object) == bytes;
}

static void *walk(void *count) {
  GC_enumerate_reachable_objects_inner(count_of_size, count);
  return NULL;
}

static APART void make_some_to_keep(void) {
  for (size_t i = 0; i < MANY; i++) {
    instances[i] = GC_malloc(1000 + i % 4 * 3000);
    GC_reachable_here(GC_malloc(1000 + i % 4 * 3000));
  }
}

Test(marking, a_walk_visits_the_objects_that_were_reachable) {
  size_t count = 0;
  make_some_to_keep();
  collect();
  GC_call_with_alloc_lock(walk, &count);
  cr_assert(count >= MANY && count < MANY + FEW, "%zu", count);
}

static void *clear_exclusions_and_test(void *object) {
  GC_clear_exclusion_table();
  return GC_is_marked(object) ? object : NULL;
}

Test(marking, an_uncollectable_object_is_marked_from_the_start) {
  cr_assert(GC_call_with_alloc_lock(clear_exclusions_and_test, GC_malloc_uncollectable(32)));
}
