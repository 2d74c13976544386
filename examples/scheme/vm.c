/* The interpreter. Its frames are in a bibop_stack, and its registers are `fp`, the current frame,
 * and `ip`, which points into a code object.
 *
 * Objects move only while `fp` is the stack's top and everything above it is an argument: on entry
 * to a procedure, in a primitive, and on underflow. `ip` is dead at all three, and is found again
 * from the procedure or the return address, which the collector has brought up to date. */
#include "vm.h"

#include "bytecode.h"
#include "numbers.h"

#include <bibop_code.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { STACK_WORDS = 4096, SPARE_WORDS = 8 }; /* spare above any frame, for raising an error */

static bibop_stack *stack;
static uintptr_t code_entry; /* from a code value to its first instruction */
static value *failing_frame; /* the frame to replace if the running instruction fails */

static const uint32_t underflow[] = {OP_UNDERFLOW};

/* The interpreter runs these two itself. */
static const struct primitive apply = {"apply", 2, MANY, NULL, NULL},
                              call_cc = {"%call/cc", 1, 1, NULL, NULL};

void vm_init(void) {
  stack = (bibop_stack *)checked((value)bibop_stack_new(thread, STACK_WORDS, underflow));
  value code =
      checked(bibop_code_new(thread, &(bibop_code){.bytes = underflow, .size = sizeof underflow}));
  code_entry = (uintptr_t)bibop_code_bytes(thread, code) - code;
  set_slot(keep_global(global_of(symbol(apply.name), SYMBOL_SYSTEM)), GLOBAL_VALUE,
           MAKE(PRIMITIVE, (value)&apply));
  set_slot(keep_global(global_of(symbol(call_cc.name), SYMBOL_SYSTEM)), GLOBAL_VALUE,
           MAKE(PRIMITIVE, (value)&call_cc));
}

static inline void save(value *fp, size_t words) {
  stack->top = failing_frame = fp;
  stack->arguments = words;
}

/* Makes room for a frame, and lets the collector run. Returns where the frame now is. */
static value *make_way(value *fp, size_t arguments, size_t frame_size) {
  save(fp, 1 + arguments);
  checked(bibop_stack_overflow(thread, stack, frame_size + SPARE_WORDS) && bibop_poll(thread));
  return failing_frame = stack->top;
}

static inline const uint32_t *entry_of(value closure) {
  return (const uint32_t *)(slots(closure)[0] + code_entry);
}

static inline value constant_at(const uint32_t *ip) {
  value constant = 0;
  memcpy(&constant, ip, sizeof constant);
  return constant;
}

static _Noreturn void wrong_count(value name, size_t count) {
  fail(list1(name == FALSE ? symbol("lambda") : name), "%zu argument%s cannot be passed to", count,
       count == 1 ? "" : "s");
}

/* Replaces the last of `*count` arguments by its elements, and drops the first. */
static value *spread(value *fp, size_t *count) {
  intptr_t extra = list_length(fp[PROCEDURE_SLOT + *count]);
  if (extra < 0) wrong_type(fp[PROCEDURE_SLOT + *count], "a list");
  fp = make_way(fp, *count, FIRST_ARGUMENT + *count + (size_t)extra);
  value list = fp[PROCEDURE_SLOT + *count];
  memmove(fp + PROCEDURE_SLOT, fp + FIRST_ARGUMENT, --*count * sizeof(value));
  for (--*count; list != NIL; list = cdr(list)) fp[FIRST_ARGUMENT + (*count)++] = car(list);
  return fp;
}

/* Turns a call of call/cc into a call of its argument. */
static value *capture(void) {
  checked(bibop_stack_capture(thread, stack));
  value *fp = stack->top;
  fp[PROCEDURE_SLOT] = fp[FIRST_ARGUMENT];
  fp[FIRST_ARGUMENT] = MAKE(CONTINUATION, stack->rest);
  return fp;
}

static _Noreturn void refuse(const char *name, value v, const char *expected) {
  who = name;
  wrong_type(v, expected);
}

static inline value pair_for(const char *name, value v) {
  if (!is_pair(v)) refuse(name, v, "a pair");
  return v;
}

static inline size_t index_for(const char *name, value vector, value index) {
  if (type_of(vector) != VECTOR) refuse(name, vector, "a vector");
  if (!is_fixnum(index) || index / 8 >= length_of(vector)) refuse(name, index, "in range");
  return index / 8;
}

static inline value bound(value global) {
  if (slots(global)[GLOBAL_VALUE] == UNBOUND)
    fail(list1(slots(global)[GLOBAL_NAME]), "unbound variable:");
  return slots(global)[GLOBAL_VALUE];
}

static inline value unbox(value box) {
  if (slots(box)[0] == UNBOUND) fail(NIL, "a variable is used before its definition has run");
  return slots(box)[0];
}

static inline value close_over(value code, const value *captured, size_t count) {
  value closure = make_unfilled(CLOSURE, 1 + count);
  slots(closure)[0] = code;
  for (size_t i = 0; i < count; i++) slots(closure)[1 + i] = captured[i];
  return closure;
}

#define AS_LABEL(opcode, operands, name) &&do_##opcode,
#define NEXT(words) goto *labels[*(ip += (words))] // NOLINT(bugprone-macro-parentheses)
#define A fp[ip[1]]
#define B fp[ip[2]]
#define C fp[ip[3]]

/* Calls the procedure in the frame `fp` with `count` arguments, and runs until the stack is empty.
 */
static value interpret(value *fp, size_t count) { // NOLINT(readability-function-size)
  static const void *const labels[] = {INSTRUCTIONS(AS_LABEL)};
  const uint32_t *ip = NULL;
  value result = 0;

call:
  failing_frame = fp;
  if (type_of(fp[PROCEDURE_SLOT]) != CLOSURE) goto call_other;
  ip = entry_of(fp[PROCEDURE_SLOT]);
do_ENTER:
  if (fp + ip[3] + SPARE_WORDS > stack->limit || bibop_poll_is_due(thread)) {
    fp = make_way(fp, count, ip[3]);
    ip = entry_of(fp[PROCEDURE_SLOT]);
  }
  if (count != ip[1] && (!ip[2] || count < ip[1])) wrong_count(constant_at(ip + 4), count);
  if (ip[2]) fp[FIRST_ARGUMENT + ip[1]] = list_from(count - ip[1], fp + FIRST_ARGUMENT + ip[1]);
  NEXT(6);

call_other:
  save(fp, 1 + count);
  if (type_of(fp[PROCEDURE_SLOT]) == PRIMITIVE) {
    const struct primitive *primitive = (const struct primitive *)slots(fp[PROCEDURE_SLOT])[0];
    who = primitive->name;
    if (count < primitive->least || count > primitive->most) wrong_count(symbol(who), count);
    if (!primitive->run) {
      fp = primitive == &apply ? spread(fp, &count) : capture();
      goto call;
    }
    result = primitive->run(fp + FIRST_ARGUMENT, count);
  } else if (type_of(fp[PROCEDURE_SLOT]) == CONTINUATION) { /* only the prelude has these */
    result = fp[FIRST_ARGUMENT];
    checked(bibop_stack_resume(thread, stack, slots(fp[PROCEDURE_SLOT])[0]));
    fp = stack->top;
  } else {
    fail(list1(fp[PROCEDURE_SLOT]), "not a procedure:");
  }
  ip = (const uint32_t *)fp[0];
  NEXT(0);

do_CALL:
  count = ip[2];
  fp += ip[1];
  fp[0] = (value)(ip + 3) + BIBOP_FRAME_BYTES(ip[1]);
  goto call;
do_TAIL_CALL:
  count = ip[2];
  for (size_t i = PROCEDURE_SLOT; i < FIRST_ARGUMENT + count; i++) fp[i] = fp[ip[1] + i];
  goto call;
do_RETURN:
  result = A;
  ip = (const uint32_t *)fp[0];
  NEXT(0);
do_RECEIVE:
  failing_frame = fp -= ip[2];
  A = result;
  NEXT(3);
do_UNDERFLOW:
  if (!stack->rest) return result;
  fp[1] = result;
  save(fp, 1);
  checked(bibop_stack_underflow(thread, stack) && bibop_poll(thread));
  fp = stack->top;
  result = fp[1];
  ip = (const uint32_t *)fp[0];
  NEXT(0);

  // clang-format off
do_JUMP:        NEXT(2 + ip[1]);
do_JUMP_UNLESS: if (A != FALSE) NEXT(3); NEXT(3 + ip[2]);
do_CONSTANT:    A = constant_at(ip + 2); NEXT(4);
do_MOVE:        A = B; NEXT(3);
do_CLOSE:       A = close_over(constant_at(ip + 4), &B, ip[3]); NEXT(6);
do_FREE:        A = slots(B)[ip[3]]; NEXT(4);
do_GET_GLOBAL:  A = bound(constant_at(ip + 2)); NEXT(4);
do_SET_GLOBAL:  if (!ip[2]) bound(constant_at(ip + 3));
                set_slot(constant_at(ip + 3), GLOBAL_VALUE, A); NEXT(5);
do_MAKE_BOX:    result = make_unfilled(BOX, 1); slots(result)[0] = B; A = result; NEXT(3);
do_UNBOX:       A = unbox(B); NEXT(3);
do_SET_BOX:     set_slot(A, 0, B); NEXT(3);
do_CONS:        A = cons(B, C); NEXT(4);
do_CAR:         A = car(pair_for("car", B)); NEXT(3);
do_CDR:         A = cdr(pair_for("cdr", B)); NEXT(3);
do_SET_CAR:     set_car(pair_for("set-car!", B), C); A = UNSPECIFIED; NEXT(4);
do_SET_CDR:     set_cdr(pair_for("set-cdr!", B), C); A = UNSPECIFIED; NEXT(4);
do_IS_PAIR:     A = boolean(is_pair(B)); NEXT(3);
do_IS_NULL:     A = boolean(B == NIL); NEXT(3);
do_NOT:         A = boolean(B == FALSE); NEXT(3);
do_EQ:          A = boolean(B == C); NEXT(4);
do_VECTOR_REF:  A = slots(B)[index_for("vector-ref", B, C)]; NEXT(4);
do_VECTOR_SET:  set_slot(B, index_for("vector-set!", B, C), fp[ip[4]]); A = UNSPECIFIED; NEXT(5);
do_ADD:         A = calculate('+', B, C); NEXT(4);
do_SUBTRACT:    A = calculate('-', B, C); NEXT(4);
do_MULTIPLY:    A = calculate('*', B, C); NEXT(4);
do_DIVIDE:      A = calculate('/', B, C); NEXT(4);
do_EQUAL:       A = boolean(holds("=", SAME, B, C)); NEXT(4);
do_LESS:        A = boolean(holds("<", BELOW, B, C)); NEXT(4);
do_GREATER:     A = boolean(holds(">", ABOVE, B, C)); NEXT(4);
do_AT_MOST:     A = boolean(holds("<=", BELOW | SAME, B, C)); NEXT(4);
do_AT_LEAST:    A = boolean(holds(">=", ABOVE | SAME, B, C)); NEXT(4);
  // clang-format on
}

/* An error never returns, so the frame that failed makes a tail call to the prelude's handler. */
static value *frame_for_failure(void) {
  value *fp = failing_frame,
        handler = slots(global_of(symbol("%fail"), SYMBOL_SYSTEM))[GLOBAL_VALUE];
  if (handler == UNBOUND) {
    (void)fprintf(stderr, "bibop-scheme: in the prelude: %s\n", c_string(failure.message));
    exit(1);
  }
  memcpy(fp + PROCEDURE_SLOT, (value[]){handler, failure.kind, failure.message, failure.irritants},
         4 * sizeof(value));
  return fp;
}

value vm_run(value procedure) {
  if (setjmp(failure.target)) return interpret(frame_for_failure(), 3);
  stack->base[PROCEDURE_SLOT] = procedure;
  return interpret(stack->base, 0);
}

PRIMITIVE("%procedure-name", 1, 1) {
  if (type_of(a[0]) == CLOSURE) return constant_at(entry_of(a[0]) + 4);
  return symbol(((const struct primitive *)slots(expect(a[0], PRIMITIVE))[0])->name);
}
