/* See builtin.h. */
#include "api/builtin/builtin.h"

#include "api/allocate.h"
#include "bibop/error.h"

#include <string.h>

static size_t internal_bytes(size_t length) {
  return sizeof(struct internal) + length * WORD_BYTES;
}

static struct internal *initialise(struct internal *object, enum internal_kind kind,
                                   size_t length) {
  if (!object) return NULL;
  *object = (struct internal){.length = length, .kind = kind};
  memset(object->slots, 0, length * WORD_BYTES);
  return object;
}

bibop_value internal_new(struct thread *thread, enum internal_kind kind, size_t length) {
  struct internal *object =
      initialise(allocate_builtin(thread, BIBOP_INTERNAL, internal_bytes(length)), kind, length);
  return object ? builtin_value(&thread->heap->format, object) : 0;
}

struct internal *internal_new_if_room(struct thread *thread, enum internal_kind kind,
                                      size_t length) {
  return initialise(allocate_if_room(thread, BIBOP_INTERNAL, internal_bytes(length)), kind, length);
}

static void *refuse_value(struct thread *thread, bibop_value value, const char *what) {
  error_set(&thread->error, BIBOP_ERROR_ARGUMENT, "%#zx is not %s of this heap", (size_t)value,
            what);
  return NULL;
}

void *check_builtin(struct thread *thread, bibop_value value, unsigned metatypes,
                    const char *what) {
  const struct format *format = &thread->heap->format;
  void *object = builtin_object(format, value);
  bool fits = metatypes >> entry_metatype(entry_of(thread->heap, value)) & 1 &&
              start_of(format, value) == (uintptr_t)object;
  return fits ? object : refuse_value(thread, value, what);
}

struct internal *check_internal(struct thread *thread, bibop_value value, unsigned kinds,
                                const char *what) {
  struct internal *object = check_builtin(thread, value, 1 << BIBOP_INTERNAL, what);
  return !object || kinds >> object->kind & 1 ? object : refuse_value(thread, value, what);
}
