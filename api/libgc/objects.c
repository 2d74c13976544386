/* The other ways to allocate, and the calls that are given an object. */
#include "api/libgc/allocate.h"
#include "api/libgc/start.h"

#include <errno.h>
#include <string.h>

void *GC_base(void *pointer) { return (void *)place_of(pointer).start; }
size_t GC_size(const void *object) { return place_of(object).bytes; }

int GC_is_heap_ptr(const void *pointer) {
  return entry_metatype(table_entry(&the_heap.table, (uintptr_t)pointer)) != BIBOP_HOLE;
}

int GC_get_kind_and_size(const void *object, size_t *bytes) {
  struct place place = place_of(object);
  if (bytes) *bytes = place.bytes;
  return (int)place.kind - 1;
}

size_t GC_get_size_map_at(int bytes) {
  enum { LAST_INDEX = 2048 };
  if (bytes < 0 || bytes > LAST_INDEX) return SIZE_MAX;
  return class_bytes(class_of(cell_request((size_t)bytes + padding())));
}

void GC_noop1(GC_word word) { __asm__ volatile("" : : "r"(word) : "memory"); }

/* ---- Allocating ---- */

void *GC_malloc_uncollectable(size_t bytes) { return allocate_kind(bytes, UNCOLLECTABLE); }
void *GC_malloc_atomic_uncollectable(size_t bytes) {
  return allocate_kind(bytes, ATOMIC_UNCOLLECTABLE);
}
void *GC_malloc_stubborn(size_t bytes) { return allocate_kind(bytes, NORMAL); }

/* NOLINTBEGIN(bugprone-macro-parentheses): it makes a definition */
#define BY_KIND(name)                                                                              \
  void *name(size_t bytes, int number) { return allocate_kind(bytes, kind_numbered(number)); }
/* NOLINTEND(bugprone-macro-parentheses) */

BY_KIND(GC_generic_malloc)
BY_KIND(GC_generic_malloc_ignore_off_page)
BY_KIND(GC_generic_malloc_uncollectable)
BY_KIND(GC_generic_or_special_malloc)
BY_KIND(GC_malloc_kind)
BY_KIND(GC_malloc_kind_global)

char *GC_strndup(const char *text, size_t most) {
  size_t length = strnlen(text, most);
  char *copy = GC_malloc_atomic(length + 1);
  if (!copy) {
    errno = ENOMEM;
    return NULL;
  }
  copy[length] = 0;
  return memcpy(copy, text, length);
}

char *GC_strdup(const char *text) { return text ? GC_strndup(text, SIZE_MAX) : NULL; }

/* The result may lie inside its object, where GC_free will not take it. */
static void *align_within(size_t alignment, size_t bytes) {
  char *object = GC_malloc(min_size(bytes, MAX_BYTES) + alignment - 1);
  size_t offset = (alignment - (uintptr_t)object % alignment) % alignment;
  GC_register_displacement(offset);
  return object ? object + offset : NULL;
}

/* Blocks begin at segments, so a cell whose size is a power of two is aligned to that. */
void *GC_memalign(size_t alignment, size_t bytes) {
  if (alignment > SEGMENT_BYTES) return GC_oom_fn(bytes);
  if (alignment <= GC_GRANULE_BYTES) return GC_malloc(bytes);
  if (alignment & (alignment - 1)) return align_within(alignment, bytes);
  if (bytes >= BIBOP_LARGE_BYTES) return GC_malloc(bytes);
  while (alignment < bytes + padding()) alignment *= 2;
  return GC_malloc(alignment - padding());
}

int GC_posix_memalign(void **result, size_t alignment, size_t bytes) {
  if (alignment < WORD_BYTES || alignment & (alignment - 1)) return EINVAL;
  void *object = GC_memalign(alignment, bytes);
  if (object) *result = object;
  return object ? 0 : ENOMEM;
}
