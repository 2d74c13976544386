/* See declare.h. */
#include "typing/declare.h"

#include "typing/unify.h"

enum { MOST_CONSTRUCTORS = 2000 }; /* so that a constant is never an address */

struct tycon *bool_tycon, *list_tycon;

static void add_type(const char *name, struct type_function type,
                     const struct entry *constructors) {
  scope = extend(scope, (struct meaning){A_TYPE, name, .type = type, .names = constructors});
}

static void add_type_variable(const char *name, struct type *type) {
  add_type(name, (struct type_function){keep(sizeof(struct generics)), type}, NULL);
}

static struct type *new_type_variable(const struct node *node) {
  return NEW(struct type, .name = node->name, .level = level,
             .needs_equality = node->name[1] == '\'');
}

void declare_type_variables(struct node *list) {
  EACH(node, list) {
    check_depth(node->line);
    if (node->kind == TYPE_VARIABLE && !find_in(scope, A_TYPE, node->name))
      add_type_variable(node->name, new_type_variable(node));
    if (node->kind >= VALUES && node->kind <= TYPES) continue;
    declare_type_variables(node->a);
    declare_type_variables(node->b);
    declare_type_variables(node->c);
  }
}

struct type *meaning_of(struct node *type) {
  check_depth(type->line);
  size_t count = length_of(type->a), i = 0;
  struct type **parts = keep(count * sizeof(void *));
  EACH(part, type->a) parts[i++] = part->type = meaning_of(part->kind == FIELD ? part->a : part);
  if (type->kind == RECORD) return record_type(type->a, false);
  if (same(type->name, "->")) return type_of(&arrow_tycon, count, parts);
  if (same(type->name, "*")) return type_of(&tuple_tycon, count, parts);
  struct type_function function = need_in(scope, A_TYPE, type)->type;
  if (count != function.parameters->count)
    fail(type->line, "the type %s needs %zu arguments, not %zu", type->name,
         function.parameters->count, count);
  return count ? substitute(function.body, function.parameters, parts) : function.body;
}

/* ---- Definitions ---- */

static struct generics *parameters_of(const struct node *definition) {
  struct generics *parameters = keep(sizeof *parameters);
  check_distinct(definition->a);
  EACH(node, definition->a) {
    struct type *variable = new_type_variable(node);
    variable->level++;
    generalize(variable, parameters);
  }
  return parameters;
}

static void check_parameters(const struct node *definition, struct node *types) {
  EACH(node, types) {
    const struct node *parameter = node->kind == TYPE_VARIABLE ? definition->a : node;
    while (parameter && parameter != node && !same(parameter->name, node->name))
      parameter = parameter->next;
    if (!parameter) fail(node->line, "%s is no parameter of %s", node->name, definition->name);
    check_depth(node->line);
    check_parameters(definition, node->a);
  }
}

static struct type *meaning_in(const struct node *definition, const struct generics *parameters,
                               struct node *type) {
  const struct entry *outer = scope;
  for (size_t i = 0; i < parameters->count; i++)
    add_type_variable(parameters->variables[i]->name, parameters->variables[i]);
  check_parameters(definition, type);
  struct type *meaning = meaning_of(type);
  scope = outer;
  return meaning;
}

struct type_function define_type(struct node *definition, enum equality equality) {
  struct generics *parameters = parameters_of(definition);
  return (struct type_function){parameters,
                                definition->b && definition->b->kind != DESCRIPTION
                                    ? meaning_in(definition, parameters, definition->b)
                                    : type_of(new_tycon(definition->name, equality),
                                              parameters->count, parameters->variables)};
}

/* None of them sees the others. */
static void declare_abbreviations(struct node *definitions) {
  const struct entry *names = NULL;
  check_distinct(definitions);
  EACH(node, definitions)
  names =
      extend(names, (struct meaning){A_TYPE, node->name, .type = define_type(node, NEVER_EQUAL)});
  scope = extend_by(scope, NULL, names);
}

/* ---- Datatypes ---- */

static void check_may_bind(const struct node *node) {
  static const char *const fixed[] = {"true", "false", "nil", "::", "ref", "it", "="};
  for (size_t i = 0; i < sizeof fixed / sizeof *fixed; i++)
    if (same(node->name, fixed[i]) && !source_is_basis(node->line))
      fail(node->line, "%s cannot be declared as a constructor", node->name);
}

static void add_datatype(struct node *definition) {
  struct type_function function = define_type(definition, EQUAL_BY_PARTS);
  struct tycon *tycon = (definition->type = function.body)->tycon;
  add_type(tycon->name, function, NULL);
  if (!source_is_basis(definition->line)) return;
  if (same(tycon->name, "bool")) bool_tycon = tycon;
  if (same(tycon->name, "list")) list_tycon = tycon;
  tycon->is_mutable = same(tycon->name, "ref");
  if (tycon->is_mutable || same(tycon->name, "array")) tycon->equality = ALWAYS_EQUAL;
}

/* The type constructor keeps copies of the descriptions, since a signature's are read again. */
static const struct entry *make_constructors(const struct node *definition) {
  struct type *result = definition->type;
  struct tycon *tycon = result->tycon;
  struct generics *parameters = NEW(struct generics, result->count, result->parts);
  struct node **end = &tycon->constructors;
  const struct entry *names = NULL;
  if (length_of(definition->b) > MOST_CONSTRUCTORS)
    fail(definition->line, "%s has too many constructors", tycon->name);
  EACH(description, definition->b) {
    struct node *node = *end = copy_of(description);
    check_may_bind(node);
    node->type = node->a ? meaning_in(definition, parameters, node->a) : NULL;
    node->variable =
        NEW(struct variable, CONSTRUCTOR, node->name, node->a ? arrow(node->type, result) : result,
            parameters, .arity = node->a != NULL, .tycon = tycon,
            .tag = node->a ? tycon->variants++ : tycon->constants++);
    names = extend(names, (struct meaning){A_VALUE, node->name, .variable = node->variable});
    end = &node->next;
  }
  return names;
}

/* Datatypes that refer to each other admit equality unless something rules that out. */
static void settle_equality(struct node *definitions) {
  for (bool has_changed = true; has_changed;) {
    has_changed = false;
    EACH(definition, definitions) {
      struct tycon *tycon = definition->type->tycon;
      EACH(node, tycon->constructors) {
        if (tycon->equality != EQUAL_BY_PARTS || !node->type || admits_equality(node->type))
          continue;
        tycon->equality = NEVER_EQUAL;
        has_changed = true;
      }
    }
  }
}

static void declare_datatypes(struct node *declaration) {
  const struct entry *outer = scope, *types = NULL, *constructors = NULL;
  check_distinct(declaration->a);
  EACH(node, declaration->a) add_datatype(node);
  const struct entry *before_abbreviations = scope;
  EACH(node, declaration->b)
  EACH(datatype, declaration->a)
  if (same(node->name, datatype->name)) fail(node->line, "%s is bound twice", node->name);
  declare_abbreviations(declaration->b);
  EACH(node, declaration->a) {
    struct meaning type = *find_in(before_abbreviations, A_TYPE, node->name);
    check_distinct(node->b);
    EACH(constructor, node->b)
    if (find_in(constructors, A_VALUE, constructor->name))
      fail(constructor->line, "%s is bound twice", constructor->name);
    type.names = make_constructors(node);
    types = extend(types, type);
    constructors = extend_by(constructors, NULL, type.names);
  }
  settle_equality(declaration->a);
  scope = extend_by(extend_by(extend_by(outer, NULL, types), before_abbreviations, scope), NULL,
                    constructors);
}

/* ---- Values ---- */

struct variable *described(struct node *description, enum variable_kind kind) {
  const struct entry *outer = scope;
  struct generics *generics = keep(sizeof *generics);
  level++;
  declare_type_variables(description->a);
  level--;
  for (const struct meaning **each = meanings_of(outer, scope); *each; each++)
    generalize((*each)->type.body, generics);
  struct type *type = meaning_of(description->a);
  scope = outer;
  return NEW(struct variable, kind, description->name, type, generics, .arity = kind != VALUE);
}

/* Each case's own type says which base it is for. */
static void add_overloaded(struct node *description) {
  struct variable *variable = described(description, OVERLOADED);
  struct type *parameter = variable->generics->variables[0];
  variable->cases = keep(BASE_COUNT * sizeof(void *));
  EACH(name, description->b) {
    struct variable *each = need_in(scope, A_VALUE, name)->variable;
    struct type *base = fresh_type();
    unify(name->line, each->type, substitute(variable->type, variable->generics, &base));
    parameter->bases |= actual(base)->tycon->bases;
    variable->cases[actual(base)->tycon - base_tycons] = each->alias ? each->alias->original : each;
  }
  scope_add(variable);
}

static struct variable *exception_of(struct node *node) {
  check_may_bind(node);
  if (node->b) {
    struct variable *same_one = need_in(scope, A_VALUE, node->b)->variable;
    if (same_one->kind != EXCEPTION) fail(node->line, "%s is no exception", node->b->name);
    return same_one;
  }
  struct type *type = simple_type(&exn_tycon);
  if (node->a) type = arrow(meaning_of(node->a), type);
  return node->variable =
             NEW(struct variable, EXCEPTION, node->name, type, .arity = node->a != NULL);
}

void declare_names(struct node *declaration) {
  const struct entry *outer = scope, *names = NULL;
  const struct meaning *original = NULL;
  switch (declaration->kind) {
  case TYPES: return declare_abbreviations(declaration->a);
  case DATATYPES: return declare_datatypes(declaration);
  case REPLICATION:
    original = need_in(scope, A_TYPE, declaration->a);
    add_type(declaration->name, original->type, original->names);
    names = original->names;
    break;
  case EXCEPTIONS:
    check_distinct(declaration->a);
    EACH(node, declaration->a)
    names = extend(names, (struct meaning){A_VALUE, node->name, .variable = exception_of(node)});
    break;
  case PRIMITIVES: EACH(node, declaration->a) scope_add(described(node, PRIMITIVE)); break;
  case OVERLOADS: EACH(node, declaration->a) add_overloaded(node); break;
  default:
    EACH(node, declaration->a)
    scope = extend_by(scope, NULL, need_in(outer, A_STRUCTURE, node)->names);
  }
  scope = extend_by(scope, NULL, names);
}
