/* Environments: the names that are in scope, or that a structure or a signature has. */
#ifndef ML_TYPING_SCOPE_H
#define ML_TYPING_SCOPE_H

#include "typing/types.h"

/* Type variables are among the types, and only their names begin with a quote. */
enum sort { A_VALUE, A_TYPE, A_STRUCTURE, A_SIGNATURE, A_FUNCTOR };

struct meaning {
  enum sort sort;
  const char *name;
  struct variable *variable;
  struct type_function type;
  /* A structure's names; a datatype's constructors; or those in scope where a signature or a
   * functor was declared, since each use of one reads its `binding` again. */
  const struct entry *names;
  struct node *binding;
};

/* An environment is its last entry, or NULL. It never changes. */
struct entry {
  const struct entry *outer;
  struct meaning is;
  const struct branch *index; /* of this and all outer ones */
};

const struct entry *extend(const struct entry *names, struct meaning meaning);

/* `onto`, with the entries of `last` that came after `first`. */
const struct entry *extend_by(const struct entry *onto, const struct entry *first,
                              const struct entry *last);

/* Those entries, in order, and then NULL. */
const struct meaning **meanings_of(const struct entry *first, const struct entry *last);

/* These take a long name too. The first returns NULL where the second fails. */
const struct meaning *find_in(const struct entry *names, enum sort sort, const char *name);
const struct meaning *need_in(const struct entry *names, enum sort sort, const struct node *name);

extern const char *const sort_names[];

/* The names in scope. Setting it back ends the scope of later ones. */
extern const struct entry *scope;

void scope_start(void);
struct variable *scope_add(struct variable *variable);
struct variable *scope_find(const char *name);

/* Fails if two of some nodes have the same name. */
void check_distinct(const struct node *list);

#endif
