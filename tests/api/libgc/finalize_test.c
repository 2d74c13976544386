/* Finalizers and disappearing links. */
#include "api/libgc/support.h"

#include <gc/javaxfc.h>
#include <stdlib.h>

TestSuite(finalize, .init = check_library, .timeout = 300);

typedef void registrar(void *object, GC_finalization_proc function, void *data,
                       GC_finalization_proc *old_function, void **old_data);

/* How many have been finalized with each number, and how many found what they point to broken. */
static size_t finalized[3], harmed;

static void count(void *object, void *data) {
  const struct node *node = object;
  finalized[node->number]++;
  harmed += (node->next && node->next->number > 2) || (data && !is_whole(data, 3));
}

/* Makes MANY chains of two, whose second may point back. */
static APART void make_chains(registrar *first, registrar *second, bool is_cycle) {
  GC_set_warn_proc(GC_ignore_warn_proc);
  GC_disable();
  for (size_t i = 0; i < MANY; i++) {
    struct node *chain = new_list(2);
    if (is_cycle) chain->next->next = chain;
    first(chain, count, new_list(3), NULL, NULL);
    second(chain->next, count, new_list(3), NULL, NULL);
  }
  GC_enable();
}

static bool are_most(size_t number) { return number > MANY - FEW && number <= MANY; }

Test(finalize, in_order_an_object_waits_for_those_that_point_to_it) {
  make_chains(GC_register_finalizer, GC_register_finalizer, false);
  collect();
  cr_assert(are_most(finalized[0]) && finalized[1] == 0);
  collect();
  cr_assert(are_most(finalized[1]) && !harmed);
}

Test(finalize, in_order_a_cycle_is_never_finalized) {
  make_chains(GC_register_finalizer, GC_register_finalizer, true);
  for (int i = 0; i < 3; i++) collect();
  cr_assert(finalized[0] == 0 && finalized[1] == 0);
}

Test(finalize, with_no_order_all_go_at_once_cycles_too) {
  make_chains(GC_register_finalizer_no_order, GC_register_finalizer_no_order, true);
  collect();
  cr_assert(are_most(finalized[0]) && are_most(finalized[1]) && !harmed);
  collect();
  cr_assert(are_most(finalized[0]));
}

Test(finalize, an_unreachable_one_waits_even_for_those_with_no_order) {
  make_chains(GC_register_finalizer_no_order, GC_register_finalizer_unreachable, false);
  collect();
  cr_assert(are_most(finalized[0]) && finalized[1] == 0);
  collect();
  cr_assert(are_most(finalized[1]));
}

static APART void make_loops(registrar *set, size_t number) {
  for (size_t i = 0; i < MANY; i++) {
    struct node *node = GC_NEW(struct node);
    *node = (struct node){node, number};
    set(node, count, NULL, NULL, NULL);
  }
}

Test(finalize, a_pointer_to_itself_is_ignored_only_if_that_is_asked) {
  GC_set_warn_proc(GC_ignore_warn_proc);
  make_loops(GC_register_finalizer, 0);
  make_loops(GC_register_finalizer_ignore_self, 1);
  collect();
  cr_assert(finalized[0] == 0 && are_most(finalized[1]));
  make_chains(GC_register_finalizer_ignore_self, GC_register_finalizer_ignore_self, false);
  finalized[1] = 0;
  collect();
  cr_assert(are_most(finalized[0]) && finalized[1] < FEW);
}

static size_t notices;

static void take_notice(void) { notices++; }

Test(finalize, on_demand_they_wait_whole_and_the_program_is_told) {
  GC_set_finalize_on_demand(1);
  GC_set_finalizer_notifier(take_notice);
  make_chains(GC_register_finalizer_no_order, GC_register_finalizer_no_order, false);
  collect();
  cr_assert(notices == 1 && GC_should_invoke_finalizers());
  churn(32 * MIB);
  cr_assert(finalized[0] == 0 && notices <= GC_get_gc_no());
  int ran = GC_invoke_finalizers();
  cr_assert(ran == (int)(finalized[0] + finalized[1]) && are_most(finalized[0]) && !harmed);
  cr_assert(!GC_should_invoke_finalizers());
}

static void count_and_allocate(void *object, void *data) {
  churn(64 * KIB);
  count(object, data);
}

static void register_greedy(void *object, GC_finalization_proc function, void *data,
                            GC_finalization_proc *old_function, void **old_data) {
  (void)function;
  GC_register_finalizer_no_order(object, count_and_allocate, data, old_function, old_data);
}

Test(finalize, allocation_runs_them_and_they_may_allocate) {
  make_chains(register_greedy, register_greedy, false);
  churn(64 * MIB);
  cr_assert(are_most(finalized[0]) && are_most(finalized[1]) && !harmed);
}

Test(finalize, a_later_one_replaces_the_earlier_and_a_null_one_removes_it) {
  GC_finalization_proc function = count;
  void *data = &function;
  struct node *node = new_list(1);
  GC_register_finalizer(node, count, NULL, &function, &data);
  cr_assert(!function && !data);
  GC_register_finalizer_no_order(node, count_and_allocate, &data, &function, NULL);
  cr_assert_eq(function, count);
  GC_register_finalizer(node, NULL, NULL, &function, &data);
  cr_assert(function == count_and_allocate && data == &data);
  GC_register_finalizer(&function, count, NULL, &function, &data);
  cr_assert(!function && !data);
  GC_register_finalizer(node = new_list(1), count, NULL, NULL, NULL);
  GC_finalize_all();
  cr_assert_eq(finalized[0], 1);
  GC_reachable_here(node);
}

/* ---- Links ---- */

TestSuite(links, .init = check_library, .timeout = 300);

static struct node *revived;

static void revive(void *object, void *data) {
  (void)data;
  ((struct node *)object)->next = revived;
  revived = object;
}

static size_t count_set(void *const *links) {
  size_t number = 0;
  for (size_t i = 0; i < MANY; i++) number += links[i] != NULL;
  return number;
}

static APART void link_to_new(void **links, void **long_links) {
  for (size_t i = 0; i < MANY; i++) {
    links[i] = new_list(1);
    GC_general_register_disappearing_link(&links[i], links[i]);
    if (!long_links) continue;
    GC_register_long_link(&long_links[i], long_links[i] = links[i]);
    GC_register_finalizer(links[i], revive, NULL, NULL, NULL);
  }
}

static APART void forget_revived(void) {
  for (struct node *node; (node = revived); node->next = NULL) revived = node->next;
}

Test(links, a_short_one_goes_before_finalization_and_a_long_one_after) {
  void **links = GC_malloc_atomic(2 * MANY * sizeof *links);
  link_to_new(links, links + MANY);
  collect();
  collect();
  cr_assert(count_set(links) < FEW && count_set(links + MANY) == MANY);
  forget_revived();
  collect();
  cr_assert_lt(count_set(links + MANY), FEW);
}

Test(links, one_that_is_moved_or_unregistered_leaves_its_old_place_alone) {
  void **links = GC_malloc_atomic(3 * MANY * sizeof *links), **moved = links + MANY,
       **dropped = moved + MANY;
  GC_disable();
  link_to_new(links, NULL);
  link_to_new(dropped, NULL);
  cr_assert_eq(GC_general_register_disappearing_link(links, links[0]), GC_DUPLICATE);
  cr_assert_eq(GC_move_disappearing_link(links, links + 1), GC_DUPLICATE);
  cr_assert_eq(GC_move_disappearing_link(links, links), GC_SUCCESS);
  cr_assert_eq(GC_move_disappearing_link(moved, links), GC_NOT_FOUND);
  for (size_t i = 0; i < MANY; i++) {
    moved[i] = links[i];
    if (GC_move_disappearing_link(&links[i], &moved[i]) ||
        !GC_unregister_disappearing_link(&dropped[i]) || GC_unregister_disappearing_link(&links[i]))
      cr_assert_fail();
  }
  GC_enable();
  collect();
  cr_assert(count_set(links) == MANY && count_set(dropped) == MANY && count_set(moved) < FEW);
}

static APART void link_from_garbage(void **targets) {
  for (size_t i = 0; i < MANY; i++) {
    void **holder = GC_malloc_atomic(sizeof(struct node));
    GC_general_register_disappearing_link(holder, *holder = targets[i] = new_list(1));
  }
}

Test(links, one_whose_holder_has_died_writes_nothing_in_what_takes_its_place) {
  enum { LATER = 200000 };
  void **targets = GC_malloc(MANY * sizeof *targets), ***later = GC_malloc(LATER * sizeof *later);
  link_from_garbage(targets);
  collect();
  for (size_t i = 0; i < LATER; i++) *(later[i] = GC_malloc_atomic(sizeof(struct node))) = later;
  for (size_t i = 0; i < MANY; i++) targets[i] = NULL;
  collect();
  for (size_t i = 0; i < LATER; i++)
    if (*later[i] != later) cr_assert_fail();
}
