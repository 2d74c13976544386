/* Words that point at no object, or that a finished call has left behind, keep little. */
#include "api/libgc/support.h"

TestSuite(strays, .init = check_library, .timeout = 300);

static volatile uintptr_t strays[MANY];

static APART void point_at_what_is_freed(size_t bytes) {
  for (size_t i = 0; i < MANY; i++) strays[i] = (uintptr_t)GC_malloc_atomic(bytes) + 100;
  for (size_t i = 0; i < MANY; i++) GC_free((void *)(strays[i] - 100));
}

static APART void make_and_drop_lists(size_t count, size_t length) {
  while (count--) GC_reachable_here(watch(new_list(length)));
}

Test(strays, one_that_points_at_a_free_segment_keeps_nothing_that_comes_later) {
  point_at_what_is_freed(100 * KIB);
  collect();
  make_and_drop_lists(MANY, 5000);
  collect();
  cr_assert_lt(GC_get_memory_use(), 8 * MIB);
}

Test(strays, but_the_segment_is_used_when_there_is_no_other) {
  BIBOP_ONLY();
  GC_set_max_heap_size(8 * MIB);
  point_at_what_is_freed(12 * KIB);
  collect();
  cr_assert(GC_malloc_atomic(6 * MIB));
}

Test(strays, a_great_many_hold_back_little_memory) {
  enum { COUNT = 64 * 256 };
  static volatile uintptr_t many[COUNT];
  BIBOP_ONLY();
  many[0] = (uintptr_t)GC_malloc_atomic(COUNT * (4 * KIB));
  for (size_t i = 0; i < COUNT; i++) many[i] = many[0] + i * 4 * KIB;
  GC_free((void *)many[0]);
  GC_gcollect_and_unmap();
  GC_disable();
  churn(24 * MIB);
  cr_assert_lt(GC_get_heap_size(), 48 * MIB);
}

static void *volatile neighbours[MANY];
static GC_hidden_pointer hidden[MANY];

static APART void make_gaps(void) {
  for (size_t i = 0; i < MANY; i++) {
    neighbours[i] = new_list(1);
    hidden[i] = GC_HIDE_POINTER(new_list(1));
  }
}

Test(strays, nor_does_a_root_that_points_at_a_free_cell) {
  BIBOP_ONLY();
  make_gaps();
  collect();
  for (size_t i = 0; i < MANY; i++) strays[i] = (uintptr_t)GC_REVEAL_POINTER(hidden[i]);
  collect();
  make_and_drop_lists((size_t)4 * MANY, 1);
  cr_assert_lt(survivors(), FEW);
}

static struct node *volatile tail;

/* It spares the words where its caller's other calls have their frames. */
static APART void litter(void) {
  struct node *volatile below[256];
  for (size_t i = 0; i < 248; i++) below[i] = tail;
  (void)below[0];
}

static APART void extend_queue(void) {
  struct node *node = GC_NEW(struct node);
  if (tail) tail->next = node;
  tail = node;
}

static GC_hidden_pointer littered; /* the node that the litter points at, while it is alive */

static APART void follow_tail(void) {
  littered = GC_HIDE_POINTER(tail);
  cr_assert_eq(GC_general_register_disappearing_link((void **)&littered, tail), GC_SUCCESS);
}

static APART void take_queue_apart(void) {
  struct node *node = littered ? GC_REVEAL_POINTER(littered) : NULL;
  GC_unregister_disappearing_link((void **)&littered);
  for (struct node *next; node; node = next) {
    next = node->next;
    node->next = NULL;
  }
  tail = NULL;
}

/* One word that points into a queue keeps all that joins it later, and a live frame or a global
 * may hold such a word by chance. So a minority of the queues may be kept. */
Test(strays, stale_words_below_the_stack_do_not_keep_a_queue_for_good, .disabled = SANITIZED) {
  enum { QUEUES = 5 };
  BIBOP_ONLY();
  size_t kept = 0;
  for (size_t queue = 0; queue < QUEUES; queue++) {
    for (size_t i = 0; i < 200000; i++) extend_queue();
    follow_tail();
    litter();
    for (size_t i = 0; i < 2000000; i++) extend_queue();
    kept += littered != 0;
    take_queue_apart();
    collect();
  }
  cr_assert_leq(kept, QUEUES / 2, "%zu were kept", kept);
}
