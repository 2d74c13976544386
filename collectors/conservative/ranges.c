/* See ranges.h. */
#include "collectors/conservative/ranges.h"

#include <string.h>

static size_t position_of(const struct ranges *ranges, uintptr_t first) {
  size_t low = 0;
  for (size_t high = ranges->count, middle; low < high;)
    if (ranges->all[middle = (low + high) / 2].first < first)
      low = middle + 1;
    else
      high = middle;
  return low;
}

bool ranges_add(struct ranges *ranges, struct os_range range) {
  if (range.first >= range.end) return true;
  size_t at = position_of(ranges, range.first);
  if (at < ranges->count && ranges->all[at].first == range.first) {
    ranges->all[at].end = max_size(ranges->all[at].end, range.end);
    return true;
  }
  if (ranges->count == ranges->capacity) {
    size_t capacity = max_size(2 * ranges->capacity, 64);
    struct os_range *grown = os_realloc(ranges->all, capacity * sizeof range);
    if (!grown) return false;
    *ranges = (struct ranges){grown, ranges->count, capacity};
  }
  memmove(ranges->all + at + 1, ranges->all + at, (ranges->count++ - at) * sizeof range);
  ranges->all[at] = range;
  return true;
}

void ranges_remove(struct ranges *ranges, struct os_range bounds) {
  size_t kept = position_of(ranges, bounds.first);
  for (size_t i = kept; i < ranges->count; i++)
    if (ranges->all[i].end > bounds.end) ranges->all[kept++] = ranges->all[i];
  ranges->count = kept;
}

void ranges_mark_outside(const struct ranges *excluded, struct marking *marking,
                         struct os_range range) {
  for (size_t i = 0; i < excluded->count && excluded->all[i].first < range.end; i++) {
    mark_range(marking, range.first, excluded->all[i].first, false);
    range.first = max_size(range.first, excluded->all[i].end);
  }
  mark_range(marking, range.first, range.end, false);
}
