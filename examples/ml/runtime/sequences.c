/* The primitives on strings, arrays and vectors. */
#include "runtime/primitives.h"

#define MOST_ELEMENTS ((int64_t)1 << 40)

static word concatenate(const word *a) {
  size_t size = 0;
  for (word list = a[0]; list; list = fields_of(list)[1]) size += size_of(*fields_of(list));
  word string = new_object(BYTES, size);
  char *end = bytes_of(string);
  for (word list = a[0]; list; list = fields_of(list)[1])
    end = mempcpy(end, bytes_of(*fields_of(list)), size_of(*fields_of(list)));
  return string;
}

static word append(const word *a) {
  word string = new_object(BYTES, size_of(a[0]) + size_of(a[1]));
  memcpy(mempcpy(bytes_of(string), bytes_of(a[0]), size_of(a[0])), bytes_of(a[1]), size_of(a[1]));
  return string;
}

static word substring(const word *a) {
  size_t first = (size_t)to_int(a[1]), size = (size_t)to_int(a[2]);
  if (first > size_of(a[0]) || size > size_of(a[0]) - first) return raise_failure(SUBSCRIPT);
  word string = new_object(BYTES, size);
  memcpy(bytes_of(string), bytes_of(a[0]) + first, size);
  return string;
}

static word character_at(const word *a) {
  size_t index = (size_t)to_int(a[1]);
  return index < size_of(a[0]) ? from_int((unsigned char)bytes_of(a[0])[index])
                               : raise_failure(SUBSCRIPT);
}

static word string_of_character(const word *a) {
  return string_from(&(char){(char)to_int(a[0])}, 1);
}

static word implode(const word *a) {
  size_t size = 0;
  for (word list = a[0]; list; list = fields_of(list)[1]) size++;
  word string = new_object(BYTES, size);
  char *end = bytes_of(string);
  for (word list = a[0]; list; list = fields_of(list)[1]) *end++ = (char)to_int(*fields_of(list));
  return string;
}

static word blank_string(const word *a) {
  int64_t size = to_int(a[0]);
  return size < 0 || size > MOST_ELEMENTS ? raise_failure(SIZE) : new_object(BYTES, (size_t)size);
}

/* Only for a string that is being made. */
static word set_character(const word *a) {
  bytes_of(a[0])[to_int(a[1])] = (char)to_int(a[2]);
  return 0;
}

static int compare(word a, word b) {
  int order = memcmp(bytes_of(a), bytes_of(b), size_of(a) < size_of(b) ? size_of(a) : size_of(b));
  return order ? order : (size_of(a) > size_of(b)) - (size_of(a) < size_of(b));
}

static word string_less(const word *a) { return from_int(compare(a[0], a[1]) < 0); }
static word string_at_most(const word *a) { return from_int(compare(a[0], a[1]) <= 0); }

static word exception_name(const word *a) {
  return string_from(code_of(a[0])->name, strlen(code_of(a[0])->name));
}

/* 0 is no pointer in either representation. */
static word blank_array(const word *a) {
  int64_t length = to_int(a[0]);
  if (length < 0 || length > MOST_ELEMENTS) return raise_failure(SIZE);
  word array = new_object(MUTABLE_FIELDS, (size_t)length);
  memset(words_of(array) + 1, 0, (size_t)length * sizeof array);
  return array;
}

static word filled_array(const word *a) {
  word array = blank_array(a);
  for (size_t i = 1; array && i <= size_of(array); i++) words_of(array)[i] = a[1];
  return array;
}

static word vector_of(const word *a) {
  word vector = new_object(FIELDS, size_of(a[0]));
  memcpy(words_of(vector) + 1, words_of(a[0]) + 1, size_of(a[0]) * sizeof vector);
  return vector;
}

// clang-format off
const struct primitive sequence_primitives[] = {
    IN_C("concat", concatenate) IN_C("^", append) IN_C("substring", substring)
    IN_C("_characterAt", character_at) IN_C("str", string_of_character)
    IN_C("implode", implode) IN_C("exnName", exception_name)
    IN_C("_stringLess", string_less) IN_C("_stringAtMost", string_at_most)
    SWAPPED("_stringGreater", string_less, LABEL) SWAPPED("_stringAtLeast", string_at_most, LABEL)
    IN_C("_blankString", blank_string) IN_C("_setCharacter", set_character)
    IN_C("_array", filled_array) IN_C("_blankArray", blank_array)
    IN_C("_vectorOf", vector_of) {0}};
// clang-format on
