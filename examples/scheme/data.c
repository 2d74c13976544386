/* Primitives on vectors, strings, bytevectors, characters, symbols and records. */
#include "numbers.h"

#include <string.h>
#include <wctype.h>

/* ---- Sequences ---- */

static size_t unit_of(enum type type) {
  return type == VECTOR ? sizeof(value) : type == STRING ? 4 : 1;
}

static value element(value sequence, size_t i) {
  enum type type = type_of(sequence);
  return type == VECTOR   ? slots(sequence)[i]
         : type == STRING ? character(characters(sequence)[i])
                          : fixnum(bytes(sequence)[i]);
}

static value fill(value sequence, size_t from, size_t end, value v) {
  if (type_of(sequence) == VECTOR)
    checked(bibop_fill(thread, slots(sequence) + from, v, end - from));
  else if (type_of(sequence) == BYTEVECTOR)
    memset(bytes(sequence) + from, (int)expect_below(v, 256), end - from);
  else
    for (uint32_t code = expect_character(v); from < end; from++) characters(sequence)[from] = code;
  return sequence;
}

struct range {
  size_t from, end;
};

/* The optional start and end that follow argument `last`. */
static struct range range_of(value sequence, const value *a, size_t n, size_t last) {
  size_t end =
      n > last + 2 ? expect_below(a[last + 2], length_of(sequence) + 1) : length_of(sequence);
  return (struct range){n > last + 1 ? expect_below(a[last + 1], end + 1) : 0, end};
}

static value copy_into(value to, size_t at, value from, struct range r) {
  size_t unit = unit_of(type_of(to)), count = r.end - r.from;
  if (count > length_of(to) - at) fail(NIL, "%s: there is no room for %zu elements", who, count);
  if (type_of(to) == VECTOR)
    checked(bibop_copy(thread, slots(to) + at, slots(from) + r.from, count));
  else
    memmove(bytes(to) + at * unit, bytes(from) + r.from * unit, count * unit);
  return to;
}

static value sequence_make(enum type type, const value *a, size_t n) {
  size_t length = expect_below(a[0], (size_t)1 << 44);
  /* A large object may need a collection first. That is safe here: all else is on the stack. */
  bibop_defer(thread, length < BIBOP_LARGE_BYTES);
  void *object = bibop_new_array(thread, (bibop_type){type, sizeof(value), 0}, length);
  bibop_defer(thread, true);
  if (!object) fail(NIL, "%s: %s", who, bibop_last_error(thread)->message);
  return fill((value)object + BIBOP_TAG_OBJECT, 0, length,
              n > 1            ? a[1]
              : type == STRING ? character(' ')
                               : fixnum(0));
}

static value sequence_of(enum type type, const value *a, size_t n) {
  if (type == VECTOR) return make_from(VECTOR, n, a);
  value sequence = make(type, n);
  for (size_t i = 0; i < n; i++) fill(sequence, i, i + 1, a[i]);
  return sequence;
}

static value sequence_from_list(enum type type, value list) {
  if (list_length(list) < 0) wrong_type(list, "a list");
  value items = list_to_vector(list);
  return type == VECTOR ? items : sequence_of(type, slots(items), length_of(items));
}

static value sequence_to_list(value sequence, struct range r) {
  value list = NIL;
  while (r.end > r.from) list = cons(element(sequence, --r.end), list);
  return list;
}

static value sequence_append(enum type type, const value *a, size_t n) {
  size_t length = 0;
  for (size_t i = 0; i < n; i++) length += length_of(expect(a[i], type));
  value result = make(type, length);
  for (size_t i = 0, at = 0; i < n; at += length_of(a[i++]))
    copy_into(result, at, a[i], (struct range){0, length_of(a[i])});
  return result;
}

#define SEQUENCE(type, name, accessor)                                                             \
  PRIMITIVE(name "?", 1, 1) { return boolean(type_of(a[0]) == (type)); }                           \
  PRIMITIVE(name, 0, MANY) { return sequence_of(type, a, n); }                                     \
  PRIMITIVE("make-" name, 1, 2) { return sequence_make(type, a, n); }                              \
  PRIMITIVE("list->" name, 1, 1) { return sequence_from_list(type, a[0]); }                        \
  PRIMITIVE(name "->list", 1, 3) {                                                                 \
    return sequence_to_list(a[0], range_of(expect(a[0], type), a, n, 0));                          \
  }                                                                                                \
  PRIMITIVE(name "-length", 1, 1) { return fixnum((intptr_t)length_of(expect(a[0], type))); }      \
  PRIMITIVE(name "-append", 0, MANY) { return sequence_append(type, a, n); }                       \
  PRIMITIVE(accessor "-ref", 2, 2) {                                                               \
    return element(a[0], expect_below(a[1], length_of(expect(a[0], type))));                       \
  }                                                                                                \
  PRIMITIVE(accessor "-set!", 3, 3) {                                                              \
    size_t i = expect_below(a[1], length_of(expect(a[0], type)));                                  \
    return fill(a[0], i, i + 1, a[2]), UNSPECIFIED;                                                \
  }                                                                                                \
  PRIMITIVE(name "-fill!", 2, 4) {                                                                 \
    struct range r = range_of(expect(a[0], type), a, n, 1);                                        \
    return fill(a[0], r.from, r.end, a[1]), UNSPECIFIED;                                           \
  }                                                                                                \
  PRIMITIVE(name "-copy", 1, 3) {                                                                  \
    struct range r = range_of(expect(a[0], type), a, n, 0);                                        \
    return copy_into(make(type, r.end - r.from), 0, a[0], r);                                      \
  }                                                                                                \
  PRIMITIVE(name "-copy!", 3, 5) {                                                                 \
    size_t at = expect_below(a[1], length_of(expect(a[0], type)) + 1);                             \
    return copy_into(a[0], at, a[2], range_of(expect(a[2], type), a, n, 2)), UNSPECIFIED;          \
  }

SEQUENCE(VECTOR, "vector", "vector")
SEQUENCE(STRING, "string", "string")
SEQUENCE(BYTEVECTOR, "bytevector", "bytevector-u8")

PRIMITIVE("%string-compare", 2, 2) {
  size_t first = length_of(expect(a[0], STRING)), second = length_of(expect(a[1], STRING)), i = 0;
  while (i < first && i < second && characters(a[0])[i] == characters(a[1])[i]) i++;
  if (i < first && i < second) return fixnum((intptr_t)characters(a[0])[i] - characters(a[1])[i]);
  return fixnum((intptr_t)first - (intptr_t)second);
}

/* ---- Characters and symbols ---- */

PRIMITIVE("char?", 1, 1) { return boolean(is_character(a[0])); }
PRIMITIVE("char->integer", 1, 1) { return fixnum(expect_character(a[0])); }
PRIMITIVE("integer->char", 1, 1) {
  if (expect_below(a[0], 0x110000) >> 11 == 0x1b) wrong_type(a[0], "a Unicode scalar value");
  return character((uint32_t)(a[0] / 8));
}
PRIMITIVE("char-upcase", 1, 1) { return character(towupper(expect_character(a[0]))); }
PRIMITIVE("char-downcase", 1, 1) { return character(towlower(expect_character(a[0]))); }
PRIMITIVE("%char-letter?", 1, 1) { return boolean(iswalpha(expect_character(a[0]))); }
PRIMITIVE("char-whitespace?", 1, 1) {
  return boolean(iswspace(expect_character(a[0])) || a[0] == character(0xa0));
}
PRIMITIVE("char-upper-case?", 1, 1) { return boolean(iswupper(expect_character(a[0]))); }
PRIMITIVE("char-lower-case?", 1, 1) { return boolean(iswlower(expect_character(a[0]))); }

static value string_copy(value string) {
  return copy_into(make(STRING, length_of(string)), 0, string,
                   (struct range){0, length_of(string)});
}

PRIMITIVE("symbol?", 1, 1) { return boolean(type_of(a[0]) == SYMBOL); }
PRIMITIVE("symbol->string", 1, 1) { return string_copy(slots(expect(a[0], SYMBOL))[SYMBOL_NAME]); }
PRIMITIVE("string->symbol", 1, 1) { return intern(string_copy(expect(a[0], STRING))); }

/* ---- Records and the like ---- */

/* A record's first slot is its type. The last argument names the accessor. */
static size_t field_of(const value *a, size_t n) {
  if (type_of(a[0]) != RECORD || slots(a[0])[0] != a[1])
    fail(list1(a[0]), "%s: a record of the wrong type:", c_string(slots(a[n - 1])[SYMBOL_NAME]));
  return a[2] / 8;
}

PRIMITIVE("%record", 1, MANY) { return make_from(RECORD, n, a); }
PRIMITIVE("%record-type", 1, 1) { return type_of(a[0]) == RECORD ? slots(a[0])[0] : FALSE; }
PRIMITIVE("%record-ref", 4, 4) { return slots(a[0])[field_of(a, n)]; }
PRIMITIVE("%record-set!", 5, 5) { return set_slot(a[0], field_of(a, n), a[3]), UNSPECIFIED; }

PRIMITIVE("values", 0, MANY) { return n == 1 ? a[0] : make_from(VALUES, n, a); }
PRIMITIVE("%values->list", 1, 1) {
  return type_of(a[0]) == VALUES ? vector_to_list(a[0]) : list1(a[0]);
}
PRIMITIVE("procedure?", 1, 1) {
  return boolean(type_of(a[0]) == CLOSURE || type_of(a[0]) == PRIMITIVE);
}
PRIMITIVE("list", 0, MANY) { return list_from(n, a); }
PRIMITIVE("list?", 1, 1) { return boolean(list_length(a[0]) >= 0); }
PRIMITIVE("length", 1, 1) {
  intptr_t length = list_length(a[0]);
  if (length < 0) wrong_type(a[0], "a list");
  return fixnum(length);
}
