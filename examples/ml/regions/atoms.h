/* Region variables and effect variables, which are the two sorts of atom.
 *
 * An effect variable has edges to the atoms that calling its function may use, or that its closure
 * may point into. An atom's level is the depth of the outermost scope whose types lead to it, so no
 * edge leads to a deeper one. Level 0 lasts as long as the program, and all its regions are one. */
#ifndef ML_REGIONS_ATOMS_H
#define ML_REGIONS_ATOMS_H

#include "source.h"

struct atoms {
  struct atoms *next;
  struct atom *atom;
};

struct atom {
  struct atom *link; /* what it has been unified with */
  bool is_region;
  bool is_put;     /* something is allocated in it, so it must exist at run time */
  bool is_generic; /* a function's type scheme binds it */
  unsigned level;
  struct atoms *edges;
  unsigned visit;        /* the last walk to reach it */
  size_t index;          /* in its scheme, if it is generic */
  struct binder *binder; /* of a region that a letregion or a function binds */
};

/* That of the atoms that are made next. */
extern unsigned depth;

/* The regions that have been made in the innermost scope, or have outlived those inside it. */
extern struct atoms *unbound_regions;

#define EACH_ATOM(each, list)                                                                      \
  for (const struct atoms *(each) = (list); (each); (each) = (each)->next)

static inline void add_atom(struct atoms **list, struct atom *atom) {
  *list = NEW(struct atoms, *list, atom);
}

static inline struct atom *root_of(struct atom *atom) {
  struct atom *root = atom;
  while (root->link) root = root->link;
  if (atom != root) atom->link = root;
  return root;
}

struct atom *new_atom(bool is_region);
void lower_atom(struct atom *atom, unsigned bound);
void add_edge(struct atom *effect, struct atom *to);
void unify_atoms(struct atom *a, struct atom *b);

/* A walk reaches each atom once. `reach` adds an atom and all that it leads to; and if `found` is
 * not NULL, lists there those that are new. It leaves out level 0. */
void begin_walk(void);
bool is_new_to_walk(struct atom *atom);
bool is_reached(struct atom *atom);
void reach(struct atom *atom, struct atoms **found);

#endif
