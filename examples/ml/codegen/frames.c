/* See frames.h. */
#include "codegen/frames.h"

struct function *here;

static const struct description *noted(struct type *type) {
  const struct description *description = describe(type);
  here->uses_environment |= description->has_variables;
  return description;
}

uint32_t push(struct type *type) {
  uint32_t number = here->slots ? next_slot() : 0;
  here->slots =
      NEW(struct slot, here->slots, number, type != NULL, type && !tagged ? noted(type) : NULL);
  if (number >= here->frame_size) here->frame_size = number + 1;
  return number;
}

struct instruction *new_label(void) {
  return NEW(struct instruction, .opcode = OP_LABEL);
}

void place(struct instruction *label) {
  label->previous = here->last;
  here->last = label;
}

struct instruction *emit(struct instruction instruction) {
  instruction.line = here->line;
  instruction.slots = here->slots;
  place(memcpy(keep(sizeof instruction), &instruction, sizeof instruction));
  return here->last;
}

uint32_t constant(word value) {
  return EMIT(CONSTANT, .operands = {push(NULL)}, .constant = value)->operands[0];
}

uint32_t field(uint32_t object, size_t index, struct type *type) {
  return EMIT(FIELD, .operands = {push(type), object, (uint32_t)(tagged + index)})->operands[0];
}

/* ---- Variables ---- */

struct type *stored_type(const struct variable *variable) {
  return variable->kind == VALUE
             ? variable->type
             : simple_type(variable->kind == EXCEPTION ? &base_tycons[INT] : &arrow_tycon);
}

void bind(struct variable *variable, uint32_t slot) {
  variable->owner = here;
  variable->slot = slot;
}

size_t capture(struct function *function, struct variable *variable) {
  size_t index = 1;
  struct capture **link = &function->captures;
  for (; *link && (*link)->variable != variable; link = &(*link)->next) index++;
  if (!*link) *link = NEW(struct capture, NULL, variable);
  return index;
}

uint32_t slot_of(struct variable *variable) {
  here->uses_environment |= variable == here->environment;
  if (variable->owner == here) return variable->slot;
  if (variable->global)
    return EMIT(GLOBAL, .operands = {push(stored_type(variable))},
                .constant = (word)variable->global)
        ->operands[0];
  if (!variable->owner && variable->kind == EXCEPTION) return constant(from_int(variable->tag));
  if (!variable->owner) return constant(constant_record(1, &(word){(word)&variable->code->entry}));
  return variable == here->self
             ? here->closure
             : field(here->closure, capture(here, variable), stored_type(variable));
}

/* ---- Types at run time ---- */

uint32_t environment_for(const struct description *description) {
  return description && description->has_variables ? slot_of(here->environment) : constant(0);
}

void emit_record_type(uint32_t object, struct type *type) {
  if (!bibop_checks_types(thread) || describe(type)->public.kind < BIBOP_PRODUCT) return;
  EMIT(RECORD_TYPE, .operands = {object, environment_for(describe(type))},
       .constant = (word)describe(type));
}

size_t first_field(const struct variable *constructor) {
  return !tagged && constructor->tycon->variants > 1;
}

void emit_record(uint32_t to, struct type *type, const struct variable *constructor, size_t count,
                 const uint32_t *slots) {
  word first = constructor ? constructor->tag : 0;
  bool is_ref = constructor && constructor->tycon->is_mutable;
  const uint32_t *list = memcpy(keep(count * sizeof *slots), slots, count * sizeof *slots);
  if (tagged) first |= header_of(is_ref ? MUTABLE_FIELDS : FIELDS, count);
  if (tagged || (constructor && first_field(constructor)))
    EMIT(RECORD_AFTER, .operands = {to, 0, (uint32_t)count}, .constant = first, .list = list);
  else
    EMIT(RECORD, .operands = {to, (uint32_t)count}, .list = list);
  emit_record_type(to, type);
}

/* The mentioner's own environment serves if it says the same, as it does for recursion. One with no
 * variables is a constant. Only the rest are allocated. */
void push_instance(const struct node *mention) {
  const struct generics *generics = mention->variable->generics;
  size_t outer = generics->variables[0]->index, count = outer + generics->count;
  struct type **types = keep(count * sizeof(void *)),
              *environment = simple_type(&environment_tycon);
  bool is_own = count <= here->variable_count;
  for (size_t i = 0; i < count; i++) {
    types[i] =
        i < outer
            ? here->variables[i]
            : actual((mention->instance ? mention->instance : generics->variables)[i - outer]);
    is_own = is_own && types[i] == here->variables[i];
  }
  const struct description *instance = describe(type_of(&tuple_tycon, count, types));
  uint32_t to = push(environment);
  const struct slot *slots = here->slots;
  if (is_own)
    EMIT(MOVE, .operands = {to, slot_of(here->environment)});
  else if (!instance->has_variables)
    EMIT(CONSTANT, .operands = {to},
         .constant = (word)NEW(bibop_environment, &instance->public, NULL));
  else
    emit_record(to, environment, NULL, 2,
                (uint32_t[]){constant((word)instance), slot_of(here->environment)});
  here->slots = slots;
}
