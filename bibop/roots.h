/* The roots that belong to a heap rather than to a thread: handles, ranges and trace functions. */
#ifndef BIBOP_ROOTS_H
#define BIBOP_ROOTS_H

#include "segtable/slabs.h"

struct bibop_handle {
  struct link link;
  bibop_value value;
};

/* A range of slots if `trace` is NULL. */
struct bibop_roots {
  struct link link;
  bibop_trace *trace;
  void *data;
  size_t count;
  const char *name;
};

struct roots {
  struct link registered;
  /* A handle is on the list of a generation no older than its object's. */
  struct link handles[BIBOP_STATIC + 1];
  struct slabs handle_slabs;
};

/* Visits root slots. A slot may be a temporary, so `visit` must finish with it before it returns.
 * The `visitor` that is passed to a trace function always begins with one of these. */
struct root_visitor {
  bibop_visit *visit;
  /* These two may be NULL. Their slots are no temporaries. The second goes outwards from a scope,
   * and returns the first that has no `slots`, or NULL. */
  void (*visit_range)(bibop_slot *slots, size_t count, void *visitor);
  const bibop_scope *(*visit_scopes)(const bibop_scope *scope, void *visitor);
  void (*visit_typed)(void *slot, const bibop_description *description,
                      const bibop_environment *environment, void *visitor);
  const char *name;  /* of the root being visited */
  const char *fault; /* set if a root is malformed */
};

/* Whether an element of a scope's `slots` is the address of a variable, and not their end. */
ALWAYS_INLINE bool is_variable(const void *element) {
  return element && (uintptr_t)element % 2 == 0;
}

void roots_init(struct roots *roots, struct pool *pool);
void roots_destroy(struct roots *roots);

void roots_visit_registered(const struct link *registered, struct root_visitor *visitor);

/* Visits the roots that may point into generations up to `oldest`. */
void roots_visit(const struct roots *roots, unsigned oldest, struct root_visitor *visitor);

/* Records that generations up to `oldest` have been collected, and none is now younger than
 * `target`. */
void roots_age(struct roots *roots, unsigned oldest, unsigned target);

#endif
