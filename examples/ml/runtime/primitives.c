/* See primitives.h. */
#include "runtime/primitives.h"

#include "runtime/regions.h"

enum failure failure;

word raise_failure(enum failure which) {
  failure = which;
  return 0;
}

word new_object(enum object_kind shape, size_t length) {
  size_t bytes = sizeof(word) + length * (shape == BYTES ? 1 : sizeof(word));
  bibop_defer(thread, false);
  word *words =
      global_region ? bibop_region_alloc(thread, next_place, bytes) : bibop_alloc(thread, bytes);
  bibop_defer(thread, true);
  if (!words) fail_in_heap();
  *words = tagged ? header_of(shape, length) : length;
  return (word)words + tagged;
}

word string_from(const void *bytes, size_t size) {
  word string = new_object(BYTES, size);
  memcpy(bytes_of(string), bytes, size);
  return string;
}

char *c_string(word string) {
  char *text = strndup(bytes_of(string), size_of(string));
  if (!text) fail(0, "out of memory");
  return text;
}
