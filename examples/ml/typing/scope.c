/* See scope.h. An index is a tree that branches on the bits of a name's hash. */
#include "typing/scope.h"

struct branch {
  const struct meaning *meaning;
  const struct branch *sides[2];
};

const struct entry *scope;
const char *const sort_names[] = {"", "the type ", "the structure ", "the signature ",
                                  "the functor "};

static uint64_t hash_of(enum sort sort, const char *name, size_t length) {
  uint64_t hash = sort;
  for (size_t i = 0; i < length; i++)
    hash = (hash + (unsigned char)name[i]) * UINT64_C(0x9e3779b97f4a7c15);
  return hash;
}

static bool is_named(const struct meaning *meaning, enum sort sort, const char *name,
                     size_t length) {
  return meaning->sort == sort && !strncmp(meaning->name, name, length) && !meaning->name[length];
}

const struct entry *extend(const struct entry *names, struct meaning meaning) {
  struct entry *entry = NEW(struct entry, names, .is = meaning);
  size_t length = strlen(meaning.name);
  const struct branch *old = names ? names->index : NULL, **link = &entry->index;
  for (uint64_t hash = hash_of(meaning.sort, meaning.name, length);; hash <<= 1) {
    struct branch *copy = keep(sizeof *copy);
    if (old) *copy = *old;
    *link = copy;
    if (!old || is_named(old->meaning, meaning.sort, meaning.name, length)) {
      copy->meaning = &entry->is;
      return entry;
    }
    link = &copy->sides[hash >> 63];
    old = *link;
  }
}

const struct meaning **meanings_of(const struct entry *first, const struct entry *last) {
  size_t count = 0;
  for (const struct entry *entry = last; entry != first; entry = entry->outer) count++;
  const struct meaning **all = keep((count + 1) * sizeof(void *));
  for (; count; last = last->outer) all[--count] = &last->is;
  return all;
}

const struct entry *extend_by(const struct entry *onto, const struct entry *first,
                              const struct entry *last) {
  if (onto == first) return last;
  for (const struct meaning **each = meanings_of(first, last); *each; each++)
    onto = extend(onto, **each);
  return onto;
}

static const struct meaning *find_short(const struct entry *names, enum sort sort, const char *name,
                                        size_t length) {
  const struct branch *branch = names ? names->index : NULL;
  for (uint64_t hash = hash_of(sort, name, length); branch; hash <<= 1) {
    if (is_named(branch->meaning, sort, name, length)) return branch->meaning;
    branch = branch->sides[hash >> 63];
  }
  return NULL;
}

const struct meaning *find_in(const struct entry *names, enum sort sort, const char *name) {
  for (const char *dot; (dot = strchr(name, '.')); name = dot + 1) {
    const struct meaning *structure = find_short(names, A_STRUCTURE, name, (size_t)(dot - name));
    if (!structure) return NULL;
    names = structure->names;
  }
  return find_short(names, sort, name, strlen(name));
}

const struct meaning *need_in(const struct entry *names, enum sort sort, const struct node *name) {
  const struct meaning *meaning = find_in(names, sort, name->name);
  size_t length = strcspn(name->name, ".");
  if (!meaning && name->name[length] && !find_short(names, A_STRUCTURE, name->name, length))
    fail(name->line, "the structure %.*s is not declared", (int)length, name->name);
  if (!meaning) fail(name->line, "%s%s is not declared", sort_names[sort], name->name);
  return meaning;
}

struct variable *scope_add(struct variable *variable) {
  scope = extend(scope, (struct meaning){A_VALUE, variable->name, .variable = variable});
  return variable;
}

struct variable *scope_find(const char *name) {
  const struct meaning *meaning = find_in(scope, A_VALUE, name);
  return meaning ? meaning->variable : NULL;
}

void check_distinct(const struct node *list) {
  for (; list; list = list->next) EACH(later, list->next)
  if (same(list->name, later->name)) fail(later->line, "%s is bound twice", list->name);
}

static void add_builtin(const char *name, struct tycon *tycon, size_t count) {
  struct type *type =
      type_of(tycon, count, &(struct type *){NEW(struct type, .name = "'a", .is_generic = true)});
  scope = extend(scope, (struct meaning){A_TYPE, name,
                                         .type = {NEW(struct generics, count, type->parts), type}});
}

void scope_start(void) {
  static const char *const names[BASE_COUNT] = {"int",    "word",   "real",    "char",
                                                "string", "_word8", "_word32", "_word64"};
  scope = NULL;
  for (size_t i = 0; i < BASE_COUNT; i++) add_builtin(names[i], &base_tycons[i], 0);
  add_builtin("exn", &exn_tycon, 0);
  add_builtin("unit", &tuple_tycon, 0);
  add_builtin("array", &array_tycon, 1);
  add_builtin("vector", &vector_tycon, 1);
}
