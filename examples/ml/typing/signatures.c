/* See signatures.h. */
#include "typing/signatures.h"

#include "typing/declare.h"
#include "typing/unify.h"

/* Whether it only applies a type constructor to its parameters. */
static bool is_named(struct type_function type) {
  const struct type *body = actual(type.body);
  if (!body->tycon || body->count != type.parameters->count) return false;
  for (size_t i = 0; i < body->count; i++)
    if (actual(body->parts[i]) != type.parameters->variables[i]) return false;
  return true;
}

struct tycon *undefined_tycon(const struct meaning *type, unsigned first) {
  struct tycon *tycon = actual(type->type.body)->tycon;
  return is_named(type->type) && tycon->is_specified && tycon->number >= first ? tycon : NULL;
}

/* ---- Sharing ---- */

/* The later one is defined as the earlier, which has equality if either had. */
static void share_types(unsigned line, const struct meaning *a, const struct meaning *b,
                        unsigned first) {
  struct tycon *tycons[] = {undefined_tycon(a, first), undefined_tycon(b, first)};
  if (!tycons[0] || !tycons[1])
    fail(line, "the type %s cannot be shared, since it is already defined",
         (tycons[0] ? b : a)->name);
  if (tycons[0] == tycons[1]) return;
  if (a->type.parameters->count != b->type.parameters->count)
    fail(line, "the types %s and %s take different numbers of arguments", a->name, b->name);
  bool is_a_later = tycons[0]->number > tycons[1]->number;
  if (tycons[!is_a_later]->equality != NEVER_EQUAL) tycons[is_a_later]->equality = EQUAL_BY_PARTS;
  tycons[!is_a_later]->definition = &(is_a_later ? b : a)->type;
}

static void share(unsigned line, const struct meaning *a, const struct meaning *b, unsigned first) {
  if (a->sort == A_TYPE) return share_types(line, a, b, first);
  check_depth(line);
  for (const struct entry *entry = a->names; entry; entry = entry->outer) {
    const struct meaning *other =
        entry->is.sort == A_VALUE ? NULL : find_in(b->names, entry->is.sort, entry->is.name);
    if (other) share(line, &entry->is, other, first);
  }
}

/* ---- Specifications ---- */

static void specify_types(struct node *specification) {
  EACH(node, specification->a) {
    if (node->b && specification->integer) fail(node->line, "an eqtype cannot have a definition");
    struct type_function type =
        define_type(node, specification->integer ? EQUAL_BY_PARTS : NEVER_EQUAL);
    if (!node->b) type.body->tycon->is_specified = true;
    scope = extend(scope, (struct meaning){A_TYPE, node->name, .type = type});
  }
}

static void specify(struct node *specification, unsigned first) {
  const struct entry *names = NULL;
  enum sort sort = specification->integer ? A_TYPE : A_STRUCTURE;
  switch (specification->kind) {
  case TYPES: return specify_types(specification);
  case VALUE_SPECS: EACH(node, specification->a) scope_add(described(node, VALUE)); return;
  case INCLUDE:
    EACH(node, specification->a) scope = extend_by(scope, NULL, signature_of(node));
    return;
  case STRUCTURES:
    EACH(node, specification->a)
    names =
        extend(names, (struct meaning){A_STRUCTURE, node->name, .names = signature_of(node->a)});
    scope = extend_by(scope, NULL, names);
    return;
  case SHARING:
    EACH(a, specification->a)
    EACH(b, a->next) share(b->line, need_in(scope, sort, a), need_in(scope, sort, b), first);
    return;
  default:
    declare_names(specification);
    EACH(node, specification->kind == DATATYPES ? specification->a : NULL)
    node->type->tycon->is_specified = true;
  }
}

static const struct entry *specifications_of(struct node *list) {
  const struct entry *outer = scope, *names = NULL;
  unsigned first = tycon_count;
  EACH(specification, list) {
    const struct entry *before = scope;
    specify(specification, first);
    for (const struct meaning **each = meanings_of(before, scope); *each; each++) {
      if (find_in(names, (*each)->sort, (*each)->name))
        fail(specification->line, "%s%s is specified twice", sort_names[(*each)->sort],
             (*each)->name);
      names = extend(names, **each);
    }
  }
  scope = outer;
  return names;
}

static const struct entry *where(struct node *signature) {
  unsigned first = tycon_count;
  const struct entry *names = signature_of(signature->a);
  struct node *definition = signature->b;
  const struct meaning *type = need_in(names, A_TYPE, definition);
  struct type_function defined = define_type(definition, NEVER_EQUAL);
  struct tycon *tycon = undefined_tycon(type, first);
  const char *fault =
      !tycon ? "is already defined"
      : defined.parameters->count != type->type.parameters->count
          ? "takes another number of arguments"
      : tycon->equality != NEVER_EQUAL && !admits_equality(defined.body) ? "needs equality"
      : type->names && !is_named(defined) ? "is a datatype, so it needs a type's name"
                                          : NULL;
  if (fault) fail(definition->line, "the type %s %s", definition->name, fault);
  tycon->definition = NEW(struct type_function, defined.parameters, defined.body);
  return names;
}

const struct entry *signature_of(struct node *signature) {
  check_depth(signature->line);
  if (signature->kind == SIG) return specifications_of(signature->a);
  if (signature->kind == WHERE) return where(signature);
  const struct entry *outer = scope;
  const struct meaning *declared = need_in(scope, A_SIGNATURE, signature);
  scope = declared->names;
  const struct entry *names = signature_of(declared->binding->a);
  scope = outer;
  return names;
}
