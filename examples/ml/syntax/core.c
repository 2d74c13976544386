/* Recursive descent for the core language. Patterns are read by the code for expressions, and
 * derived forms such as `while` are rewritten here. */
#include "syntax/core.h"

static struct node *expression(void);
static struct node *pattern(void);

/* ---- Making nodes ---- */

static struct node *both(struct node *first, struct node *second) {
  first->next = second;
  return first;
}

static struct node *apply_to_pair(struct node *function, struct node *left, struct node *right) {
  return node_of(APPLY, function->line, function,
                 node_of(TUPLE, function->line, both(left, right), NULL));
}

static struct node *conditional(struct node *test, struct node *yes, struct node *no) {
  return NEW(struct node, .kind = IF, .line = test->line, .a = test, .b = yes, .c = no);
}

static struct node *function_of(struct node *clauses) {
  return NEW(struct node, .kind = FUNCTION, .line = clauses->line, .a = clauses,
             .integer = (int64_t)length_of(clauses->a));
}

static struct node *thunk(struct node *body) {
  return function_of(node_of(CLAUSE, body->line, node_of(TUPLE, body->line, NULL, NULL), body));
}

static struct node *binding(enum node_kind kind, struct node *left, struct node *right) {
  return node_of(kind, left->line, node_of(BINDING, left->line, left, right), NULL);
}

static struct node *sequence_of(struct node *list) {
  struct node *steps = NULL, **end = &steps;
  for (struct node *next; (next = list->next); list = next, end = &(*end)->next) {
    list->next = NULL;
    *end = binding(VALUES, node_of(WILDCARD, list->line, NULL, NULL), list);
  }
  return steps ? node_of(LET, steps->line, steps, list) : list;
}

/* ---- Types ---- */

static struct node *label(void) {
  bool is_number = token.node.kind == INTEGER && strchr("123456789", *token.node.name);
  if (!is_number && (!is_name() || strchr(token.node.name, '.'))) expected("a label");
  struct node *field = take();
  field->kind = FIELD;
  return field;
}

/* After its opening brace. A field that is NULL ends it, and makes it flexible. */
static struct node *record(unsigned line, struct node *(*field)(void)) {
  struct node *node = node_of(RECORD, line, NULL, NULL), **end = &node->a;
  if (!is("}")) {
    while ((*end = field()) && accept(",")) end = &(*end)->next;
    node->integer = !*end;
  }
  expect("}");
  return node;
}

static struct node *type_field(void) {
  struct node *field = label();
  expect(":");
  field->a = type();
  return field;
}

static struct node *applied_type(void) {
  struct node *arguments = NULL;
  unsigned line = token.node.line;
  if (token.node.kind == TYPE_VARIABLE) {
    arguments = take();
  } else if (accept("{")) {
    arguments = record(line, type_field);
  } else if (accept("(")) {
    arguments = separated(type(), ",", type);
    expect(")");
  }
  while (is_name() && !is("*") && !is("=")) {
    struct node *name = take_name(TYPE_NAME);
    name->a = arguments;
    arguments = name;
  }
  if (!arguments || arguments->next) expected("a type");
  return arguments;
}

struct node *type(void) {
  check_depth(token.node.line);
  struct node *left = separated(applied_type(), "*", applied_type);
  if (left->next) left = named(TYPE_NAME, left->line, "*", left);
  return accept("->") ? named(TYPE_NAME, left->line, "->", both(left, type())) : left;
}

static struct node *annotated(struct node *node) {
  while (accept(":")) node = node_of(TYPED, node->line, node, type());
  return node;
}

/* ---- Expressions and patterns ---- */

static bool starts_atom(void) {
  if (token.is_reserved)
    return is("(") || is("[") || is("{") || is("_") || is("op") || is("let") || is("#");
  return token.node.kind != TYPE_VARIABLE && !infix_here();
}

static struct node *list_pattern(unsigned line, struct node *elements) {
  check_depth(line);
  if (!elements) return named(NAME, line, "nil", NULL);
  return apply_to_pair(named(NAME, line, "::", NULL), elements, list_pattern(line, elements->next));
}

static struct node *let(unsigned line) {
  struct fixity *outer = fixities;
  struct node *node = node_of(LET, line, declarations(core_declaration), NULL);
  expect("in");
  node->b = sequence_of(separated(expression(), ";", expression));
  expect("end");
  fixities = outer;
  return node;
}

static struct node *after(const char *word) {
  expect(word);
  return expression();
}

static struct node *expression_field(void) {
  struct node *field = label();
  field->a = after("=");
  return field;
}

static struct node *layered(struct node *left) {
  left = annotated(left);
  return accept("as") ? node_of(LAYERED, left->line, left, pattern()) : left;
}

/* In {a, b = 1}, the label a is a variable too. */
static struct node *pattern_field(void) {
  if (accept("...")) return NULL;
  bool is_number = token.node.kind == INTEGER;
  struct node *field = label();
  if (is_number && !is("=")) expected("=");
  field->a = accept("=") ? pattern() : layered(named(NAME, field->line, field->name, NULL));
  return field;
}

static struct node *atom(bool is_pattern) {
  struct node *(*item)(void) = is_pattern ? pattern : expression;
  unsigned line = token.node.line;
  if (!starts_atom() || (is_pattern ? is("let") || is("#") : is("_")))
    expected(is_pattern ? "a pattern" : "an expression");
  if (is("op")) return take_name(NAME);
  if (!token.is_reserved) return take();
  if (accept("_")) return node_of(WILDCARD, line, NULL, NULL);
  if (accept("let")) return let(line);
  if (accept("{")) return record(line, is_pattern ? pattern_field : expression_field);
  if (accept("#")) return named(SELECTOR, line, label()->name, NULL);
  const char *closer = *take()->name == '[' ? "]" : ")";
  struct node *parts = is(closer) ? NULL : separated(item(), ",", item);
  if (*closer == ')' && !is_pattern && length_of(parts) == 1)
    parts = sequence_of(separated(parts, ";", item));
  expect(closer);
  if (*closer == ']')
    return is_pattern ? list_pattern(line, parts) : node_of(LIST, line, parts, NULL);
  return length_of(parts) == 1 ? parts : node_of(TUPLE, line, parts, NULL);
}

/* `before` is the operator on the left, or NULL. */
static struct node *operation_after(const struct fixity *before, bool is_pattern) {
  int least = before ? before->precedence + !before->to_the_right : 0;
  check_depth(token.node.line);
  struct node *left = atom(is_pattern);
  while (starts_atom()) left = node_of(APPLY, left->line, left, atom(is_pattern));
  for (const struct fixity *f; (f = infix_here()) && !(is_pattern && is("="));) {
    if (before && f->precedence == before->precedence && f->to_the_right != before->to_the_right)
      fail(token.node.line, "%s and %s have one precedence and group differently", before->name,
           f->name);
    if (f->precedence < least) break;
    struct node *function = take();
    left = apply_to_pair(function, left, operation_after(f, is_pattern));
  }
  return left;
}

static struct node *pattern(void) { return layered(operation_after(NULL, true)); }

static struct node *rule(void) {
  struct node *left = pattern();
  expect("=>");
  return node_of(CLAUSE, left->line, left, expression());
}

static struct node *loop(unsigned line) {
  struct node *test = expression(), *body = after("do"), *calls[2];
  for (size_t i = 0; i < 2; i++)
    calls[i] =
        node_of(APPLY, line, named(NAME, line, "while", NULL), node_of(TUPLE, line, NULL, NULL));
  body = conditional(test, sequence_of(both(body, calls[0])), node_of(TUPLE, line, NULL, NULL));
  return node_of(LET, line, binding(FUNCTIONS, named(NAME, line, "while", NULL), thunk(body)),
                 calls[1]);
}

/* Those that begin with a keyword reach as far to the right as they can. */
static struct node *operand(void) {
  unsigned line = token.node.line;
  check_depth(line);
  if (accept("fn")) return function_of(separated(rule(), "|", rule));
  if (accept("raise")) return node_of(RAISE, line, expression(), NULL);
  if (accept("while")) return loop(line);
  if (accept("case")) {
    struct node *subject = expression();
    expect("of");
    return node_of(CASE, line, subject, separated(rule(), "|", rule));
  }
  if (!accept("if")) return annotated(operation_after(NULL, false));
  struct node *test = expression(), *yes = after("then");
  return conditional(test, yes, after("else"));
}

static struct node *conjunction(void) {
  struct node *left = operand();
  while (accept("andalso"))
    left = conditional(left, operand(), named(NAME, left->line, "false", NULL));
  return left;
}

static struct node *expression(void) {
  struct node *left = conjunction();
  while (accept("orelse"))
    left = conditional(left, named(NAME, left->line, "true", NULL), conjunction());
  return accept("handle") ? node_of(HANDLE, left->line, thunk(left), separated(rule(), "|", rule))
                          : left;
}

/* ---- Declarations ---- */

static struct node *type_variable(void) {
  if (token.node.kind != TYPE_VARIABLE) expected("a type variable");
  return take();
}

static struct node *value_binding(void) {
  struct node *left = pattern();
  return node_of(BINDING, left->line, left, after("="));
}

/* The name is left in the clause. The head is `f x y`, `x f y`, or `(x f y) z`. */
static struct node *function_clause(void) {
  struct node *head = atom(true), *patterns = NULL, **end = &patterns;
  if (infix_here() && !is("=")) {
    struct node *function = take();
    head = apply_to_pair(function, head, atom(true));
  }
  if (head->kind == APPLY) {
    patterns = head->b;
    end = &patterns->next;
    head = head->a;
  }
  if (head->kind != NAME) fail(head->line, "a clause must begin with the name of its function");
  for (; !patterns || starts_atom(); end = &(*end)->next) *end = atom(true);
  struct node *result = accept(":") ? type() : NULL, *body = after("=");
  struct node *clause = named(CLAUSE, head->line, head->name, patterns);
  clause->b = result ? node_of(TYPED, body->line, body, result) : body;
  return clause;
}

static struct node *function_binding(void) {
  struct node *first = separated(function_clause(), "|", function_clause);
  EACH(clause, first)
  if (!same(clause->name, first->name) || length_of(clause->a) != length_of(first->a))
    fail(clause->line, "each clause must define %s, with as many arguments as the first",
         first->name);
  return node_of(BINDING, first->line, named(NAME, first->line, first->name, NULL),
                 function_of(first));
}

static struct node *constructor(void) {
  struct node *node = take_short_name(DESCRIPTION);
  if (accept("of")) node->a = type();
  return node;
}

static struct node *exception(void) {
  struct node *node = constructor();
  if (!node->a && accept("=")) node->b = take_name(NAME);
  return node;
}

struct node *description(void) {
  struct node *node = take_short_name(DESCRIPTION);
  expect(":");
  node->a = type();
  return node;
}

static struct node *overload(void) {
  struct node *node = description();
  expect("as");
  node->b = names();
  return node;
}

static struct node *type_variables(void) {
  if (token.node.kind == TYPE_VARIABLE) return take();
  if (!is("(") || !lexer_is_before_type_variable()) return NULL;
  expect("(");
  struct node *variables = separated(type_variable(), ",", type_variable);
  expect(")");
  return variables;
}

struct node *definition(bool is_long) {
  struct node *variables = type_variables(),
              *node = is_long ? take_name(DEFINITION) : take_short_name(DEFINITION);
  node->a = variables;
  return node;
}

static struct node *abbreviation(void) {
  struct node *node = definition(false);
  expect("=");
  node->b = type();
  return node;
}

static struct node *datatype(void) {
  struct node *node = definition(false);
  expect("=");
  if (!is("datatype")) node->b = separated(constructor(), "|", constructor);
  return node;
}

struct node *datatypes(void) {
  struct node *node = group(DATATYPES, datatype);
  if (!node->a->b && !node->a->a && !node->a->next && accept("datatype"))
    return named(REPLICATION, node->line, node->a->name, take_name(NAME));
  EACH(each, node->a) if (!each->b) fail(each->line, "a replication must stand alone");
  if (accept("withtype")) node->b = separated(abbreviation(), "and", abbreviation);
  return node;
}

struct node *exceptions(void) {
  return group(EXCEPTIONS, exception);
}

static struct node *abstype(void) {
  struct node *types = datatypes();
  if (types->kind != DATATYPES) fail(types->line, "abstype needs constructors");
  expect("with");
  struct node *node = node_of(ABSTYPE, types->line, types, declarations(core_declaration));
  expect("end");
  return node;
}

/* The bindings from the first `rec` on are recursive. */
static struct node *values(void) {
  unsigned line = take()->line;
  struct node *variables = type_variables(), *plain = node_of(VALUES, line, NULL, variables),
              *recursive = node_of(FUNCTIONS, line, NULL, variables), **end = &plain->a;
  do {
    while (accept("rec"))
      if (!recursive->a) end = &recursive->a;
    *end = value_binding();
    end = &(*end)->next;
  } while (accept("and"));
  return !recursive->a ? plain : plain->a ? node_of(BOTH, line, plain, recursive) : recursive;
}

static struct node *functions(void) {
  unsigned line = take()->line;
  struct node *variables = type_variables();
  return node_of(FUNCTIONS, line, separated(function_binding(), "and", function_binding),
                 variables);
}

struct node *core_declaration(void) {
  unsigned line = token.node.line;
  check_depth(line);
  if (is("val")) return values();
  if (is("fun")) return functions();
  if (is("datatype")) return datatypes();
  if (is("abstype")) return abstype();
  if (is("type")) return group(TYPES, abbreviation);
  if (is("exception")) return exceptions();
  if (is("primitive") && token.is_reserved) return group(PRIMITIVES, description);
  if (is("overload") && token.is_reserved) return group(OVERLOADS, overload);
  if (is("local")) return local(core_declaration);
  return accept("open") ? node_of(OPEN, line, names(), NULL) : NULL;
}

struct node *top_expression(void) {
  struct node *value = expression();
  return binding(VALUES, named(NAME, value->line, "it", NULL), value);
}
