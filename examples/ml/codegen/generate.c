/* See generate.h. A function that is named and given all its arguments is called directly, with its
 * type environment as one more. */
#include "codegen/generate.h"

#include "codegen/patterns.h"
#include "codegen/places.h"
#include "lowering/lower.h"
#include "runtime/primitives.h"

enum { TAIL = 0 }; /* in place of a result's slot: return it */

static void generate(struct node *node, uint32_t to);
static void declare(struct node *declarations, bool is_global);

/* Returns a slot that has an expression's value. */
static uint32_t operand(struct node *node) {
  if (node->kind <= STRING) return literal(node);
  if (node->kind == NAME && node->variable->kind == VALUE) return slot_of(node->variable);
  uint32_t slot = push(node->type);
  generate(node, slot);
  return slot;
}

static void deliver(uint32_t to, uint32_t from) {
  if (to == TAIL) pop_all_regions();
  if (to == TAIL)
    EMIT(RETURN, .operands = {from});
  else if (here->last->opcode == OP_CONSTANT && here->last->operands[0] == from &&
           !here->slots->holds_value && here->slots->number == from)
    here->last->operands[0] = to;
  else
    EMIT(MOVE, .operands = {to, from});
}

/* The slots of a tuple's parts, which need no tuple if they are written out. */
static uint32_t *operands(struct node *node, size_t count) {
  uint32_t *slots = keep(count * sizeof *slots), *next = slots;
  if (count > 1 && node->kind == TUPLE) {
    EACH(part, node->a) *next++ = operand(part);
    return slots;
  }
  uint32_t whole = *slots = operand(node);
  for (size_t i = 0; count > 1 && i < count; i++)
    slots[i] = field(whole, i, part_of(node->type, i));
  return slots;
}

/* Tries each clause on the slots from `first` on. What follows runs if none matches. */
static void generate_clauses(struct node *clauses, uint32_t first, uint32_t to,
                             struct instruction *end) {
  const struct slot *slots = here->slots;
  EACH(clause, clauses) {
    struct instruction *otherwise = new_label();
    uint32_t slot = first;
    EACH(pattern, clause->a) match(pattern, slot++, otherwise);
    generate(clause->b, to);
    if (to != TAIL) EMIT(JUMP, .label = end);
    place(otherwise);
    here->slots = slots;
  }
}

/* ---- Functions ---- */

static bool takes_environment(const struct variable *variable) {
  return !tagged && variable && variable->generics->count;
}

static void begin_function(struct function *function, const struct variable *self, unsigned line) {
  *function = (struct function){.outer = here, .line = line, .self = self};
  if (here) {
    function->variable_count = here->variable_count;
    function->variables = here->variables;
  }
  here = function;
  push(NULL);
  if (!takes_environment(self)) return;
  size_t outer = function->variable_count, size = sizeof(void *);
  function->variable_count += self->generics->count;
  struct type **variables = keep(function->variable_count * size);
  for (size_t i = 0; i < function->variable_count; i++)
    variables[i] = i < outer ? function->variables[i] : self->generics->variables[i - outer];
  function->variables = variables;
}

static struct instruction *emit_enter(void) { return EMIT(ENTER, .operands = {next_slot()}); }

static const uint32_t *end_function(struct instruction *enter) {
  struct function *function = here;
  enter->operands[1] = function->frame_size;
  here = function->outer;
  return assemble(function->last, function->frame_size,
                  function->uses_environment ? function->environment->slot : 0);
}

static bool mentions_variables(const struct capture *captures) {
  while (captures && !describe(stored_type(captures->variable))->has_variables)
    captures = captures->next;
  return captures;
}

/* `self` is NULL for a `fn`. Returns what the closure must capture. */
static struct capture *generate_function(struct node *node, const struct variable *self,
                                         struct code *code) {
  struct function *function = keep(sizeof *function);
  begin_function(function, self, node->line);
  struct type *rest = node->type, *environment = simple_type(&environment_tycon);
  for (int64_t i = 0; i < node->integer; i++, rest = part_of(rest, 1)) push(part_of(rest, 0));
  bind_regions(node);
  if (function->variable_count)
    function->environment = NEW(struct variable, VALUE, .type = environment);
  if (takes_environment(self)) bind(function->environment, push(environment));
  if (!self || self->owner) function->closure = push(simple_type(&arrow_tycon));
  bool inherits = function->environment && !takes_environment(self);
  if (inherits) bind(function->environment, field(function->closure, 0, environment));
  struct instruction *fetch = function->last, *enter = emit_enter();

  begin_letregion(node->annotation ? node->annotation->inner_letregion : NULL);
  generate_clauses(node->a, 1, TAIL, NULL);
  function->line = node->line;
  EMIT(FAIL, .operands = {MATCH});

  struct variable *outer = function->outer->environment;
  if (outer && mentions_variables(function->captures)) capture(function, outer);
  if (inherits && function->uses_environment)
    fetch->operands[2] = (uint32_t)capture(function, outer);
  if (inherits && !function->uses_environment) fetch->opcode = OP_LABEL;
  code->entry = end_function(enter);
  return function->captures;
}

/* `slots` and `types` have room for the code in front. */
static void emit_closure(const struct node *node, uint32_t to, struct code *code, size_t count,
                         uint32_t *slots, struct type **types) {
  if (count == 1) {
    EMIT(CONSTANT, .operands = {to}, .constant = constant_record(1, &(word){(word)&code->entry}));
    return;
  }
  static struct tycon code_tycon = {.name = "code", .kind = BIBOP_STATIC_POINTER};
  types[0] = simple_type(&code_tycon);
  slots[0] = constant((word)&code->entry);
  code->closure = &describe(type_of(&tuple_tycon, count, types))->public;
  emit_place(node, count, false);
  emit_record(to, simple_type(&arrow_tycon), NULL, count, slots);
}

static void close_over(const struct node *node, uint32_t to, struct code *code,
                       const struct capture *captures) {
  const struct slot *before = here->slots;
  size_t count = 1;
  for (const struct capture *each = captures; each; each = each->next) count++;
  uint32_t *slots = keep(count * sizeof *slots);
  struct type **types = keep(count * sizeof(void *));
  for (size_t i = 1; captures; captures = captures->next, i++) {
    slots[i] = slot_of(captures->variable);
    types[i] = stored_type(captures->variable);
  }
  emit_closure(node, to, code, count, slots, types);
  here->slots = before;
}

/* ---- Calls ---- */

static void emit_call(uint32_t to, uint32_t first, const struct code *code,
                      struct instruction *handler) {
  if (to == TAIL) pop_all_regions();
  enum opcode opcode = to == TAIL ? OP_TAIL_CALL : OP_CALL;
  emit((struct instruction){.opcode = opcode + (code != NULL),
                            .operands = {first, next_slot() - first},
                            .constant = (word)code});
  if (to != TAIL) EMIT(RECEIVE, .operands = {to, first - 1}, .label = handler);
}

static void call_closure(struct node *function, struct node *argument, uint32_t to,
                         struct instruction *handler) {
  unsigned line = here->line;
  uint32_t first = push(NULL) + 1;
  push(argument->type);
  generate(function, push(function->type));
  generate(argument, first);
  here->line = line;
  emit_call(to, first, NULL, handler);
}

/* Pushes the arguments of nested applications, and returns what is applied. */
static struct node *push_arguments(struct node *node) {
  if (node->kind != APPLY) return node;
  struct node *head = push_arguments(node->a);
  generate(node->b, push(node->b->type));
  return head;
}

static void call_known(struct node *node, uint32_t to) {
  uint32_t first = push(NULL) + 1;
  const struct node *mention = push_arguments(node);
  struct variable *function = mention->variable;
  pass_regions(node);
  if (takes_environment(function)) push_instance(mention);
  if (function->owner) {
    uint32_t closure = push(stored_type(function));
    const struct slot *slots = here->slots;
    deliver(closure, slot_of(function));
    here->slots = slots;
  }
  here->line = node->line;
  emit_call(to, first, function->code, NULL);
}

static void call_in_c(const struct primitive *primitive, struct node *node, const uint32_t *slots,
                      size_t count, uint32_t to) {
  uint32_t first = next_slot();
  for (size_t i = 0; i < count; i++)
    EMIT(MOVE, .operands = {push(count > 1 ? part_of(node->b->type, i) : node->b->type), slots[i]});
  emit_place(node, 1, true);
  EMIT(PRIMITIVE, .operands = {to, first, (uint32_t)count, 0, next_slot()},
       .constant = (word)primitive->function);
  emit_record_type(to, node->type);
}

static void call_primitive(struct node *node, uint32_t to) {
  const struct variable *variable = node->a->variable;
  const struct type *parameter = part_of(variable->type, 0);
  size_t count = parameter->tycon == &tuple_tycon && parameter->count ? parameter->count : 1;
  const struct primitive *primitive = find_primitive(variable->name);
  uint32_t *s = memcpy(keep(3 * sizeof *s), operands(node->b, count), count * sizeof *s);
  if (primitive->is_swapped) memcpy(s, (uint32_t[]){s[1], s[0]}, 2 * sizeof *s);
  here->line = node->line;
  enum opcode opcode = primitive->opcode;
  if (primitive->function) {
    call_in_c(primitive, node, s, count, to);
  } else if (opcode == OP_EQUAL) {
    emit_equal(to, s[0], s[1], part_of(node->b->type, 0));
    if (same(variable->name, "<>")) EMIT(NOT, .operands = {to, to});
  } else if (opcode == OP_RESET_REGION) {
    emit_resets(node);
    deliver(to, constant(0));
  } else if (opcode == OP_SET_FIELD) {
    EMIT(SET_FIELD, .operands = {s[0], tagged, s[1]});
    deliver(to, constant(0));
  } else {
    emit_place(node, 1, true);
    if (tagged && opcode >= OP_REAL_ADD) opcode += OP_BOXED_ADD - OP_REAL_ADD;
    emit((struct instruction){.opcode = opcode,
                              .operands = {to, s[0], opcode == OP_FIELD ? tagged : s[1], s[2]}});
  }
}

static void make_exception(const struct node *node, struct variable *exception, uint32_t to) {
  struct code *code = NEW(struct code, .name = exception->name);
  struct node *argument = node->b;
  if (!argument && !exception->owner)
    return deliver(
        to, constant(constant_record(2, (word[]){(word)&code->entry, from_int(exception->tag)})));
  uint32_t slots[4] = {0, slot_of(exception)};
  struct type *types[4] = {NULL, stored_type(exception)};
  size_t count = 2;
  if (argument) {
    slots[count] = operand(argument);
    types[count++] = argument->type;
  }
  if (argument && !tagged && describe(argument->type)->has_variables) {
    slots[count] = slot_of(here->environment);
    types[count++] = here->environment->type;
  }
  emit_closure(node, to, code, count, slots, types);
}

static void make_record(const struct node *node, const struct variable *constructor,
                        struct node *parts, size_t count, uint32_t to) {
  const uint32_t *slots = operands(parts, count);
  emit_place(node, count, false);
  emit_record(to, node->type, constructor, count, slots);
}

/* For a constructor, primitive or selector with its argument, if it takes one. */
static void apply_builtin(struct node *node, const struct node *head, uint32_t to) {
  struct variable *variable = head->variable;
  struct node *argument = node == head ? NULL : node->b;
  if (head->kind == SELECTOR)
    deliver(to, field(operand(node->b), (size_t)head->integer, node->type));
  else if (variable->kind == PRIMITIVE)
    call_primitive(node, to);
  else if (variable->kind == EXCEPTION)
    make_exception(node, variable, to);
  else if (argument)
    make_record(node, variable, argument, width_of(variable), to);
  else
    deliver(to, constant(from_int(variable->tag)));
}

/* ---- Expressions ---- */

static void generate_handle(struct node *node, uint32_t to) {
  struct instruction *handler = new_label(), *end = new_label();
  uint32_t mark = node->annotation ? EMIT(MARK_REGIONS, .operands = {push(NULL)})->operands[0] : 0;
  const struct slot *slots = here->slots;
  call_closure(node->a, NEW(struct node, TUPLE, node->line, .type = simple_type(&tuple_tycon)),
               to == TAIL ? push(node->type) : to, handler);
  if (to == TAIL)
    deliver(TAIL, slots->number + 1);
  else
    EMIT(JUMP, .label = end);
  here->slots = slots;
  place(handler);
  uint32_t exception = EMIT(CATCH, .operands = {push(simple_type(&exn_tycon))})->operands[0];
  if (mark) EMIT(UNWIND_REGIONS, .operands = {mark});
  generate_clauses(node->b, exception, to, end);
  /* It keeps the line where it was first raised. */
  EMIT(RAISE, .operands = {exception})->line = 0;
  place(end);
}

/* Those that pass a tail position on. Returns false for any other. */
static bool generate_control(struct node *node, uint32_t to) {
  struct instruction *otherwise = new_label(), *end = new_label();
  switch (node->kind) {
  case HANDLE: generate_handle(node, to); return true;
  case LET:
    declare(node->a, false);
    generate(node->b, to);
    return true;
  case RAISE: EMIT(RAISE, .operands = {operand(node->a)})->line = node->line; return true;
  case CASE:
    generate_clauses(node->b, operand(node->a), to, end);
    EMIT(FAIL, .operands = {node->integer ? BIND : MATCH})->line = node->line;
    break;
  case IF:
    EMIT(UNLESS_IS, .operands = {operand(node->a)}, .label = otherwise, .constant = from_int(true));
    generate(node->b, to);
    if (to != TAIL) EMIT(JUMP, .label = end);
    place(otherwise);
    generate(node->c, to);
    break;
  default: return false;
  }
  place(end);
  return true;
}

/* The f of `fn x => f x`, if its own closure will serve. */
static struct variable *contracted(const struct node *function) {
  const struct node *clause = function->a, *body = clause->b;
  if (function->annotation || clause->next || clause->a->kind != NAME ||
      clause->a->variable->kind != VALUE || body->kind != APPLY || body->b->kind != NAME ||
      body->b->variable != clause->a->variable || body->a->kind != NAME)
    return NULL;
  struct variable *known = body->a->variable;
  return known->kind == KNOWN_FUNCTION && known->arity == 1 && !takes_environment(known) ? known
                                                                                         : NULL;
}

static void generate_other(struct node *node, uint32_t to) {
  size_t given = 0, count = length_of(node->a);
  const struct node *head = head_of(node, &given);
  bool is_direct = given == arity_of(head);
  if (to == TAIL && node->annotation && here->open_regions && !node->annotation->keeps_tail) {
    generate_other(node, to = push(node->type));
    return deliver(TAIL, to);
  }
  if (is_direct && head->kind == NAME && head->variable->kind == KNOWN_FUNCTION)
    return call_known(node, to);
  if (given && !is_direct) return call_closure(node->a, node->b, to, NULL);
  if (node->kind <= NAME && !is_direct) return deliver(to, operand(node));
  if (node->kind == FUNCTION && contracted(node)) return deliver(to, slot_of(contracted(node)));

  uint32_t result = to == TAIL ? push(node->type) : to;
  if (node->kind == FUNCTION) {
    struct code *code = keep(sizeof *code);
    close_over(node, result, code, generate_function(node, NULL, code));
  } else if (is_direct) {
    apply_builtin(node, head, result);
  } else if (!count) {
    deliver(result, constant(0));
  } else {
    make_record(node, NULL, count > 1 ? node : node->a, count, result);
  }
  if (to == TAIL) deliver(TAIL, result);
}

static void generate(struct node *node, uint32_t to) {
  const struct slot *slots = here->slots;
  check_depth(here->line = node->line);
  uint32_t regions = begin_letregion(node->annotation ? node->annotation->letregion : NULL);
  if (!generate_control(node, to)) generate_other(node, to);
  end_letregion(regions, to == TAIL);
  here->slots = slots;
}

/* ---- Declarations ---- */

static void make_global(struct variable *variable) {
  variable->global = new_global(tagged ? NULL : describe(stored_type(variable)));
  variable->owner = NULL;
  EMIT(SET_GLOBAL, .operands = {variable->slot}, .constant = (word)variable->global);
}

static void make_globals(struct node *patterns) {
  EACH(pattern, patterns) {
    if (pattern->kind == NAME && pattern->variable->kind == VALUE) make_global(pattern->variable);
    make_globals(pattern->a);
    make_globals(pattern->b);
  }
}

static void declare_value(struct node *binding) {
  struct instruction *otherwise = new_label(), *end = new_label();
  uint32_t regions = begin_letregion(binding->annotation ? binding->annotation->letregion : NULL),
           slot = operand(binding->b);
  end_letregion(regions, false);
  const struct instruction *before = here->last;
  match(binding->a, slot, otherwise);
  if (here->last == before) return;
  EMIT(JUMP, .label = end);
  place(otherwise);
  EMIT(FAIL, .operands = {BIND})->line = binding->line;
  place(end);
}

/* Those at the top capture nothing, and have no closures. Those that capture each other are made
 * first, and then tied together. */
static void declare_functions(struct node *bindings, bool is_global) {
  const struct generics *generics = bindings->variable->generics;
  for (size_t i = 0; !tagged && i < generics->count; i++)
    generics->variables[i]->index = (uint32_t)(here->variable_count + i);
  EACH(binding, bindings) {
    binding->variable->code = keep(sizeof(struct code));
    if (is_global) continue;
    bind(binding->variable, push(stored_type(binding->variable)));
    if (bindings->next) deliver(binding->variable->slot, constant(0));
  }
  struct capture **captures = keep(length_of(bindings) * sizeof(void *)), **next = captures;
  EACH(binding, bindings) {
    *next = generate_function(binding->b, binding->variable, binding->variable->code);
    if (!is_global) close_over(binding->b, binding->variable->slot, binding->variable->code, *next);
    next++;
  }
  EACH(binding, bindings) {
    uint32_t index = tagged + 1;
    for (const struct capture *each = *captures++; each; each = each->next, index++)
      EACH(later, binding->next)
    if (later->variable == each->variable)
      EMIT(SET_FIELD, .operands = {binding->variable->slot, index, later->variable->slot});
  }
}

/* An exception at the top is declared only once, so its number is a constant. */
static void declare(struct node *declarations, bool is_global) {
  static unsigned global_exceptions;
  EACH(node, declarations) {
    const struct slot *slots = here->slots;
    here->line = node->line;
    if (node->kind == FUNCTIONS) declare_functions(node->a, is_global);
    if (node->kind == VALUES) declare_value(node->a);
    if (node->kind == VALUES && is_global) make_globals(node->a->a);
    EACH(exception, node->kind == EXCEPTIONS ? node->a : NULL) {
      if (exception->b) continue;
      if (is_global)
        exception->variable->tag = ++global_exceptions;
      else
        bind(exception->variable, EMIT(UNIQUE, .operands = {push(NULL)})->operands[0]);
    }
    if (is_global || (node->kind == VALUES && node->a->a->kind == WILDCARD)) here->slots = slots;
  }
}

const uint32_t *generate_program(struct node *declarations) {
  begin_function(keep(sizeof(struct function)), NULL, 0);
  struct instruction *enter = emit_enter();
  declare(declarations, true);
  deliver(TAIL, constant(0));
  return end_function(enter);
}
