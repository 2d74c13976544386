/* The frames are in a bibop_stack. Objects move only on entry to a function and in a primitive,
 * each of which describes its own frame as if it had made a call. */
#include "runtime/vm.h"

#include "runtime/primitives.h"
#include "runtime/regions.h"

/* Spare, above any frame: a return address, and an environment that is fetched before ENTER. */
enum { STACK_WORDS = 16384, SPARE_WORDS = 2 };

static bibop_stack *stack;
static word failures[FAIL];

static inline word constant_at(const uint32_t *ip) {
  word constant = 0;
  memcpy(&constant, ip, sizeof constant);
  return constant;
}

/* What follows an instruction's operands and the fields for a frame of `size` words. */
static inline const uint32_t *after_fields(const uint32_t *fields, size_t size) {
  return fields + BIBOP_TYPED_FRAME_BYTES(size) / sizeof *fields;
}

static inline void save(word *fp, size_t size, const uint32_t *return_point) {
  stack->top = fp + size;
  stack->arguments = 0;
  *stack->top = (word)return_point;
}

/* Lets the collector run, and makes room for a frame. Returns where the frame now is. */
static word *make_way(word *fp, const uint32_t *ip) {
  for (bool has_collected = false;; has_collected = true) {
    save(fp, ip[1], after_fields(ip + 3, ip[1]));
    if (!(has_collected ? bibop_collect(thread, BIBOP_OLDEST) : bibop_poll(thread))) fail_in_heap();
    stack->top = fp;
    stack->arguments = ip[1] - 1;
    if (bibop_stack_overflow(thread, stack, ip[2] + 2 * SPARE_WORDS)) return stack->top;
    if (has_collected) fail_in_heap();
    fp = stack->top;
  }
}

/* Brings back older frames, and returns the newest return address's place; or NULL at the end. */
static word *older_frames(word *fp) {
  if (!stack->rest) return NULL;
  stack->top = fp;
  stack->arguments = 0;
  if (!bibop_stack_underflow(thread, stack)) fail_in_heap();
  return stack->top;
}

static _Noreturn void uncaught(word exception, unsigned line) {
  const word *fields = fields_of(exception);
  if (fields[1] != from_int(FAIL)) fail(line, "uncaught exception %s", code_of(exception)->name);
  fail(line, "uncaught exception Fail: %.*s", (int)size_of(fields[2]), bytes_of(fields[2]));
}

static inline word *allocate(bibop_thread *t, size_t words) {
  size_t bytes = words * sizeof(word);
  word *object = global_region              ? bibop_region_alloc(t, next_place, bytes)
                 : bibop_has_room(t, bytes) ? bibop_take(t, bytes)
                                            : bibop_alloc(t, bytes);
  if (!object) fail_in_heap();
  return object;
}

static inline double as_real(word bits) {
  double real = 0;
  memcpy(&real, &bits, sizeof real);
  return real;
}

static inline word as_word(double real) {
  word bits = 0;
  memcpy(&bits, &real, sizeof bits);
  return bits;
}

static inline double unbox(word box) { return as_real(((const word *)(box - 1))[1]); }

static inline word box(bibop_thread *t, double real) {
  word *words = allocate(t, 2);
  words[0] = header_of(BYTES, sizeof real);
  words[1] = as_word(real);
  return (word)words + 1;
}

/* ML rounds towards minus infinity. */
static inline int64_t modulo(int64_t a, int64_t b) {
  int64_t rest = b == -1 ? 0 : a % b;
  return rest && (rest < 0) != (b < 0) ? rest + b : rest;
}

static inline word shift_of(word count) { return count >> 1 < 63 ? count >> 1 : 63; }

#define AS_LABEL(opcode, operands) &&do_##opcode,
#define NEXT(words) goto *labels[*(ip += (words)) & 0xff] // NOLINT(bugprone-macro-parentheses)
#define A fp[ip[1]]
#define B fp[ip[2]]
#define C fp[ip[3]]
#define SIGNED(slot) ((int64_t)(slot))
#define WORDS(object) ((word *)((object)-tag))
#define FAIL_IF(condition, which)                                                                  \
  if (__builtin_expect(condition, 0)) {                                                            \
    result = failures[which];                                                                      \
    goto raise;                                                                                    \
  }

static void interpret(word *fp, const uint32_t *ip) { // NOLINT(readability-function-size)
  static const void *const labels[] = {INSTRUCTIONS(AS_LABEL)};
  bibop_thread *const t = thread;
  const unsigned tag = tagged;
  word result = 0, *object = NULL;
  int64_t number = 0, exceptions = 0;
  unsigned line = 0;
  NEXT(0);

do_ENTER:
  if (fp + ip[2] + 2 * SPARE_WORDS > stack->limit || bibop_poll_is_due(t)) fp = make_way(fp, ip);
  ip = after_fields(ip + 3, ip[1]);
  NEXT(0);
do_CALL:
  fp += ip[1] - 1;
  fp[0] = (word)after_fields(ip + 3, ip[1] - 1);
  ip = *(const uint32_t **)WORDS(fp[2])[tag];
  NEXT(0);
do_CALL_KNOWN:
  fp += ip[1] - 1;
  fp[0] = (word)after_fields(ip + 5, ip[1] - 1);
  ip = ((const struct code *)constant_at(ip + 3))->entry;
  NEXT(0);
do_TAIL_CALL:
  fp[1] = A;
  fp[2] = (&A)[1];
  ip = *(const uint32_t **)WORDS(fp[2])[tag];
  NEXT(0);
do_TAIL_CALL_KNOWN:
  for (size_t i = 0; i < ip[2]; i++) fp[1 + i] = (&A)[i];
  ip = ((const struct code *)constant_at(ip + 3))->entry;
  NEXT(0);
do_RETURN:
  result = A;
  ip = (const uint32_t *)fp[0];
  NEXT(0);
do_RECEIVE:
  fp -= ip[2];
  A = result;
  NEXT(4);
do_UNDERFLOW:
  if (!(fp = older_frames(fp))) return;
  ip = (const uint32_t *)fp[0];
  NEXT(0);

do_FAIL:
  result = failures[ip[1]];
raise:
  line = *ip >> LINE_SHIFT;
  goto unwind;
do_RAISE:
  result = A;
  if (*ip >> LINE_SHIFT) line = *ip >> LINE_SHIFT;
unwind: /* A handler costs nothing until then: its return point names it. */
  do {
    if (fp == stack->base && !(fp = older_frames(fp))) uncaught(result, line);
    ip = (const uint32_t *)fp[0];
    fp -= ip[2];
    if (!line) line = *ip >> LINE_SHIFT;
  } while (!ip[3]);
  NEXT(4 + ip[3]);

do_RECORD:
  object = allocate(t, ip[2]);
  for (size_t i = 0; i < ip[2]; i++) object[i] = fp[ip[3 + i]];
  A = (word)object;
  NEXT(3 + ip[2]);
do_RECORD_AFTER:
  object = allocate(t, 1 + ip[4]);
  object[0] = constant_at(ip + 2);
  for (size_t i = 0; i < ip[4]; i++) object[1 + i] = fp[ip[5 + i]];
  A = (word)object + tag;
  NEXT(5 + ip[4]);
do_RECORD_TYPE:
  if (!bibop_record_type(t, (void *)A, (void *)constant_at(ip + 3), (void *)B)) fail_in_heap();
  NEXT(5);
do_PRIMITIVE:
  save(fp, ip[6], after_fields(ip + 7, ip[6]));
  A = ((primitive_function *)constant_at(ip + 4))(&B);
  number = failure;
  failure = NO_FAILURE;
  FAIL_IF(number, number)
  ip = after_fields(ip + 7, ip[6]);
  NEXT(0);
do_RESET_REGION:
  if (in_mode(A, ip[2]) & BIBOP_AT_BOTTOM && !bibop_region_reset(t, bibop_region_of((bibop_at){A})))
    fail_in_heap();
  NEXT(3);
do_DIV:
  FAIL_IF(!C, DIV)
  FAIL_IF(SIGNED(B) == INT64_MIN && SIGNED(C) >> tag == -1, OVERFLOW)
  number = SIGNED(B) / SIGNED(C);
  A = (word)(number - (SIGNED(B) % SIGNED(C) && (SIGNED(B) < 0) != (SIGNED(C) < 0))) << tag;
  NEXT(4);

  // clang-format off
do_JUMP:           NEXT(2 + ip[1]);
do_UNLESS_IS:      if (A == constant_at(ip + 3)) NEXT(5); NEXT(5 + ip[2]);
do_UNLESS_OBJECT:  if (A >= LEAST_ADDRESS) NEXT(3); NEXT(3 + ip[2]);
do_UNLESS_VARIANT: if ((*WORDS(A) & 0xffff) == ip[3]) NEXT(4); NEXT(4 + ip[2]);
do_CATCH:          A = result; NEXT(2);
do_CONSTANT:       A = constant_at(ip + 2); NEXT(4);
do_MOVE:           A = B; NEXT(3);
do_UNIQUE:         A = (word)--exceptions << tag; NEXT(2);
do_GLOBAL:         A = *(word *)constant_at(ip + 2); NEXT(4);
do_SET_GLOBAL:     *(word *)constant_at(ip + 2) = A; NEXT(4);
do_PUSH_REGION:    A = regions_push((struct region_plan *)constant_at(ip + 2)); NEXT(4);
do_POP_REGIONS:    regions_unwind(regions_depth() - ip[1]); NEXT(2);
do_MARK_REGIONS:   A = regions_depth(); NEXT(2);
do_UNWIND_REGIONS: regions_unwind(A); NEXT(2);
do_PLACE:          next_place.bits = in_mode(A, ip[2]); NEXT(3);
do_PASS_REGION:    A = in_mode(B, ip[3]); NEXT(4);
do_FIELD:          A = WORDS(B)[ip[3]]; NEXT(4);
do_SET_FIELD:      bibop_store(t, &WORDS(A)[ip[2]], C); NEXT(4);
do_EQUAL:          A = (word)are_equal(B, C, (void *)constant_at(ip + 5), (void *)fp[ip[4]]) << tag; NEXT(7);
do_IDENTICAL:      A = (word)(B == C) << tag; NEXT(4);
do_NOT:            A = (word)!B << tag; NEXT(3);
do_LENGTH:         A = size_of(B) << tag; NEXT(3);
do_ELEMENT:        FAIL_IF(C >> tag >= size_of(B), SUBSCRIPT) A = WORDS(B)[1 + (C >> tag)]; NEXT(4);
do_SET_ELEMENT:    FAIL_IF(C >> tag >= size_of(B), SUBSCRIPT)
                   bibop_store(t, &WORDS(B)[1 + (C >> tag)], fp[ip[4]]); A = 0; NEXT(5);
do_ADD:            FAIL_IF(__builtin_add_overflow(SIGNED(B), SIGNED(C), &number), OVERFLOW) A = (word)number; NEXT(4);
do_SUBTRACT:       FAIL_IF(__builtin_sub_overflow(SIGNED(B), SIGNED(C), &number), OVERFLOW) A = (word)number; NEXT(4);
do_MULTIPLY:       FAIL_IF(__builtin_mul_overflow(SIGNED(B) >> tag, SIGNED(C), &number), OVERFLOW) A = (word)number; NEXT(4);
do_MOD:            FAIL_IF(!C, DIV) A = (word)modulo(SIGNED(B), SIGNED(C)); NEXT(4);
do_LESS:           A = (word)(SIGNED(B) < SIGNED(C)) << tag; NEXT(4);
do_AT_MOST:        A = (word)(SIGNED(B) <= SIGNED(C)) << tag; NEXT(4);
do_TO_WORD:        A = B << !tag; NEXT(3);
do_FROM_WORD:      A = (word)(SIGNED(B) >> !tag); NEXT(3);
do_WORD_ADD:       A = B + C; NEXT(4);
do_WORD_SUBTRACT:  A = B - C; NEXT(4);
do_WORD_MULTIPLY:  A = (B >> 1) * C; NEXT(4);
do_WORD_DIV:       FAIL_IF(!C, DIV) A = B / C << 1; NEXT(4);
do_WORD_MOD:       FAIL_IF(!C, DIV) A = B % C; NEXT(4);
do_WORD_LESS:      A = (word)(B < C) << tag; NEXT(4);
do_WORD_AT_MOST:   A = (word)(B <= C) << tag; NEXT(4);
do_AND:            A = B & C; NEXT(4);
do_OR:             A = B | C; NEXT(4);
do_XOR:            A = B ^ C; NEXT(4);
do_LEFT:           A = B << shift_of(C); NEXT(4);
do_RIGHT:          A = B >> shift_of(C) & ~(word)1; NEXT(4);
do_SIGNED_RIGHT:   A = (word)(SIGNED(B) >> shift_of(C)) & ~(word)1; NEXT(4);
do_REAL_ADD:       A = as_word(as_real(B) + as_real(C)); NEXT(4);
do_REAL_SUBTRACT:  A = as_word(as_real(B) - as_real(C)); NEXT(4);
do_REAL_MULTIPLY:  A = as_word(as_real(B) * as_real(C)); NEXT(4);
do_REAL_DIVIDE:    A = as_word(as_real(B) / as_real(C)); NEXT(4);
do_REAL_LESS:      A = as_real(B) < as_real(C); NEXT(4);
do_REAL_AT_MOST:   A = as_real(B) <= as_real(C); NEXT(4);
do_BOXED_ADD:      A = box(t, unbox(B) + unbox(C)); NEXT(4);
do_BOXED_SUBTRACT: A = box(t, unbox(B) - unbox(C)); NEXT(4);
do_BOXED_MULTIPLY: A = box(t, unbox(B) * unbox(C)); NEXT(4);
do_BOXED_DIVIDE:   A = box(t, unbox(B) / unbox(C)); NEXT(4);
do_BOXED_LESS:     A = (word)(unbox(B) < unbox(C)) << 1; NEXT(4);
do_BOXED_AT_MOST:  A = (word)(unbox(B) <= unbox(C)) << 1; NEXT(4);
  // clang-format on
}

void vm_run(const uint32_t *entry) {
  static const uint32_t underflow[] = {OP_UNDERFLOW};
  static const char *const names[FAIL] = {NULL,       "Bind",   "Match", "Div",
                                          "Overflow", "Domain", "Size",  "Subscript"};
  for (int i = BIND; i < FAIL; i++)
    failures[i] =
        constant_record(2, (word[]){(word)&NEW(struct code, .name = names[i])->entry, from_int(i)});
  if (!(stack = bibop_stack_new(thread, STACK_WORDS, underflow))) fail_in_heap();
  interpret(stack->base, entry);
}
