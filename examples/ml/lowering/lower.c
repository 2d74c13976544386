/* See lower.h. Declarations are lowered from the last to the first, so that each knows whether it
 * is used. */
#include "lowering/lower.h"

#include "typing/declare.h"
#include "typing/polymorphic.h"

static struct node *lower(struct node *node);
static struct node *lower_declarations(struct node *list, struct node *later);

static struct node *typed(enum node_kind kind, const struct node *at, struct type *type,
                          struct node *a, struct node *b) {
  return NEW(struct node, kind, at->line, a, b, .type = type);
}

static struct node *mention(const struct node *at, struct variable *variable, struct type *type) {
  return NEW(struct node, NAME, at->line, .name = variable->name, .type = type,
             .variable = variable);
}

static struct node *new_name(const struct node *at, struct type *type) {
  return mention(at, NEW(struct variable, VALUE, "x", .type = type), type);
}

static struct node *each_of(struct node *list, struct node *(*change)(struct node *)) {
  struct node *changed = NULL, **end = &changed;
  for (struct node *next; list; list = next, end = &(*end)->next) {
    next = list->next;
    list->next = NULL;
    *end = change(list);
  }
  return changed;
}

/* ---- Records ---- */

/* A part that no field gives is a wildcard. */
static struct node *tuple_of(const struct node *record) {
  const struct type *type = actual(record->type);
  struct node **parts = keep(type->count * sizeof(void *)), *list = NULL;
  EACH(field, record->a) parts[find_label(type, field->name)] = field->a;
  for (size_t i = type->count; i-- > 0; list = parts[i]) {
    if (!parts[i]) parts[i] = typed(WILDCARD, record, type->parts[i], NULL, NULL);
    parts[i]->next = list;
  }
  return typed(TUPLE, record, record->type, list, NULL);
}

/* The fields are evaluated in the order that they are written. */
static struct node *lower_record(struct node *record) {
  bool is_sorted = true;
  struct node *declarations = NULL, **end = &declarations;
  EACH(field, record->a)
  is_sorted &= !field->next || compare_labels(field->name, field->next->name) < 0;
  EACH(field, is_sorted ? NULL : record->a) {
    if (is_value(field)) continue;
    struct node *name = new_name(field, field->type);
    *end = node_of(VALUES, field->line, node_of(BINDING, field->line, name, field->a), NULL);
    end = &(*end)->next;
    field->a = copy_of(name);
  }
  return lower(declarations ? typed(LET, record, record->type, declarations, tuple_of(record))
                            : tuple_of(record));
}

/* ---- Patterns ---- */

static struct node *lower_pattern(struct node *node) {
  check_depth(node->line);
  node = bare(node);
  if (node->kind == RECORD) node = tuple_of(node);
  node->a = each_of(node->a, lower_pattern);
  node->b = each_of(node->b, lower_pattern);
  return node;
}

static struct node *lower_clause(struct node *clause) {
  clause->a = each_of(clause->a, lower_pattern);
  clause->b = lower(clause->b);
  return clause;
}

/* ---- Expressions ---- */

/* The elements are evaluated first, and in order. */
static struct node *lower_list(struct node *list) {
  const struct node *nil = list_tycon->constructors;
  struct node *rest = mention(list, nil->variable, list->type), *declarations = NULL,
              **end = &declarations, *reversed = NULL;
  struct type *pair =
      type_of(&tuple_tycon, 2, (struct type *[]){part_of(list->type, 0), list->type});
  for (struct node *element = list->a, *next; element; element = next) {
    struct node *name = new_name(element, element->type);
    next = element->next;
    element->next = NULL;
    if (element->kind > NAME) {
      *end =
          node_of(VALUES, list->line, node_of(BINDING, list->line, copy_of(name), element), NULL);
      end = &(*end)->next;
    }
    name = element->kind > NAME ? name : element;
    name->next = reversed;
    reversed = name;
  }
  for (struct node *next; reversed; reversed = next) {
    next = reversed->next;
    reversed->next = rest;
    rest =
        typed(APPLY, list, list->type, mention(list, nil->next->variable, arrow(pair, list->type)),
              typed(TUPLE, list, pair, reversed, NULL));
  }
  return lower(declarations ? typed(LET, list, list->type, declarations, rest) : rest);
}

static void lower_head(struct node *head) {
  if (head->kind == SELECTOR)
    head->integer = (int64_t)find_label(part_of(head->type, 0), head->name);
  if (head->kind != NAME) return;
  if (head->variable->kind == OVERLOADED)
    head->variable = head->variable->cases[actual(head->instance[0])->tycon - base_tycons];
  head->variable->is_used = true;
}

/* `fn x => fn y => node x y`, for so many arguments. */
static struct node *expanded(struct node *node, size_t arguments) {
  if (!arguments) return node;
  struct node *name = new_name(node, part_of(node->type, 0)),
              *call = typed(APPLY, node, part_of(node->type, 1), node, copy_of(name)),
              *function =
                  typed(FUNCTION, node, node->type,
                        node_of(CLAUSE, node->line, name, expanded(call, arguments - 1)), NULL);
  function->integer = 1;
  return function;
}

/* The arguments that a function is given so far are evaluated now, and once. */
static struct node *lower_application(struct node *node) {
  struct node *declarations = NULL, **link = &node, *head = node;
  size_t given = 0;
  for (; (head = *link = bare(*link))->kind == APPLY; link = &head->a) given++;
  lower_head(head);
  size_t arity = arity_of(head);
  if (head->kind != NAME && head->kind != SELECTOR) *link = lower(head);
  for (struct node *each = node; each->kind == APPLY && each != *link; each = each->a) {
    each->b = lower(each->b);
    if (arity == SIZE_MAX || given >= arity) continue;
    struct node *name = new_name(each, each->b->type);
    declarations = NEW(struct node, VALUES, each->line, node_of(BINDING, each->line, name, each->b),
                       .next = declarations);
    each->b = copy_of(name);
  }
  if (arity == SIZE_MAX || given >= arity) return node;
  node = expanded(node, arity - given);
  return declarations ? typed(LET, node, node->type, declarations, node) : node;
}

static struct node *lower(struct node *node) {
  check_depth(node->line);
  switch ((node = bare(node))->kind) {
  case RECORD: return lower_record(node);
  case LIST: return lower_list(node);
  case NAME:
  case SELECTOR:
  case APPLY: return lower_application(node);
  case FUNCTION: node->a = each_of(node->a, lower_clause); return node;
  case CASE:
  case HANDLE:
    node->a = lower(node->a);
    node->b = each_of(node->b, lower_clause);
    return node;
  case LET:
    node->b = lower(node->b);
    node->a = lower_declarations(node->a, NULL);
    return node->a ? node : node->b;
  default:
    node->a = each_of(node->a, lower);
    node->b = each_of(node->b, lower);
    node->c = each_of(node->c, lower);
    return node;
  }
}

/* ---- Declarations ---- */

static bool is_needed(struct node *declaration) {
  bool is_used = false;
  if (declaration->kind == VALUES) {
    const struct node *pattern = bare(declaration->a->a);
    return pattern->kind != NAME || pattern->variable->kind != VALUE ||
           pattern->variable->is_used || !is_value(declaration->a->b);
  }
  EACH(binding, declaration->kind == FUNCTIONS ? declaration->a : NULL)
  is_used |= binding->variable->is_used;
  return is_used || declaration->kind == EXCEPTIONS;
}

/* Returns them in front of `later`. */
static struct node *lower_declarations(struct node *list, struct node *later) {
  struct node *reversed = NULL;
  for (struct node *next; list; list = next) {
    next = list->next;
    list->next = reversed;
    reversed = list;
  }
  for (struct node *node = reversed, *earlier; node; node = earlier) {
    check_depth(node->line);
    earlier = node->next;
    if (node->kind == LOCAL)
      later = lower_declarations(node->a, lower_declarations(node->b, later));
    if (!is_needed(node)) continue;
    EACH(binding, node->kind == EXCEPTIONS ? NULL : node->a) {
      binding->a = each_of(binding->a, lower_pattern);
      binding->b = lower(binding->b);
    }
    node->b = NULL;
    node->next = later;
    later = node;
  }
  return later;
}

struct node *lower_program(struct node *declarations) {
  return lower_declarations(declarations, NULL);
}
