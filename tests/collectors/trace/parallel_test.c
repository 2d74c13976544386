/* Parallel collection. The model test has it on every representation. */
#include "support/fixture.h"

#include <bibop_weak.h>
#include <dirent.h>
#include <sched.h>

TestSuite(team, .fini = close_heap, .timeout = 120);

static size_t thread_count(void) {
  size_t entries = 0;
  DIR *tasks = opendir("/proc/self/task");
  cr_assert(tasks);
  while (readdir(tasks)) entries++;
  closedir(tasks);
  return entries - 2;
}

Test(team, helpers_share_a_large_tree_whether_it_is_copied_or_marked) {
  GENERATIONAL_ONLY();
  open_heap("workers=4 nursery=64M");
  for (int round = 0; round < 3; round++) {
    bibop_value tree = new_tree(19);
    BIBOP_ROOTS(t, tree);
    for (unsigned generation = 0; generation < 3; generation++) {
      bibop_stats before = stats();
      collect(generation);
      cr_assert_eq(stats().copied_bytes + stats().marked_bytes - before.copied_bytes -
                       before.marked_bytes,
                   16 * MIB - 16);
      if (round) cr_assert_gt(stats().helped_bytes, before.helped_bytes);
    }
    cr_assert_eq(count_tree(tree), MIB - 1);
  }
}

Test(team, a_random_graph_is_traced_exactly_once) {
  enum { NODES = 300000 };
  open_heap("workers=3");
  bibop_value all = new_vector(NODES);
  BIBOP_ROOTS(t, all);
  for (size_t i = 0; i < NODES; i++) {
    bibop_value node = new_vector(3);
    bibop_store(t, &slots_of(all)[i], node);
  }
  for (size_t i = 0; i < 3 * NODES; i++)
    bibop_store(t, &slots_of(slots_of(all)[i / 3])[i % 3], slots_of(all)[i * 611953 % NODES]);
  collect(BIBOP_OLDEST);
  cr_assert(bibop_freeze(t));
  cr_assert_eq(stats().live_bytes, 8 + NODES * 40);
  for (size_t i = 0; i < 3 * NODES; i++)
    if (slots_of(slots_of(all)[i / 3])[i % 3] != slots_of(all)[i * 611953 % NODES])
      cr_assert_fail();
}

enum { SLOTS = 1 << 19 };

/* With a large stride, most slots lead to another worker's segment, and the inboxes overflow. */
static void fill_and_collect(bibop_value *slots, size_t stride, bool is_weak) {
  bibop_defer(t, true);
  for (size_t i = 0; i < SLOTS; i++) {
    bibop_value pair = cons(bibop_fixnum((intptr_t)i), NIL);
    if (is_weak) pair = bibop_weak_pair(t, cons(slots[(i - i % 2) * stride % SLOTS], pair));
    bibop_store(t, &slots[i * stride % SLOTS], pair);
  }
  bibop_defer(t, false);
  collect(0);
  for (size_t i = 0; i < SLOTS; i++) {
    bibop_value pair = slots[i * stride % SLOTS];
    if (is_weak && i % 2 && CAR(pair) != slots[(i - 1) * stride % SLOTS])
      cr_assert_fail("key %zu was not kept", i);
    if (bibop_generation_of(t, pair) != 1 ||
        CAR(is_weak ? CDR(pair) : pair) != bibop_fixnum((intptr_t)i))
      cr_assert_fail("slot %zu was left behind", i);
  }
}

/* The first collection shows that the next is worth sharing. */
static void expect_sharing(bibop_value *slots) {
  fill_and_collect(slots, 1, false);
  for (int is_weak = 0; is_weak <= !THREAD_SANITIZED; is_weak++) {
    uint64_t before = stats().helped_bytes;
    fill_and_collect(slots, 1, is_weak);
    cr_assert_gt(stats().helped_bytes, before);
    fill_and_collect(slots, 611953, is_weak);
  }
}

Test(team, helpers_take_parts_of_a_long_range_of_roots) {
  static bibop_value roots[SLOTS];
  GENERATIONAL_ONLY();
  open_heap("workers=4 nursery=64M generations=2 concurrent=off");
  require(bibop_add_roots(t, "roots", roots, SLOTS));
  expect_sharing(roots);
}

/* The vector is large, and so never moves. */
Test(team, helpers_take_dirty_cards) {
  GENERATIONAL_ONLY();
  open_heap("workers=4 nursery=64M generations=2 concurrent=off");
  bibop_value vector = new_vector(SLOTS);
  BIBOP_ROOTS(t, vector);
  collect(BIBOP_OLDEST);
  expect_sharing(slots_of(vector));
}

Test(team, small_collections_start_no_thread) {
  GENERATIONAL_ONLY();
  size_t before = thread_count();
  open_heap("workers=4");
  for (int i = 0; i < 5000; i++) new_list(1000);
  collect(BIBOP_OLDEST);
  cr_assert_eq(thread_count(), before);
}

Test(team, a_process_with_one_core_starts_no_thread) {
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  cr_assert_eq(sched_setaffinity(0, sizeof one, &one), 0);
  size_t before = thread_count();
  open_heap("");
  new_tree(20);
  cr_assert_eq(thread_count(), before);
}

Test(team, slots_that_lead_outside_the_heap_may_fill_the_stack) {
  GENERATIONAL_ONLY();
  enum { LENGTH = 80000, SLOTS = 60 };
  static bibop_pair outside;
  open_heap("workers=2 nursery=64M");
  bibop_value foreign = (bibop_value)&outside + BIBOP_TAG_PAIR, list = NIL;
  BIBOP_ROOTS(t, list);
  for (size_t i = 0; i < LENGTH; i++) {
    bibop_value cell = new_vector(SLOTS);
    for (size_t k = 0; k < SLOTS; k++) slots_of(cell)[k] = k ? foreign : list;
    list = cell;
  }
  collect(BIBOP_OLDEST);
  size_t length = 0;
  for (bibop_value cell = list; cell != NIL; cell = slots_of(cell)[0])
    length += slots_of(cell)[SLOTS - 1] == foreign;
  cr_assert_eq(length, LENGTH);
}

/* If they changed hands at every other node, each worker would mark about half. */
Test(team, lists_in_random_order_stay_with_the_first_worker) {
  GENERATIONAL_ONLY();
  enum { NODES = 100000, LISTS = 2 };
  open_heap("workers=2 verify"); /* which deals the segments out to both */
  bibop_value all = new_vector(NODES), heads = NIL;
  BIBOP_ROOTS(t, all, heads);
  heads = new_vector(LISTS);
  for (size_t i = 0; i < NODES; i++) {
    bibop_value node = cons(NIL, NIL);
    bibop_store(t, &slots_of(all)[i], node);
  }
  collect(BIBOP_OLDEST);
  for (size_t i = 0; i < NODES; i++) {
    bibop_value node = slots_of(all)[i * 611953 % NODES];
    bibop_store(t, &CDR(node), slots_of(heads)[i % LISTS]);
    bibop_store(t, &slots_of(heads)[i % LISTS], node);
  }
  all = NIL;
  for (int round = 0; round < 8; round++) {
    uint64_t before = stats().helped_bytes, bytes = NODES * sizeof(bibop_pair);
    collect(BIBOP_OLDEST);
    uint64_t helped = stats().helped_bytes - before;
    cr_assert_eq(stats().live_bytes, bytes + 8 + LISTS * 8);
    cr_assert(helped < bytes / 4, "%zu bytes", (size_t)helped);
  }
}
