/* What verify-next says on each rung. */
#include "support/rungs.h"

#include <stdio.h>
#include <string.h>

TestSuite(ladder, .fini = close_heap, .timeout = 300);

static char reports[8192];

static void note_report(void *data, const bibop_error *fault) {
  (void)data;
  size_t used = strlen(reports);
  (void)snprintf(reports + used, sizeof reports - used, "%d %s\n",
                 fault->status == BIBOP_ERROR_NEXT_RUNG, fault->message);
}

static void open_rung(const char *text) {
  open_plain((bibop_options){.on_fault = note_report, .verify_next = true}, text);
}

static size_t count_reports(const char *text) {
  size_t count = 0;
  for (const char *at = reports; (at = strstr(at, text)); at++) count++;
  return count;
}

Test(ladder, the_first_rung_names_each_slot_that_needs_the_barrier_once) {
  GENERATIONAL_ONLY();
  open_rung("conservative moving=off barrier=off");
  struct node *old = new_nodes(1), **vector = bibop_new_array(t, vector_type, 10);
  shake();
  bibop_store(t, &old->next, new_nodes(1));
  new_nodes(1)->next = old;
  shake();
  cr_assert_str_empty(reports);
  for (size_t i = 0; i < 3; i++, shake()) old->next = new_nodes(1), vector[i] = new_nodes(1);
  expect_text(reports, "1 without barrier=off: type \"node\", at offset 0, was given a younger "
                       "\"node\", and needs bibop_store");
  expect_text(reports, "type \"vector\", in its tail,");
  cr_assert_eq(count_reports("\n"), 2);
  cr_assert(old->next && vector[0]);
}

Test(ladder, the_second_names_a_pointer_that_the_layout_leaves_out) {
  open_rung("conservative moving=off");
  struct node *volatile list = new_nodes(3);
  shake();
  cr_assert_str_empty(reports);
  list->value = (long)list->next->bytes;
  shake();
  expect_text(reports,
              "1 without moving=off: type \"node\", at offset 8, has an undeclared pointer "
              "into \"node\"");
  cr_assert_eq(count_reports("\n"), 1);
}

static struct node *volatile unnamed;
static struct node *named;

Test(ladder, the_third_names_what_only_unnamed_words_hold) {
  open_rung("conservative");
  bibop_type local = bibop_define(t, &(bibop_layout){"held by a local", .size = 8}),
             rooted = bibop_define(t, &(bibop_layout){"held by a root", .size = 8});
  void *volatile a = bibop_new(t, local), *b = bibop_new(t, rooted);
  BIBOP_ROOTS(t, b);
  require(bibop_add_roots(t, "named", &named, 1));
  unnamed = named = new_nodes(1);
  verify();
  cr_assert(a && count_reports("held by a root") == 0 && count_reports("static data at") == 1, "%s",
            reports);
  expect_text(reports, "holds a \"held by a local\", and needs a root");
  expect_text(reports, "holds a \"node\", and needs bibop_add_roots");
}
