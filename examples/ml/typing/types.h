/* Types, and what a name can stand for. */
#ifndef ML_TYPING_TYPES_H
#define ML_TYPING_TYPES_H

#include "syntax/syntax.h"

#include <bibop.h>

enum equality { NEVER_EQUAL, EQUAL_BY_PARTS, ALWAYS_EQUAL };

/* The types that operators and constants are overloaded on, in the order that they default. */
enum base { INT, WORD_63, REAL_64, CHAR, TEXT, WORD_8, WORD_32, WORD_64, BASE_COUNT };

enum { WORD_BASES = 1 << WORD_63 | 1 << WORD_8 | 1 << WORD_32 | 1 << WORD_64 };

/* The type variables that one declaration binds. */
struct generics {
  size_t count;
  struct type **variables;
};

/* What a type's name stands for. */
struct type_function {
  struct generics *parameters;
  struct type *body;
};

/* A type constructor. */
struct tycon {
  const char *name;
  bibop_word_kind kind;
  enum equality equality;
  unsigned bases;  /* its bit, if it is one */
  bool is_mutable; /* it is ref or array */
  unsigned number; /* later ones have higher ones */
  /* A signature's may be given a definition, and is then no more than that. An opaque one gets its
   * definition only when types are revealed. */
  bool is_specified;
  const struct type_function *definition, *hidden;
  struct tycon *next_opaque;
  /* Of a datatype: */
  struct node *constructors;    /* descriptions */
  unsigned constants, variants; /* constructors without an argument, and with one */
  bibop_datatype *description;
};

struct type {
  struct tycon *tycon; /* NULL for a variable */
  size_t count;
  struct type **parts;
  const char **labels; /* of a record's parts, in order; NULL for a tuple */
  const struct description *description;
  /* Of a variable. One that has labels stands for a record with at least those parts. */
  struct type *link; /* what it has been unified with */
  const char *name;  /* if the program gave it one; it then stands for every type */
  unsigned level, bases;
  unsigned horizon; /* it stands for no type that has a constructor of this number or higher */
  bool needs_equality, is_generic;
  uint32_t index;      /* in its environment, if it is generic */
  struct atom *effect; /* from region inference */
};

enum variable_kind { VALUE, KNOWN_FUNCTION, PRIMITIVE, OVERLOADED, CONSTRUCTOR, EXCEPTION };

/* Another name for a variable, perhaps at a narrower type, as a signature makes. It has no code. */
struct alias {
  struct variable *original;
  const struct generics *generics;
  struct type **instance; /* of the original's type variables, in terms of those */
};

struct variable {
  enum variable_kind kind;
  const char *name;
  struct type *type;
  struct generics *generics; /* NULL or empty unless it is polymorphic */
  size_t arity;              /* the curried arguments of all but a value */
  struct tycon *tycon;       /* of a constructor */
  unsigned tag;
  const struct alias *alias;
  struct variable **cases; /* of an overloaded one, for each base */
  bool is_used;            /* from lowering */
  /* From region inference: */
  size_t written_arity;
  uint64_t flat_arguments;
  struct annotation *annotation;
  /* From generation: where it is. */
  struct function *owner;
  uint32_t slot;
  uintptr_t *global;
  struct code *code;
};

extern struct tycon base_tycons[BASE_COUNT], array_tycon, vector_tycon, exn_tycon, arrow_tycon,
    tuple_tycon;

/* How many declarations enclose the one whose type is being inferred. */
extern unsigned level;

/* The number that the next type constructor will have. */
extern unsigned tycon_count;

void types_start(void);
struct tycon *new_tycon(const char *name, enum equality equality);

/* Makes a type constructor stand for a type once inference is over, as reveal_types has it. */
void hide_type(struct tycon *tycon, const struct type_function *hidden);
void reveal_types(void);

struct type *fresh_type(void);
struct type *type_of(struct tycon *tycon, size_t count, struct type *const *parts);

static inline struct type *simple_type(struct tycon *tycon) { return type_of(tycon, 0, NULL); }
static inline struct type *base_type(enum base base) { return simple_type(&base_tycons[base]); }

static inline struct type *arrow(struct type *from, struct type *to) {
  return type_of(&arrow_tycon, 2, (struct type *[]){from, to});
}

/* The type of some FIELDs, which have their types; or a variable, if it `is_flexible`. */
struct type *record_type(struct node *fields, bool is_flexible);

/* Numbers come first. */
int compare_labels(const char *a, const char *b);

/* Returns the type's count if it has no such part. */
size_t find_label(const struct type *record, const char *label);

/* Follows links and definitions. */
struct type *actual(struct type *type);

static inline struct type *part_of(struct type *type, size_t index) {
  return actual(actual(type)->parts[index]);
}

static inline bool is_constructor(const struct variable *variable) {
  return variable && variable->kind >= CONSTRUCTOR;
}

/* The number of words that a constructor's argument takes: a declared tuple lies flat. */
static inline size_t width_of(const struct variable *constructor) {
  const struct type *argument = part_of(constructor->type, 0);
  return argument->tycon == &tuple_tycon && argument->count ? argument->count : 1;
}

/* Makes the variables that belong to an inner level generic, and adds them to `generics`; or with
 * NULL, makes them this level's. */
void generalize(struct type *type, struct generics *generics);
struct type *substitute(struct type *type, const struct generics *generics, struct type **instance);

/* As a program would write it. The same variable keeps its letter from one call to the next. */
const char *shown(struct type *type);

#endif
