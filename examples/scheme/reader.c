/* The reader. What it has open is on a list in the heap, so data may nest to any depth. */
#include "numbers.h"
#include "ports.h"

#include <bibop_weak.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <wctype.h>

/* Something that waits for a datum. Its items are a list, last first, or a prefix's symbol or
 * label. */
enum { OPEN_KIND, OPEN_ITEMS, OPEN_LINE, OPEN_TAIL };
enum open {
  IN_LIST,
  IN_VECTOR,
  IN_BYTEVECTOR,
  AFTER_DOT,
  AFTER_TAIL,
  AFTER_QUOTE,
  AFTER_LABEL,
  IN_COMMENT
};

struct reader {
  value port, open, labels; /* labels is ((number . box) ...) */
  bool has_references;
};

static value first_line; /* of the last datum read */

static _Noreturn void malformed_at(const struct reader *r, value line, value irritants,
                                   const char *message) {
  value name = slots(r->port)[PORT_NAME];
  fail_as(symbol("read"), irritants, "%s:%zu: %s", name == FALSE ? "string" : c_string(name),
          line / 8, message);
}

static value line_of(const struct reader *r) { return slots(r->port)[PORT_LINE]; }

static _Noreturn void malformed(const struct reader *r, const char *message, value text) {
  malformed_at(r, line_of(r), text ? list1(text) : NIL, message);
}

/* Every kind of line ending reads as a newline. */
static int32_t next(const struct reader *r) {
  int32_t c = port_next(r->port);
  if (c == '\r' && port_peek(r->port) == '\n') return port_next(r->port);
  if (c == '\r') set_slot(r->port, PORT_LINE, line_of(r) + fixnum(1));
  return c == '\r' ? '\n' : c;
}

static bool take(const struct reader *r, int32_t c) {
  return port_peek(r->port) == c && next(r) == c;
}
static bool is_space(int32_t c) {
  return c == 0xa0 || c == 0xfeff || (c >= 0 && iswspace((wint_t)c));
}
static bool is_delimiter(int32_t c) {
  return c == -1 || is_space(c) || (c > 0 && c < 128 && strchr("()[]\";|", c));
}

static value add_character(const struct reader *r, int32_t c, value codes) {
  if (c == MALFORMED) malformed(r, "the text is not in UTF-8", 0);
  return cons(fixnum(c), codes);
}

static value string_of(value codes) {
  value string = make(STRING, (size_t)list_length(codes));
  for (size_t i = length_of(string); i-- > 0; codes = cdr(codes))
    characters(string)[i] = (uint32_t)(car(codes) / 8);
  return string;
}

static value read_token(const struct reader *r, int32_t first) {
  value codes = add_character(r, first, NIL);
  while (!is_delimiter(port_peek(r->port))) codes = add_character(r, next(r), codes);
  return string_of(codes);
}

static value folded(const struct reader *r, value token) {
  for (size_t i = 0; port_flags(r->port) & PORT_FOLD_CASE && i < length_of(token); i++)
    characters(token)[i] = towlower(characters(token)[i]);
  return token;
}

/* The character with this number, or -1. */
static int32_t from_hex(const char *digits) {
  long code = *digits && strspn(digits, "0123456789abcdefABCDEF") == strlen(digits)
                  ? strtol(digits, NULL, 16)
                  : -1;
  return code < 0x110000 && code >> 11 != 0x1b ? (int32_t)code : -1;
}

/* What follows a backslash; -1 if it only joins two lines. */
static int32_t read_escape(const struct reader *r) {
  static const char letters[] = "abtnr\"\\|", codes[] = "\a\b\t\n\r\"\\|";
  int32_t c = next(r);
  if (c > 0 && c < 128 && strchr(letters, c)) return codes[strchr(letters, c) - letters];
  if (c == 'x' || c == 'X') {
    c = from_hex(c_string(read_token(r, next(r))));
    if (c >= 0 && take(r, ';')) return c;
  } else {
    while (c == ' ' || c == '\t') c = next(r);
    while (c == '\n' && (take(r, ' ') || take(r, '\t'))) {
    }
    if (c == '\n') return -1;
  }
  malformed(r, "a bad escape after a backslash", 0);
}

static value read_quoted(const struct reader *r, int32_t quote) {
  value codes = NIL, line = line_of(r);
  for (int32_t c; (c = next(r)) != quote;) {
    if (c == -1)
      malformed_at(r, line, NIL,
                   quote == '"' ? "this string never ends" : "this symbol never ends");
    if (c != '\\' || (c = read_escape(r)) >= 0) codes = add_character(r, c, codes);
  }
  return string_of(codes);
}

static const struct {
  const char *name;
  uint32_t code;
} names[] = {{"alarm", 7},    {"backspace", 8}, {"delete", 127},  {"escape", 27},
             {"newline", 10}, {"null", 0},      {"return", 13},   {"space", 32},
             {"tab", 9},      {"nul", 0},       {"linefeed", 10}, {"page", 12}};
#define NAME_COUNT (sizeof names / sizeof *names)

static value read_character(const struct reader *r) {
  int32_t first = next(r);
  if (first == -1) malformed(r, "the input ends in a character", 0);
  if (is_delimiter(first)) return character((uint32_t)first);
  value token = read_token(r, first);
  if (length_of(token) == 1) return character((uint32_t)first);
  const char *text = c_string(token);
  for (size_t i = 0; i < NAME_COUNT; i++)
    if (!strcasecmp(text, names[i].name)) return character(names[i].code);
  if ((first != 'x' && first != 'X') || from_hex(text + 1) < 0)
    malformed(r, "no character is called", token);
  return character((uint32_t)from_hex(text + 1));
}

static void skip_line(const struct reader *r) {
  for (int32_t c = 0; c != '\n' && c != -1;) c = next(r);
}

static void skip_block_comment(const struct reader *r) {
  value line = line_of(r);
  for (size_t depth = 1; depth > 0;) {
    int32_t c = next(r);
    if (c == -1) malformed_at(r, line, NIL, "this comment never ends");
    depth += c == '#' && take(r, '|');
    depth -= c == '|' && take(r, '#');
  }
}

/* These return UNBOUND when they have not yet got a datum. */
static value begin(struct reader *r, enum open kind, value items) {
  r->open = cons(MAKE(VECTOR, fixnum(kind), items, line_of(r), NIL), r->open);
  return UNBOUND;
}

static enum open innermost(const struct reader *r) {
  return (enum open)(slots(car(r->open))[OPEN_KIND] / 8);
}

/* A reference stands as its label's box until the whole datum is read. */
static value read_label(struct reader *r) {
  intptr_t number = 0;
  while (port_peek(r->port) >= '0' && port_peek(r->port) <= '9' && number < INT32_MAX)
    number = number * 10 + next(r) - '0';
  if (take(r, '=')) {
    r->labels = cons(cons(fixnum(number), MAKE(BOX, UNBOUND)), r->labels);
    return begin(r, AFTER_LABEL, cdr(car(r->labels)));
  }
  r->has_references = true;
  for (value each = take(r, '#') ? r->labels : NIL; each != NIL; each = cdr(each))
    if (car(car(each)) == fixnum(number)) return cdr(car(each));
  malformed(r, "a datum label is malformed or not defined", 0);
}

static value read_after_hash(struct reader *r) {
  if (take(r, '(')) return begin(r, IN_VECTOR, NIL);
  if (take(r, ';')) return begin(r, IN_COMMENT, NIL);
  if (take(r, '\\')) return read_character(r);
  if (take(r, '|')) return skip_block_comment(r), UNBOUND;
  if (port_peek(r->port) >= '0' && port_peek(r->port) <= '9') return read_label(r);
  value token = read_token(r, '#');
  const char *text = c_string(token);
  if (!strcasecmp(text, "#t") || !strcasecmp(text, "#true")) return TRUE;
  if (!strcasecmp(text, "#f") || !strcasecmp(text, "#false")) return FALSE;
  if (!strcasecmp(text, "#u8") && take(r, '(')) return begin(r, IN_BYTEVECTOR, NIL);
  if (!strcmp(text, "#!fold-case"))
    return port_set_flags(r->port, port_flags(r->port) | PORT_FOLD_CASE), UNBOUND;
  if (!strcmp(text, "#!no-fold-case"))
    return port_set_flags(r->port, port_flags(r->port) & ~(unsigned)PORT_FOLD_CASE), UNBOUND;
  if (line_of(r) == fixnum(1) && (!strncmp(text, "#!/", 3) || !strcmp(text, "#!")))
    return skip_line(r), UNBOUND;
  value number = parse_number(text, 10);
  if (number == FALSE) malformed(r, "unknown syntax", token);
  return number;
}

static value read_atom(struct reader *r, int32_t first) {
  value token = read_token(r, first);
  for (size_t i = 0; i < length_of(token); i++)
    if (characters(token)[i] < ' ') malformed(r, "a control character is in", token);
  if (first == '.' && length_of(token) == 1) {
    if (r->open == NIL || innermost(r) != IN_LIST || slots(car(r->open))[OPEN_ITEMS] == NIL)
      malformed(r, "a misplaced dot", 0);
    return set_slot(car(r->open), OPEN_KIND, fixnum(AFTER_DOT)), UNBOUND;
  }
  const char *text = c_string(token);
  value number = parse_number(text, 10);
  if (number == FALSE && looks_complex(text))
    malformed(r, "complex numbers are not supported:", token);
  return number != FALSE ? number : intern(folded(r, token));
}

static value finish(struct reader *r) {
  enum open kind = r->open == NIL ? IN_COMMENT : innermost(r);
  if (kind > IN_BYTEVECTOR && kind != AFTER_TAIL)
    malformed(r, "an unexpected closing parenthesis", 0);
  value items = list_reverse_onto(slots(car(r->open))[OPEN_ITEMS], slots(car(r->open))[OPEN_TAIL]);
  r->open = cdr(r->open);
  if (kind != IN_BYTEVECTOR) return kind == IN_VECTOR ? list_to_vector(items) : items;
  value result = make(BYTEVECTOR, (size_t)list_length(items));
  for (uint8_t *byte = bytes(result); items != NIL; items = cdr(items)) {
    if (!is_fixnum(car(items)) || car(items) > fixnum(255))
      malformed(r, "a bytevector holds something that is not a byte", 0);
    *byte++ = (uint8_t)(car(items) / 8);
  }
  return result;
}

static value read_piece(struct reader *r, int32_t c) {
  switch (c) {
  case ';': return skip_line(r), UNBOUND;
  case '(':
  case '[': return begin(r, IN_LIST, NIL);
  case ')':
  case ']': return finish(r);
  case '\'': return begin(r, AFTER_QUOTE, symbol("quote"));
  case '`': return begin(r, AFTER_QUOTE, symbol("quasiquote"));
  case ',': return begin(r, AFTER_QUOTE, symbol(take(r, '@') ? "unquote-splicing" : "unquote"));
  case '"': return read_quoted(r, c);
  case '|': return intern(read_quoted(r, c));
  case '#': return read_after_hash(r);
  default: return is_space(c) ? UNBOUND : read_atom(r, c);
  }
}

/* Hands a datum to what waits for it. Returns a datum that this completes, or UNBOUND. */
static value deliver(struct reader *r, value datum) {
  value open = car(r->open), items = slots(open)[OPEN_ITEMS];
  enum open kind = innermost(r);
  if (kind >= AFTER_QUOTE) r->open = cdr(r->open);
  switch (kind) {
  case AFTER_QUOTE: return list2(items, datum);
  case AFTER_LABEL:
    if (type_of(datum) == BOX && (datum = slots(datum)[0]) == UNBOUND)
      malformed(r, "a label names only a label", 0);
    return set_slot(items, 0, datum), datum;
  case AFTER_TAIL: malformed(r, "more than one datum after a dot", 0);
  case AFTER_DOT:
    set_slot(open, OPEN_TAIL, datum), set_slot(open, OPEN_KIND, fixnum(AFTER_TAIL));
    break;
  case IN_COMMENT: break;
  default: set_slot(open, OPEN_ITEMS, cons(datum, items));
  }
  return UNBOUND;
}

/* Replaces each box by the datum that its label names. */
static value resolve_references(value datum) {
  value root = list1(datum), seen = checked(bibop_table_new(thread, false));
  for (value work = list1(root); work != NIL;) {
    value v = car(work), *parts = is_pair(v) ? &bibop_pair_of(v)->car : slots(v);
    work = cdr(work);
    for (size_t i = 0; i < (is_pair(v) ? 2 : length_of(v)); i++) {
      if (type_of(parts[i]) == BOX) bibop_store(thread, &parts[i], slots(parts[i])[0]);
      if ((!is_pair(parts[i]) && type_of(parts[i]) != VECTOR) ||
          bibop_table_get(thread, seen, parts[i], NULL))
        continue;
      checked(bibop_table_set(thread, seen, parts[i], TRUE));
      work = cons(parts[i], work);
    }
  }
  return car(root);
}

value read_datum(value port) {
  struct reader r = {port, NIL, NIL, false};
  for (int32_t c; (c = next(&r)) != -1;) {
    if (r.open == NIL) first_line = line_of(&r);
    value datum = read_piece(&r, c);
    while (datum != UNBOUND && r.open != NIL) datum = deliver(&r, datum);
    if (datum != UNBOUND) return r.has_references ? resolve_references(datum) : datum;
  }
  if (r.open != NIL) malformed_at(&r, first_line, NIL, "the input ends before this datum does");
  return END_OF_FILE;
}

PRIMITIVE("%read", 1, 1) { return read_datum(expect_port(a[0], PORT_INPUT | PORT_TEXTUAL)); }
PRIMITIVE("%last-line", 0, 0) { return first_line; }
PRIMITIVE("%looks-complex?", 1, 1) { return boolean(looks_complex(c_string(a[0]))); }
PRIMITIVE("%character-name", 1, 1) {
  for (size_t i = 0; i < NAME_COUNT - 1; i++)
    if (a[0] == character(names[i].code)) return string_from(names[i].name);
  return FALSE;
}
