/* A known function whose clauses all take a tuple apart is given its parts instead. Otherwise each
 * call would need a region for the tuple. */
#include "regions/annotations.h"

#include "lowering/lower.h"

enum { MOST_PARTS = 16, MOST_ARGUMENTS = 64 };

static void flatten(struct node *list);

static bool is_flat(const struct variable *function, size_t argument) {
  return argument < MOST_ARGUMENTS && function->flat_arguments >> argument & 1;
}

static struct node *typed(enum node_kind kind, unsigned line, struct type *type, struct node *a,
                          struct node *b) {
  return NEW(struct node, kind, line, a, b, .type = type);
}

/* The curried type of what takes these arguments. */
static struct type *type_for(const struct node *arguments, struct type *result) {
  return arguments ? arrow(arguments->type, type_for(arguments->next, result)) : result;
}

static struct node *parts_like(const struct node *tuple, enum node_kind kind) {
  struct node *parts = NULL;
  for (size_t i = actual(tuple->type)->count; i-- > 0;) {
    struct type *type = part_of(tuple->type, i);
    parts = NEW(struct node, kind, tuple->line, .next = parts, .name = "x", .type = type,
                .variable = kind == NAME ? NEW(struct variable, VALUE, "x", .type = type) : NULL);
  }
  return parts;
}

/* Puts the parts of each flat one in its place. */
static struct node *splice(const struct variable *function, struct node *list) {
  struct node **link = &list;
  for (size_t i = 0; *link; i++) {
    struct node *next = (*link)->next;
    if (is_flat(function, i))
      *link = (*link)->kind == TUPLE ? (*link)->a : parts_like(*link, WILDCARD);
    while (*link && *link != next) link = &(*link)->next;
    *link = next;
  }
  return list;
}

static void flatten_function(struct variable *variable, struct node *function) {
  variable->written_arity = variable->arity;
  if (!variable->arity) return;
  variable->flat_arguments = UINT64_MAX;
  EACH(clause, function->a) {
    size_t i = 0;
    EACH(pattern, clause->a) {
      const struct type *type = actual(pattern->type);
      bool may = type->tycon == &tuple_tycon && type->count > 1 && type->count <= MOST_PARTS &&
                 (pattern->kind == TUPLE || (pattern->kind == WILDCARD && function->a->next));
      if (!may && i < MOST_ARGUMENTS) variable->flat_arguments &= ~(UINT64_C(1) << i);
      i++;
    }
  }
  EACH(clause, function->a) clause->a = splice(variable, clause->a);
  variable->type = function->type = type_for(function->a->a, function->a->b->type);
  function->integer = (int64_t)(variable->arity = length_of(function->a->a));
}

/* Binds every argument to a pattern, in order, so that each flat one is then a written tuple. */
static struct node *name_arguments(const struct variable *function, struct node **arguments) {
  struct node *declarations = NULL, **end = &declarations;
  for (size_t i = 0; *arguments; i++, arguments = &(*arguments)->next, end = &(*end)->next) {
    struct node *value = copy_of(*arguments), *next = (*arguments)->next,
                *pattern = typed(is_flat(function, i) ? TUPLE : NAME, value->line, value->type,
                                 NULL, NULL);
    if (pattern->kind == TUPLE)
      pattern->a = parts_like(value, NAME);
    else
      pattern->variable = NEW(struct variable, VALUE, pattern->name = "x", .type = value->type);
    *end = node_of(VALUES, value->line, node_of(BINDING, value->line, pattern, value), NULL);
    *arguments = copy_of(pattern);
    (*arguments)->next = next;
    struct node **part = &(*arguments)->a;
    EACH(name, pattern->a) part = &(*part = copy_of(name))->next;
  }
  return declarations;
}

static void flatten_call(struct node *call, struct node *head) {
  struct node *arguments = NULL, *declarations = NULL;
  bool is_written_out = true;
  size_t i = head->variable->written_arity;
  for (const struct node *each = call; each != head; each = each->a) {
    flatten(each->b);
    is_written_out &= !is_flat(head->variable, --i) || each->b->kind == TUPLE;
    each->b->next = arguments;
    arguments = each->b;
  }
  if (!is_written_out) declarations = name_arguments(head->variable, &arguments);
  arguments = splice(head->variable, arguments);
  head->type = type_for(arguments, call->type);
  for (struct node *next; arguments; arguments = next) {
    next = arguments->next;
    arguments->next = NULL;
    head = typed(APPLY, call->line, part_of(head->type, 1), head, arguments);
  }
  if (declarations) head = typed(LET, call->line, call->type, declarations, head);
  head->next = call->next;
  *call = *head;
}

static void flatten(struct node *list) {
  EACH(node, list) {
    check_depth(node->line);
    size_t given = 0;
    struct node *head = head_of(node, &given);
    if (given && head->kind == NAME && head->variable->kind == KNOWN_FUNCTION &&
        given == head->variable->written_arity) {
      flatten_call(node, head);
    } else if (node->kind != EXCEPTIONS) {
      EACH(binding, node->kind == FUNCTIONS ? node->a : NULL)
      flatten_function(binding->variable, binding->b);
      flatten(node->a);
      flatten(node->b);
      flatten(node->c);
    }
  }
}

void flatten_arguments(struct node *program) { flatten(program); }
