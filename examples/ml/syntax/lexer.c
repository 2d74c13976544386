/* See lexer.h. */
#include "syntax/lexer.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#define SYMBOLS "!%&$#+-/:<=>?@\\~`^|*"
#define DIGITS "0123456789"

struct token token;

static const char *at;
static unsigned line;
static bool is_basis;

static const char *const reserved[] = {
    "abstype",  "and",       "andalso",   "as",     "case", "datatype", "do",     "else",
    "end",      "eqtype",    "exception", "fn",     "fun",  "functor",  "handle", "if",
    "in",       "include",   "infix",     "infixr", "let",  "local",    "nonfix", "of",
    "op",       "open",      "orelse",    "raise",  "rec",  "sharing",  "sig",    "signature",
    "struct",   "structure", "then",      "type",   "val",  "where",    "while",  "with",
    "withtype", ":",         ":>",        "|",      "=>",   "->",       "#",      NULL};
static const char *const reserved_in_basis[] = {"overload", "primitive", NULL};

static bool is_among(const char *name, const char *const *names) {
  while (*names && !same(name, *names)) names++;
  return *names;
}

static bool is_one_of(char c, const char *set) { return c && strchr(set, c); }
static bool is_letter(char c) { return isalpha((unsigned char)c); }
static bool is_space(char c) { return isspace((unsigned char)c); }

static void step(void) {
  line += *at == '\n' || (*at == '\r' && at[1] != '\n');
  at++;
}

static void skip_space(void) {
  unsigned depth = 0, opened = 0;
  while (depth || is_space(*at) || !strncmp(at, "(*", 2)) {
    if (!*at) fail(opened, "this comment never ends");
    if (!strncmp(at, "(*", 2)) {
      if (!depth++) opened = line;
      at++;
    } else if (depth && !strncmp(at, "*)", 2)) {
      depth--;
      at++;
    }
    step();
  }
}

static char *take(size_t length) {
  at += length;
  return memcpy(keep(length + 1), at - length, length);
}

static bool starts_word(void) {
  return !strncmp(at, "0w", 2) &&
         (is_one_of(at[2], DIGITS) || (at[2] == 'x' && isxdigit((unsigned char)at[3])));
}

static void read_word(void) {
  bool is_hex = at[2] == 'x';
  size_t prefix = is_hex ? 3 : 2;
  token.node.name = take(prefix + strspn(at + prefix, is_hex ? DIGITS "abcdefABCDEF" : DIGITS));
  errno = 0;
  token.node.kind = WORD;
  token.node.integer = (int64_t)strtoull(token.node.name + prefix, NULL, is_hex ? 16 : 10);
  if (errno) fail(line, "%s is too large", token.node.name);
}

static void read_number(void) {
  const char *end = at + (*at == '~');
  bool is_hex = !strncmp(end, "0x", 2) && isxdigit((unsigned char)end[2]);
  end += is_hex ? 2 + strspn(end + 2, DIGITS "abcdefABCDEF") : strspn(end, DIGITS);
  const char *whole = end;
  if (!is_hex && *end == '.' && is_one_of(end[1], DIGITS)) end += 1 + strspn(end + 1, DIGITS);
  if (!is_hex && is_one_of(*end, "eE") && is_one_of(end[1 + (end[1] == '~')], DIGITS))
    end += 2 + strspn(end + 2, DIGITS);
  token.node.name = memcpy(keep((size_t)(end - at) + 1), at, (size_t)(end - at));
  char *text = take((size_t)(end - at));
  for (char *sign; (sign = strchr(text, '~'));) *sign = '-';
  errno = 0;
  token.node.kind = end == whole ? INTEGER : REAL;
  if (end == whole)
    token.node.integer = strtoll(text, NULL, is_hex ? 16 : 10);
  else
    token.node.real = strtod(text, NULL);
  if (end == whole ? errno : isinf(token.node.real)) fail(line, "%s is too large", token.node.name);
}

static char read_code(size_t digits, const char *allowed, int base) {
  long code = strspn(at, allowed) >= digits ? strtol(take(digits), NULL, base) : 256;
  if (code > 255) fail(line, "this escape needs %zu digits, for a code up to 255", digits);
  return (char)code;
}

static char read_escape(void) {
  static const char letters[] = "abtnvfr\"\\", meanings[] = "\a\b\t\n\v\f\r\"\\";
  if (is_one_of(*at, letters)) return meanings[strchr(letters, *at++) - letters];
  if (is_one_of(*at, DIGITS)) return read_code(3, DIGITS, 10);
  if (*at == 'u') return at++, read_code(4, DIGITS "abcdefABCDEF", 16);
  if (*at != '^' || at[1] < '@' || at[1] > '_') fail(line, "this string has an unknown escape");
  return (char)(take(2)[1] - '@');
}

static void read_string(void) {
  size_t length = 0;
  char *text = NULL;
  at++;
  for (size_t room = 0; *at != '"';) {
    if (length == room) text = memcpy(keep((room = 4 * room + 32) + 1), text ? text : "", length);
    if (!*at || is_one_of(*at, "\r\n")) fail(token.node.line, "this string never ends");
    if (*at++ != '\\') {
      text[length++] = at[-1];
    } else if (!is_space(*at)) {
      text[length++] = read_escape();
    } else {
      while (is_space(*at)) step();
      if (*at != '\\') fail(line, "a gap in a string must end with a backslash");
      at++;
    }
  }
  at++;
  token.node.kind = STRING;
  token.node.name = text ? text : "";
  token.node.integer = (int64_t)length;
}

static void read_character(void) {
  at++;
  read_string();
  if (token.node.integer != 1) fail(line, "a character constant must have one character");
  token.node.kind = CHARACTER;
  token.node.integer = (unsigned char)*token.node.name;
}

static bool is_private(const char *name) { return is_basis && *name == '_' && is_letter(name[1]); }

/* A name such as List.map or Real.+ is one token. Only in the Basis may one begin with _, which
 * so keeps its own names from programs. */
static size_t name_length(void) {
  const char *end = at;
  while (is_letter(*end) || (end == at && *end == '\'') || is_private(end)) {
    while (is_letter(*end) || is_one_of(*end, DIGITS "_'")) end++;
    if (*end != '.' || !(is_letter(end[1]) || is_private(end + 1) || is_one_of(end[1], SYMBOLS)))
      return (size_t)(end - at);
    end++;
  }
  return (size_t)(end - at) + strspn(end, SYMBOLS);
}

static void read_name(void) {
  size_t length = name_length(), dots = strncmp(at, "...", 3) ? 0 : 3;
  if (!length && !dots && !is_one_of(*at, "()[]{},;_"))
    fail(line, "the byte 0x%02x cannot appear here", (unsigned char)*at);
  const char *name = token.node.name = take(length ? length : dots ? dots : 1);
  token.is_reserved =
      !length || is_among(name, reserved) || (is_basis && is_among(name, reserved_in_basis));
  if (*name == '\'') token.node.kind = TYPE_VARIABLE;
}

bool lexer_is_before_type_variable(void) {
  skip_space();
  return *at == '\'';
}

void lexer_advance(void) {
  skip_space();
  token = (struct token){{.kind = NAME, .line = line, .name = END_OF_TEXT}, !*at};
  if (starts_word())
    read_word();
  else if (is_one_of(at[*at == '~'], DIGITS))
    read_number();
  else if (*at == '"')
    read_string();
  else if (!strncmp(at, "#\"", 2))
    read_character();
  else if (*at)
    read_name();
}

void lexer_start(const char *name, const char *text, enum origin origin) {
  is_basis = origin != PROGRAM;
  line = origin == BASIS ? 1 : line + 1;
  source_begin(name, line);
  at = text;
  lexer_advance();
}
