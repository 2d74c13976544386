/* See types.h. Levels decide what may be generalized, after Rémy. */
#include "typing/types.h"

#include <ctype.h>
#include <stdlib.h>

#define TYCON(text, ...)                                                                           \
  { .name = (text), .kind = __VA_ARGS__ }
#define BASE(base, text, kind, equality) [base] = TYCON(text, kind, equality, 1 << (base))

struct tycon base_tycons[BASE_COUNT] = {BASE(INT, "int", BIBOP_INTEGER, ALWAYS_EQUAL),
                                        BASE(WORD_63, "word", BIBOP_INTEGER, ALWAYS_EQUAL),
                                        BASE(REAL_64, "real", BIBOP_FLOAT, NEVER_EQUAL),
                                        BASE(CHAR, "char", BIBOP_INTEGER, ALWAYS_EQUAL),
                                        BASE(TEXT, "string", BIBOP_STRING, ALWAYS_EQUAL),
                                        BASE(WORD_8, "Word8.word", BIBOP_INTEGER, ALWAYS_EQUAL),
                                        BASE(WORD_32, "Word32.word", BIBOP_INTEGER, ALWAYS_EQUAL),
                                        BASE(WORD_64, "LargeWord.word", BIBOP_FLOAT, ALWAYS_EQUAL)};

struct tycon array_tycon = TYCON("array", BIBOP_ARRAY, ALWAYS_EQUAL, .is_mutable = true),
             vector_tycon = TYCON("vector", BIBOP_ARRAY, EQUAL_BY_PARTS),
             exn_tycon = TYCON("exn", BIBOP_CLOSURE, NEVER_EQUAL),
             arrow_tycon = TYCON("->", BIBOP_CLOSURE, NEVER_EQUAL),
             tuple_tycon = TYCON("*", BIBOP_PRODUCT, EQUAL_BY_PARTS);

unsigned level, tycon_count;

static struct tycon *opaque;

void types_start(void) {
  level = 0;
  tycon_count = 1;
  opaque = NULL;
}

struct tycon *new_tycon(const char *name, enum equality equality) {
  return NEW(struct tycon, name, BIBOP_SUM, equality, .number = tycon_count++);
}

void hide_type(struct tycon *tycon, const struct type_function *hidden) {
  tycon->is_specified = false;
  tycon->hidden = hidden;
  tycon->next_opaque = opaque;
  opaque = tycon;
}

void reveal_types(void) {
  for (; opaque; opaque = opaque->next_opaque) opaque->definition = opaque->hidden;
}

struct type *fresh_type(void) {
  return NEW(struct type, .level = level, .horizon = tycon_count);
}

struct type *type_of(struct tycon *tycon, size_t count, struct type *const *parts) {
  struct type *type =
      NEW(struct type, .tycon = tycon, .count = count, .parts = keep(count * sizeof(void *)));
  for (size_t i = 0; i < count; i++) type->parts[i] = parts[i];
  return type;
}

struct type *actual(struct type *type) {
  struct type *last = type;
  for (;; last = last->link) {
    const struct type_function *definition = last->tycon ? last->tycon->definition : NULL;
    if (definition && !last->link)
      last->link = substitute(definition->body, definition->parameters, last->parts);
    if (!last->link) break;
  }
  if (type != last) type->link = last;
  return last;
}

/* ---- Records ---- */

int compare_labels(const char *a, const char *b) {
  size_t digits[] = {isdigit((unsigned char)*a) ? strlen(a) : SIZE_MAX,
                     isdigit((unsigned char)*b) ? strlen(b) : SIZE_MAX};
  return digits[0] == digits[1] ? strcmp(a, b) : digits[0] < digits[1] ? -1 : 1;
}

size_t find_label(const struct type *record, const char *label) {
  size_t index = record->labels ? 0 : strtoul(label, NULL, 10) - 1;
  while (record->labels && index < record->count && !same(record->labels[index], label)) index++;
  return index < record->count ? index : record->count;
}

struct type *record_type(struct node *fields, bool is_flexible) {
  size_t count = length_of(fields);
  struct type *type =
      NEW(struct type, is_flexible ? NULL : &tuple_tycon, count, keep(count * sizeof(void *)),
          keep(count * sizeof(void *)), .level = is_flexible ? level : 0, .horizon = tycon_count);
  bool is_tuple = !is_flexible && count != 1;
  EACH(field, fields) {
    size_t index = 0;
    EACH(other, fields) index += compare_labels(other->name, field->name) < 0;
    if (type->labels[index]) fail(field->line, "the label %s appears twice", field->name);
    type->labels[index] = field->name;
    type->parts[index] = field->type;
    is_tuple &= strtoul(field->name, NULL, 10) == index + 1;
  }
  if (is_tuple) type->labels = NULL;
  return type;
}

/* ---- Polymorphism ---- */

void generalize(struct type *type, struct generics *generics) {
  check_depth(0);
  for (size_t i = 0; i < actual(type)->count; i++) generalize(actual(type)->parts[i], generics);
  if ((type = actual(type))->tycon || type->is_generic || type->level <= level) return;
  if (!generics || type->bases) {
    type->level = level;
    return;
  }
  struct type **variables = keep((generics->count + 1) * sizeof(void *));
  for (size_t i = 0; i < generics->count; i++) variables[i] = generics->variables[i];
  type->is_generic = true;
  type->index = (uint32_t)generics->count;
  variables[generics->count++] = type;
  generics->variables = variables;
}

struct type *substitute(struct type *type, const struct generics *generics,
                        struct type **instance) {
  check_depth(0);
  if ((type = actual(type))->is_generic && type->index < generics->count &&
      generics->variables[type->index] == type)
    return instance[type->index];
  if (!type->count || !type->tycon) return type;
  struct type *copy = type_of(type->tycon, type->count, type->parts);
  copy->labels = type->labels;
  for (size_t i = 0; i < type->count; i++)
    copy->parts[i] = substitute(type->parts[i], generics, instance);
  return copy;
}
