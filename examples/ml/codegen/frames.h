/* The function that is being generated: its slots and their types, its instructions, and how it
 * reaches variables and its type environment.
 *
 * A polymorphic function has an environment as an argument, with a type for each of its own type
 * variables, after those of the functions around it. Any other function inside one captures that.
 */
#ifndef ML_CODEGEN_FRAMES_H
#define ML_CODEGEN_FRAMES_H

#include "codegen/describe.h"
#include "runtime/bytecode.h"

struct capture {
  struct capture *next;
  struct variable *variable;
};

struct function {
  struct function *outer;
  struct instruction *last;
  const struct slot *slots;
  uint32_t frame_size;
  uint32_t open_regions; /* that its letregions have pushed at this point */
  unsigned line;
  const struct variable *self;
  uint32_t closure;             /* its slot, or 0 */
  struct capture *captures;     /* the closure's words after its code */
  struct variable *environment; /* NULL outside every polymorphic function */
  bool uses_environment;
  size_t variable_count;
  struct type **variables;
};

extern struct function *here;

/* Adds a slot. One with no type holds nothing that the collector should see. Setting `here->slots`
 * back frees it again. */
uint32_t push(struct type *type);

static inline uint32_t next_slot(void) { return here->slots->number + 1; }

#define EMIT(name, ...) emit((struct instruction){.opcode = OP_##name, __VA_ARGS__})
struct instruction *emit(struct instruction instruction);
struct instruction *new_label(void);
void place(struct instruction *label);

/* These return a slot, which they may add. */
uint32_t constant(word value);
uint32_t field(uint32_t object, size_t index, struct type *type);
uint32_t slot_of(struct variable *variable);
uint32_t environment_for(const struct description *description);

/* A variable is in a slot of the function at hand. */
void bind(struct variable *variable, uint32_t slot);

/* Adds a variable to a function's closure if need be, and returns its field. */
size_t capture(struct function *function, struct variable *variable);

/* The type of what a variable's slot holds. */
struct type *stored_type(const struct variable *variable);

/* Makes a tuple or a closure, or with a constructor one of its variants. */
void emit_record(uint32_t to, struct type *type, const struct variable *constructor, size_t count,
                 const uint32_t *slots);

/* The field of a constructor's object where its argument begins. */
size_t first_field(const struct variable *constructor);

/* For the option check-types. */
void emit_record_type(uint32_t object, struct type *type);

/* Passes the environment for a mention of a polymorphic function, in a new slot. */
void push_instance(const struct node *mention);

#endif
