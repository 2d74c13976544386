/* Types as text, for messages. */
#include "typing/types.h"

#include <stdio.h>

enum { MOST_NAMED = 26, MOST_SHOWN = 300 };
enum binding { ARROW_BINDING, TUPLE_BINDING, ARGUMENT_BINDING };

static struct type *named[MOST_NAMED];

static void show(FILE *out, struct type *type, enum binding least);

static void show_variable(FILE *out, struct type *type) {
  size_t i = 0;
  while (i < MOST_NAMED - 1 && named[i] && named[i] != type) i++;
  if (type->name || type->bases)
    (void)fputs(type->name                ? type->name
                : type->bases & 1 << TEXT ? "(a number, char or string)"
                : type->bases & 1 << INT  ? "(a number)"
                                          : "(a word)",
                out);
  else
    (void)fprintf(out, "%s%c", (named[i] = type)->needs_equality ? "''" : "'", (int)('z' - i));
}

static void show_record(FILE *out, const struct type *type) {
  for (size_t i = 0; i < type->count; i++) {
    (void)fprintf(out, "%s%s: ", i ? ", " : "{", type->labels[i]);
    show(out, type->parts[i], ARROW_BINDING);
  }
  (void)fputs(type->tycon ? "}" : type->count ? ", ...}" : "{...}", out);
}

static void show(FILE *out, struct type *type, enum binding least) {
  const struct tycon *tycon = (type = actual(type))->tycon;
  if (ftell(out) > MOST_SHOWN) return;
  if (type->labels) return show_record(out, type);
  if (!tycon) return show_variable(out, type);
  bool is_arrow = tycon == &arrow_tycon,
       is_infix = is_arrow || (tycon == &tuple_tycon && type->count),
       is_bracketed =
           is_infix ? least > (is_arrow ? ARROW_BINDING : TUPLE_BINDING) : type->count > 1;
  (void)fputs(is_bracketed ? "(" : "", out);
  for (size_t i = 0; i < type->count; i++) {
    (void)fputs(!i ? "" : is_arrow ? " -> " : is_infix ? " * " : ", ", out);
    show(out, type->parts[i], !is_arrow ? ARGUMENT_BINDING : i ? ARROW_BINDING : TUPLE_BINDING);
  }
  (void)fputs(is_bracketed ? ")" : "", out);
  if (!is_infix)
    (void)fprintf(out, "%s%s", type->count ? " " : "",
                  tycon == &tuple_tycon ? "unit" : tycon->name);
}

const char *shown(struct type *type) {
  char *text = keep(2 * MOST_SHOWN);
  FILE *out = fmemopen(text, 2 * MOST_SHOWN - 1, "w");
  if (out) show(out, type, ARROW_BINDING);
  if (out) (void)fclose(out);
  return text;
}
