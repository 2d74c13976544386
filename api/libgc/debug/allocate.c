/* The GC_debug_ family, which gc.h's macros call under GC_DEBUG. */
#include "api/libgc/allocate.h"
#include "api/libgc/debug/guards.h"
#include "api/libgc/finalization/finalize.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"

#include <string.h>

size_t GC_debug_header_size = sizeof(struct debug_header);
size_t GC_get_debug_header_size(void) { return sizeof(struct debug_header); }

void GC_debug_register_displacement(size_t bytes) {
  GC_register_displacement(bytes);
  GC_register_displacement(bytes + sizeof(struct debug_header));
}

/* The trailing guard serves as the padding. */
static void *allocate_guarded(size_t bytes, unsigned kind, const char *file, int line) {
  if (!guards_are_in_use) GC_debug_register_displacement(0);
  void *object = allocate_kind(guarded_bytes(bytes) - padding(), kind);
  return object ? guards_add(object, bytes, file, line) : NULL;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): it makes a definition */
#define OF_KIND(name, kind)                                                                        \
  void *name(size_t bytes, const char *file, int line) {                                           \
    return allocate_guarded(bytes, kind, file, line);                                              \
  }
/* NOLINTEND(bugprone-macro-parentheses) */

OF_KIND(GC_debug_malloc, NORMAL)
OF_KIND(GC_debug_malloc_stubborn, NORMAL)
OF_KIND(GC_debug_malloc_ignore_off_page, NORMAL)
OF_KIND(GC_debug_malloc_atomic, ATOMIC)
OF_KIND(GC_debug_malloc_atomic_ignore_off_page, ATOMIC)
OF_KIND(GC_debug_malloc_uncollectable, UNCOLLECTABLE)
OF_KIND(GC_debug_malloc_atomic_uncollectable, ATOMIC_UNCOLLECTABLE)

void *GC_debug_generic_or_special_malloc(size_t bytes, int number, const char *file, int line) {
  return allocate_guarded(bytes, kind_numbered(number), file, line);
}

void *GC_debug_gcj_malloc(size_t bytes, void *vtable, const char *file, int line) {
  if (!GC_gcj_debug_kind) fail("GC_debug_gcj_malloc: GC_init_gcj_malloc has not been called");
  void **object =
      allocate_guarded(max_size(bytes, WORD_BYTES), kind_numbered(GC_gcj_debug_kind), file, line);
  if (object) *object = vtable;
  return object;
}

char *GC_debug_strndup(const char *text, size_t most, const char *file, int line) {
  size_t length = strnlen(text, most);
  char *copy = allocate_guarded(length + 1, ATOMIC, file, line);
  if (!copy) {
    errno = ENOMEM;
    return NULL;
  }
  copy[length] = 0;
  return memcpy(copy, text, length);
}

char *GC_debug_strdup(const char *text, const char *file, int line) {
  return text ? GC_debug_strndup(text, SIZE_MAX, file, line) : NULL;
}

/* ---- Freeing ---- */

/* The header of the debug object that the program knows by this address, or NULL. */
static const struct debug_header *checked_header(const struct place *place, const void *object) {
  return (uintptr_t)object - place->start == sizeof(struct debug_header) ? guards_check(place)
                                                                         : NULL;
}

/* A plain object is only poisoned, and left to the collector. So no other takes its address while
 * the program still has that, and a second free is noticed. */
void GC_debug_free(void *object) {
  struct place place = place_of(object);
  const struct debug_header *header = checked_header(&place, object);
  if (!header && place.start != (uintptr_t)object) {
    warn("GC_debug_free ignores %#lx, which was freed before or is not the start of an object",
         object);
  } else if (header && !GC_find_leak && (place.kind == NORMAL || place.kind == ATOMIC)) {
    guards_forget(&place);
    memset((void *)place.start, POISON_BYTE, place.bytes);
    lock();
    GC_incr_bytes_freed(place.bytes);
    unlock();
  } else {
    GC_free((void *)place.start);
  }
}

void *GC_debug_realloc(void *object, size_t bytes, const char *file, int line) {
  if (!object) return allocate_guarded(bytes, NORMAL, file, line);
  struct place place = place_of(object);
  const struct debug_header *header = checked_header(&place, object);
  if (!header) return GC_realloc(object, bytes);
  void *copy = bytes ? allocate_guarded(bytes, place.kind, file, line) : NULL;
  if (copy) memcpy(copy, object, min_size(bytes, header->bytes));
  if (copy || !bytes) GC_debug_free(object);
  return copy;
}

void *GC_debug_malloc_replacement(size_t bytes) { return GC_debug_malloc(bytes, NULL, 0); }

void *GC_debug_realloc_replacement(void *object, size_t bytes) {
  return GC_debug_realloc(object, bytes, NULL, 0);
}

/* ---- Finalizers ---- */

static unsigned offset_of(const void *object) {
  struct place place = place_of(object);
  return checked_header(&place, object) ? sizeof(struct debug_header) : 0;
}

#define REGISTER(name, ordering)                                                                   \
  void name(void *object, GC_finalization_proc function, void *data,                               \
            GC_finalization_proc *old_function, void **old_data) {                                 \
    finalize_register(object, offset_of(object), function, data, old_function, old_data,           \
                      ordering);                                                                   \
  }

REGISTER(GC_debug_register_finalizer, ORDERED)
REGISTER(GC_debug_register_finalizer_ignore_self, IGNORE_SELF)
REGISTER(GC_debug_register_finalizer_no_order, NO_ORDER)
REGISTER(GC_debug_register_finalizer_unreachable, UNREACHABLE)
