/* Objects that say where their pointers are: in a last word, or as gcj's do, through a vtable. */
#include "api/libgc/allocate.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"

#include <stdlib.h>
#include <string.h>

/* A descriptor is never freed. It holds its bitmap's address shifted, where a leak checker would
 * not find it. */
static void keep_for_good(struct long_bitmap *bitmap) {
  static const struct long_bitmap *newest;
  bitmap->older = __atomic_exchange_n(&newest, bitmap, __ATOMIC_RELAXED);
}

GC_descr GC_make_descriptor(const GC_word *bits, size_t words) {
  while (words && !GC_get_bit(bits, words - 1)) words--;
  if (!words) return GC_DS_LENGTH;
  if (words <= GC_WORDSZ - GC_DS_TAG_BITS) {
    GC_word descriptor = GC_DS_BITMAP;
    for (size_t i = 0; i < words; i++) descriptor |= GC_get_bit(bits, i) << (GC_WORDSZ - 1 - i);
    return descriptor;
  }
  size_t bytes = round_up(words, GC_WORDSZ) / 8;
  struct long_bitmap *bitmap = malloc(sizeof *bitmap + bytes);
  if (!bitmap) return words * WORD_BYTES | GC_DS_LENGTH;
  bitmap->words = words;
  memcpy(bitmap->bits, bits, bytes);
  keep_for_good(bitmap);
  return DESCRIPTOR_LONG_BITMAP | (GC_word)bitmap << ENVIRONMENT_SHIFT;
}

static void *typed_end(void *object) { return (char *)object + GC_size(object); }

void *GC_malloc_explicitly_typed(size_t bytes, GC_descr descriptor) {
  void *object = allocate_kind(min_size(bytes, MAX_BYTES) + sizeof descriptor - padding(), TYPED);
  if (object) ((GC_descr *)typed_end(object))[-1] = descriptor;
  return object;
}

void *GC_malloc_explicitly_typed_ignore_off_page(size_t bytes, GC_descr descriptor) {
  return GC_malloc_explicitly_typed(bytes, descriptor);
}

void *GC_calloc_explicitly_typed(size_t count, size_t bytes, GC_descr descriptor) {
  size_t total = 0;
  if (__builtin_mul_overflow(count, bytes, &total) || total > MAX_BYTES) return GC_oom_fn(SIZE_MAX);
  void *object = allocate_kind(total + sizeof(struct elements), TYPED_ARRAY);
  if (object)
    ((struct elements *)typed_end(object))[-1] = (struct elements){count, bytes, descriptor};
  return object;
}

/* ---- gcj ---- */

int GC_gcj_kind, GC_gcj_debug_kind;

/* The descriptor is the vtable's second word. A debug object's vtable is not at its start, so the
 * program's procedure finds it. */
void GC_init_gcj_malloc(int number, void *procedure) {
  if ((unsigned)number >= GC_MAX_MARK_PROCS) fail("GC_init_gcj_malloc: the index is not 0 to 63");
  GC_init();
  lock();
  if (!GC_gcj_kind) {
    void **lists = GC_new_free_list_inner();
    procedures[number] = (GC_mark_proc)procedure;
    GC_gcj_kind = (int)GC_new_kind_inner(
        lists, (-WORD_BYTES - GC_INDIR_PER_OBJ_BIAS) | GC_DS_PER_OBJECT, false, true);
    GC_gcj_debug_kind =
        (int)GC_new_kind_inner(lists, GC_MAKE_PROC((GC_word)number, 1), false, true);
  }
  unlock();
}

void *GC_gcj_malloc(size_t bytes, void *vtable) {
  if (!GC_gcj_kind) fail("GC_gcj_malloc: GC_init_gcj_malloc has not been called");
  void **object = allocate_kind(bytes, kind_numbered(GC_gcj_kind));
  if (object) *object = vtable;
  return object;
}

void *GC_gcj_malloc_ignore_off_page(size_t bytes, void *vtable) {
  return GC_gcj_malloc(bytes, vtable);
}
