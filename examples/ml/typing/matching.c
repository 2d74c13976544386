/* See matching.h. */
#include "typing/matching.h"

#include "typing/infer.h"
#include "typing/signatures.h"
#include "typing/unify.h"

#define EACH_MEANING(each, names)                                                                  \
  for (const struct meaning **(each) = meanings_of(NULL, names); *(each); (each)++)

static const struct meaning *counterpart(unsigned line, const struct entry *structure,
                                         const struct meaning *wanted) {
  const struct meaning *found = find_in(structure, wanted->sort, wanted->name);
  if (!found)
    fail(line, "the structure lacks %s%s, which its signature has", sort_names[wanted->sort],
         wanted->name);
  return found;
}

/* Defines each of the signature's own type constructors as the structure's type of that name. */
static void realize(unsigned line, const struct entry *structure, const struct entry *signature,
                    unsigned first) {
  check_depth(line);
  EACH_MEANING(each, signature) {
    const struct meaning *wanted = *each, *found = counterpart(line, structure, wanted);
    if (wanted->sort == A_STRUCTURE) realize(line, found->names, wanted->names, first);
    struct tycon *tycon = wanted->sort == A_TYPE ? undefined_tycon(wanted, first) : NULL;
    if (!tycon) continue;
    if (found->type.parameters->count != wanted->type.parameters->count)
      fail(line, "the type %s takes another number of arguments in the signature", wanted->name);
    if (tycon->equality != NEVER_EQUAL && !admits_equality(found->type.body))
      fail(line, "the type %s cannot be compared with =, as its signature needs", wanted->name);
    tycon->definition = &found->type;
  }
}

static void match_value(unsigned line, struct variable *found, struct variable *wanted) {
  if (is_constructor(wanted) && found->kind != wanted->kind)
    fail(line, "%s is not %s, as its signature needs", wanted->name,
         wanted->kind == EXCEPTION ? "an exception" : "a constructor");
  struct node name = {.kind = NAME};
  level++;
  bool is_general = unifies(line, instantiate(&name, found), wanted->type);
  level--;
  bool has_unified = is_general;
  for (size_t i = 0; wanted->generics && i < wanted->generics->count; i++)
    is_general &= wanted->generics->variables[i]->level > level;
  if (has_unified && !is_general)
    fail(line, "type error: %s is not polymorphic, and its signature has %s", wanted->name,
         shown(wanted->type));
  if (!is_general) {
    const char *first = shown(found->type);
    fail(line, "type error: %s is %s, where its signature has %s", wanted->name, first,
         shown(wanted->type));
  }
  /* The constructors of a datatype that it replicates are not the signature's own. */
  if (name.variable != wanted && !wanted->alias)
    wanted->alias = NEW(struct alias, name.variable, wanted->generics, name.instance);
}

static bool are_same_types(struct type_function a, struct type_function b) {
  return a.parameters->count == b.parameters->count &&
         unifies(0, a.body, substitute(b.body, b.parameters, a.parameters->variables));
}

static size_t count_of(const struct entry *names) {
  size_t count = 0;
  for (; names; names = names->outer) count++;
  return count;
}

static void match_names(unsigned line, const struct entry *structure,
                        const struct entry *signature) {
  check_depth(line);
  EACH_MEANING(each, signature) {
    const struct meaning *wanted = *each, *found = counterpart(line, structure, wanted);
    if (wanted->sort == A_VALUE) match_value(line, found->variable, wanted->variable);
    if (wanted->sort == A_TYPE && !are_same_types(wanted->type, found->type)) {
      const char *first = shown(found->type.body);
      fail(line, "the type %s is %s, where its signature has %s", wanted->name, first,
           shown(wanted->type.body));
    }
    if (wanted->sort == A_TYPE && wanted->names &&
        count_of(wanted->names) != count_of(found->names))
      fail(line, "the type %s does not have the constructors of its signature", wanted->name);
    if (wanted->names) match_names(line, found->names, wanted->names);
  }
}

/* `abstract` is another copy of the signature that `matched` was made from. */
static void conceal(const struct entry *matched, const struct entry *abstract, unsigned first) {
  check_depth(0);
  EACH_MEANING(each, abstract) {
    const struct meaning *own = *each, *found = counterpart(0, matched, own);
    struct tycon *tycon = own->sort == A_TYPE ? undefined_tycon(own, first) : NULL;
    if (tycon) hide_type(tycon, &found->type);
    if (own->sort == A_VALUE) own->variable->alias = found->variable->alias;
    if (own->sort == A_STRUCTURE) conceal(found->names, own->names, first);
  }
}

const struct entry *constrain(unsigned line, const struct entry *structure, struct node *signature,
                              bool is_opaque) {
  unsigned first = tycon_count;
  const struct entry *matched = signature_of(signature);
  realize(line, structure, matched, first);
  match_names(line, structure, matched);
  if (!is_opaque) return matched;
  first = tycon_count;
  const struct entry *abstract = signature_of(signature);
  conceal(matched, abstract, first);
  return abstract;
}
