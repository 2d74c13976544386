/* The instructions, and the assembler.
 *
 * A frame is a return address, the arguments, the type environment of a polymorphic function, the
 * closure of a local one, and then variables and temporaries. An instruction is 32-bit words: its
 * opcode with its line above it, and its operands, which are
 *
 *   d  a slot that it writes      n  a number             k  a constant, in two words
 *   s  a slot that it reads       l  a jump's distance    *  a count, and so many slots that it
 * reads a  the first of a run of slots that it reads; the next operand counts them f  the fields
 * that describe its frame to the collector, as a return point has them */
#ifndef ML_RUNTIME_BYTECODE_H
#define ML_RUNTIME_BYTECODE_H

#include "runtime/values.h"

// clang-format off
#define REAL_INSTRUCTIONS(X, prefix)                                                               \
  X(prefix##ADD, "dss") X(prefix##SUBTRACT, "dss") X(prefix##MULTIPLY, "dss")                      \
  X(prefix##DIVIDE, "dss") X(prefix##LESS, "dss") X(prefix##AT_MOST, "dss")

#define INSTRUCTIONS(X)                                                                            \
  X(ENTER, "nnf")          /* the frame's size now, and at most */                                 \
  X(CALL, "anf")           /* the new frame's return address goes just before its arguments */     \
  X(CALL_KNOWN, "ankf")                                                                            \
  X(RECEIVE, "dnl")        /* a return point: the result, this frame's size, a handler or 0 */     \
  X(TAIL_CALL, "an") X(TAIL_CALL_KNOWN, "ank") X(RETURN, "s") X(RAISE, "s") X(FAIL, "n")           \
  X(JUMP, "l")             /* from TAIL_CALL to here, none goes on to the next */                  \
  X(UNLESS_IS, "slk") X(UNLESS_OBJECT, "sl") X(UNLESS_VARIANT, "sln") X(CATCH, "d")                \
  X(UNDERFLOW, "") X(CONSTANT, "dk") X(MOVE, "ds") X(UNIQUE, "d")                                  \
  X(GLOBAL, "dk") X(SET_GLOBAL, "sk")                                                              \
  X(PUSH_REGION, "dk") X(POP_REGIONS, "n") X(MARK_REGIONS, "d") X(UNWIND_REGIONS, "s")             \
  X(PLACE, "sn")           /* for the next object; the number is a storage mode, as in these two */\
  X(PASS_REGION, "dsn") X(RESET_REGION, "sn")                                                      \
  X(FIELD, "dsn") X(SET_FIELD, "sns")                                                              \
  X(RECORD, "d*")                                                                                  \
  X(RECORD_AFTER, "dk*")   /* its word 0 is a header or a variant's index */                       \
  X(RECORD_TYPE, "ssk")    /* for the option check-types: object, environment, description */      \
  X(PRIMITIVE, "danknf")   /* the last number is the frame's size */                               \
  X(EQUAL, "dsssk")        /* the last two are an environment and a description */                 \
  X(IDENTICAL, "dss") X(NOT, "ds") X(LENGTH, "ds") X(ELEMENT, "dss") X(SET_ELEMENT, "dsss")        \
  X(ADD, "dss") X(SUBTRACT, "dss") X(MULTIPLY, "dss") X(DIV, "dss") X(MOD, "dss")                  \
  X(LESS, "dss") X(AT_MOST, "dss")                                                                 \
  X(TO_WORD, "ds") X(FROM_WORD, "ds") X(WORD_ADD, "dss") X(WORD_SUBTRACT, "dss")                   \
  X(WORD_MULTIPLY, "dss") X(WORD_DIV, "dss") X(WORD_MOD, "dss") X(WORD_LESS, "dss")                \
  X(WORD_AT_MOST, "dss") X(AND, "dss") X(OR, "dss") X(XOR, "dss") X(LEFT, "dss") X(RIGHT, "dss")   \
  X(SIGNED_RIGHT, "dss")                                                                           \
  REAL_INSTRUCTIONS(X, REAL_) REAL_INSTRUCTIONS(X, BOXED_)
// clang-format on

#define AS_OPCODE(opcode, operands) OP_##opcode,
enum opcode { INSTRUCTIONS(AS_OPCODE) OP_LABEL /* which takes no room */ };
enum { LINE_SHIFT = 8 };

/* The slots that are in use at some point, from the last to the first. */
struct slot {
  const struct slot *previous;
  uint32_t number;
  bool holds_value;
  const struct description *description; /* if that is tag-free */
};

/* An instruction before assembly. Jumps only go forwards. */
struct instruction {
  struct instruction *previous;
  enum opcode opcode;
  unsigned line;
  uint32_t operands[5]; /* in order, but for these three */
  word constant;
  struct instruction *label;
  const uint32_t *list;
  const struct slot *slots;
  /* For the assembler, at a label: the words that follow it, and the slots that are live. */
  uint32_t rest;
  uint64_t *live;
};

/* `environment` is the slot that has the frame's type environment, or 0. */
const uint32_t *assemble(struct instruction *last, size_t frame_size, uint32_t environment);

#endif
