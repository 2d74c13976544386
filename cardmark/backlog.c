/* See backlog.h. */
#include "cardmark/backlog.h"

/* The loop has no branch that could go wrong. Slots of the nursery need no remembering. */
size_t backlog_take(struct backlog *backlog, const struct table *table, void **log, size_t count) {
  enum { WHERE = ENTRY_GENERATION | ENTRY_REGION | ENTRY_BUILTIN };
  if (!backlog->generation || count > backlog->capacity - backlog->count) return count;
  void **next = backlog->slots + backlog->count;
  size_t left = 0;
  for (size_t i = 0; i < count; i++) {
    void *slot = *next = log[left] = log[i];
    segment_entry entry = table_entry(table, (uintptr_t)slot);
    size_t is_plain = (size_t)((entry & WHERE) == backlog->generation) &
                      (size_t)entry_holds_objects(entry) &
                      (size_t)((uintptr_t)slot % WORD_BYTES == 0);
    next += is_plain;
    left += (size_t)(entry_generation(entry) != 0) & ~is_plain;
  }
  backlog->count = (size_t)(next - backlog->slots);
  return left;
}
