/* Entry points for weak pairs, ephemerons, guardians and outside memory. */
#include "bibop_weak.h"

#include "api/allocate.h"
#include "api/builtin/builtin.h"
#include "api/builtin/region_keys.h"
#include "api/safepoint.h"
#include "bibop/error.h"
#include "bibop/object.h"
#include "bibop/thread.h"
#include "bibop/walk.h"
#include "collectors/collector.h"

#include <string.h>

/* The bytes in an object that is two values and at most a header, or 0. */
static size_t pair_bytes(const struct bibop_heap *heap, bibop_value value) {
  segment_entry entry = entry_of(heap, value);
  uintptr_t start = start_of(&heap->format, value);
  if (is_weak_cell(entry)) return sizeof(struct weak_cell) - start % sizeof(struct weak_cell);
  if (!entry_holds_objects(entry) || entry & (ENTRY_BUILTIN | ENTRY_TAG_FREE) ||
      (entry & ENTRY_REGION &&
       (!region_at(&heap->table, start) || omitted_bytes(&heap->table, start, entry))))
    return 0;
  const struct shape *shape = &layout_of(&heap->format, value, start)->shape;
  unsigned headers = !heap->format.by_tag[value % TAG_COUNT];
  size_t size = (2 + headers) * WORD_BYTES;
  bool fits = !(shape->flags & ~SHAPE_VALUE_TAIL) && plain_size(shape, start) == size &&
              small_pointers(shape, size) == PAIR_POINTERS >> headers;
  return fits ? size : 0;
}

static bibop_value weak_copy(bibop_thread *thread, bibop_value pair, bibop_metatype metatype) {
  struct thread *self = thread_of(thread);
  size_t bytes = pair_bytes(self->heap, pair);
  if (!bytes)
    return refuse(&self->error, "%#zx is not an object of two values and at most a header",
                  (size_t)pair);
  if (metatype == BIBOP_EPHEMERON && bytes > 2 * WORD_BYTES) heap_note_lookalike(self->heap);
  BIBOP_ROOTS(thread, pair);
  struct weak_cell *cell = allocate_builtin(self, metatype, sizeof *cell);
  if (!cell) return 0;
  uintptr_t from = start_of(&self->heap->format, pair), to = (uintptr_t)(cell + 1) - bytes;
  *cell = (struct weak_cell){0};
  memcpy((void *)to, (void *)from, bytes);
  return watch_key(self, cell) ? pair - from + to : 0;
}

bibop_value bibop_weak_pair(bibop_thread *thread, bibop_value pair) {
  return weak_copy(thread, pair, BIBOP_WEAK_PAIR);
}

bibop_value bibop_ephemeron(bibop_thread *thread, bibop_value pair) {
  return weak_copy(thread, pair, BIBOP_EPHEMERON);
}

bibop_value bibop_guardian_new(bibop_thread *thread) {
  return internal_new(thread_of(thread), GUARDIAN, 1);
}

static struct internal *guardian_of(struct thread *thread, bibop_value value) {
  return check_internal(thread, value, 1 << GUARDIAN, "a guardian");
}

bool bibop_guard(bibop_thread *thread, bibop_value guardian, bibop_value object,
                 bibop_value representative) {
  struct thread *self = thread_of(thread);
  struct bibop_heap *heap = self->heap;
  if (!guardian_of(self, guardian)) return false;
  if (entry_of(heap, object) & ENTRY_REGION)
    return refuse(&self->error, "a guardian cannot save an object of a region");
  BIBOP_ROOTS(thread, guardian, object, representative);
  bibop_value registration = internal_new(self, REGISTRATION, REGISTERED_SLOTS);
  if (!registration) return false;
  bibop_slot *slots = ((struct internal *)builtin_object(&heap->format, registration))->slots;
  slots[REGISTERED_OBJECT] = object;
  slots[REGISTERED_REPRESENTATIVE] = representative;
  slots[REGISTERED_GUARDIAN] = guardian;
  /* Relaxed, since the list is read only with every thread stopped. */
  bibop_value head = __atomic_load_n(heap->registrations, __ATOMIC_RELAXED);
  do slots[REGISTERED_NEXT] = head;
  while (!__atomic_compare_exchange_n(heap->registrations, &head, registration, true,
                                      __ATOMIC_RELAXED, __ATOMIC_RELAXED));
  return true;
}

bool bibop_guardian_take(bibop_thread *thread, bibop_value guardian, bibop_value *representative) {
  struct thread *self = thread_of(thread);
  struct internal *queue = guardian_of(self, guardian);
  if (!queue) return false;
  /* Only a collection adds to the queue, so threads can take from it without a lock. */
  for (bibop_value head = bibop_load(queue->slots); head;) {
    const struct internal *first = builtin_object(&self->heap->format, head);
    if (!bibop_compare_exchange(thread, queue->slots, &head, first->slots[REGISTERED_NEXT]))
      continue;
    if (representative) *representative = first->slots[REGISTERED_REPRESENTATIVE];
    return true;
  }
  return no_error(&self->error);
}

bool bibop_account(bibop_thread *thread, ptrdiff_t bytes) {
  struct thread *self = thread_of(thread);
  uint64_t *outside = &self->heap->stats.outside_bytes;
  if (!safepoint_enter(self, self->defers || bytes <= 0)) return false;
  bool done =
      *outside + (uint64_t)bytes <= MAX_BYTES ||
      refuse(&self->error, "cannot account for %td bytes beside %zu", bytes, (size_t)*outside);
  if (done) *outside += (uint64_t)bytes;
  if (done && self->heap->collector->note_outside(self->heap, bytes))
    done = collect_when_allowed(self);
  heap_unlock(self->heap);
  return done;
}
