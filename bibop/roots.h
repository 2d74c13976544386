/* The roots that belong to a heap rather than to a thread: handles, ranges and trace functions. */
#ifndef BIBOP_ROOTS_H
#define BIBOP_ROOTS_H

#include "bibop/format.h"
#include "segtable/slabs.h"

struct bibop_handle {
  struct link link;
  bibop_value value;
  uintptr_t holder; /* see Note [Held handles] in batches/handles.h */
};

/* A range of slots if `trace` is NULL. */
struct bibop_roots {
  struct link link;
  bibop_trace *trace;
  void *data;
  size_t count;
  bool is_bare, is_ambiguous;
  const char *name;
};

struct roots {
  struct link registered, ambiguous, c_stacks;
  /* A handle is on the list of a generation no older than its object's. */
  struct link handles[BIBOP_STATIC + 1];
  struct slabs handle_slabs;
};

/* Visits root slots. A slot may be a temporary, so `visit` must finish with it before it returns.
 * The `visitor` that is passed to a trace function always begins with one of these. */
struct root_visitor {
  bibop_visit *visit;
  /* These two may be NULL. Their slots are no temporaries. The second goes outwards from a scope,
   * and returns the first that is not a plain one, or NULL. */
  void (*visit_range)(bibop_slot *slots, size_t count, void *visitor);
  const bibop_scope *(*visit_scopes)(const bibop_scope *scope, void *visitor);
  void (*visit_typed)(void *slot, const bibop_description *description,
                      const bibop_environment *environment, void *visitor);
  bibop_visit *visit_bare; /* NULL: such a slot is given to `visit` as a temporary with the value */
  const char *name;        /* of the root being visited */
  const char *fault;       /* set if a root is malformed */
  void *data;              /* the embedder's */
  bool is_marking;         /* for a collection, and not a check or a count */
};

/* Whether an element of a scope's `slots` is the address of a variable, and not their end. */
ALWAYS_INLINE bool is_variable(const void *element) {
  return element && (uintptr_t)element % 2 == 0;
}

ALWAYS_INLINE bool scope_is_plain(const bibop_scope *scope) {
  return scope->slots && *scope->slots != BIBOP_BARE_SCOPE;
}

static inline void root_visit_bare(const struct format *format, void *slot,
                                   struct root_visitor *visitor) {
  if (visitor->visit_bare)
    visitor->visit_bare(slot, visitor);
  else
    visit_bare(format, slot, visitor->visit, visitor);
}

void roots_init(struct roots *roots, struct pool *pool);
void roots_destroy(struct roots *roots);

void roots_visit_registered(const struct format *format, const struct link *registered,
                            struct root_visitor *visitor);

/* Visits those that may point into generations up to `oldest`. */
void roots_visit_handles(const struct roots *roots, unsigned oldest, struct root_visitor *visitor);

/* Records that generations up to `oldest` have been collected, and none is now younger than
 * `target`. */
void roots_age(struct roots *roots, unsigned oldest, unsigned target);

#endif
