/* See parsing.h. */
#include "syntax/parsing.h"

struct fixity *fixities;

const struct fixity *infix_here(void) {
  const struct fixity *fixity = is_name() ? fixities : NULL;
  while (fixity && !same(fixity->name, token.node.name)) fixity = fixity->outer;
  return fixity && fixity->precedence >= 0 ? fixity : NULL;
}

bool accept(const char *word) {
  if (!is(word)) return false;
  lexer_advance();
  return true;
}

void expected(const char *what) {
  bool is_text = token.node.kind == STRING || token.node.kind == CHARACTER;
  fail(token.node.line, "expected %s, but found %s", what,
       is_text ? "a quoted constant" : token.node.name);
}

void expect(const char *word) {
  if (!accept(word)) expected(word);
}

struct node *take(void) {
  struct node *node = copy_of(&token.node);
  lexer_advance();
  return node;
}

struct node *take_name(enum node_kind kind) {
  accept("op");
  if (!is_name()) expected("a name");
  struct node *node = take();
  node->kind = kind;
  return node;
}

struct node *take_short_name(enum node_kind kind) {
  struct node *node = take_name(kind);
  if (strchr(node->name, '.'))
    fail(node->line, "%s cannot be declared, as it has a dot", node->name);
  return node;
}

struct node *names(void) {
  struct node *first = take_name(NAME);
  for (struct node *last = first; is_name(); last = last->next) last->next = take_name(NAME);
  return first;
}

struct node *separated(struct node *first, const char *separator, parser *item) {
  for (struct node *last = first; accept(separator); last = last->next) last->next = item();
  return first;
}

struct node *group(enum node_kind kind, parser *item) {
  unsigned line = take()->line;
  return node_of(kind, line, separated(item(), "and", item), NULL);
}

static void fixity(void) {
  const char *word = take()->name;
  int64_t precedence = token.node.kind == INTEGER ? take()->integer : 0;
  if (precedence < 0 || precedence > 9) fail(token.node.line, "a precedence must be from 0 to 9");
  EACH(name, names())
  fixities = NEW(struct fixity, fixities, name->name, same(word, "nonfix") ? -1 : (int)precedence,
                 same(word, "infixr"));
}

struct node *declarations(parser *declaration) {
  struct node *list = NULL;
  for (struct node **end = &list;;)
    if (is("infix") || is("infixr") || is("nonfix"))
      fixity();
    else if (accept(";"))
      continue;
    else if ((*end = declaration()))
      end = &(*end)->next;
    else
      return list;
}

/* Only the fixities of its second part outlast it. */
struct node *local(parser *declaration) {
  unsigned line = take()->line;
  struct fixity *outer = fixities, **link = &fixities;
  struct node *node = node_of(LOCAL, line, declarations(declaration), NULL);
  const struct fixity *hidden = fixities;
  expect("in");
  node->b = declarations(declaration);
  expect("end");
  while (*link != hidden) link = &(*link)->outer;
  *link = outer;
  return node;
}
