/* Which parts of a pool the OS is asked to back with huge pages.
 *
 * A chunk begins without them. A huge page is asked for when the pool starts on a range of that
 * size that is all cold, or when it takes the last cold segment of one, which khugepaged may then
 * merge. It is refused again when any part is purged, or khugepaged would fill that part in.
 *
 * A fault on a huge page is usually quick. It takes milliseconds if the kernel must compact memory
 * first, or a hypervisor has taken the free ones back. Then the pool grows fourfold by small pages
 * before it tries again. */
#ifndef SEGTABLE_HUGE_PAGES_H
#define SEGTABLE_HUGE_PAGES_H

#include "segtable/table.h"

struct huge_pages {
  bool allowed;
  size_t slow_until; /* this many bytes are mapped */
};

/* For a run that has been cut from the cold ones, and still has their entries. Its chunk is aligned
 * to huge pages. The first fault is timed if the caller `waits` for it anyway. */
void huge_pages_take(struct huge_pages *pages, const struct table *table, const struct run *run,
                     size_t mapped_bytes, bool waits);

/* For a range of such a chunk that is about to be purged. */
void huge_pages_purge(const struct huge_pages *pages, uintptr_t first, uintptr_t end);

#endif
