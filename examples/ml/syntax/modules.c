/* Recursive descent for structures, signatures, functors and whole programs. */
#include "syntax/core.h"

static struct node *signature(void);
static struct node *structure(void);
static struct node *structure_declaration(void);

/* `where type ... and type ...` takes its `and` before it can tell that a binding follows instead.
 */
static bool has_taken_and;

static struct node *bindings(enum node_kind kind, parser *binding) {
  unsigned line = take()->line;
  struct node *first = binding();
  for (struct node *last = first; has_taken_and || accept("and"); last = last->next) {
    has_taken_and = false;
    last->next = binding();
  }
  return node_of(kind, line, first, NULL);
}

/* ---- Signatures ---- */

static struct node *type_specification(void) {
  struct node *node = definition(false);
  if (accept("=")) node->b = type();
  return node;
}

static struct node *structure_specification(void) {
  struct node *node = take_short_name(MODULE_BINDING);
  expect(":");
  node->a = signature();
  return node;
}

static struct node *long_name(void) { return take_name(NAME); }

static struct node *specification(void) {
  unsigned line = token.node.line;
  check_depth(line);
  if (is("val")) return group(VALUE_SPECS, description);
  if (is("datatype")) return datatypes();
  if (is("exception")) return exceptions();
  if (is("structure")) return bindings(STRUCTURES, structure_specification);
  struct node *node = NULL;
  if (is("type") || is("eqtype")) {
    bool needs_equality = is("eqtype");
    node = group(TYPES, type_specification);
    node->integer = needs_equality;
  } else if (accept("include")) {
    node = node_of(INCLUDE, line, signature(), NULL);
    if (is_name()) node->a->next = names();
  } else if (accept("sharing")) {
    node = NEW(struct node, SHARING, line, .integer = accept("type"));
    node->a = separated(long_name(), "=", long_name);
    if (!node->a->next) expected("=");
  }
  return node;
}

static struct node *signature(void) {
  unsigned line = token.node.line;
  struct node *node = accept("sig") ? node_of(SIG, line, declarations(specification), NULL) : NULL;
  if (node)
    expect("end");
  else
    node = take_short_name(NAME);
  for (bool is_first = true; accept("where") || (!is_first && (has_taken_and = accept("and")));
       is_first = false) {
    if (has_taken_and && !is("type")) break;
    has_taken_and = false;
    expect("type");
    node = node_of(WHERE, token.node.line, node, NULL);
    node->b = definition(true);
    expect("=");
    node->b->b = type();
  }
  return node;
}

static struct node *signature_binding(void) {
  struct node *node = take_short_name(MODULE_BINDING);
  expect("=");
  node->a = signature();
  return node;
}

/* ---- Structures and functors ---- */

/* Returns a CONSTRAINED that lacks its structure, or NULL. */
static struct node *constraint(void) {
  if (has_taken_and || (!is(":") && !is(":>"))) return NULL;
  struct node *node = NEW(struct node, CONSTRAINED, token.node.line, .integer = is(":>"));
  take();
  node->b = signature();
  return node;
}

static struct node *body(enum node_kind kind, unsigned line) {
  struct fixity *outer = fixities;
  struct node *node = node_of(kind, line, declarations(structure_declaration), NULL);
  if (kind == LET) {
    expect("in");
    node->b = structure();
  }
  fixities = outer;
  return node;
}

static struct node *structure(void) {
  unsigned line = token.node.line;
  check_depth(line);
  struct node *node = accept("struct") ? body(STRUCT, line)
                      : accept("let")  ? body(LET, line)
                                       : NULL;
  if (node)
    expect("end");
  else
    node = take_name(NAME);
  if (node->kind == NAME && accept("(")) {
    node->kind = INSTANCE;
    node->a = is_name() || is("struct") || is("let") ? structure() : body(STRUCT, line);
    expect(")");
  }
  for (struct node *outer; (outer = constraint()); node = outer) outer->a = node;
  return node;
}

static struct node *rest_of_binding(struct node *node) {
  node->a = constraint();
  expect("=");
  *(node->a ? &node->a->a : &node->a) = structure();
  return node;
}

static struct node *structure_binding(void) {
  return rest_of_binding(take_short_name(MODULE_BINDING));
}

static struct node *functor_binding(void) {
  struct node *node = take_short_name(MODULE_BINDING);
  expect("(");
  node->b = is_name() ? structure_specification()
                      : node_of(MODULE_BINDING, node->line,
                                node_of(SIG, node->line, declarations(specification), NULL), NULL);
  expect(")");
  return rest_of_binding(node);
}

static struct node *structure_declaration(void) {
  check_depth(token.node.line);
  if (is("structure")) return bindings(STRUCTURES, structure_binding);
  return is("local") ? local(structure_declaration) : core_declaration();
}

static struct node *top_declaration(void) {
  if (is("signature")) return bindings(SIGNATURES, signature_binding);
  if (is("functor")) return bindings(FUNCTORS, functor_binding);
  struct node *node = structure_declaration();
  return node || is(END_OF_TEXT) ? node : top_expression();
}

struct node *parse(const char *name, const char *text, enum origin origin) {
  if (origin == BASIS) fixities = NULL;
  has_taken_and = false;
  lexer_start(name, text, origin);
  return declarations(top_declaration);
}
