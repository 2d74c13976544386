/* Expands a form to a tree. The core forms are here; all other syntax is in prelude/syntax.scm. */
#include "ports.h"
#include "syntax.h"

enum core {
  QUOTE,
  IF,
  LAMBDA,
  SET,
  BEGIN,
  DEFINE,
  DEFINE_SYNTAX,
  LET_SYNTAX,
  LETREC_SYNTAX,
  SYNTAX_RULES,
  SYNTAX_ERROR,
  INCLUDE,
  CORE_COUNT
};

static const struct {
  const char *name;
  intptr_t least, most; /* operands */
} cores[CORE_COUNT] = {{"quote", 1, 1},
                       {"if", 2, 3},
                       {"lambda", 2, MANY},
                       {"set!", 2, 2},
                       {"begin", 0, MANY},
                       {"define", 1, MANY},
                       {"define-syntax", 2, 2},
                       {"let-syntax", 2, MANY},
                       {"letrec-syntax", 2, MANY},
                       {"syntax-rules", 1, MANY},
                       {"syntax-error", 1, MANY},
                       {"include", 1, MANY}};

enum { MAX_EXPANSIONS = 100000 }; /* of one form, before it counts as endless */

void expander_init(void) {
  for (enum core core = 0; core < CORE_COUNT; core++)
    set_slot(keep_global(global_of(symbol(cores[core].name), SYMBOL_SYSTEM)), GLOBAL_VALUE,
             core << 8 | CORE_FORM);
  for (enum opcode opcode = 0; opcode < OPCODE_COUNT; opcode++)
    if (opcodes[opcode].name)
      set_slot(keep_global(global_of(symbol(opcodes[opcode].name), SYMBOL_SYSTEM)), GLOBAL_OPCODE,
               fixnum(opcode));
}

static value second(value list) { return car(cdr(list)); }
static value third(value list) { return car(cdr(cdr(list))); }

static struct node *node_new(enum node_kind kind, value datum, size_t count) {
  struct node *node = scratch(sizeof *node + count * sizeof(void *));
  *node = (struct node){kind, datum, .count = count};
  return node;
}

static struct node *node_around(enum node_kind kind, value datum, struct node *part) {
  struct node *node = node_new(kind, datum, 1);
  node->parts[0] = part;
  return node;
}

static value syntax_of(value form, const struct scope *scope) {
  return is_identifier(form) ? meaning_of(form, scope).syntax : 0;
}

static value included(value names) {
  value forms = NIL;
  for (; names != NIL; names = cdr(names)) {
    who = "include";
    value port = port_open(car(names), PORT_INPUT | PORT_TEXTUAL);
    for (value form; (form = read_datum(port)) != END_OF_FILE;) forms = cons(form, forms);
    port_close(port);
  }
  return cons(MAKE(ALIAS, symbol("begin"), (value)&system_scope), list_reverse_onto(forms, NIL));
}

/* Expands macros at the head of a form, and returns the core form that it then is, or CORE_COUNT.
 */
static enum core expand_head(value *form, struct scope *scope) {
  for (size_t count = 0; count < MAX_EXPANSIONS; count++) {
    value syntax = is_pair(*form) ? syntax_of(car(*form), scope) : 0;
    if (!syntax) return CORE_COUNT;
    if (type_of(syntax) == MACRO) {
      *form = macro_expand(syntax, *form, scope);
      continue;
    }
    enum core core = (enum core)(syntax >> 8);
    intptr_t operands = list_length(*form) - 1;
    if (operands < cores[core].least || operands > cores[core].most)
      bad_syntax(*form, "bad syntax");
    if (core != INCLUDE) return core;
    *form = included(cdr(*form));
  }
  bad_syntax(car(*form), "a macro expands without end");
}

static value transformer(value form, struct scope *scope) {
  value syntax = syntax_of(form, scope);
  if (syntax) return syntax;
  if (expand_head(&form, scope) != SYNTAX_RULES) bad_syntax(form, "not a syntax-rules form");
  return macro_new(form, scope);
}

static struct variable *bind_variable(struct scope *scope, value identifier) {
  return scope_bind(scope, identifier)->variable = scratch(sizeof(struct variable));
}

/* Turns any definition into (name . expression). */
static value definition_of(value form) {
  value target = second(form), body = cdr(cdr(form));
  for (; is_pair(target) && body != NIL; target = car(target)) {
    check_depth();
    body =
        list1(cons(MAKE(ALIAS, symbol("lambda"), (value)&system_scope), cons(cdr(target), body)));
  }
  if (!is_identifier(target) || list_length(body) > 1) bad_syntax(form, "a malformed definition");
  return cons(target, body == NIL ? UNSPECIFIED : car(body));
}

static struct node *expand_named(value form, struct scope *scope, value name) {
  struct node *node = expand(form, scope);
  if (node->kind == N_LAMBDA) node->datum = strip(name);
  return node;
}

/* Binds what a body defines, and adds its other forms to `items`, last first, as (name .
 * expression) with #f for no name. */
static value scan_body(value forms, struct scope *scope, value items) {
  check_depth();
  for (; forms != NIL; forms = cdr(forms)) {
    value form = car(forms);
    enum core core = expand_head(&form, scope);
    if (core == BEGIN) {
      items = scan_body(cdr(form), scope, items);
    } else if (core == DEFINE_SYNTAX) {
      value syntax = transformer(third(form), scope);
      scope_bind(scope, second(form))->syntax = syntax;
    } else {
      items = cons(core == DEFINE ? definition_of(form) : cons(FALSE, form), items);
      if (core == DEFINE) bind_variable(scope, car(car(items)))->pending = true;
    }
  }
  return items;
}

static struct node *expand_local_definition(value item, struct variable *variable,
                                            struct scope *scope) {
  value form = cdr(item);
  /* A procedure that calls itself needs no box, for it finds itself in its own frame. */
  bool is_lambda = expand_head(&form, scope) == LAMBDA;
  variable->pending = !is_lambda;
  struct node *node = node_around(N_DEFINE, 0, expand_named(form, scope, car(item)));
  variable->pending = false;
  variable->self = is_lambda ? node->parts[0] : NULL;
  node->variable = variable;
  return node;
}

static struct node *expand_body(value forms, struct scope *outer) {
  struct scope *scope = scope_within(outer);
  value items = list_reverse_onto(scan_body(forms, scope, NIL), NIL);
  struct node *body = node_new(N_BODY, 0, (size_t)list_length(items));
  body->variables = scratch(body->count * sizeof(void *));
  for (struct node **part = body->parts; items != NIL; items = cdr(items), part++) {
    if (car(car(items)) == FALSE) {
      *part = expand(cdr(car(items)), scope);
    } else {
      *part = expand_local_definition(car(items),
                                      scope_find(scope, car(car(items)))->meaning.variable, scope);
      body->variables[body->variable_count++] = (*part)->variable;
    }
  }
  return body;
}

static struct node *expand_lambda(value form, struct scope *outer) {
  struct scope *scope = scope_within(outer);
  struct node *lambda = node_new(N_LAMBDA, FALSE, 1);
  value formals = second(form);
  for (; is_pair(formals); formals = cdr(formals), lambda->variable_count++)
    bind_variable(scope, car(formals));
  if ((lambda->flag = formals != NIL)) bind_variable(scope, formals), lambda->variable_count++;
  struct variable **last = (lambda->variables = scratch(lambda->variable_count * sizeof(void *))) +
                           lambda->variable_count;
  for (const struct binding *b = scope->bindings; b; b = b->next) *--last = b->meaning.variable;
  lambda->parts[0] = expand_body(cdr(cdr(form)), scope);
  return lambda;
}

static struct node *expand_each(enum node_kind kind, value forms, struct scope *scope) {
  struct node *node = node_new(kind, 0, (size_t)list_length(forms));
  for (struct node **part = node->parts; forms != NIL; forms = cdr(forms))
    *part++ = expand(car(forms), scope);
  return node;
}

/* A call of a lambda is a let, and one of a procedure that has an instruction is that instruction.
 */
static struct node *expand_call(value form, struct scope *scope) {
  if (form == NIL || list_length(form) < 0) bad_syntax(form, "a call must be a proper list");
  struct node *call = expand_each(N_CALL, form, scope), *head = call->parts[0];
  size_t arguments = call->count - 1;
  value opcode = head->kind == N_GLOBAL ? slots(head->datum)[GLOBAL_OPCODE] : FALSE;
  bool is_let = head->kind == N_LAMBDA && !head->flag && head->variable_count == arguments;
  if (!is_let && (opcode == FALSE || strlen(opcodes[opcode / 8].operands) != call->count))
    return call;
  memmove(call->parts, call->parts + 1, arguments * sizeof(void *));
  if (is_let) call->parts[arguments] = head->parts[0];
  *call = is_let ? (struct node){N_LET, .variables = head->variables, .variable_count = arguments,
                                 .count = arguments + 1}
                 : (struct node){N_INLINE, opcode / 8, .count = arguments};
  return call;
}

static struct meaning variable_meaning(value identifier, const struct scope *scope) {
  if (!is_identifier(identifier)) bad_syntax(identifier, "not a variable");
  struct meaning meaning = meaning_of(identifier, scope);
  if (meaning.syntax) bad_syntax(identifier, "a keyword is used as a variable");
  return meaning;
}

static struct node *expand_reference(value identifier, const struct scope *scope) {
  struct meaning meaning = variable_meaning(identifier, scope);
  struct node *node = node_new(meaning.variable ? N_LOCAL : N_GLOBAL, meaning.global, 0);
  if ((node->variable = meaning.variable)) node->variable->boxed |= node->variable->pending;
  return node;
}

static struct node *expand_assignment(struct meaning meaning, value name, value form,
                                      struct scope *scope) {
  if (meaning.variable) meaning.variable->boxed = true;
  /* The prelude defines car by its instruction; any other definition replaces that. */
  if (meaning.global && scope->globals == SYMBOL_USER)
    set_slot(meaning.global, GLOBAL_OPCODE, FALSE);
  struct node *node = node_around(meaning.variable ? N_SET_LOCAL : N_SET_GLOBAL, meaning.global,
                                  expand_named(form, scope, name));
  node->variable = meaning.variable;
  return node;
}

static value global_to_define(value form, value name, const struct scope *scope) {
  if (scope->outer) bad_syntax(form, "a definition where an expression must be");
  if (!is_identifier(name)) bad_syntax(form, "a malformed definition");
  return keep_global(global_of(strip(name), scope->globals));
}

static struct node *expand_global_definition(value form, struct scope *scope) {
  value definition = definition_of(form), global = global_to_define(form, car(definition), scope);
  if (syntax_of(strip(car(definition)), scope)) set_slot(global, GLOBAL_VALUE, UNBOUND);
  struct node *node = expand_assignment((struct meaning){.global = global}, car(definition),
                                        cdr(definition), scope);
  node->flag = true;
  return node;
}

static struct node *expand_let_syntax(value form, struct scope *outer, bool recursive) {
  struct scope *scope = scope_within(outer);
  if (list_length(second(form)) < 0) bad_syntax(form, "bad syntax");
  for (value each = second(form); each != NIL; each = cdr(each)) {
    if (list_length(car(each)) != 2) bad_syntax(car(each), "a malformed binding");
    value syntax = transformer(second(car(each)), recursive ? scope : outer);
    scope_bind(scope, car(car(each)))->syntax = syntax;
  }
  return expand_body(cdr(cdr(form)), scope);
}

struct node *expand(value form, struct scope *scope) {
  check_depth();
  enum core core = expand_head(&form, scope);
  switch (core) {
  case QUOTE: return node_new(N_CONSTANT, strip(second(form)), 0);
  case IF:
    return expand_each(N_IF,
                       list_length(form) == 4 ? cdr(form)
                                              : cons(second(form), list2(third(form), UNSPECIFIED)),
                       scope);
  case LAMBDA: return expand_lambda(form, scope);
  case SET:
    return expand_assignment(variable_meaning(second(form), scope), second(form), third(form),
                             scope);
  case BEGIN: return expand_each(N_BODY, cdr(form), scope);
  case DEFINE: return expand_global_definition(form, scope);
  case DEFINE_SYNTAX:
    set_slot(global_to_define(form, second(form), scope), GLOBAL_VALUE,
             transformer(third(form), scope));
    return node_new(N_CONSTANT, UNSPECIFIED, 0);
  case LET_SYNTAX:
  case LETREC_SYNTAX: return expand_let_syntax(form, scope, core == LETREC_SYNTAX);
  case SYNTAX_ERROR:
    who = "syntax-error";
    fail(strip(cdr(cdr(form))), "%s", c_string(second(form)));
  case SYNTAX_RULES: bad_syntax(form, "syntax-rules outside a macro definition");
  default: break;
  }
  if (is_identifier(form)) return expand_reference(form, scope);
  if (form == NIL) bad_syntax(form, "an empty call");
  return is_pair(form) ? expand_call(form, scope) : node_new(N_CONSTANT, strip(form), 0);
}

PRIMITIVE("%compile", 1, 1) { return generate(expand(a[0], &user_scope)); }

/* Makes the first name mean to the user what the second means to the prelude. */
PRIMITIVE("%import!", 2, 2) {
  value from = global_of(expect(a[1], SYMBOL), SYMBOL_SYSTEM);
  if (slots(from)[GLOBAL_VALUE] == UNBOUND) return FALSE;
  value to = keep_global(global_of(expect(a[0], SYMBOL), SYMBOL_USER));
  set_slot(to, GLOBAL_VALUE, slots(from)[GLOBAL_VALUE]);
  set_slot(to, GLOBAL_OPCODE, slots(from)[GLOBAL_OPCODE]);
  return TRUE;
}
