/* See atoms.h. */
#include "regions/atoms.h"

unsigned depth;
struct atoms *unbound_regions;

static unsigned walk;

struct atom *new_atom(bool is_region) {
  struct atom *atom = NEW(struct atom, .is_region = is_region, .level = depth);
  if (is_region) add_atom(&unbound_regions, atom);
  return atom;
}

void lower_atom(struct atom *atom, unsigned bound) {
  if ((atom = root_of(atom))->level <= bound) return;
  check_depth(0);
  atom->level = bound;
  EACH_ATOM(edge, atom->edges) lower_atom(edge->atom, bound);
  if (!bound) atom->edges = NULL;
}

void add_edge(struct atom *effect, struct atom *to) {
  lower_atom(to, (effect = root_of(effect))->level);
  if ((to = root_of(to)) != effect && to->level) add_atom(&effect->edges, to);
}

void unify_atoms(struct atom *a, struct atom *b) {
  if ((a = root_of(a)) == (b = root_of(b))) return;
  lower_atom(a, b->level);
  lower_atom(b, a->level);
  b->link = a;
  a->is_put |= b->is_put;
  EACH_ATOM(edge, b->edges) add_edge(a, edge->atom);
}

void begin_walk(void) { walk++; }
bool is_reached(struct atom *atom) { return root_of(atom)->visit == walk; }

bool is_new_to_walk(struct atom *atom) {
  if (!(atom = root_of(atom))->level || atom->visit == walk) return false;
  atom->visit = walk;
  return true;
}

void reach(struct atom *atom, struct atoms **found) {
  if (!is_new_to_walk(atom = root_of(atom))) return;
  check_depth(0);
  if (found) add_atom(found, atom);
  EACH_ATOM(edge, atom->edges) reach(edge->atom, found);
}
