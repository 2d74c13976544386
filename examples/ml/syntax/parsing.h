/* What the grammars of the core and of modules share: tokens, lists and fixities. */
#ifndef ML_SYNTAX_PARSING_H
#define ML_SYNTAX_PARSING_H

#include "syntax/lexer.h"

typedef struct node *parser(void);

struct fixity {
  struct fixity *outer;
  const char *name;
  int precedence; /* -1 if it is not infix */
  bool to_the_right;
};

/* The innermost. Setting it back ends the scope of those after it. */
extern struct fixity *fixities;

/* That of the token at hand, if it is infix. */
const struct fixity *infix_here(void);

static inline bool is(const char *word) {
  return token.node.kind == NAME && same(token.node.name, word);
}

static inline bool is_name(void) { return token.node.kind == NAME && !token.is_reserved; }

static inline struct node *named(enum node_kind kind, unsigned line, const char *name,
                                 struct node *a) {
  return NEW(struct node, .kind = kind, .line = line, .a = a, .name = name);
}

bool accept(const char *word);
void expect(const char *word);
_Noreturn void expected(const char *what);

struct node *take(void);
struct node *take_name(enum node_kind kind);
struct node *take_short_name(enum node_kind kind);

/* One or more. */
struct node *names(void);
struct node *separated(struct node *first, const char *separator, parser *item);

/* A keyword, and items with `and` between them. */
struct node *group(enum node_kind kind, parser *item);

/* For these, `declaration` returns NULL where none begins. */
struct node *declarations(parser *declaration);
struct node *local(parser *declaration);

#endif
