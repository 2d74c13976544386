/* The callback after marking, the walk over a type, and stress for a thread that defers. */
#include "support/rungs.h"

#include <bibop_inspect.h>
#include <bibop_marking.h>
#include <bibop_weak.h>

TestSuite(marking, .fini = close_heap, .timeout = 300);

enum { COUNT = 500 };

static struct node *table[COUNT]; /* no root */
static size_t dropped;
static unsigned last_generation;

static void sweep_table(void *data, bibop_marking *marking, unsigned generation) {
  last_generation = generation;
  for (size_t i = 0; i < COUNT; i++) {
    if (bibop_is_alive(marking, &table[i])) continue;
    if (data && i % 4 == 0)
      bibop_keep(marking, &table[i]);
    else
      table[i] = NULL, dropped++;
  }
}

static void fill_table(struct node ***kept) {
  *kept = bibop_new_array(t, vector_type, COUNT);
  for (size_t i = 0; i < COUNT; i++) {
    table[i] = new_nodes(10);
    if (i % 2) bibop_store(t, &(*kept)[i], table[i]);
  }
}

Test(marking, a_table_of_the_programs_own_is_swept_and_follows_what_moves) {
  open_plain((bibop_options){.after_marking = sweep_table}, "verify nursery=16K");
  struct node **kept = NULL;
  BIBOP_ROOTS(t, kept);
  fill_table(&kept);
  collect(0);
  cr_assert_eq(last_generation, is_realtime() ? BIBOP_OLDEST : 0);
  collect(BIBOP_OLDEST);
  cr_assert(last_generation == BIBOP_OLDEST && dropped == COUNT / 2);
  for (size_t i = 0; i < COUNT; i++) cr_assert_eq(table[i], kept[i]);
}

Test(marking, what_it_keeps_is_whole_and_its_ephemerons_hold) {
  open_plain((bibop_options){.after_marking = sweep_table, .data = table}, "verify workers=2");
  struct node **kept = NULL, *value = NULL;
  bibop_value weak = bibop_table_new(t, true), found = 0;
  BIBOP_ROOTS(t, kept, value, weak);
  fill_table(&kept);
  value = new_nodes(7);
  require(bibop_table_set(t, weak, (bibop_value)table[0]->next, (bibop_value)value));
  value = NULL;
  shake();
  cr_assert_eq(dropped, COUNT / 4);
  for (size_t i = 0; i < COUNT; i += 4) check_nodes(table[i], 10);
  cr_assert(bibop_table_get(t, weak, (bibop_value)table[0]->next, &found));
  check_nodes((struct node *)found, 7);
}

static void count_marking(void *object, bibop_visit *visit, void *visitor) {
  ((size_t *)bibop_visitor_data(visitor))[bibop_visitor_is_marking(visitor)]++;
  visit(object, visitor);
}

Test(marking, a_trace_function_gets_the_data_and_knows_who_is_calling) {
  size_t calls[2] = {0};
  open_plain((bibop_options){.data = calls}, "");
  void *object =
      bibop_new(t, bibop_define(t, &(bibop_layout){"traced", 8, .trace = count_marking}));
  BIBOP_ROOTS(t, object);
  verify();
  cr_assert(calls[false] == 1 && calls[true] == 0);
  collect(BIBOP_OLDEST);
  cr_assert(calls[false] == 1 && calls[true] >= 1);
}

struct weak_box {
  struct node *node;
};

static void list_box(void *box, bibop_visit *visit, void *visitor) {
  (void)visit;
  struct weak_box **listed = bibop_visitor_data(visitor);
  if (bibop_visitor_is_marking(visitor) && !*listed) *listed = box;
}

static void sweep_box(void *data, bibop_marking *marking, unsigned generation) {
  (void)generation;
  struct weak_box **listed = data;
  if (!bibop_is_alive(marking, listed)) *listed = NULL;
  if (*listed && !bibop_is_alive(marking, &(*listed)->node)) (*listed)->node = NULL;
}

Test(marking, a_table_that_stays_listed_follows_its_objects_through_each_generation) {
  struct weak_box *listed = NULL;
  open_plain((bibop_options){.data = &listed, .after_marking = sweep_box}, "");
  struct weak_box *box =
      bibop_new(t, bibop_define(t, &(bibop_layout){"box", 8, .trace = list_box}));
  struct node *node = NULL;
  BIBOP_ROOTS(t, box, node);
  for (unsigned generation = 0; generation <= 2; generation++) {
    collect(BIBOP_OLDEST);
    node = new_nodes(3);
    box->node = node;
    require(bibop_touch(t, (bibop_value)box));
    for (unsigned younger = 0; younger < generation; younger++) collect(younger);
    cr_assert(listed == box && box->node == node);
    node = NULL;
    collect((unsigned)bibop_generation_of(t, (bibop_value)box->node));
    cr_assert_null(box->node);
  }
  box = NULL;
  collect(BIBOP_OLDEST);
  cr_assert_null(listed);
}

static bool add_value(void *sum, void *object) {
  *(long *)sum += ((struct node *)object)->value + 1;
  collect(BIBOP_OLDEST);
  return true;
}

static bool stop_at_once(void *calls, void *object) { return (void)object, ++*(long *)calls < 0; }

Test(marking, a_walk_visits_each_live_object_of_a_type_and_may_collect) {
  open_plain((bibop_options){0}, "stress");
  struct node *list = new_nodes(40);
  BIBOP_ROOTS(t, list);
  new_nodes(40);
  long sum = 0, calls = 0;
  require(bibop_each_object(t, node_type, add_value, &sum) &&
          bibop_each_object(t, vector_type, add_value, &sum) &&
          bibop_each_object(t, node_type, stop_at_once, &calls));
  cr_assert(sum == 40 * 41 / 2 && calls == 1);
  cr_assert_not(bibop_each_object(t, (bibop_type){0}, add_value, &sum));
}

Test(marking, under_stress_a_thread_that_defers_collects_at_every_poll) {
  open_plain((bibop_options){0}, "stress");
  bibop_defer(t, true);
  for (int i = 0; i < 20; i++) {
    bibop_stats before = stats();
    cr_assert(bibop_poll_is_due(t) && bibop_poll(t));
    cr_assert_gt(stats().meetings + stats().steps, before.meetings + before.steps);
  }
}
