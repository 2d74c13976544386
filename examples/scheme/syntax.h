/* The compiler's front half: scopes, macros, and the tree that a form expands to. */
#ifndef SCHEME_SYNTAX_H
#define SCHEME_SYNTAX_H

#include "bytecode.h"

#include <string.h>

struct variable {
  struct function *owner; /* set by the code generator, as is the slot */
  uint32_t slot;
  bool boxed;        /* it is assigned, or is used before its definition has run */
  bool pending;      /* the expander has not reached its definition */
  struct node *self; /* the lambda that it is defined as, if any */
};

/* What an identifier means: a local variable, a macro or core form, or else a global variable. */
struct meaning {
  struct variable *variable;
  value syntax, global; /* or 0 */
};

struct binding {
  struct binding *next;
  value identifier;
  struct meaning meaning;
};

struct scope {
  struct scope *outer;
  struct binding *bindings;
  size_t globals; /* SYMBOL_USER or SYMBOL_SYSTEM */
};

/* A macro renames each identifier that it inserts to an alias. Unless the expansion binds the
 * alias, it means what its name meant in the macro's scope. */
enum { ALIAS_NAME, ALIAS_SCOPE };

extern struct scope user_scope, system_scope;

static inline bool is_identifier(value v) { return type_of(v) == SYMBOL || type_of(v) == ALIAS; }

struct scope *scope_within(struct scope *outer);
struct binding *scope_find(const struct scope *scope, value identifier);
struct meaning *scope_bind(struct scope *scope, value identifier);
struct meaning meaning_of(value identifier, const struct scope *scope);
bool mean_the_same(value a, const struct scope *a_scope, value b, const struct scope *b_scope);

/* The form with every alias turned back into its symbol. */
value strip(value form);
_Noreturn void bad_syntax(value form, const char *message);

/* Every recursive function of the compiler calls this, and so fails before the C stack does. */
void check_depth(void);

value macro_new(value rules, struct scope *scope);
value macro_expand(value macro, value form, struct scope *scope);

enum node_kind {
  N_CONSTANT,   /* datum */
  N_LOCAL,      /* variable */
  N_GLOBAL,     /* datum is the global */
  N_SET_LOCAL,  /* variable, parts[0] */
  N_DEFINE,     /* variable, parts[0] */
  N_SET_GLOBAL, /* datum, parts[0]; flag if it is a definition */
  N_IF,         /* parts */
  N_BODY,       /* variables, which N_DEFINE parts set; the value is that of the last part */
  N_LET,        /* variables, with a part for each and one for the body */
  N_LAMBDA,     /* variables, parts[0]; flag if the last takes the rest; datum is its name */
  N_CALL,       /* parts */
  N_INLINE      /* datum is the opcode; parts */
};

struct node {
  enum node_kind kind;
  value datum;
  bool flag;
  struct variable *variable, **variables;
  size_t variable_count, count;
  struct node *parts[];
};

void expander_init(void);
struct node *expand(value form, struct scope *scope);

/* A procedure of no arguments that evaluates the tree. */
value generate(struct node *tree);

#endif
