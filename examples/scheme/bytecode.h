/* The instructions, and the assembler that turns them into a code object.
 *
 * A frame is a return address, the procedure, its arguments, and then other variables and
 * temporaries. An instruction is 32-bit words: its opcode, and its operands, which are
 *
 *   d  a slot that it writes      n  a number          k  a value, in two words, with a relocation
 *   s  a slot that it reads       l  a jump's distance
 *
 * An instruction with a name stands in for a call to the procedure of that name. */
#ifndef SCHEME_BYTECODE_H
#define SCHEME_BYTECODE_H

#include "objects.h"

enum { PROCEDURE_SLOT = 1, FIRST_ARGUMENT = 2 };

// clang-format off
#define INSTRUCTIONS(X)                                                                            \
  X(ENTER, "nnnk", NULL)    /* required arguments, whether it takes more, frame size, name */      \
  X(CALL, "nn", NULL)       /* the new frame's first slot, arguments; the frame's fields follow */ \
  X(RECEIVE, "dn", NULL)    /* a return point: the result's slot, the size of this frame */        \
  X(TAIL_CALL, "nn", NULL)                                                                         \
  X(RETURN, "s", NULL)                                                                             \
  X(UNDERFLOW, "", NULL)                                                                           \
  X(JUMP, "l", NULL)                                                                               \
  X(JUMP_UNLESS, "sl", NULL)                                                                       \
  X(CONSTANT, "dk", NULL)                                                                          \
  X(MOVE, "ds", NULL)                                                                              \
  X(CLOSE, "dnnk", NULL)    /* the first of the slots that it captures, how many, code */          \
  X(FREE, "dsn", NULL)                                                                             \
  X(GET_GLOBAL, "dk", NULL)                                                                        \
  X(SET_GLOBAL, "snk", NULL) /* the number says whether it is a definition */                      \
  X(MAKE_BOX, "ds", NULL)                                                                          \
  X(UNBOX, "ds", NULL)                                                                             \
  X(SET_BOX, "ss", NULL)                                                                           \
  X(CONS, "dss", "cons") X(CAR, "ds", "car") X(CDR, "ds", "cdr")                                   \
  X(SET_CAR, "dss", "set-car!") X(SET_CDR, "dss", "set-cdr!")                                      \
  X(IS_PAIR, "ds", "pair?") X(IS_NULL, "ds", "null?") X(NOT, "ds", "not") X(EQ, "dss", "eq?")      \
  X(VECTOR_REF, "dss", "vector-ref") X(VECTOR_SET, "dsss", "vector-set!")                          \
  X(ADD, "dss", "+") X(SUBTRACT, "dss", "-") X(MULTIPLY, "dss", "*") X(DIVIDE, "dss", "/")         \
  X(EQUAL, "dss", "=") X(LESS, "dss", "<") X(GREATER, "dss", ">")                                  \
  X(AT_MOST, "dss", "<=") X(AT_LEAST, "dss", ">=")
// clang-format on

#define AS_OPCODE(opcode, operands, name) OP_##opcode,
enum opcode { INSTRUCTIONS(AS_OPCODE) OPCODE_COUNT };

extern const struct opcode_info { const char *operands, *name; } opcodes[OPCODE_COUNT];

/* An instruction before assembly. Jumps only go forwards. */
struct instruction {
  struct instruction *previous;
  enum opcode opcode;
  uint32_t operands[4]; /* in order, but for these two */
  value constant;
  struct instruction *after; /* a jump goes to whatever follows this */
  uint32_t end;              /* for the assembler: its end's offset, and what is live there */
  uint64_t *live;
};

/* Makes a code object of the instructions up to `last`, which use `frame_size` slots. */
value assemble(struct instruction *last, size_t frame_size);

/* Zeroed memory for the compiler, which lasts until the next poll. */
void *scratch(size_t size);
#define NEW(type, ...) ((type *)memcpy(scratch(sizeof(type)), &(type){__VA_ARGS__}, sizeof(type)))

#endif
