/* See infer.h. */
#include "typing/infer.h"

#include "typing/declare.h"
#include "typing/polymorphic.h"
#include "typing/unify.h"

/* A type that the rest of its top-level declaration must settle. */
struct pending {
  struct pending *next;
  unsigned line;
  struct type *type;
  const struct node *constant; /* if it is the type of a word */
};

static struct pending *flexible_records, *overloadings;

static struct type *infer(struct node *node);
static void infer_declarations(struct node *list);

static void check(struct node *node, struct type *expected) {
  unify(node->line, infer(node), expected);
}

static struct type *overloaded_type(unsigned bases) {
  struct type *type = fresh_type();
  if ((type->bases = bases)) overloadings = NEW(struct pending, overloadings, .type = type);
  return type;
}

struct type *instantiate(struct node *name, struct variable *variable) {
  const struct generics *generics = variable->generics;
  const struct alias *alias = variable->alias;
  size_t count = generics ? generics->count : 0;
  struct type **fresh = count ? keep(count * sizeof(void *)) : NULL;
  for (size_t i = 0; i < count; i++) {
    fresh[i] = overloaded_type(generics->variables[i]->bases);
    fresh[i]->needs_equality = generics->variables[i]->needs_equality;
  }
  name->variable = alias ? alias->original : variable;
  name->instance = alias ? alias->instance : fresh;
  if (alias && alias->instance && count) {
    name->instance = keep(alias->original->generics->count * sizeof(void *));
    for (size_t i = 0; i < alias->original->generics->count; i++)
      name->instance[i] = substitute(alias->instance[i], alias->generics, fresh);
  }
  return count ? substitute(variable->type, generics, fresh) : variable->type;
}

/* ---- Tuples, records and constants ---- */

static struct type *tuple_type(struct node *parts, struct type *(*type_of_part)(struct node *)) {
  struct type **types = keep(length_of(parts) * sizeof(void *));
  size_t count = 0;
  EACH(part, parts) types[count++] = type_of_part(part);
  return type_of(&tuple_tycon, count, types);
}

static struct type *flexible_type(unsigned line, struct node *fields) {
  return (flexible_records =
              NEW(struct pending, flexible_records, line, .type = record_type(fields, true)))
      ->type;
}

static struct type *infer_record(const struct node *node,
                                 struct type *(*type_of_part)(struct node *)) {
  EACH(field, node->a) field->type = type_of_part(field->a);
  return node->integer ? flexible_type(node->line, node->a) : record_type(node->a, false);
}

static struct type *constant_type(const struct node *node) {
  static const enum base bases[] = {
      [INTEGER] = INT, [CHARACTER] = CHAR, [REAL] = REAL_64, [STRING] = TEXT};
  if (node->kind != WORD) return base_type(bases[node->kind]);
  struct type *type = overloaded_type(WORD_BASES);
  overloadings->constant = node;
  return type;
}

static void check_range(const struct node *constant, const struct tycon *tycon) {
  unsigned bits = tycon == &base_tycons[WORD_8] ? 8 : tycon == &base_tycons[WORD_32] ? 32 : 63;
  if (tycon != &base_tycons[WORD_64] && (uint64_t)constant->integer >> bits)
    fail(constant->line, "%s is too large for a %s", constant->name, tycon->name);
}

/* ---- Patterns ---- */

static const struct entry *before_pattern;

static void check_may_bind(const struct node *name) {
  if (strchr(name->name, '.')) fail(name->line, "no constructor %s is declared", name->name);
  for (const struct entry *entry = scope; entry != before_pattern; entry = entry->outer)
    if (same(entry->is.name, name->name)) fail(name->line, "%s is bound twice", name->name);
}

static struct type *bind_name(struct node *name) {
  check_may_bind(name);
  name->variable = scope_add(NEW(struct variable, VALUE, name->name, .type = fresh_type()));
  return name->variable->type;
}

static struct type *constructor_type(struct node *name, size_t arguments) {
  struct variable *constructor = name->kind == NAME ? scope_find(name->name) : NULL;
  if (!is_constructor(constructor))
    fail(name->line, "only a constructor can be applied in a pattern");
  if (constructor->arity != arguments)
    fail(name->line, "the constructor %s %s argument", name->name,
         arguments ? "takes no" : "needs an");
  return name->type = instantiate(name, constructor);
}

static struct type *infer_pattern(struct node *node) {
  check_depth(node->line);
  switch (node->kind) {
  case WILDCARD: return node->type = fresh_type();
  case NAME:
    return node->type =
               is_constructor(scope_find(node->name)) ? constructor_type(node, 0) : bind_name(node);
  case TUPLE: return node->type = tuple_type(node->a, infer_pattern);
  case RECORD: return node->type = infer_record(node, infer_pattern);
  case REAL: fail(node->line, "a real cannot be a pattern");
  case APPLY:
    node->type = part_of(constructor_type(node->a, 1), 1);
    unify(node->b->line, infer_pattern(node->b), part_of(node->a->type, 0));
    return node->type;
  case TYPED:
  case LAYERED:
    node->type = infer_pattern(node->a);
    if (node->kind == LAYERED &&
        (bare(node->a)->kind != NAME || is_constructor(bare(node->a)->variable)))
      fail(node->line, "a variable's name is needed before as");
    unify(node->line, node->type,
          node->kind == TYPED ? meaning_of(node->b) : infer_pattern(node->b));
    return node->type;
  default: return node->type = constant_type(node);
  }
}

/* ---- Expressions ---- */

/* `type` is that of a function with an argument for each pattern. */
static void check_clauses(struct node *clauses, struct type *type) {
  EACH(clause, clauses) {
    const struct entry *outer = before_pattern = scope;
    struct type *rest = type;
    EACH(pattern, clause->a) {
      unify(pattern->line, infer_pattern(pattern), part_of(rest, 0));
      rest = part_of(rest, 1);
    }
    check(clause->b, rest);
    scope = outer;
  }
}

static struct type *function_type(const struct node *function) {
  struct type *type = fresh_type();
  for (int64_t i = 0; i < function->integer; i++) type = arrow(fresh_type(), type);
  return type;
}

/* Its type is made first, so that none that the let declares can escape. */
static struct type *infer_let(struct node *node) {
  const struct entry *outer = scope;
  struct type *type = fresh_type();
  infer_declarations(node->a);
  unify(node->line, infer(node->b), type);
  scope = outer;
  return type;
}

static struct type *infer_kind(struct node *node) {
  struct type *type = fresh_type(), *argument = fresh_type();
  switch (node->kind) {
  case NAME: return instantiate(node, need_in(scope, A_VALUE, node)->variable);
  case SELECTOR:
    return arrow(flexible_type(node->line, NEW(struct node, FIELD, node->line, .name = node->name,
                                               .type = type)),
                 type);
  case TUPLE: return tuple_type(node->a, infer);
  case RECORD: return infer_record(node, infer);
  case LIST: EACH(element, node->a) check(element, type); return type_of(list_tycon, 1, &type);
  case APPLY:
    check(node->a, arrow(argument, type));
    check(node->b, argument);
    return type;
  case FUNCTION: check_clauses(node->a, type = function_type(node)); return type;
  case CASE: check_clauses(node->b, arrow(infer(node->a), type)); return type;
  case HANDLE:
    check(node->a, arrow(argument, type));
    check_clauses(node->b, arrow(simple_type(&exn_tycon), type));
    return type;
  case IF:
    check(node->a, simple_type(bool_tycon));
    check(node->b, type);
    check(node->c, type);
    return type;
  case LET: return infer_let(node);
  case RAISE: check(node->a, simple_type(&exn_tycon)); return type;
  case TYPED: check(node->a, type = meaning_of(node->b)); return type;
  default: return constant_type(node);
  }
}

static struct type *infer(struct node *node) {
  check_depth(node->line);
  return node->type = infer_kind(node);
}

/* ---- Declarations ---- */

/* Nothing in a record that is still flexible can be generic. */
static void leave_level(void) {
  level--;
  for (struct pending **link = &flexible_records; *link;)
    if (actual((*link)->type)->tycon) {
      *link = (*link)->next;
    } else {
      generalize((*link)->type, NULL);
      link = &(*link)->next;
    }
}

/* All the names of the pattern, even one that was a constructor's, are those of the one function.
 */
static void bind_recursively(struct node *pattern, struct variable *function) {
  check_depth(pattern->line);
  if (pattern->kind == TYPED) unify(pattern->line, function->type, meaning_of(pattern->b));
  if (pattern->kind == TYPED || pattern->kind == LAYERED) bind_recursively(pattern->a, function);
  if (pattern->kind == LAYERED) bind_recursively(pattern->b, function);
  if (pattern->kind == NAME) {
    const struct variable *before = scope_find(pattern->name);
    if (before && before->tycon &&
        (before->tycon == bool_tycon || before->tycon == list_tycon || before->tycon->is_mutable))
      fail(pattern->line, "%s cannot be the name of a function", pattern->name);
    check_may_bind(pattern);
    scope = extend(scope,
                   (struct meaning){A_VALUE, function->name = pattern->name, .variable = function});
  } else if (pattern->kind != TYPED && pattern->kind != LAYERED && pattern->kind != WILDCARD) {
    fail(pattern->line, "a function's name is needed here");
  }
}

static void infer_functions(struct node *declaration) {
  struct generics *generics = keep(sizeof *generics);
  struct node *bindings = declaration->a, **end = &declaration->a;
  before_pattern = scope;
  EACH(binding, bindings) {
    struct node *function = bare(binding->b);
    if (function->kind != FUNCTION) fail(binding->line, "val rec needs fn");
    struct variable *variable =
        NEW(struct variable, .name = "_", .type = function->type = function_type(function));
    bind_recursively(binding->a, variable);
    for (struct node *typed = binding->b; typed != function; typed = typed->a)
      unify(typed->line, variable->type, meaning_of(typed->b));
    *end = known_function(variable, function, generics);
    end = &(*end)->next;
  }
  EACH(binding, declaration->a) check_clauses(binding->b->a, binding->b->type);
  leave_level();
  EACH(binding, declaration->a) generalize(binding->b->type, generics);
}

/* Returns its declarations. A name for another name needs none. */
static struct node *bind_value(struct node *binding, struct generics *generics) {
  struct node *pattern = bare(binding->a), *value = bare(binding->b);
  struct variable *variable =
      pattern->kind == NAME && !is_constructor(pattern->variable) ? pattern->variable : NULL;
  if (variable && value->kind == NAME) {
    variable->generics = generics;
    variable->alias = NEW(struct alias, value->variable, generics, value->instance);
    return NULL;
  }
  if (variable && value->kind == FUNCTION)
    return node_of(FUNCTIONS, binding->line, known_function(variable, value, generics), NULL);
  return generics && generics->count ? abstract(binding, generics)
                                     : node_of(VALUES, binding->line, copy_of(binding), NULL);
}

/* Each binding becomes a declaration of its own, inside a LOCAL. They have `shared` generics if
 * they may share an explicit type variable. */
static void infer_values(struct node *declaration, struct generics *shared) {
  struct node *bindings = declaration->a, **end = &declaration->b;
  EACH(binding, bindings) infer(binding->b);
  before_pattern = scope;
  EACH(binding, bindings) unify(binding->b->line, binding->b->type, infer_pattern(binding->a));
  leave_level();
  EACH(binding, bindings) if (!is_value(binding->b)) generalize(binding->b->type, NULL);
  EACH(binding, bindings) if (shared) generalize(binding->b->type, shared);
  *declaration = (struct node){LOCAL, declaration->line, .next = declaration->next};
  EACH(binding, bindings) {
    struct generics *generics = !is_value(binding->b) ? NULL
                                : shared              ? shared
                                                      : keep(sizeof *shared);
    generalize(binding->b->type, generics);
    for (*end = bind_value(binding, generics); *end;) end = &(*end)->next;
  }
}

static void infer_bindings(struct node *declaration) {
  const struct entry *outer = scope;
  level++;
  check_distinct(declaration->b);
  declare_type_variables(declaration->b);
  declare_type_variables(declaration->a);
  const struct entry *with_variables = scope;
  if (declaration->kind == VALUES)
    infer_values(declaration, scope == outer ? NULL : keep(sizeof(struct generics)));
  else
    infer_functions(declaration);
  for (const struct entry *entry = with_variables; entry != outer; entry = entry->outer)
    if (!entry->is.type.body->is_generic && entry->is.type.body->level <= level)
      fail(declaration->line, "%s cannot stand for every type here", entry->is.name);
  scope = extend_by(outer, with_variables, scope);
}

/* Afterwards its types have no constructors, and no equality. */
static void infer_abstype(struct node *declaration) {
  const struct entry *outer = scope;
  declare_names(declaration->a);
  const struct entry *with_types = scope;
  infer_declarations(declaration->b);
  for (const struct meaning **each = meanings_of(outer, with_types); *each; each++)
    if ((*each)->sort == A_TYPE)
      outer = extend(outer, (struct meaning){A_TYPE, (*each)->name, .type = (*each)->type});
  EACH(definition, declaration->a->a) definition->type->tycon->equality = NEVER_EQUAL;
  scope = extend_by(outer, with_types, scope);
}

/* LOCAL, BOTH and ABSTYPE are all left as a LOCAL. */
static void infer_one(struct node *declaration) {
  check_depth(declaration->line);
  const struct entry *outer = scope, *first = NULL;
  switch (declaration->kind) {
  case VALUES:
  case FUNCTIONS: return infer_bindings(declaration);
  case ABSTYPE: infer_abstype(declaration); break;
  case LOCAL:
    infer_declarations(declaration->a);
    first = scope;
    infer_declarations(declaration->b);
    scope = extend_by(outer, first, scope);
    break;
  case BOTH:
    infer_one(declaration->a);
    first = scope;
    scope = outer;
    infer_one(declaration->b);
    scope = extend_by(first, outer, scope);
    break;
  default: return declare_names(declaration);
  }
  declaration->kind = LOCAL;
}

static void infer_declarations(struct node *list) {
  EACH(declaration, list) infer_one(declaration);
}

void infer_declaration(struct node *declaration) {
  infer_one(declaration);
  for (; flexible_records; flexible_records = flexible_records->next)
    if (!actual(flexible_records->type)->tycon)
      fail(flexible_records->line,
           "this needs a tuple of known size or a record of known fields, not just %s",
           shown(flexible_records->type));
  for (; overloadings; overloadings = overloadings->next) {
    struct type *type = actual(overloadings->type);
    if (!type->tycon) type->link = base_type((enum base)__builtin_ctz(type->bases));
    if (overloadings->constant) check_range(overloadings->constant, actual(type)->tycon);
  }
}

void infer_start(void) {
  flexible_records = overloadings = NULL;
  types_start();
  scope_start();
}
