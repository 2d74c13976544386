/* The barrier's slow path, and the barriers for many slots at once. */
#include "bibop.h"

#include "bibop/error.h"
#include "bibop/object.h"
#include "bibop/thread.h"
#include "bibop/walk.h"

#include <string.h>

/* A longer range goes straight to the cards. */
enum { MOST_LOGGED_SLOTS = 16 };

/* A slot is noted before it is written, so that the child of another thread's fork never sees the
 * one without the other. */
void bibop_store_slow(bibop_thread *thread, void *slot, bibop_value value) {
  thread_note_slot(thread_of(thread), slot);
  *(bibop_slot *)slot = value;
}

bibop_value bibop_load(const void *slot) {
  return __atomic_load_n((const bibop_slot *)slot, __ATOMIC_SEQ_CST);
}

bibop_value bibop_exchange(bibop_thread *thread, void *slot, bibop_value value) {
  thread_note_slot(thread_of(thread), slot);
  return __atomic_exchange_n((bibop_slot *)slot, value, __ATOMIC_SEQ_CST);
}

bool bibop_compare_exchange(bibop_thread *thread, void *slot, bibop_value *expected,
                            bibop_value value) {
  thread_note_slot(thread_of(thread), slot);
  return __atomic_compare_exchange_n((bibop_slot *)slot, expected, value, false, __ATOMIC_SEQ_CST,
                                     __ATOMIC_SEQ_CST);
}

static void note_slot(void *slot, void *thread) { thread_note_slot(thread, slot); }

static void note_range(uintptr_t first, uintptr_t end, void *thread) {
  struct thread *self = thread;
  if (first - (uintptr_t)self->public.area < self->public.area_bytes) return;
  if (end - first <= MOST_LOGGED_SLOTS * WORD_BYTES) {
    for (; first < end; first += WORD_BYTES) thread_note_slot(self, slot_at(first));
    return;
  }
  heap_lock(self->heap);
  cards_note_range(&self->heap->cards, first, end - first);
  heap_unlock(self->heap);
}

static bool check_slots(struct thread *thread, const void *slots, size_t count) {
  if (count > MAX_BYTES / WORD_BYTES)
    return refuse(&thread->error, "%zu slots are too many", count);
  return (slots && (uintptr_t)slots % WORD_BYTES == 0) ||
         refuse(&thread->error, "%p is not the address of a slot", slots);
}

bool bibop_copy(bibop_thread *thread, void *to, const void *from, size_t count) {
  struct thread *self = thread_of(thread);
  if (!count) return true;
  if (!check_slots(self, to, count) || !check_slots(self, from, count)) return false;
  note_range((uintptr_t)to, (uintptr_t)to + count * WORD_BYTES, self);
  memmove(to, from, count * WORD_BYTES);
  return true;
}

bool bibop_fill(bibop_thread *thread, void *to, bibop_value value, size_t count) {
  struct thread *self = thread_of(thread);
  if (!count) return true;
  if (!check_slots(self, to, count)) return false;
  if (entry_holds_objects(entry_of(self->heap, value)))
    note_range((uintptr_t)to, (uintptr_t)to + count * WORD_BYTES, self);
  for (size_t i = 0; i < count; i++) ((bibop_slot *)to)[i] = value;
  return true;
}

bool bibop_touch(bibop_thread *thread, bibop_value object) {
  struct thread *self = thread_of(thread);
  struct bibop_heap *heap = self->heap;
  segment_entry entry = entry_of(heap, object);
  if (!entry_holds_objects(entry))
    return refuse(&self->error, "bibop_touch: %#zx is not an object of this heap", (size_t)object);
  if (!entry_generation(entry)) return true;
  uintptr_t start = object_start(&heap->format, object, entry);
  const struct layout *layout = object_layout(&heap->format, object, start, entry);
  if (layout->shape.flags & SHAPE_WHOLE) {
    heap_lock(heap);
    cards_remember(&heap->cards, BITS_OBJECT, start, 0);
    heap_unlock(heap);
  } else {
    walk_object(heap, layout, start, note_slot, note_range, self);
  }
  return true;
}
