/* Region inference, after Tofte and Birkedal. Each expression is a scope one level deeper than the
 * one around it. A region that is still that deep when the expression ends is in no outer type, and
 * so gets its letregion there.
 *
 * Note [Tail calls]
 * A letregion around a tail call would make a loop grow the stack. So if the call may lead back to
 * its caller, all the regions that it uses escape into the caller's own type, and the others are
 * popped before it. Such a call within a recursive declaration is *plain*: it passes the same
 * regions on, and the storage modes let the loop reset them. Any other call is polymorphic. */
#include "regions/annotations.h"

#include "lowering/lower.h"

enum { MOST_ATTEMPTS = 6 };

static struct context {
  const struct node *function; /* NULL at the top */
  struct group *group;         /* NULL for a `fn` */
  unsigned level;              /* of its parameters */
  struct atoms *used;
} * here;

static struct shape *infer(struct node *node, bool is_tail);
static void infer_declarations(struct node *list);

static struct annotation *annotate(struct node *node) {
  return node->annotation = keep(sizeof *node->annotation);
}

static void use(struct atom *atom) {
  if (here->function && root_of(atom)->level) add_atom(&here->used, atom);
}

static void set_sites(struct annotation *annotation, const struct atoms *regions) {
  EACH_ATOM(each, regions) annotation->site_count++;
  struct site *site = annotation->sites = keep(annotation->site_count * sizeof *site);
  EACH_ATOM(each, regions)(site++)->region = each->atom;
}

static void add_sites(struct annotation *annotation, const struct atoms *regions) {
  set_sites(annotation, regions);
  EACH_ATOM(each, regions) {
    root_of(each->atom)->is_put = true;
    use(each->atom);
  }
}

static void put(const struct node *node, struct atom *region) {
  add_sites(node->annotation, &(struct atoms){NULL, region});
}

static void put_in_global(const struct node *node) {
  struct atom *global = new_atom(true);
  lower_atom(global, 0);
  put(node, global);
}

/* ---- Scopes ---- */

static void add_binder(struct atom *region, const void *owner, unsigned line) {
  region->binder = NEW(struct binder, .plan.line = line, .owner = owner,
                       .variable = NEW(struct variable, VALUE, .type = base_type(INT)));
}

static struct atoms *enter_scope(void) {
  struct atoms *outer = unbound_regions;
  unbound_regions = NULL;
  depth++;
  return outer;
}

/* Returns the regions to bind. `result` is NULL if nothing outlasts the scope. */
static struct atoms *leave_scope(struct atoms *outer, const struct shape *result, unsigned line) {
  struct atoms *bound = NULL;
  depth--;
  if (result) lower_shape(result, depth);
  for (struct atoms *each = unbound_regions, *next; each; each = next) {
    struct atom *region = each->atom;
    next = each->next;
    if (region->link || region->is_generic || !region->level ||
        (region->level > depth && !region->is_put))
      continue;
    struct atoms **list = region->level > depth ? &bound : &outer;
    each->next = *list;
    *list = each;
    if (list == &bound) add_binder(region, here->function, line);
  }
  unbound_regions = outer;
  return bound;
}

/* ---- Patterns and functions ---- */

/* A tuple that lies flat in its constructor is made again if the pattern wants it whole. */
static void match(struct node *pattern, struct shape *shape) {
  check_depth(pattern->line);
  annotate(pattern)->shape = shape;
  size_t i = 0;
  if (pattern->kind == NAME && pattern->variable->kind == VALUE)
    pattern->variable->annotation = NEW(struct annotation, shape, .owner = here->function);
  EACH(part, pattern->kind == TUPLE ? pattern->a : NULL) match(part, shape->parts[i++]);
  if (pattern->kind == LAYERED) match(pattern->a, shape), match(pattern->b, shape);
  if (pattern->kind != APPLY) return;
  const struct variable *constructor = pattern->a->variable;
  struct shape *argument = argument_shape(constructor, shape);
  match(pattern->b, argument);
  if (constructor->kind == CONSTRUCTOR && width_of(constructor) > 1 && pattern->b->kind != TUPLE &&
      pattern->b->kind != WILDCARD)
    put(pattern, argument->region);
}

static void infer_clauses(struct node *clauses, struct shape **subjects, const struct shape *result,
                          bool is_tail) {
  EACH(clause, clauses) {
    struct shape **subject = subjects;
    EACH(pattern, clause->a) match(pattern, *subject++);
    unify_shapes(result, infer(clause->b, is_tail));
  }
}

/* An effect of an inner scope is gone, but what it led to may not be. */
static void add_to_effect(struct atom *effect, struct atom *atom, unsigned bound) {
  if (!is_new_to_walk(atom = root_of(atom))) return;
  check_depth(0);
  if (atom->level <= bound) add_edge(effect, atom);
  EACH_ATOM(edge, atom->level > bound ? atom->edges : NULL)
  add_to_effect(effect, edge->atom, bound);
}

/* The shape's atoms must be those of the innermost scope. */
static void infer_body(struct node *function, const struct shape *shape, struct group *group,
                       bool has_tail) {
  struct context *outer = here, inner = {function, group, depth, NULL};
  here = &inner;
  struct atoms *scope = enter_scope();
  infer_clauses(function->a, shape->parts, result_of(shape), has_tail);
  function->annotation->inner_letregion = leave_scope(scope, NULL, function->line);
  begin_walk();
  EACH_ATOM(each, inner.used) add_to_effect(shape->effect, each->atom, depth);
  here = outer;
}

/* Whatever makes a closure needs all the regions that the closure does. */
static struct shape *infer_closure(struct node *function, bool has_tail) {
  struct shape *shape = spread(function->type);
  put(function, shape->region);
  infer_body(function, shape, NULL, has_tail);
  use(shape->effect);
  return shape;
}

/* ---- Calls ---- */

/* See Note [Tail calls]. */
static void keep_tail(const struct node *call, const struct shape *callee,
                      const struct group *group) {
  struct atoms *atoms = NULL;
  list_atoms(callee, &atoms);
  if (group) add_atom(&atoms, group->captured);
  EACH_ATOM(each, atoms) {
    lower_atom(each->atom, here->level);
    use(each->atom);
  }
  call->annotation->keeps_tail = true;
  if (here->group && here->group != group) here->group->may_loop = true;
}

static void infer_arguments(const struct node *call, struct shape **end) {
  if (call->kind != APPLY) return;
  infer_arguments(call->a, end - 1);
  unify_shapes(end[-1], infer(call->b, false));
}

static void pass_regions(const struct node *node, const struct call *call) {
  struct atoms *actuals = NULL, **end = &actuals;
  EACH_ATOM(formal, call->scheme->formals[call->function]) {
    add_atom(end, call->images[formal->atom->index]);
    end = &(*end)->next;
  }
  add_sites(node->annotation, actuals);
}

static struct shape *infer_known_call(struct node *node, const struct node *head, bool is_tail) {
  const struct annotation *callee = head->variable->annotation;
  struct group *group = callee->group;
  struct call *call = node->annotation->call =
      NEW(struct call, group, callee->function, group->scheme, .is_recursive = group->is_open);
  struct shape *shape = NULL;
  if (group->is_open && (is_tail || !group->scheme)) {
    shape = group->functions[call->function];
    call->annotation = node->annotation;
    call->next_plain = group->plain_calls;
    group->plain_calls = call;
  } else {
    shape = spread_function(head->type, head->variable->arity);
    call->images = instantiate_scheme(group->scheme, call->function, shape);
    group->was_assumed = true;
    pass_regions(node, call);
  }
  infer_arguments(node, shape->parts + shape->count - 1);
  use(shape->effect);
  use(group->captured);
  if (!call->images) list_atoms(shape, &here->used);
  if (is_tail && (group->is_open || group->may_loop)) keep_tail(node, shape, group);
  return result_of(shape);
}

static struct shape *infer_closure_call(struct node *node, bool is_tail) {
  const struct shape *function = infer(node->a, false);
  unify_shapes(function->parts[0], infer(node->b, false));
  use(function->effect);
  if (is_tail) keep_tail(node, function, NULL);
  return result_of(function);
}

static void infer_operands(const struct node *call, const struct shape *expected) {
  size_t i = 0;
  if (!is_spread_out(call)) return unify_shapes(expected, infer(call->b, false));
  EACH(part, call->b->a) unify_shapes(expected->parts[i++], infer(part, false));
}

/* Gives the places of each of a primitive's type variables, of which it has at most two, one shape.
 */
static void tie(struct type *type, const struct shape *shape, const struct shape *instances[2]) {
  if (!(type = actual(type))->tycon)
    unify_shapes(instances[type->index] ? instances[type->index] : (instances[type->index] = shape),
                 shape);
  for (size_t i = 0; type->tycon && i < shape->count; i++)
    tie(type->parts[i], shape->parts[i], instances);
}

/* A result that is no type variable's is new. */
static struct shape *infer_primitive(struct node *node) {
  struct type *declared = node->a->variable->type;
  const struct shape *shape = spread_function(node->a->type, 1);
  struct atoms *atoms = NULL, *regions = NULL;
  tie(declared, shape, (const struct shape *[2]){0});
  infer_operands(node, shape->parts[0]);
  if (result_of(shape)->region && part_of(declared, 1)->tycon) put(node, result_of(shape)->region);
  if (!is_resetting(node)) return result_of(shape);
  list_atoms(shape->parts[0], &atoms);
  EACH_ATOM(each, atoms) if (each->atom->is_region) add_atom(&regions, each->atom);
  add_sites(node->annotation, regions);
  return result_of(shape);
}

static struct shape *infer_construction(struct node *node, const struct variable *constructor) {
  struct shape *shape = spread(node->type);
  if (node->kind == APPLY) infer_operands(node, argument_shape(constructor, shape));
  if (constructor->kind == EXCEPTION)
    put_in_global(node);
  else if (node->kind == APPLY)
    put(node, shape->region);
  return shape;
}

/* A closure must keep alive all that it captures, even what it never reads. */
static struct shape *infer_variable(const struct annotation *variable) {
  if (variable->owner != here->function) list_atoms(variable->shape, &here->used);
  return variable->shape;
}

static struct shape *infer_application(struct node *node, bool is_tail) {
  size_t given = 0;
  const struct node *head = head_of(node, &given);
  if (given != arity_of(head))
    return given ? infer_closure_call(node, is_tail) : infer_variable(node->variable->annotation);
  if (head->kind == SELECTOR) return infer(node->b, false)->parts[head->integer];
  switch (head->variable->kind) {
  case KNOWN_FUNCTION: return infer_known_call(node, head, is_tail);
  case PRIMITIVE: return infer_primitive(node);
  default: return infer_construction(node, head->variable);
  }
}

/* ---- Expressions ---- */

static struct shape *infer_tuple(struct node *node) {
  if (!node->a) return spread(node->type);
  struct shape *shape =
      NEW(struct shape, new_atom(true), .parts = keep(length_of(node->a) * sizeof(void *)));
  EACH(part, node->a) shape->parts[shape->count++] = infer(part, false);
  put(node, shape->region);
  return shape;
}

static struct shape *infer_handle(struct node *node, bool is_tail) {
  annotate(node->a);
  const struct shape *thunk = node->a->annotation->shape = infer_closure(node->a, false);
  infer_clauses(node->b, &(struct shape *){spread(simple_type(&exn_tycon))}, result_of(thunk),
                is_tail);
  return result_of(thunk);
}

static struct shape *infer_kind(struct node *node, bool is_tail) {
  struct shape *shape = NULL;
  switch (node->kind) {
  case NAME:
  case APPLY: return infer_application(node, is_tail);
  case TUPLE: return infer_tuple(node);
  case FUNCTION: return infer_closure(node, true);
  case HANDLE: return infer_handle(node, is_tail);
  case CASE:
    shape = spread(node->type);
    infer_clauses(node->b, &(struct shape *){infer(node->a, false)}, shape, is_tail);
    return shape;
  case IF:
    infer(node->a, false);
    shape = infer(node->b, is_tail);
    unify_shapes(shape, infer(node->c, is_tail));
    return shape;
  case LET: infer_declarations(node->a); return infer(node->b, is_tail);
  case RAISE: infer(node->a, false); return spread(node->type);
  default: return spread(node->type);
  }
}

static struct shape *infer(struct node *node, bool is_tail) {
  check_depth(node->line);
  struct annotation *annotation = annotate(node);
  struct atoms *scope = enter_scope();
  annotation->shape = infer_kind(node, is_tail);
  annotation->letregion = leave_scope(scope, annotation->shape, node->line);
  return annotation->shape;
}

/* ---- Declarations ---- */

/* Infers the bodies once, assuming the group's scheme; or without them, returns the most general.
 */
static const struct scheme *attempt(struct node *bindings, struct group *group, bool has_bodies) {
  const struct generics *generics = bindings->variable->generics;
  struct shape **functions = group->functions = keep(length_of(bindings) * sizeof(void *));
  size_t count = 0;
  struct atoms *scope = enter_scope();
  for (size_t i = 0; i < generics->count; i++) generics->variables[i]->effect = new_atom(false);
  EACH(binding, bindings)
  functions[count++] = spread_function(binding->b->type, binding->variable->arity);
  group->was_assumed = false;
  group->plain_calls = NULL;
  EACH(binding, has_bodies ? bindings : NULL)
  infer_body(binding->b, functions[binding->variable->annotation->function], group, true);
  depth--;
  const struct scheme *scheme = generalize_shapes(count, functions);
  depth++;
  leave_scope(scope, NULL, bindings->line);
  EACH_ATOM(each, scheme->free) add_edge(group->captured, each->atom);
  return scheme;
}

/* Each attempt may have other free atoms, so an assumed effect that has any leads to them all. */
static void assume(struct group *group, const struct scheme *scheme) {
  for (size_t i = 0; i < scheme->count; i++) {
    bool has_free = false;
    EACH_ATOM(edge, scheme->generics[i]->edges) has_free |= !root_of(edge->atom)->is_generic;
    if (has_free) add_edge(scheme->generics[i], group->captured);
  }
  group->scheme = scheme;
}

/* Recursion is polymorphic in regions: each attempt assumes what the last one found, until they
 * agree. If they are slow to, every recursive call is made a plain one. */
static const struct scheme *find_scheme(struct node *bindings, struct group *group) {
  const struct scheme *scheme = attempt(bindings, group, false);
  for (size_t i = 0; i < MOST_ATTEMPTS; i++) {
    assume(group, scheme);
    scheme = attempt(bindings, group, true);
    if (!group->was_assumed || schemes_agree(group->scheme, scheme)) return scheme;
  }
  group->scheme = NULL;
  return attempt(bindings, group, true);
}

static void infer_functions(struct node *bindings) {
  struct group *group = NEW(struct group, new_atom(false), .is_open = true);
  size_t count = 0;
  EACH(binding, bindings) {
    struct atom *closure = new_atom(true);
    binding->variable->annotation = annotate(binding->b);
    *binding->b->annotation = (struct annotation){.group = group, .function = count++};
    put(binding->b, closure);
    add_edge(group->captured, closure);
  }
  const struct scheme *scheme = find_scheme(bindings, group);
  for (size_t i = 0; i < scheme->count; i++) {
    if (!scheme->generics[i]->is_put) continue;
    add_binder(scheme->generics[i], group, bindings->line);
    scheme->generics[i]->binder->is_parameter = true;
  }
  group->scheme = scheme;
  group->is_open = false;
  for (struct call *call = group->plain_calls; call; call = call->next_plain)
    set_sites(call->annotation, (call->scheme = scheme)->formals[call->function]);
  use(group->captured);
}

/* What a wildcard is given need not last. */
static void infer_value(struct node *binding) {
  bool is_dropped = binding->a->kind == WILDCARD;
  struct atoms *scope = enter_scope();
  struct shape *shape = infer(binding->b, false);
  annotate(binding)->letregion = leave_scope(scope, is_dropped ? NULL : shape, binding->line);
  match(binding->a, shape);
}

static void infer_declarations(struct node *list) {
  EACH(declaration, list) {
    if (declaration->kind == VALUES) infer_value(declaration->a);
    if (declaration->kind == FUNCTIONS) infer_functions(declaration->a);
  }
}

void infer_regions(struct node *program) {
  static struct context top;
  here = &top;
  infer_declarations(program);
}
