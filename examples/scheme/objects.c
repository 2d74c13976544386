/* The heap, its types, strings and symbols. */
#include "objects.h"

#include <bibop_weak.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bibop_thread *thread;
struct failure failure;
const char *who;
const struct primitive *primitives;

static const char *const type_names[TYPE_COUNT] = {"",
                                                   "a vector",
                                                   "a record",
                                                   "several values",
                                                   "a box",
                                                   "a symbol",
                                                   "a global",
                                                   "an alias",
                                                   "a macro",
                                                   "a port",
                                                   "a procedure",
                                                   "a primitive",
                                                   "a continuation",
                                                   "a string",
                                                   "a bytevector",
                                                   "a rational"};
static bibop_type types[TYPE_COUNT];

/* The symbols are in buckets of weak pairs. Those that name a defined variable are kept by it. */
static struct { value buckets, globals; } roots;
static size_t symbol_count;

void die(void) {
  (void)fflush(stdout);
  (void)fprintf(stderr, "bibop-scheme: %s\n", bibop_last_error(thread)->message);
  exit(1);
}

void objects_init(void) {
  for (enum type type = VECTOR; type < TYPE_COUNT; type++) {
    types[type] = bibop_define_as(
        thread, type,
        &(bibop_layout){.name = type_names[type],
                        .size = sizeof(value),
                        .immutable = type == CLOSURE || type == VALUES || type == CONTINUATION,
                        .tail = type < STRING ? BIBOP_TAIL_VALUES : BIBOP_TAIL_BYTES,
                        .element_size = type == STRING ? sizeof(uint32_t) : 0});
    checked(types[type].size);
  }
  checked((value)bibop_add_roots(thread, "symbols", &roots, sizeof roots / sizeof(value)));
  roots.buckets = make(VECTOR, 1024);
  roots.globals = NIL;
  /* An aligned C pointer looks like a fixnum. */
  for (const struct primitive *p = primitives; p; p = p->next)
    set_slot(keep_global(global_of(symbol(p->name), SYMBOL_SYSTEM)), GLOBAL_VALUE,
             MAKE(PRIMITIVE, (value)p));
}

value make(enum type type, size_t length) {
  void *object = bibop_new_array(thread, types[type], length);
  if (!object && length > BIBOP_LARGE_BYTES) fail(NIL, "%s", bibop_last_error(thread)->message);
  return checked((value)object) + BIBOP_TAG_OBJECT;
}

value make_from(enum type type, size_t length, const value *contents) {
  value object = make_unfilled(type, length);
  memcpy(slots(object), contents, length * sizeof(value));
  return object;
}

/* ---- Lists ---- */

value list_from(size_t count, const value *items) {
  value list = NIL;
  while (count > 0) list = cons(items[--count], list);
  return list;
}

intptr_t list_length(value list) {
  intptr_t length = 0;
  for (value slow = list; is_pair(list);) {
    list = cdr(list);
    if (++length % 2 == 0 && (slow = cdr(slow)) == list) return -1;
  }
  return list == NIL ? length : -1;
}

value list_reverse_onto(value list, value tail) {
  for (; list != NIL; list = cdr(list)) tail = cons(car(list), tail);
  return tail;
}

value list_to_vector(value list) {
  value vector = make(VECTOR, (size_t)list_length(list));
  for (value *slot = slots(vector); list != NIL; list = cdr(list)) *slot++ = car(list);
  return vector;
}

value vector_to_list(value vector) { return list_from(length_of(vector), slots(vector)); }

/* ---- Strings ---- */

size_t utf8_encode(uint32_t code, uint8_t *out) {
  size_t count = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  for (size_t i = count - 1; i > 0; i--, code >>= 6) out[i] = (uint8_t)(0x80 | (code & 0x3f));
  out[0] = (uint8_t)(count == 1 ? code : 0xff00U >> count | code);
  return count;
}

size_t utf8_decode(const uint8_t *in, size_t available, uint32_t *code) {
  size_t count = in[0] < 0xc0 ? 1 : in[0] < 0xe0 ? 2 : in[0] < 0xf0 ? 3 : 4;
  uint32_t sum = in[0] & (count == 1 ? 0x7fU : 0x7fU >> count);
  for (size_t i = 1; i < count && i < available; i++) sum = sum << 6 | (in[i] & 0x3f);
  /* It is well formed exactly if it is a character that encodes as these bytes. */
  uint8_t again[4];
  bool good = count <= available && sum < 0x110000 && sum >> 11 != 0x1b &&
              utf8_encode(sum, again) == count && memcmp(in, again, count) == 0;
  *code = good ? sum : BAD_CHARACTER;
  return good ? count : 1;
}

value string_from(const char *utf8) {
  size_t size = strlen(utf8), length = 0;
  uint32_t code = 0;
  for (size_t at = 0; at < size; length++)
    at += utf8_decode((const uint8_t *)utf8 + at, size - at, &code);
  value string = make(STRING, length);
  for (size_t at = 0, i = 0; at < size; i++)
    at += utf8_decode((const uint8_t *)utf8 + at, size - at, &characters(string)[i]);
  return string;
}

bool strings_equal(value a, value b) {
  return length_of(a) == length_of(b) &&
         memcmp(characters(a), characters(b), 4 * length_of(a)) == 0;
}

const char *c_string(value string) {
  uint8_t *text = bytes(make(BYTEVECTOR, 4 * length_of(expect(string, STRING)) + 1)), *end = text;
  for (size_t i = 0; i < length_of(string); i++) end += utf8_encode(characters(string)[i], end);
  *end = 0;
  return (const char *)text;
}

/* ---- Symbols ---- */

static size_t bucket_of(value name) {
  size_t hash = 0;
  for (size_t i = 0; i < length_of(name); i++) hash = hash * 31 + characters(name)[i];
  return hash % length_of(roots.buckets);
}

static void enter_symbol(value entry) {
  size_t bucket = bucket_of(slots(entry)[SYMBOL_NAME]);
  set_slot(roots.buckets, bucket,
           checked(bibop_weak_pair(thread, cons(entry, slots(roots.buckets)[bucket]))));
  symbol_count++;
}

static void rebuild_symbols(void) {
  value live = NIL;
  for (size_t i = 0; i < length_of(roots.buckets); i++)
    for (value list = slots(roots.buckets)[i]; list; list = cdr(list))
      if (car(list) != BIBOP_BROKEN) live = cons(car(list), live);
  roots.buckets = make(VECTOR, 2 * (size_t)list_length(live) + 1);
  for (symbol_count = 0; live != NIL; live = cdr(live)) enter_symbol(car(live));
}

value intern(value name) {
  for (value list = slots(roots.buckets)[bucket_of(name)]; list; list = cdr(list))
    if (car(list) != BIBOP_BROKEN && strings_equal(slots(car(list))[SYMBOL_NAME], name))
      return car(list);
  if (symbol_count > length_of(roots.buckets)) rebuild_symbols();
  value made = MAKE(SYMBOL, name, FALSE, FALSE);
  enter_symbol(made);
  return made;
}

value global_of(value name, size_t which) {
  if (slots(name)[which] == FALSE) set_slot(name, which, MAKE(GLOBAL, UNBOUND, name, FALSE, FALSE));
  return slots(name)[which];
}

value keep_global(value global) {
  if (slots(global)[GLOBAL_KEPT] == FALSE) roots.globals = cons(global, roots.globals);
  set_slot(global, GLOBAL_KEPT, TRUE);
  return global;
}

PRIMITIVE("%exports", 0, 0) {
  value names = NIL;
  for (value list = roots.globals; list != NIL; list = cdr(list)) {
    value name = slots(car(list))[GLOBAL_NAME];
    if (car(list) == slots(name)[SYMBOL_SYSTEM] && characters(slots(name)[SYMBOL_NAME])[0] != '%')
      names = cons(name, names);
  }
  return names;
}

/* ---- Errors ---- */

void fail_as(value kind, value irritants, const char *message, ...) {
  char text[512];
  va_list arguments;
  va_start(arguments, message);
  (void)vsnprintf(text, sizeof text, message, arguments);
  va_end(arguments);
  failure.kind = kind;
  failure.message = string_from(text);
  failure.irritants = irritants;
  longjmp(failure.target, 1);
}

void wrong_type(value v, const char *expected) {
  fail(list1(v), "%s: not %s:", who + (*who == '%'), expected);
}
void not_of_type(value v, enum type type) { wrong_type(v, type_names[type]); }
