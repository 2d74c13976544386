/* What the Basis declares as `primitive`: instructions, and functions in C. */
#ifndef ML_RUNTIME_PRIMITIVES_H
#define ML_RUNTIME_PRIMITIVES_H

#include "runtime/bytecode.h"

/* `a` is the arguments, in the frame. A collection updates them there, so a function reads them
 * again after it has allocated. It raises an exception by setting `failure`. */
typedef word primitive_function(const word *a);

struct primitive {
  const char *name;
  primitive_function *function;
  enum opcode opcode; /* if there is no function */
  bool is_swapped;
};

/* What follows a quote in the name is ignored, so that one may be declared at several types. */
const struct primitive *find_primitive(const char *name);

/* The program's name, and then its arguments. */
extern char *const *program_arguments;

/* ---- For the primitives themselves ---- */

#define IN_C(text, run) {.name = (text), .function = (run)},
#define SWAPPED(text, run, code) {(text), (run), OP_##code, true},

/* Each ends with one that has no name. */
extern const struct primitive sequence_primitives[], number_primitives[], system_primitives[];

extern enum failure failure;
word raise_failure(enum failure which);

/* A primitive's frame is described, so these may collect. */
word new_object(enum object_kind shape, size_t length);
word string_from(const void *bytes, size_t size);

/* From malloc. */
char *c_string(word string);

#endif
