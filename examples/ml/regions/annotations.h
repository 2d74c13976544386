/* What the stages of region inference add to the lowered tree. */
#ifndef ML_REGIONS_ANNOTATIONS_H
#define ML_REGIONS_ANNOTATIONS_H

#include "regions/schemes.h"
#include "runtime/regions.h"

/* A region that exists at run time: a letregion's, or a function's parameter. */
struct binder {
  struct region_plan plan;
  const void *owner; /* the FUNCTION that its letregion is in, or the group that it is passed to */
  bool is_parameter;
  struct variable *variable; /* has its bibop_at */
  /* From multiplicity inference: */
  bool is_used, is_reset, is_repeated;
  unsigned last_use;
  struct atoms *contents; /* what its one object may point into */
};

/* Where something is allocated, or a region is passed. */
struct site {
  struct atom *region;
  enum storage_mode mode;
  bool is_reset_first; /* by the caller, if it has been passed the region `atbot` itself */
};

/* The functions of one declaration. */
struct group {
  struct atom *captured; /* an effect that leads to their closures and all that those mention */
  const struct scheme *scheme; /* while they are being inferred, the one that is assumed; or NULL */
  struct shape **functions;    /* in the attempt at hand */
  bool is_open;                /* they are being inferred */
  bool was_assumed;            /* the attempt has used `scheme` */
  bool may_loop;               /* a tail call of theirs may lead back to their caller */
  struct call *plain_calls;
};

/* A call of a known function. */
struct call {
  const struct group *group;
  size_t function;
  const struct scheme *scheme;
  struct atom **images; /* NULL for a plain call, which passes on the caller's own parameters */
  bool is_recursive;
  struct annotation *annotation; /* of a plain one */
  struct call *next_plain;
};

/* Of an expression, a pattern, a binding or a variable. */
struct annotation {
  struct shape *shape;
  struct atoms *letregion;       /* the regions that are made around it */
  struct atoms *inner_letregion; /* and around a FUNCTION's clauses */
  size_t site_count;
  struct site *sites; /* the one where it allocates, or those that it passes or resets */
  struct call *call;
  bool keeps_tail; /* it is a tail call that uses no region of its function's own */
  /* Of a known function, and of its variable: */
  struct group *group;
  size_t function;
  /* Of any other variable: */
  const struct node *owner; /* the FUNCTION that binds it */
};

/* NULL for the global region. */
static inline struct binder *binder_of(struct atom *region) { return root_of(region)->binder; }

/* Whether a primitive's or a constructor's argument is a tuple that is never made. */
static inline bool is_spread_out(const struct node *call) {
  const struct variable *head = call->a->variable;
  const struct type *parameter = head && head->kind != EXCEPTION ? part_of(head->type, 0) : NULL;
  return call->b->kind == TUPLE && parameter && parameter->tycon == &tuple_tycon &&
         parameter->count > 1;
}

static inline bool is_resetting(const struct node *node) {
  return node->kind == APPLY && node->a->kind == NAME && node->a->variable->kind == PRIMITIVE &&
         same(node->a->variable->name, "resetRegions");
}

/* The stages, in order. Each takes the program's declarations. */
void flatten_arguments(struct node *program);
void infer_regions(struct node *program);
void choose_storage_modes(struct node *program);
void infer_multiplicities(struct node *program);

/* Prints all but the Basis, once generation has found the sizes of finite regions. */
void print_regions(struct node *program);

#endif
