/* The tree that the parser makes and inference annotates. Patterns and types use it too. */
#ifndef ML_SYNTAX_SYNTAX_H
#define ML_SYNTAX_SYNTAX_H

#include "source.h"

/* Each comment gives the members that its kind uses. A plural is a list. */
enum node_kind {
  INTEGER,   /* integer */
  CHARACTER, /* integer */
  WORD,      /* integer */
  REAL,      /* real */
  STRING,    /* name, and its length in integer */
  NAME,      /* name, which may be long, as in List.map */
  SELECTOR,  /* name; once it is lowered, the field's index in integer */
  TUPLE,     /* parts */
  LIST,      /* elements */
  RECORD,    /* fields; integer says whether a pattern ends with ... */
  FIELD,     /* name; expression, pattern or type */
  APPLY,     /* function, argument */
  FUNCTION,  /* clauses, and how many arguments each takes in integer */
  CASE,      /* subject, clauses; integer says whether it fails with Bind */
  HANDLE,    /* a function of no use but to run the body in a frame of its own, clauses */
  CLAUSE,    /* patterns, body */
  IF,        /* test, then, else */
  LET,       /* declarations, expression or structure */
  RAISE,     /* exception */
  TYPED,     /* expression or pattern, type */
  WILDCARD,  /* nothing */
  LAYERED,   /* a name, pattern */
  /* Types, besides RECORD: */
  TYPE_VARIABLE, /* name */
  TYPE_NAME,     /* name, which may be * or ->; arguments */
  /* Declarations, and specifications: */
  VALUES,      /* bindings, explicit type variables */
  FUNCTIONS,   /* the same, and recursive */
  DATATYPES,   /* definitions, the definitions after withtype */
  TYPES,       /* definitions; integer says whether it is eqtype */
  ABSTYPE,     /* a DATATYPES, declarations */
  REPLICATION, /* name; a name */
  EXCEPTIONS,  /* descriptions */
  PRIMITIVES,  /* descriptions */
  OVERLOADS,   /* descriptions */
  LOCAL,       /* declarations, declarations */
  BOTH,        /* two declarations, neither of which sees the other */
  OPEN,        /* names */
  STRUCTURES,  /* module bindings */
  SIGNATURES,  /* module bindings */
  FUNCTORS,    /* module bindings */
  VALUE_SPECS, /* descriptions */
  INCLUDE,     /* signatures */
  SHARING,     /* names; integer says whether they are those of types */
  /* Their parts: */
  BINDING,        /* pattern, expression */
  DEFINITION,     /* name; type variables, and descriptions or a type or nothing */
  DESCRIPTION,    /* name; a type or nothing, the names that it stands for */
  MODULE_BINDING, /* name; structure or signature; a functor's parameter, which may have no name */
  /* Structures and signatures, besides NAME and LET: */
  STRUCT,      /* declarations */
  CONSTRAINED, /* structure, signature; integer says whether it is opaque */
  INSTANCE,    /* a functor's name; structure */
  SIG,         /* specifications */
  WHERE        /* signature, definition */
};

struct node {
  enum node_kind kind;
  unsigned line;
  struct node *a, *b, *c;
  struct node *next; /* in its list */
  const char *name;
  int64_t integer;
  double real;
  /* From inference: */
  struct type *type;
  struct variable *variable; /* what a name means, or a description or function binding declares */
  struct type **instance;    /* of a name's type variables; NULL inside its own declaration */
  struct annotation *annotation; /* from region inference */
};

#define EACH(item, list) for (struct node * (item) = (list); (item); (item) = (item)->next)

static inline size_t length_of(const struct node *list) {
  size_t length = 0;
  for (; list; list = list->next) length++;
  return length;
}

static inline struct node *node_of(enum node_kind kind, unsigned line, struct node *a,
                                   struct node *b) {
  return NEW(struct node, .kind = kind, .line = line, .a = a, .b = b);
}

static inline struct node *copy_of(const struct node *node) {
  struct node *copy = memcpy(keep(sizeof *node), node, sizeof *node);
  copy->next = NULL;
  return copy;
}

/* The Basis comes first, and forgets any earlier text. The epilogue may use its private names. */
enum origin { BASIS, PROGRAM, EPILOGUE };

/* Returns the declarations. Their fixities last into the next text. */
struct node *parse(const char *name, const char *text, enum origin origin);

#endif
