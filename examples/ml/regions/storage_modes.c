/* Storage modes, after Birkedal, Tofte and Vejlstrup. A function may reset one of its own regions
 * if the shape of nothing that it still needs leads there. It may reset a parameter only if its
 * caller has passed that `atbot`, which says the same of the caller's values, and that the callee
 * cannot reach the region under another name.
 *
 * This walks backwards, keeping the list of what is live. */
#include "regions/annotations.h"

#include "lowering/lower.h"

/* A variable, or a value that has been computed and is waiting. */
struct live {
  const struct live *next;
  const struct annotation *of;
};

static const struct node *function; /* at hand */

static const struct live *before(struct node *node, const struct live *after,
                                 const struct live *waiting);

static const struct live *with(const struct live *list, const struct annotation *annotation) {
  const struct shape *shape = annotation->shape;
  if (!annotation->group && !shape->region && !shape->effect) return list;
  return NEW(struct live, list, annotation);
}

static bool has(const struct live *list, const struct annotation *annotation) {
  while (list && list->of != annotation) list = list->next;
  return list;
}

static const struct live *merge(const struct live *a, const struct live *b) {
  for (; b; b = b->next)
    if (!has(a, b->of)) a = with(a, b->of);
  return a;
}

static const struct live *without(const struct live *list, const struct variable *variable) {
  if (!has(list, variable->annotation)) return list;
  const struct live *kept = NULL;
  for (; list->of != variable->annotation; list = list->next) kept = with(kept, list->of);
  for (list = list->next; kept; kept = kept->next) list = with(list, kept->of);
  return list;
}

static const struct live *without_bound(const struct live *list, struct node *patterns) {
  EACH(pattern, patterns) {
    if (pattern->kind == NAME && pattern->variable->kind == VALUE)
      list = without(list, pattern->variable);
    list = without_bound(without_bound(list, pattern->a), pattern->b);
  }
  return list;
}

/* ---- Sites ---- */

static void reach_all(const struct live *list) {
  for (; list; list = list->next)
    if (list->of->group)
      reach(list->of->group->captured, NULL);
    else
      reach_shape(list->of->shape, NULL);
}

static enum storage_mode best_mode(struct atom *region) {
  const struct binder *binder = binder_of(region);
  if (!binder) return AT_TOP;
  if (!binder->is_parameter) return binder->owner == function ? AT_BOTTOM : AT_TOP;
  return function && binder->owner == function->annotation->group ? AS_PASSED : AT_TOP;
}

static void choose(const struct node *node, const struct live *after, const struct live *waiting) {
  const struct annotation *annotation = node->annotation;
  bool has_walked = false;
  for (struct site *site = annotation->sites; site < annotation->sites + annotation->site_count;
       site++) {
    if (best_mode(site->region) == AT_TOP) continue;
    if (!has_walked) {
      begin_walk();
      reach_all(after);
      reach_all(waiting);
      if (annotation->call) reach(annotation->call->group->captured, NULL);
    }
    has_walked = true;
    if (!is_reached(site->region)) site->mode = best_mode(site->region);
  }
}

static bool leads_to(struct atom *from, struct atom *to) {
  begin_walk();
  reach(from, NULL);
  return is_reached(to);
}

/* Whether the callee could reach an actual region through an atom that does not lead to the formal.
 */
static bool is_aliased(const struct call *call, struct atom *formal, struct atom *actual) {
  for (size_t i = 0; i < call->scheme->count; i++)
    if (call->images[i] && leads_to(call->images[i], actual) &&
        !leads_to(call->scheme->generics[i], formal))
      return true;
  return false;
}

static void choose_for_call(const struct node *node, const struct live *after,
                            const struct live *waiting) {
  const struct call *call = node->annotation->call;
  struct site *site = node->annotation->sites;
  choose(node, after, waiting);
  EACH_ATOM(formal, call->images ? call->scheme->formals[call->function] : NULL) {
    if (site->mode != AT_TOP && is_aliased(call, formal->atom, site->region)) site->mode = AT_TOP;
    site++;
  }
}

static const struct live *with_arguments(const struct node *call, const struct live *waiting) {
  return call->kind == APPLY ? with(with_arguments(call->a, waiting), call->b->annotation)
                             : waiting;
}

/* A callee that builds a list on its way back has no site that could reset the region. So a loop
 * does that before the call, if the arguments do not lead there either. */
static void reset_before_call(const struct node *node) {
  const struct annotation *annotation = node->annotation;
  const struct group *group = function ? function->annotation->group : NULL;
  if (!group || !group->plain_calls) return;
  begin_walk();
  reach_all(with_arguments(node, NULL));
  for (struct site *site = annotation->sites; site < annotation->sites + annotation->site_count;
       site++)
    site->is_reset_first = site->mode == AS_PASSED && !is_reached(site->region);
}

/* ---- Expressions ---- */

/* Each waits while the later ones are computed. `*all` is then what waits for the last. */
static const struct live *before_each(struct node *list, const struct live *after,
                                      const struct live *waiting, const struct live **all) {
  if (!list) return *all = waiting, after;
  check_depth(list->line);
  return before(list, before_each(list->next, after, with(waiting, list->annotation), all),
                waiting);
}

static const struct live *before_clauses(struct node *clauses, const struct live *after,
                                         const struct live *waiting) {
  const struct live *live = NULL;
  EACH(clause, clauses) {
    const struct live *own = without_bound(before(clause->b, after, waiting), clause->a);
    live = clause == clauses ? own : merge(live, own);
  }
  return live;
}

/* Returns what it captures. */
static const struct live *captured_by(struct node *inner) {
  const struct node *outer = function;
  function = inner;
  const struct live *captured = before_clauses(inner->a, NULL, NULL);
  function = outer;
  return captured;
}

static const struct live *with_variable(const struct live *list, const struct variable *variable) {
  return has(list, variable->annotation) ? list : with(list, variable->annotation);
}

static const struct live *before_application(struct node *node, const struct live *after,
                                             const struct live *waiting) {
  size_t given = 0;
  const struct node *head = head_of(node, &given);
  const struct live *operands = waiting, *live = after;
  if (node->annotation->call) {
    choose_for_call(node, after, waiting);
    reset_before_call(node);
    live = with_variable(live, head->variable);
    for (; node != head; node = node->a)
      live = before(node->b, live, with_arguments(node->a, waiting));
    return live;
  }
  if (given != arity_of(head))
    return given ? before(node->a, before(node->b, after, with(waiting, node->a->annotation)),
                          waiting)
                 : with_variable(after, node->variable);
  if (!given) return after;
  live = before_each(is_spread_out(node) ? node->b->a : node->b, after, waiting, &operands);
  /* A real is computed before it is stored. */
  bool needs_operands = !is_resetting(node) && actual(node->type)->tycon != &base_tycons[REAL_64];
  choose(node, after, needs_operands ? operands : waiting);
  return live;
}

/* The closures of a declaration's functions are never worth a reset. */
static const struct live *before_declarations(struct node *list, const struct live *after,
                                              const struct live *waiting) {
  struct node **all = keep(length_of(list) * sizeof(void *));
  size_t count = 0;
  EACH(declaration, list) all[count++] = declaration;
  while (count--) {
    struct node *first = all[count]->a;
    if (all[count]->kind == VALUES)
      after = before(first->b, without_bound(after, first->a), waiting);
    if (all[count]->kind != FUNCTIONS) continue;
    EACH(binding, first) after = merge(after, captured_by(binding->b));
    EACH(binding, first) after = without(after, binding->variable);
  }
  return after;
}

static const struct live *before(struct node *node, const struct live *after,
                                 const struct live *waiting) {
  check_depth(node->line);
  const struct live *live = NULL, *operands = NULL;
  switch (node->kind) {
  case NAME:
  case APPLY: return before_application(node, after, waiting);
  case TUPLE:
    live = before_each(node->a, after, waiting, &operands);
    choose(node, after, operands);
    return live;
  case FUNCTION:
    live = merge(after, captured_by(node));
    choose(node, live, waiting);
    return live;
  case HANDLE:
    return before(node->a, merge(before_clauses(node->b, after, waiting), after), waiting);
  case CASE: return before(node->a, before_clauses(node->b, after, waiting), waiting);
  case IF:
    return before(node->a, merge(before(node->b, after, waiting), before(node->c, after, waiting)),
                  waiting);
  case LET: return before_declarations(node->a, before(node->b, after, waiting), waiting);
  case RAISE: return before(node->a, after, waiting);
  default: return after;
  }
}

/* What is bound at the top lies in the global region, so none of it need count as live. */
void choose_storage_modes(struct node *program) {
  EACH(declaration, program) before_declarations(copy_of(declaration), NULL, NULL);
}
