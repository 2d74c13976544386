/* Multiplicity inference. A region is finite if at most one object is ever put in it: no path
 * through its function has two sites for it, and no inner function has any.
 *
 * A finite region's words are roots until it is popped, even when its object is dead. So what that
 * points into must outlast the region, and never be reset. */
#include "regions/annotations.h"

#include "lowering/lower.h"

/* The times of the uses in the earlier branches of a conditional that is at hand. */
struct branches {
  const struct branches *outer;
  unsigned first, end;
};

static const struct node *function; /* at hand */
static const struct branches *others;
static unsigned now;
static struct atoms *all_regions;

static void walk(struct node *list);

static bool is_in_other_branch(unsigned time) {
  const struct branches *each = others;
  while (each && (time < each->first || time >= each->end)) each = each->outer;
  return each;
}

/* Only the last use can conflict: any before it are in other branches than that one. */
static void note_use(struct binder *binder, bool is_repeated) {
  bool is_own = binder->is_parameter ? function && binder->owner == function->annotation->group
                                     : binder->owner == function;
  binder->is_repeated |=
      is_repeated || !is_own || (binder->is_used && !is_in_other_branch(binder->last_use));
  binder->is_used = true;
  binder->last_use = now++;
}

static void note_contents(struct atom *region, struct atom *content) {
  struct binder *binder = binder_of(region);
  binder->is_repeated |= root_of(content)->level > root_of(region)->level;
  if (!binder->is_repeated) add_atom(&binder->contents, root_of(content));
}

static bool has_fixed_size(const struct node *node) {
  return node->kind != APPLY || node->a->variable->kind != PRIMITIVE ||
         actual(node->type)->tycon->kind == BIBOP_FLOAT;
}

/* A letregion's own first site finds it empty, so only a loop gains by a reset. */
static void note_allocation(const struct node *node, struct site *site) {
  const struct annotation *annotation = node->annotation;
  struct binder *binder = binder_of(site->region);
  struct atoms *contents = NULL;
  if (site->mode == AT_BOTTOM && !is_resetting(node) &&
      (!binder->is_used || is_in_other_branch(binder->last_use)))
    site->mode = AT_TOP;
  note_use(binder, !has_fixed_size(node));
  binder->is_reset |= site->mode != AT_TOP;
  begin_walk();
  if (annotation->group)
    reach(annotation->group->captured, &contents);
  else if (!binder->is_repeated)
    reach_shape(annotation->shape, &contents);
  EACH_ATOM(each, contents) note_contents(site->region, each->atom);
}

/* A recursive call's callee is not known yet. */
static void note_passing(const struct call *call, struct atom *formal, struct site *site) {
  struct binder *binder = binder_of(site->region);
  const struct binder *callee = call->is_recursive ? NULL : formal->binder;
  if (callee && !callee->is_reset) site->mode = AT_TOP;
  note_use(binder, !callee || callee->is_repeated);
  binder->is_reset |= site->is_reset_first || (site->mode != AT_TOP && call->images);
  if (!callee || binder->is_repeated) return;
  struct atoms *contents = NULL;
  begin_walk();
  EACH_ATOM(each, callee->contents) {
    struct atom *image = each->atom->index < call->scheme->count &&
                                 call->scheme->generics[each->atom->index] == each->atom
                             ? call->images[each->atom->index]
                             : each->atom;
    binder->is_repeated |= !image;
    if (image) reach(image, &contents);
  }
  EACH_ATOM(each, contents) note_contents(site->region, each->atom);
}

static void note_sites(const struct node *node) {
  const struct annotation *annotation = node->annotation;
  const struct atoms *formal =
      annotation->call ? annotation->call->scheme->formals[annotation->call->function] : NULL;
  for (struct site *site = annotation->sites; site < annotation->sites + annotation->site_count;
       site++) {
    if (binder_of(site->region))
      formal ? note_passing(annotation->call, formal->atom, site) : note_allocation(node, site);
    if (formal) formal = formal->next;
  }
}

/* A pattern may allocate, and then fail. */
static void note_patterns(struct node *patterns) {
  EACH(pattern, patterns) {
    check_depth(pattern->line);
    const struct annotation *annotation = pattern->annotation;
    struct binder *binder =
        annotation && annotation->site_count ? binder_of(annotation->sites->region) : NULL;
    struct atoms *contents = NULL;
    if (binder) {
      note_use(binder, false);
      begin_walk();
      reach_shape(pattern->b->annotation->shape, &contents);
    }
    EACH_ATOM(each, contents) note_contents(annotation->sites->region, each->atom);
    note_patterns(pattern->a);
    note_patterns(pattern->b);
  }
}

static void walk_branch(struct node *branch, unsigned first) {
  const struct branches own = {others, first, now};
  others = &own;
  walk(branch);
  others = own.outer;
}

static void walk_clauses(struct node *clauses) {
  EACH(clause, clauses) note_patterns(clause->a);
  unsigned first = now;
  EACH(clause, clauses) walk_branch(clause->b, first);
}

static void note_letregion(const struct atoms *regions) {
  EACH_ATOM(each, regions) add_atom(&all_regions, each->atom);
}

static void walk_one(struct node *node) {
  const struct node *outer = function;
  unsigned first = 0;
  switch (node->kind) {
  case EXCEPTIONS: return;
  case FUNCTION:
    note_letregion((function = node)->annotation->inner_letregion);
    walk_clauses(node->a);
    function = outer;
    return;
  case CASE:
  case HANDLE: return walk(node->a), walk_clauses(node->b);
  case IF:
    walk(node->a);
    first = now;
    return walk(node->b), walk_branch(node->c, first);
  case BINDING: return walk(node->b), note_patterns(node->a);
  default: return walk(node->a), walk(node->b);
  }
}

static void walk(struct node *list) {
  EACH(node, list) {
    check_depth(node->line);
    walk_one(node);
    if (!node->annotation) continue;
    note_letregion(node->annotation->letregion);
    note_sites(node);
  }
}

/* A reset of a region that only ever has one object comes before anything can point into it. */
void infer_multiplicities(struct node *program) {
  walk(program);
  EACH_ATOM(each, all_regions) {
    struct binder *binder = each->atom->binder;
    binder->plan.is_finite = !binder->is_repeated;
    EACH_ATOM(content, binder->contents) {
      const struct binder *other = content->atom->binder;
      if (other && other->is_reset && (other->is_repeated || other->is_parameter))
        binder->plan.is_finite = false;
    }
  }
}
