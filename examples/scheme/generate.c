/* Turns a tree into instructions. Slots are handed out like a stack: `top` is the first free one.
 */
#include "syntax.h"

/* In place of a destination slot: return the value. */
enum { TAIL = 0 };

struct captured {
  struct captured *next;
  struct variable *variable;
};

struct function {
  const struct node *lambda;
  struct instruction *last;
  struct captured *captured; /* in the order of the closure's slots */
  uint32_t frame_size;
};

static void compile(struct function *f, const struct node *node, uint32_t to, uint32_t top);

static struct instruction *emit(struct function *f, enum opcode opcode, uint32_t a, uint32_t b,
                                uint32_t c) {
  return f->last =
             NEW(struct instruction, .previous = f->last, .opcode = opcode, .operands = {a, b, c});
}

static uint32_t use_slot(struct function *f, uint32_t slot) {
  if (slot >= f->frame_size) f->frame_size = slot + 1;
  return slot;
}

/* The slot that holds a variable, or its box. It is loaded into `spare` if it is not in the frame.
 */
static uint32_t locate(struct function *f, struct variable *variable, uint32_t spare) {
  if (variable->owner == f) return variable->slot;
  if (variable->self == f->lambda && !variable->boxed) return PROCEDURE_SLOT;
  uint32_t index = 1;
  struct captured **link = &f->captured;
  for (; *link && (*link)->variable != variable; link = &(*link)->next) index++;
  if (!*link) *link = NEW(struct captured, NULL, variable);
  emit(f, OP_FREE, use_slot(f, spare), PROCEDURE_SLOT, index);
  return spare;
}

static void move(struct function *f, uint32_t to, uint32_t from) {
  if (to != from) emit(f, OP_MOVE, use_slot(f, to), from, 0);
}

/* The slot that holds a value, which is `top` unless the value is already in another. */
static uint32_t operand(struct function *f, const struct node *node, uint32_t top) {
  if (node->kind == N_LOCAL && !node->variable->boxed) return locate(f, node->variable, top);
  compile(f, node, use_slot(f, top), top);
  return top;
}

/* The variable's first value is in its slot, or for an unboxed definition will be. */
static void place(struct function *f, struct variable *variable, uint32_t slot) {
  variable->owner = f;
  variable->slot = use_slot(f, slot);
  if (variable->boxed) emit(f, OP_MAKE_BOX, slot, slot, 0);
}

static value compile_function(struct function *f) {
  const struct node *lambda = f->lambda;
  uint32_t count = (uint32_t)lambda->variable_count;
  struct instruction *enter = emit(f, OP_ENTER, count - lambda->flag, lambda->flag, 0);
  for (uint32_t i = 0; i < count; i++) place(f, lambda->variables[i], FIRST_ARGUMENT + i);
  compile(f, lambda->parts[0], TAIL, FIRST_ARGUMENT + count);
  enter->operands[2] = f->frame_size;
  enter->constant = lambda->datum;
  return assemble(f->last, f->frame_size);
}

static void compile_lambda(struct function *f, const struct node *lambda, uint32_t to,
                           uint32_t top) {
  struct function inner = {.lambda = lambda, .frame_size = FIRST_ARGUMENT};
  value code = compile_function(&inner);
  uint32_t count = 0;
  for (const struct captured *c = inner.captured; c; c = c->next, count++)
    move(f, top + count, locate(f, c->variable, top + count));
  if (count)
    emit(f, OP_CLOSE, to, top, count)->constant = code;
  else
    emit(f, OP_CONSTANT, to, 0, 0)->constant = MAKE(CLOSURE, code);
}

static void compile_if(struct function *f, const struct node *node, uint32_t to, uint32_t top) {
  const struct node *test = node->parts[0];
  bool negated = test->kind == N_INLINE && test->datum == OP_NOT;
  struct instruction *branch =
      emit(f, OP_JUMP_UNLESS, operand(f, negated ? test->parts[0] : test, top), 0, 0);
  compile(f, node->parts[1 + negated], to, top);
  struct instruction *skip = to == TAIL ? NULL : emit(f, OP_JUMP, 0, 0, 0);
  branch->after = f->last;
  compile(f, node->parts[2 - negated], to, top);
  if (skip) skip->after = f->last;
}

static void compile_block(struct function *f, const struct node *node, uint32_t to, uint32_t top) {
  size_t next = 0;
  for (size_t i = 0; i < node->variable_count; i++, top++) {
    if (node->kind == N_LET)
      compile(f, node->parts[next++], use_slot(f, top), top);
    else if (node->variables[i]->boxed)
      emit(f, OP_CONSTANT, top, 0, 0)->constant = UNBOUND;
    place(f, node->variables[i], top);
  }
  for (; next + 1 < node->count; next++) compile(f, node->parts[next], use_slot(f, top), top);
  compile(
      f, node->count ? node->parts[next] : &(struct node){.kind = N_CONSTANT, .datum = UNSPECIFIED},
      to, top);
}

static void compile_call(struct function *f, const struct node *node, uint32_t to, uint32_t top) {
  for (uint32_t i = 0, slot = top + PROCEDURE_SLOT; i < node->count; i++, slot++)
    compile(f, node->parts[i], use_slot(f, slot), slot);
  emit(f, to == TAIL ? OP_TAIL_CALL : OP_CALL, top, (uint32_t)node->count - 1, 0);
  if (to != TAIL) emit(f, OP_RECEIVE, to, top, 0);
}

static void compile_inline(struct function *f, const struct node *node, uint32_t to, uint32_t top) {
  uint32_t from[3] = {0};
  for (uint32_t i = 0; i < node->count; i++) from[i] = operand(f, node->parts[i], top + i);
  emit(f, (enum opcode)node->datum, to, from[0], from[1])->operands[3] = from[2];
}

static void compile_assignment(struct function *f, const struct node *node, uint32_t to,
                               uint32_t top) {
  if (node->variable && !node->variable->boxed) {
    compile(f, node->parts[0], node->variable->slot, top);
  } else {
    uint32_t from = operand(f, node->parts[0], top);
    if (node->variable)
      emit(f, OP_SET_BOX, locate(f, node->variable, top + 1), from, 0);
    else
      emit(f, OP_SET_GLOBAL, from, node->flag, 0)->constant = node->datum;
  }
  emit(f, OP_CONSTANT, to, 0, 0)->constant = UNSPECIFIED;
}

/* `to` is written only when nothing more will be read, so it may be `top` itself. */
static void compile(struct function *f, const struct node *node, uint32_t to, uint32_t top) {
  check_depth();
  bool passes_on =
      node->kind == N_IF || node->kind == N_BODY || node->kind == N_LET || node->kind == N_CALL;
  if (to == TAIL && !passes_on) {
    emit(f, OP_RETURN, operand(f, node, top), 0, 0);
    return;
  }
  switch (node->kind) {
  case N_CONSTANT: emit(f, OP_CONSTANT, to, 0, 0)->constant = node->datum; break;
  case N_GLOBAL: emit(f, OP_GET_GLOBAL, to, 0, 0)->constant = node->datum; break;
  case N_LOCAL:
    if (node->variable->boxed)
      emit(f, OP_UNBOX, to, locate(f, node->variable, to), 0);
    else
      move(f, to, locate(f, node->variable, to));
    break;
  case N_SET_LOCAL:
  case N_DEFINE:
  case N_SET_GLOBAL: compile_assignment(f, node, to, top); break;
  case N_IF: compile_if(f, node, to, top); break;
  case N_BODY:
  case N_LET: compile_block(f, node, to, top); break;
  case N_LAMBDA: compile_lambda(f, node, to, top); break;
  case N_CALL: compile_call(f, node, to, top); break;
  case N_INLINE: compile_inline(f, node, to, top); break;
  }
}

value generate(struct node *tree) {
  struct node *lambda = scratch(sizeof *lambda + sizeof(void *));
  *lambda = (struct node){.kind = N_LAMBDA, .datum = FALSE};
  lambda->parts[0] = tree;
  return MAKE(CLOSURE,
              compile_function(&(struct function){.lambda = lambda, .frame_size = FIRST_ARGUMENT}));
}
