/* See unify.h. */
#include "typing/unify.h"

static unsigned failing_line;
static const char *cause;

static bool make_one(struct type *a, struct type *b);

/* Makes a type's variables admit equality, if that is all that it needs. */
static bool require_equality(struct type *type, bool trusts_parameters) {
  check_depth(failing_line);
  const struct tycon *tycon = (type = actual(type))->tycon;
  if (!tycon && (type->name || type->is_generic)) return type->needs_equality || trusts_parameters;
  if (!tycon) type->needs_equality = true;
  if (type->bases && !(type->bases &= ~(1U << REAL_64))) return false;
  for (size_t i = 0; (!tycon || tycon->equality == EQUAL_BY_PARTS) && i < type->count; i++)
    if (!require_equality(type->parts[i], trusts_parameters)) return false;
  return !tycon || tycon->equality != NEVER_EQUAL;
}

bool admits_equality(struct type *body) { return require_equality(body, true); }

/* Brings a type down to a variable's level and horizon. Returns false if it contains that variable.
 */
static bool lower(struct type *type, const struct type *variable) {
  check_depth(failing_line);
  if ((type = actual(type))->level > variable->level) type->level = variable->level;
  if (type->horizon > variable->horizon) type->horizon = variable->horizon;
  if (type->tycon && type->tycon->number >= variable->horizon)
    fail(failing_line, "the type %s is used outside its scope", type->tycon->name);
  for (size_t i = 0; i < type->count; i++)
    if (!lower(type->parts[i], variable)) return false;
  return type != variable;
}

static void add_part(struct type *record, const char *label, struct type *part) {
  struct type **parts = keep((record->count + 1) * sizeof(void *));
  const char **labels = keep((record->count + 1) * sizeof(void *));
  size_t place = 0;
  for (size_t i = 0; i < record->count; i++) {
    bool is_later = compare_labels(record->labels[i], label) > 0;
    place += !is_later;
    parts[i + is_later] = record->parts[i];
    labels[i + is_later] = record->labels[i];
  }
  parts[place] = part;
  labels[place] = label;
  record->parts = parts;
  record->labels = labels;
  record->count++;
}

/* `type` must be a record with the parts that are known of `flexible`, or be able to become one. */
static bool has_parts_of(struct type *type, const struct type *flexible) {
  if (type->tycon ? type->tycon != &tuple_tycon : !type->labels) return false;
  for (size_t i = 0; i < flexible->count; i++) {
    size_t index = find_label(type = actual(type), flexible->labels[i]);
    if (index < type->count) {
      if (!make_one(type->parts[index], flexible->parts[i])) return false;
    } else if (type->tycon || !lower(flexible->parts[i], type) ||
               (type->needs_equality && !require_equality(flexible->parts[i], false))) {
      return false;
    } else {
      add_part(type, flexible->labels[i], flexible->parts[i]);
    }
  }
  return true;
}

static bool bind(struct type *variable, struct type *type) {
  if (variable->bases) {
    unsigned allowed = type->tycon ? type->tycon->bases : type->bases;
    if (!(allowed & variable->bases)) return false;
    if (!type->tycon) type->bases = allowed & variable->bases;
  }
  if (!lower(type, variable)) return cause = "; a type cannot contain itself", false;
  if (variable->labels && !has_parts_of(type, variable)) return false;
  if (variable->needs_equality && !require_equality(type, false))
    return cause = "; this type cannot be compared with =", false;
  variable->link = type;
  return true;
}

/* The variable that is bound to the other is the one of which less is known. */
static unsigned freedom(const struct type *type) {
  return type->tycon || type->name ? 0 : type->bases || type->labels ? 1 : 2;
}

static bool make_one(struct type *a, struct type *b) {
  check_depth(failing_line);
  if ((a = actual(a)) == (b = actual(b))) return true;
  if (freedom(a) || freedom(b)) return freedom(a) >= freedom(b) ? bind(a, b) : bind(b, a);
  if (!a->tycon || a->tycon != b->tycon || a->count != b->count || !a->labels != !b->labels)
    return false;
  for (size_t i = 0; i < a->count; i++)
    if ((a->labels && !same(a->labels[i], b->labels[i])) || !make_one(a->parts[i], b->parts[i]))
      return false;
  return true;
}

bool unifies(unsigned line, struct type *a, struct type *b) {
  failing_line = line;
  cause = "";
  return make_one(a, b);
}

void unify(unsigned line, struct type *found, struct type *expected) {
  if (unifies(line, found, expected)) return;
  const char *first = shown(found), *second = shown(expected);
  fail(line, "type error: this is %s, where %s%s is expected%s", first,
       same(first, second) ? "another " : "", second, cause);
}
