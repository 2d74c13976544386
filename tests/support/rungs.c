/* See rungs.h. */
#include "support/rungs.h"

bibop_type node_type;

void open_plain(bibop_options options, const char *text) {
  open_with(options, text);
  node_type = bibop_define(t, &(bibop_layout){"node", sizeof(struct node),
                                              .pointers = BIBOP_POINTER(struct node, next)});
  require(node_type.size);
}

void on_each_rung(void (*test)(void)) {
  static const char *const rungs[] = {"conservative verify", "conservative moving=off verify",
                                      "conservative moving=off barrier=off verify"};
  for (size_t i = 0; i < (is_realtime() ? 1 : 3); i++) {
    open_plain((bibop_options){0}, rungs[i]);
    wipe_stack();
    test();
    close_heap();
  }
}

struct node *new_node(long value, struct node *next) {
  BIBOP_ROOTS(t, next);
  struct node *node = bibop_new(t, node_type);
  require(node);
  *node = (struct node){next, .value = value};
  return node;
}

NEVER_INLINE struct node *new_nodes(long count) {
  struct node *list = NULL;
  while (count-- > 0) list = new_node(count, list);
  return list;
}

NEVER_INLINE void check_nodes(const struct node *list, long count) {
  for (long i = 0; i < count; i++, list = list->next)
    if (!list || list->value != i) cr_assert_fail("node %ld is wrong", i);
  if (list) cr_assert_fail("the list is longer than %ld", count);
}

__attribute__((noinline, no_sanitize("address"))) void wipe_stack(void) {
  volatile uintptr_t words[4096];
  for (size_t i = 0; i < sizeof words / sizeof *words; i++) words[i] = 0;
}

NEVER_INLINE void shake(void) {
  for (int round = 0; round < 3; round++) {
    wipe_stack();
    collect(round ? BIBOP_OLDEST : 0);
    for (int i = 0; i < 3000; i++) new_node(-1, NULL);
  }
}
