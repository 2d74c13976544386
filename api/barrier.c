/* The barrier's slow path, and the barriers for many slots at once. */
#include "api/barrier.h"

#include "api/builtin/region_keys.h"
#include "bibop.h"
#include "bibop/error.h"
#include "bibop/object.h"
#include "bibop/thread.h"
#include "bibop/walk.h"
#include "collectors/collector.h"
#include "segtable/system/sanitizers.h"

#include <string.h>

enum {
  MOST_LOGGED_SLOTS = 16, /* a longer range goes straight to the cards */
  NOTED_BYTES = 32 * KIB  /* the most of a range that is recorded in one hold of the lock */
};

static void unlock_after_stores(struct thread *thread, size_t count) {
  assert_locked(thread->heap);
  if (thread->heap->collector->note_stores) thread->heap->collector->note_stores(thread, count);
  heap_unlock(thread->heap);
}

void store_flush(struct thread *thread) {
  size_t count = (size_t)(thread->public.log - thread->log);
  struct bibop_heap *heap = thread->heap;
  heap_lock(heap);
  thread->public.log =
      thread->log + backlog_take(&heap->cards.backlog, &heap->table, thread->log, count);
  thread_flush_log(thread);
  unlock_after_stores(thread, count);
}

/* A slot may be logged before it is written, but must not reach the cards until it has been: a
 * real-time cycle could read it from there at once. */
static void note_slot(void *slot, void *thread) {
  struct thread *self = thread;
  bibop_thread *public = &self->public;
  if ((uintptr_t)slot - (uintptr_t) public->area < public->area_bytes) return;
  if (public->log == public->log_end) store_flush(self);
  *public->log++ = slot;
}

void bibop_store_slow(bibop_thread *thread, void *slot, bibop_value value) {
  note_slot(slot, thread_of(thread));
  *(bibop_slot *)slot = value;
}

/* See Note [What ThreadSanitizer sees] in segtable/system/sanitizers.h. */
bibop_value bibop_load(const void *slot) {
  if (unlikely(only_host_is_watched())) return watched_load(slot, __ATOMIC_SEQ_CST);
  return __atomic_load_n((const bibop_slot *)slot, __ATOMIC_SEQ_CST);
}

bibop_value bibop_exchange(bibop_thread *thread, void *slot, bibop_value value) {
  note_slot(slot, thread_of(thread));
  if (unlikely(only_host_is_watched())) return watched_exchange(slot, value, __ATOMIC_SEQ_CST);
  return __atomic_exchange_n((bibop_slot *)slot, value, __ATOMIC_SEQ_CST);
}

bool bibop_compare_exchange(bibop_thread *thread, void *slot, bibop_value *expected,
                            bibop_value value) {
  note_slot(slot, thread_of(thread));
  if (unlikely(only_host_is_watched()))
    return watched_compare_exchange(slot, expected, value, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
  return __atomic_compare_exchange_n((bibop_slot *)slot, expected, value, false, __ATOMIC_SEQ_CST,
                                     __ATOMIC_SEQ_CST);
}

static void note_range(uintptr_t first, uintptr_t end, void *thread) {
  struct thread *self = thread;
  if (first - (uintptr_t)self->public.area < self->public.area_bytes) return;
  if (end - first <= MOST_LOGGED_SLOTS * WORD_BYTES) {
    for (; first < end; first += WORD_BYTES) note_slot(slot_at(first), self);
    return;
  }
  for (size_t bytes; first < end; first += bytes) {
    bytes = min_size(end - first, NOTED_BYTES);
    heap_lock(self->heap);
    cards_note_range(&self->heap->cards, first, bytes);
    unlock_after_stores(self, bytes / WORD_BYTES);
  }
}

/* memmove may write part of a word at a time, which a concurrent marker must not see. */
static void move_words(volatile bibop_slot *to, const bibop_slot *from, size_t count) {
  if (to < from)
    for (size_t i = 0; i < count; i++) to[i] = from[i];
  else
    while (count-- > 0) to[count] = from[count];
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
  if (self->cache || self->heap->spaces.marked_generation)
    move_words(to, from, count);
  else
    memmove(to, from, count * WORD_BYTES);
  note_range((uintptr_t)to, (uintptr_t)to + count * WORD_BYTES, self);
  return true;
}

bool bibop_fill(bibop_thread *thread, void *to, bibop_value value, size_t count) {
  struct thread *self = thread_of(thread);
  if (!count) return true;
  if (!check_slots(self, to, count)) return false;
  for (size_t i = 0; i < count; i++) ((bibop_slot *)to)[i] = value;
  /* Any write to a weak key matters: an ephemeron whose key is an immediate keeps its value. */
  if (self->heap->typing || entry_holds_objects(entry_of(self->heap, value)) ||
      is_weak_cell(table_entry(&self->heap->table, (uintptr_t)to)))
    note_range((uintptr_t)to, (uintptr_t)to + count * WORD_BYTES, self);
  return true;
}

/* A region's object may be gone by the time that the log is emptied. */
static void note_whole(struct thread *thread, uintptr_t start, segment_entry entry) {
  if (!(entry & ENTRY_REGION)) {
    note_slot((void *)(start + LOGGED_OBJECT), thread);
    return;
  }
  heap_lock(thread->heap);
  cards_note_object(&thread->heap->cards, start);
  unlock_after_stores(thread, 1);
}

static void note_object(struct thread *thread, const struct layout *layout, uintptr_t start,
                        segment_entry entry) {
  if (layout->shape.flags & SHAPE_WHOLE)
    note_whole(thread, start, entry);
  else
    walk_object(thread->heap, layout, start, note_slot, note_range, thread);
  walk_weak_tail(layout, start, note_range, thread);
}

void bibop_store_bare(bibop_thread *thread, void *object, void *slot, const void *pointer) {
  struct thread *self = thread_of(thread);
  uintptr_t start = (uintptr_t)object - self->heap->format.header_offset;
  *(bibop_slot *)slot = (uintptr_t)pointer;
  segment_entry entry = pointer ? table_entry(&self->heap->table, start) : 0;
  if (entry_generation(entry)) note_whole(self, start, entry);
}

bool bibop_touch(bibop_thread *thread, bibop_value object) {
  struct thread *self = thread_of(thread);
  struct bibop_heap *heap = self->heap;
  segment_entry entry = entry_of(heap, object);
  if (!entry_holds_objects(entry) || entry & ENTRY_TAG_FREE ||
      (entry & ENTRY_REGION && !region_at(&heap->table, start_of(&heap->format, object))))
    return refuse(&self->error, "bibop_touch: %#zx is not an object of this heap", (size_t)object);
  uintptr_t start = object_start(&heap->format, object, entry);
  const struct layout *layout = object_layout(heap, object, start, entry);
  if (!layout->trace && !(entry & ENTRY_BUILTIN)) collector_note_plain_writes(heap);
  if (entry_generation(entry)) note_object(self, layout, start, entry);
  return !is_weak_cell(entry) || watch_key(self, (struct weak_cell *)start);
}
