/* GC_free keeps a small cell on a list of the thread's own, for its next object of that size. When
 * those lists are long, their cells go back to their blocks. */
#include "api/libgc/allocate.h"
#include "api/libgc/debug/guards.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/suspend.h"

#include <string.h>

#define MOST_FREED_BYTES (256 * KIB) /* that a thread keeps for itself */

static NEVER_INLINE void free_with_lock(const struct place *place) {
  lock();
  explicitly_freed += place->bytes;
  mutator_share_cell((struct freed *)place->start);
  unlock();
}

static NEVER_INLINE void share_freed(struct mutator *self) {
  lock();
  mutator_share_freed(self);
  unlock();
}

void GC_free(void *object) {
  if (!object) return;
  struct place place = place_of(object);
  struct mutator *self = current;
  if (place.start != (uintptr_t)object) {
    warn("GC_free ignores %#lx, which is not the start of an object", object);
    return;
  }
  if (unlikely(guards_are_in_use)) guards_forget(&place);
  if (unlikely(is_uncollectable(place.kind)))
    __atomic_sub_fetch(&GC_non_gc_bytes, place.bytes, __ATOMIC_RELAXED);
  if (unlikely(!self || place.bytes >= BIBOP_LARGE_BYTES)) {
    free_with_lock(&place);
    return;
  }
  struct freed **freed = &self->freed[bin_of(place.kind, class_of(place.bytes))], *cell = object;
  mutator_begin(self);
  cell->next = *freed;
  SIGNAL_FENCE(); /* see Note [Forking] in threads/mutator.h */
  *freed = cell;
  self->freed_bytes += place.bytes;
  self->unreported_freed += place.bytes;
  mutator_end(self, NULL);
  if (unlikely(self->freed_bytes >= MOST_FREED_BYTES)) share_freed(self);
}

void *GC_realloc(void *object, size_t bytes) {
  if (!object) return GC_malloc(bytes);
  if (!bytes) {
    GC_free(object);
    return NULL;
  }
  struct place place = place_of(object);
  if (place.start != (uintptr_t)object)
    fail("GC_realloc: the address is not the start of an object");
  if (bytes <= place.bytes - padding() && bytes >= place.bytes / 2) {
    if (kinds[place.kind].clears) memset((char *)object + bytes, 0, place.bytes - bytes);
    return object;
  }
  void *copy = allocate_kind(bytes, place.kind);
  if (!copy) return NULL;
  memcpy(copy, object, min_size(bytes, place.bytes));
  GC_free(object);
  return copy;
}
