/* A cache of weak pairs and ephemerons, whose keys and values often have no other pointer to them.
 * A walk from the roots seldom finds such a cell, and it is those that a collector can get wrong.
 */
#include "model/program.h"

static void renew(struct program *p, size_t cell) {
  hold(p, KEY, pick_or_make(p));
  if (below(p, 2)) guard(p, p->held[KEY].node);
  hold(p, VALUE, pick_or_make(p));
  /* A type with a trace function has no weak copy, so there tables are all that is weak. */
  if (p->embedding.how->callbacks) {
    tables_use_key(p, p->held[KEY]);
    return;
  }
  struct node *pair = make_node(p, (struct wish){.kind = PAIR});
  if (!pair) return;
  store(p, pair, 0, p->held[KEY]);
  store(p, pair, 1, p->held[VALUE]);
  drop_operands(p);
  hold(p, ORIGINAL, (struct word){pair, 0});
  hold(p, cell, (struct word){weak_copy(p, pair), 0});
}

void weak_step(struct program *p) {
  size_t cell = FIRST_CELL + below(p, p->config->mostly_weak ? CELLS : CELLS / 8);
  size_t choice = below(p, 12);
  struct node *node = p->held[cell].node;
  if (!node || choice < (node->words[0].node ? 2 : 8))
    renew(p, cell);
  else if (choice < 4)
    revive(p, node->words[!below(p, 4)]);
  else if (choice < 9)
    store(p, node, !below(p, 4), below(p, 2) ? pick_word(p) : (struct word){0});
  else if (choice < 10)
    copy_or_fill(p, node);
  else if (choice < 11)
    guard(p, node->words[0].node);
  else
    attach(p, node);
}
