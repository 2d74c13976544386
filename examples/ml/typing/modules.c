/* See modules.h. */
#include "typing/modules.h"

#include "typing/infer.h"
#include "typing/matching.h"
#include "typing/signatures.h"

static struct node **program_end;

static void elaborate(struct node *declarations);

static struct node *copy_tree(const struct node *list) {
  struct node *copies = NULL, **end = &copies;
  for (; list; list = list->next, end = &(*end)->next) {
    check_depth(list->line);
    struct node *copy = *end = copy_of(list);
    copy->a = copy_tree(list->a);
    copy->b = copy_tree(list->b);
    copy->c = copy_tree(list->c);
  }
  return copies;
}

static const struct entry *structure_of(struct node *structure);

/* In the functor's scope. */
static const struct entry *body_of(const struct node *functor, const struct entry *argument) {
  const char *name = functor->b->name;
  scope = name ? extend(scope, (struct meaning){A_STRUCTURE, name, .names = argument})
               : extend_by(scope, NULL, argument);
  return structure_of(copy_tree(functor->a));
}

static const struct entry *apply_functor(struct node *instance) {
  const struct meaning *functor = need_in(scope, A_FUNCTOR, instance);
  const struct entry *argument = structure_of(instance->a);
  scope = functor->names;
  return body_of(functor->binding,
                 constrain(instance->line, argument, functor->binding->b->a, false));
}

static const struct entry *structure_of(struct node *structure) {
  check_depth(structure->line);
  const struct entry *outer = scope, *names = NULL;
  switch (structure->kind) {
  case NAME: return need_in(scope, A_STRUCTURE, structure)->names;
  case CONSTRAINED:
    return constrain(structure->line, structure_of(structure->a), structure->b, structure->integer);
  case INSTANCE: names = apply_functor(structure); break;
  default:
    elaborate(structure->a);
    names = structure->kind == LET ? structure_of(structure->b) : extend_by(NULL, outer, scope);
  }
  scope = outer;
  return names;
}

/* A functor must be right for every argument, so it is tried on its bare signature. The Basis's are
 * known to be. */
static void check_functor(const struct node *functor) {
  if (source_is_basis(functor->line)) return;
  const struct entry *outer = scope;
  struct node **end = program_end;
  body_of(functor, signature_of(functor->b->a));
  *(program_end = end) = NULL;
  scope = outer;
}

static struct meaning module_of(enum node_kind kind, struct node *binding) {
  if (kind == STRUCTURES)
    return (struct meaning){A_STRUCTURE, binding->name, .names = structure_of(binding->a)};
  if (kind == SIGNATURES)
    signature_of(binding->a);
  else
    check_functor(binding);
  return (struct meaning){kind == SIGNATURES ? A_SIGNATURE : A_FUNCTOR, binding->name,
                          .names = scope, .binding = binding};
}

static void elaborate_one(struct node *declaration) {
  const struct entry *outer = scope, *names = NULL;
  if (declaration->kind == LOCAL) {
    elaborate(declaration->a);
    names = scope;
    elaborate(declaration->b);
    scope = extend_by(outer, names, scope);
  } else if (declaration->kind >= STRUCTURES) {
    check_distinct(declaration->a);
    EACH(binding, declaration->a) names = extend(names, module_of(declaration->kind, binding));
    scope = extend_by(scope, NULL, names);
  } else {
    infer_declaration(*program_end = copy_of(declaration));
    program_end = &(*program_end)->next;
  }
}

static void elaborate(struct node *declarations) {
  EACH(declaration, declarations) {
    check_depth(declaration->line);
    elaborate_one(declaration);
  }
}

struct node *elaborate_program(struct node *declarations) {
  struct node **program = program_end = keep(sizeof(void *));
  infer_start();
  elaborate(declarations);
  reveal_types();
  return *program;
}
