/* See huge_pages.h. */
#include "segtable/huge_pages.h"

#define SLOW_FAULT_NS 1500000 /* longer than the small pages of a huge one take together */

enum { PAGE_SEGMENTS = HUGE_PAGE_BYTES / SEGMENT_BYTES };

/* A worker may be changing the flags of a segment in use, but that matches neither before nor
 * after.
 */
UNWATCHED size_t count_entries(const struct table *table, uintptr_t page, segment_entry entry) {
  const segment_entry *entries = &covering_leaf(table, page)->entries[segment_index(page)];
  unsigned count = 0;
  for (size_t i = 0; i < PAGE_SEGMENTS; i++) count += entries[i] == entry;
  return count;
}

static bool faults_slowly(uintptr_t segment) {
  uint64_t began = os_now_ns();
  os_set_addressable(segment, SEGMENT_BYTES, true);
  os_touch((void *)segment, 1);
  return os_now_ns() - began >= SLOW_FAULT_NS;
}

void huge_pages_take(struct huge_pages *pages, const struct table *table, const struct run *run,
                     size_t mapped_bytes, bool waits) {
  if (!pages->allowed) return;
  uintptr_t end = run->address + run_bytes(run);
  bool is_timed = !waits;
  for (uintptr_t at = run->address, next; at < end; at = next) {
    uintptr_t page = round_down(at, HUGE_PAGE_BYTES);
    next = min_size(page + HUGE_PAGE_BYTES, end);
    size_t cold = count_entries(table, page, make_free_entry(FREE_COLD));
    bool is_unused = cold + count_entries(table, page, 0) == PAGE_SEGMENTS;
    if (is_unused ? mapped_bytes <= pages->slow_until : cold > (next - at) / SEGMENT_BYTES)
      continue;
    os_prefer_huge_pages((void *)page, HUGE_PAGE_BYTES, true);
    if (!is_unused || is_timed) continue;
    is_timed = true;
    if (faults_slowly(at)) pages->slow_until = 4 * mapped_bytes;
  }
}

void huge_pages_purge(const struct huge_pages *pages, uintptr_t first, uintptr_t end) {
  first = round_down(first, HUGE_PAGE_BYTES);
  if (pages->allowed)
    os_prefer_huge_pages((void *)first, round_up(end, HUGE_PAGE_BYTES) - first, false);
}
