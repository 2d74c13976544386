/* Entry points for pins. */
#include "bibop.h"

#include "bibop/batches/batches.h"
#include "bibop/error.h"
#include "bibop/object.h"
#include "bibop/thread.h"

static bool count_pin(struct thread *thread, bibop_value value, bool pin) {
  struct bibop_heap *heap = thread->heap;
  segment_entry entry = entry_of(heap, value);
  if (!entry_holds_objects(entry)) return true;
  if (entry & ENTRY_TAG_FREE) return refuse(&thread->error, "a tag-free object cannot be pinned");
  uintptr_t start = object_start(&heap->format, value, entry);
  struct side_entry *side = batches_open_entry(thread, &thread->pin_pass, start, pin);
  bool done = side && side_count_pin(side, value, pin);
  batches_close_entry(thread, &thread->pin_pass);
  return done || (pin ? error_set(&thread->error, BIBOP_ERROR_MEMORY, "out of memory for a pin")
                      : refuse(&thread->error, "%#zx is not pinned", (size_t)value));
}

bool bibop_pin(bibop_thread *thread, bibop_value value) {
  return count_pin(thread_of(thread), value, true);
}
bool bibop_unpin(bibop_thread *thread, bibop_value value) {
  return count_pin(thread_of(thread), value, false);
}
