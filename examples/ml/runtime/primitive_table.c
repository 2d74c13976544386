/* Finds a primitive by its name. Those that are instructions are here. */
#include "runtime/primitives.h"

#define INSTRUCTION(text, code) {.name = (text), .opcode = OP_##code},
#define COMPARISONS(prefix, code)                                                                  \
  INSTRUCTION(prefix "Less", code##LESS)                                                           \
  INSTRUCTION(prefix "AtMost", code##AT_MOST)                                                      \
  SWAPPED(prefix "Greater", NULL, code##LESS) SWAPPED(prefix "AtLeast", NULL, code##AT_MOST)
#define ARITHMETIC(prefix, code)                                                                   \
  INSTRUCTION(prefix "Add", code##ADD)                                                             \
  INSTRUCTION(prefix "Subtract", code##SUBTRACT)                                                   \
  INSTRUCTION(prefix "Multiply", code##MULTIPLY) COMPARISONS(prefix, code)

// clang-format off
static const struct primitive instructions[] = {
    ARITHMETIC("_int", ) ARITHMETIC("_real", REAL_) ARITHMETIC("_word", WORD_)
    INSTRUCTION("_intDiv", DIV) INSTRUCTION("_intMod", MOD) INSTRUCTION("/", REAL_DIVIDE)
    INSTRUCTION("_wordDiv", WORD_DIV) INSTRUCTION("_wordMod", WORD_MOD)
    INSTRUCTION("_toWord", TO_WORD) INSTRUCTION("_fromWord", FROM_WORD)
    INSTRUCTION("_and", AND) INSTRUCTION("_or", OR) INSTRUCTION("_xor", XOR)
    INSTRUCTION("_left", LEFT) INSTRUCTION("_right", RIGHT) INSTRUCTION("_signedRight", SIGNED_RIGHT)
    INSTRUCTION("=", EQUAL) INSTRUCTION("<>", EQUAL) INSTRUCTION("not", NOT) INSTRUCTION("_cast", MOVE)
    INSTRUCTION("!", FIELD) INSTRUCTION(":=", SET_FIELD) INSTRUCTION("_length", LENGTH)
    INSTRUCTION("_element", ELEMENT) INSTRUCTION("_setElement", SET_ELEMENT)
    INSTRUCTION("resetRegions", RESET_REGION) {0}};
// clang-format on

const struct primitive *find_primitive(const char *name) {
  static const struct primitive *const tables[] = {instructions, sequence_primitives,
                                                   number_primitives, system_primitives};
  size_t length = strcspn(name, "'");
  for (size_t i = 0; i < sizeof tables / sizeof(void *); i++)
    for (const struct primitive *p = tables[i]; p->name; p++)
      if (!strncmp(p->name, name, length) && !p->name[length]) return p;
  fail(0, "the Basis declares %s, which is no primitive", name);
}
