/* syntax-rules. A match is a list of (variable depth . value), where a variable under an ellipsis
 * has a list of values for each level of depth. */
#include "numbers.h"
#include "syntax.h"

enum { MACRO_ELLIPSIS, MACRO_LITERALS, MACRO_RULES, MACRO_SCOPE };

struct use {
  value ellipsis, literals;
  struct scope *definition, *site;
  value aliases; /* ((identifier . alias) ...) */
};

static value lookup(value key, value pairs) {
  for (; pairs != NIL; pairs = cdr(pairs))
    if (car(car(pairs)) == key) return cdr(car(pairs));
  return 0;
}

static bool is_literal(const struct use *use, value form) {
  for (value list = use->literals; list != NIL; list = cdr(list))
    if (car(list) == form) return true;
  return false;
}

static value name_of(value identifier) {
  while (type_of(identifier) == ALIAS) identifier = slots(identifier)[ALIAS_NAME];
  return identifier;
}

static bool is_ellipsis(const struct use *use, value form) {
  return name_of(form) == use->ellipsis && !is_literal(use, form);
}

static bool repeats(const struct use *use, value form) {
  return is_pair(cdr(form)) && is_ellipsis(use, car(cdr(form)));
}

static bool is_pattern_variable(const struct use *use, value form) {
  if (!is_identifier(form) || is_literal(use, form) || is_ellipsis(use, form)) return false;
  value name = slots(name_of(form))[SYMBOL_NAME];
  return length_of(name) != 1 || characters(name)[0] != '_';
}

static intptr_t pair_count(value form) {
  intptr_t count = 0;
  for (value slow = form; is_pair(form);) {
    form = cdr(form);
    if (++count % 2 == 0 && (slow = cdr(slow)) == form) fail(NIL, "a form is circular");
  }
  return count;
}

/* Adds (variable . depth) for each variable of a pattern or template. */
static value variables_of(const struct use *use, value form, intptr_t depth, value found) {
  check_depth();
  if (type_of(form) == VECTOR) form = vector_to_list(form);
  for (intptr_t left = pair_count(form); left > 0; left--, form = cdr(form))
    found = variables_of(use, car(form), depth + repeats(use, form), found);
  return is_pattern_variable(use, form) ? cons(cons(form, fixnum(depth)), found) : found;
}

static value match(const struct use *use, value pattern, value form, value matched);

/* Matches the first `count` items of `form` against one pattern. */
static value match_repeated(const struct use *use, value pattern, value form, intptr_t count,
                            value matched) {
  value matches = NIL;
  for (; count > 0; count--, form = cdr(form)) {
    value one = match(use, pattern, car(form), NIL);
    if (!one) return 0;
    matches = cons(one, matches);
  }
  for (value variables = variables_of(use, pattern, 1, NIL); variables != NIL;
       variables = cdr(variables)) {
    value variable = car(car(variables)), values = NIL;
    for (value each = matches; each != NIL; each = cdr(each))
      values = cons(cdr(lookup(variable, car(each))), values);
    matched = cons(cons(variable, cons(cdr(car(variables)), values)), matched);
  }
  return matched;
}

/* Returns `matched` with more added, or 0. */
static value match(const struct use *use, value pattern, value form, value matched) {
  check_depth();
  for (; is_pair(pattern) && matched; pattern = cdr(pattern)) {
    intptr_t count = repeats(use, pattern) ? pair_count(form) - pair_count(cdr(cdr(pattern))) : 1;
    if (count < 0 || (count && !is_pair(form))) return 0;
    if (repeats(use, pattern)) {
      matched = match_repeated(use, car(pattern), form, count, matched);
      pattern = cdr(pattern);
    } else {
      matched = match(use, car(pattern), car(form), matched);
    }
    while (count-- > 0) form = cdr(form);
  }
  if (!matched) return 0;
  if (type_of(pattern) == VECTOR)
    return type_of(form) == VECTOR
               ? match(use, vector_to_list(pattern), vector_to_list(form), matched)
               : 0;
  if (is_pattern_variable(use, pattern)) return cons(cons(pattern, cons(fixnum(0), form)), matched);
  if (is_literal(use, pattern))
    return is_identifier(form) && mean_the_same(pattern, use->definition, form, use->site) ? matched
                                                                                           : 0;
  return is_identifier(pattern) || atoms_equal(pattern, form) ? matched : 0;
}

static value instantiate(struct use *use, value template, value matched);

/* Adds to `out`, last first, the instances of a template that `levels` ellipses follow. */
static value instantiate_repeated(struct use *use, value template, intptr_t levels, value matched,
                                  value out) {
  if (!levels) return cons(instantiate(use, template, matched), out);
  value stepping = NIL; /* (variable depth . values left) */
  for (value each = variables_of(use, template, 0, NIL); each != NIL; each = cdr(each)) {
    value found = lookup(car(car(each)), matched);
    if (found && car(found) > cdr(car(each)))
      stepping = cons(cons(car(car(each)), cons(car(found) - fixnum(1), cdr(found))), stepping);
  }
  if (stepping == NIL) bad_syntax(template, "no pattern variable repeats in");
  for (;;) {
    value inner = matched;
    for (value each = stepping; each != NIL; each = cdr(each)) {
      value state = cdr(car(each));
      if (cdr(state) == NIL) return out;
      inner = cons(cons(car(car(each)), cons(car(state), car(cdr(state)))), inner);
      set_cdr(state, cdr(cdr(state)));
    }
    out = instantiate_repeated(use, template, levels - 1, inner, out);
  }
}

static value instantiate_identifier(struct use *use, value identifier, value matched) {
  value found = lookup(identifier, matched);
  if (found && car(found) != fixnum(0)) bad_syntax(identifier, "an ellipsis must follow");
  if (found) return cdr(found);
  if ((found = lookup(identifier, use->aliases))) return found;
  found = MAKE(ALIAS, identifier, (value)use->definition);
  use->aliases = cons(cons(identifier, found), use->aliases);
  return found;
}

static value instantiate(struct use *use, value template, value matched) {
  check_depth();
  if (is_identifier(template)) return instantiate_identifier(use, template, matched);
  if (type_of(template) == VECTOR) {
    value items = instantiate(use, vector_to_list(template), matched);
    if (list_length(items) < 0) bad_syntax(template, "a malformed template");
    return list_to_vector(items);
  }
  if (!pair_count(template)) return template;
  if (is_ellipsis(use, car(template)) && is_pair(cdr(template))) { /* (... template) escapes */
    value ellipsis = use->ellipsis;
    use->ellipsis = UNBOUND;
    value result = instantiate(use, car(cdr(template)), matched);
    use->ellipsis = ellipsis;
    return result;
  }
  value out = NIL;
  for (; is_pair(template); template = cdr(template)) {
    value item = car(template);
    intptr_t levels = 0;
    for (; repeats(use, template); template = cdr(template)) levels++;
    out = instantiate_repeated(use, item, levels, matched, out);
  }
  return list_reverse_onto(out, instantiate(use, template, matched));
}

value macro_new(value rules, struct scope *scope) {
  value rest = list_length(rules) > 1 ? cdr(rules) : list1(FALSE), ellipsis = symbol("...");
  if (is_identifier(car(rest))) ellipsis = name_of(car(rest)), rest = cdr(rest);
  if (rest == NIL || list_length(car(rest)) < 0) bad_syntax(rules, "malformed syntax-rules");
  for (value each = car(rest); each != NIL; each = cdr(each))
    if (!is_identifier(car(each))) bad_syntax(car(each), "a literal is not an identifier");
  for (value each = cdr(rest); each != NIL; each = cdr(each))
    if (list_length(car(each)) != 2 || !pair_count(car(car(each))))
      bad_syntax(car(each), "a malformed rule");
  return MAKE(MACRO, ellipsis, car(rest), cdr(rest), (value)scope);
}

value macro_expand(value macro, value form, struct scope *scope) {
  const value *m = slots(macro);
  struct use use = {m[MACRO_ELLIPSIS], m[MACRO_LITERALS], (struct scope *)m[MACRO_SCOPE], scope,
                    NIL};
  for (value rules = m[MACRO_RULES]; rules != NIL; rules = cdr(rules)) {
    value matched = match(&use, cdr(car(car(rules))), cdr(form), NIL);
    if (matched) return instantiate(&use, car(cdr(car(rules))), matched);
  }
  bad_syntax(form, "bad syntax");
}
