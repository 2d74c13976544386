/* See patterns.h. Clauses are tried one after another. */
#include "codegen/patterns.h"

#include "codegen/places.h"

static bool is_wide(const struct node *node) {
  return actual(node->type)->tycon->kind == BIBOP_FLOAT;
}

static word value_of(const struct node *node) {
  word bits = (word)node->integer;
  if (node->kind == REAL) memcpy(&bits, &node->real, sizeof bits);
  if (node->kind == STRING) return constant_string(node->name, (size_t)node->integer);
  if (is_wide(node)) return tagged ? constant_string((const char *)&bits, sizeof bits) : bits;
  if (node->kind == WORD) return bits << 1;
  if (to_int(from_int(node->integer)) != node->integer)
    fail(node->line, "%s is too large for a tagged int", node->name);
  return from_int(node->integer);
}

uint32_t literal(const struct node *node) { return constant(value_of(node)); }

void emit_equal(uint32_t to, uint32_t a, uint32_t b, struct type *type) {
  const struct description *description = tagged ? NULL : describe(type);
  if (describe(type)->has_identity)
    EMIT(IDENTICAL, .operands = {to, a, b});
  else
    EMIT(EQUAL, .operands = {to, a, b, environment_for(description)},
         .constant = (word)description);
}

static void require(uint32_t slot, word value, struct instruction *otherwise) {
  EMIT(UNLESS_IS, .operands = {slot}, .label = otherwise, .constant = value);
}

static void require_equal(uint32_t a, uint32_t b, struct type *type,
                          struct instruction *otherwise) {
  uint32_t result = push(NULL);
  emit_equal(result, a, b, type);
  require(result, from_int(true), otherwise);
}

static void match_fields(struct node *patterns, uint32_t object, size_t index,
                         struct instruction *otherwise) {
  EACH(part, patterns) {
    if (part->kind != WILDCARD) match(part, field(object, index, part->type), otherwise);
    index++;
  }
}

/* A tuple that lies flat in its constructor is made again if the pattern wants it whole. */
static void match_argument(const struct node *pattern, uint32_t object,
                           struct instruction *otherwise) {
  const struct variable *constructor = pattern->a->variable;
  struct node *argument = pattern->b;
  size_t first = first_field(constructor), width = width_of(constructor);
  if (width == 1 || argument->kind == WILDCARD || argument->kind == TUPLE) {
    match_fields(width > 1 && argument->kind == TUPLE ? argument->a : argument, object, first,
                 otherwise);
    return;
  }
  uint32_t tuple = push(argument->type), *parts = keep(width * sizeof *parts);
  for (size_t i = 0; i < width; i++)
    parts[i] = field(object, first + i, part_of(argument->type, i));
  emit_place(pattern, width, false);
  emit_record(tuple, argument->type, NULL, width, parts);
  match(argument, tuple, otherwise);
}

static void match_constructor(const struct node *pattern, uint32_t slot,
                              struct instruction *otherwise) {
  struct variable *constructor = (pattern->kind == APPLY ? pattern->a : pattern)->variable;
  struct node *argument = pattern->b;
  if (constructor->kind == EXCEPTION) {
    uint32_t number = field(slot, 1, NULL);
    require_equal(number, slot_of(constructor), base_type(INT), otherwise);
    match_fields(argument, slot, 2, otherwise);
  } else if (!argument) {
    require(slot, from_int(constructor->tag), otherwise);
  } else {
    if (constructor->tycon->constants) EMIT(UNLESS_OBJECT, .operands = {slot}, .label = otherwise);
    if (constructor->tycon->variants > 1)
      EMIT(UNLESS_VARIANT, .operands = {slot, 0, constructor->tag}, .label = otherwise);
    match_argument(pattern, slot, otherwise);
  }
}

void match(struct node *pattern, uint32_t slot, struct instruction *otherwise) {
  check_depth(pattern->line);
  switch (pattern->kind) {
  case WILDCARD: break;
  case LAYERED:
    match(pattern->a, slot, otherwise);
    match(pattern->b, slot, otherwise);
    break;
  case TUPLE: match_fields(pattern->a, slot, 0, otherwise); break;
  case APPLY: match_constructor(pattern, slot, otherwise); break;
  case NAME:
    if (pattern->variable->kind == VALUE)
      bind(pattern->variable, slot);
    else
      match_constructor(pattern, slot, otherwise);
    break;
  default:
    if (describe(pattern->type)->has_identity)
      require(slot, value_of(pattern), otherwise);
    else
      require_equal(slot, literal(pattern), pattern->type, otherwise);
  }
}
