/* What identifiers mean. */
#include "syntax.h"

#include <bibop_weak.h>
#include <sys/resource.h>

struct scope user_scope = {.globals = SYMBOL_USER}, system_scope = {.globals = SYMBOL_SYSTEM};

struct scope *scope_within(struct scope *outer) {
  return NEW(struct scope, outer, NULL, outer->globals);
}

struct binding *scope_find(const struct scope *scope, value identifier) {
  struct binding *binding = scope->bindings;
  while (binding && binding->identifier != identifier) binding = binding->next;
  return binding;
}

struct meaning *scope_bind(struct scope *scope, value identifier) {
  if (!is_identifier(identifier)) bad_syntax(identifier, "not an identifier");
  if (scope_find(scope, identifier)) bad_syntax(identifier, "bound twice");
  scope->bindings = NEW(struct binding, .next = scope->bindings, .identifier = identifier);
  return &scope->bindings->meaning;
}

struct meaning meaning_of(value identifier, const struct scope *scope) {
  for (;; scope = (struct scope *)slots(identifier)[ALIAS_SCOPE],
          identifier = slots(identifier)[ALIAS_NAME]) {
    for (; scope->outer; scope = scope->outer) {
      const struct binding *binding = scope_find(scope, identifier);
      if (binding) return binding->meaning;
    }
    if (type_of(identifier) == SYMBOL) break;
  }
  value global = global_of(identifier, scope->globals), held = slots(global)[GLOBAL_VALUE];
  return (struct meaning){NULL, type_of(held) == MACRO || held % 256 == CORE_FORM ? held : 0,
                          global};
}

bool mean_the_same(value a, const struct scope *a_scope, value b, const struct scope *b_scope) {
  struct meaning x = meaning_of(a, a_scope), y = meaning_of(b, b_scope);
  if (x.global && y.global) return slots(x.global)[GLOBAL_NAME] == slots(y.global)[GLOBAL_NAME];
  return x.variable == y.variable && x.syntax == y.syntax && x.global == y.global;
}

/* A literal may be circular, or deeper than the C stack; but then no macro built it. */
static bool has_alias(value form) {
  value seen = 0;
  size_t steps = 0;
  for (value work = list1(form); work != NIL;) {
    value v = car(work);
    work = cdr(work);
    if (type_of(v) == ALIAS) return true;
    if (!is_pair(v) && type_of(v) != VECTOR) continue;
    if (++steps == 1000) seen = checked(bibop_table_new(thread, false));
    if (seen && bibop_table_get(thread, seen, v, NULL)) continue;
    if (seen) checked(bibop_table_set(thread, seen, v, TRUE));
    work = is_pair(v) ? cons(car(v), cons(cdr(v), work)) : cons(vector_to_list(v), work);
  }
  return false;
}

static value without_aliases(value form) {
  check_depth();
  while (type_of(form) == ALIAS) form = slots(form)[ALIAS_NAME];
  if (type_of(form) == VECTOR) return list_to_vector(without_aliases(vector_to_list(form)));
  if (!is_pair(form)) return form;
  value first = without_aliases(car(form));
  return cons(first, without_aliases(cdr(form)));
}

value strip(value form) { return has_alias(form) ? without_aliases(form) : form; }

void bad_syntax(value form, const char *message) { fail(list1(strip(form)), "%s:", message); }

void check_depth(void) {
  static uintptr_t lowest;
  uintptr_t here = (uintptr_t)__builtin_frame_address(0);
  if (!lowest) {
    struct rlimit limit;
    size_t most =
        getrlimit(RLIMIT_STACK, &limit) || limit.rlim_cur > 64 << 20 ? 8 << 20 : limit.rlim_cur;
    lowest = here - most / 4 * 3;
  }
  if (here < lowest) fail(NIL, "an expression is nested too deeply to compile");
}
