/* See polymorphic.h. */
#include "typing/polymorphic.h"

bool is_value(struct node *node) {
  check_depth(node->line);
  node = bare(node->kind == FIELD ? node->a : node);
  if (node->kind == APPLY) {
    const struct variable *head = bare(node->a)->variable;
    return is_constructor(head) && !(head->tycon && head->tycon->is_mutable) && is_value(node->b);
  }
  EACH(part, node->kind >= TUPLE && node->kind <= RECORD ? node->a : NULL)
  if (!is_value(part)) return false;
  return node->kind <= RECORD || node->kind == FUNCTION;
}

struct node *known_function(struct variable *variable, struct node *function,
                            struct generics *generics) {
  variable->kind = KNOWN_FUNCTION;
  variable->arity = (size_t)function->integer;
  variable->generics = generics;
  return NEW(struct node, BINDING, function->line, .b = function, .variable = variable);
}

static struct node *known_value(struct variable *variable, struct node *value,
                                struct generics *generics) {
  struct node *function =
      node_of(FUNCTION, value->line, node_of(CLAUSE, value->line, NULL, value), NULL);
  function->type = value->type;
  return known_function(variable, function, generics);
}

static struct node *mention(unsigned line, struct variable *variable) {
  return NEW(struct node, NAME, line, .name = variable->name, .type = variable->type,
             .variable = variable);
}

static struct variable *new_variable(const char *name, struct type *type) {
  return NEW(struct variable, VALUE, name, .type = type);
}

static bool binds(const struct node *pattern) {
  return pattern->kind == NAME && !is_constructor(pattern->variable);
}

/* A copy that binds nothing but `inner`, in place of `wanted`. */
static struct node *pattern_for(const struct node *pattern, const struct variable *wanted,
                                struct variable *inner) {
  if (!pattern) return NULL;
  check_depth(pattern->line);
  struct node *copy = copy_of(pattern);
  if (binds(copy) && copy->variable != wanted) copy->kind = WILDCARD;
  if (binds(copy)) copy->variable = inner;
  copy->a = pattern_for(pattern->a, wanted, inner);
  copy->b = pattern->kind == TYPED ? pattern->b : pattern_for(pattern->b, wanted, inner);
  copy->next = pattern_for(pattern->next, wanted, inner);
  return copy;
}

static struct node *matching(struct variable *whole, struct node *pattern, struct node *result) {
  return NEW(struct node, CASE, pattern->line, mention(pattern->line, whole),
             node_of(CLAUSE, pattern->line, pattern, result), .integer = true,
             .type = result->type);
}

/* Adds a function to `group` for each variable among some parts of the pattern. */
static void add_parts(struct node *group, const struct node *pattern, struct node *parts) {
  EACH(part, parts) {
    check_depth(part->line);
    if (binds(part)) {
      struct variable *inner = new_variable(part->name, part->type), *whole = group->variable;
      struct node *value = matching(whole, pattern_for(pattern, part->variable, inner),
                                    mention(part->line, inner)),
                  *binding = known_value(part->variable, value, whole->generics);
      binding->next = group->next;
      group->next = binding;
    }
    add_parts(group, pattern, part->a);
    if (part->kind != TYPED) add_parts(group, pattern, part->b);
  }
}

/* The pattern is also matched once where it stands, in case it fails. */
struct node *abstract(struct node *binding, struct generics *generics) {
  unsigned line = binding->line;
  struct node *pattern = bare(binding->a);
  if (binds(pattern))
    return node_of(FUNCTIONS, line, known_value(pattern->variable, binding->b, generics), NULL);
  struct node *unit = NEW(struct node, TUPLE, line, .type = simple_type(&tuple_tycon)),
              *whole = known_value(new_variable("whole", pattern->type), binding->b, generics);
  struct variable *check = new_variable("check", unit->type);
  whole->next = known_value(
      check, matching(whole->variable, pattern_for(pattern, NULL, NULL), unit), generics);
  add_parts(whole, pattern, pattern);
  struct node *call = mention(line, check), *declarations = node_of(FUNCTIONS, line, whole, NULL);
  call->instance = keep(generics->count * sizeof(void *));
  for (size_t i = 0; i < generics->count; i++) call->instance[i] = unit->type;
  declarations->next = node_of(
      VALUES, line,
      node_of(BINDING, line, NEW(struct node, WILDCARD, line, .type = unit->type), call), NULL);
  return declarations;
}
