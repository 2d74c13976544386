/* Note [Stray words]
 * A conservative collector meets words that point where there is no object. Such a word would keep
 * whatever was put there next, and all that it led to. So the collector notes their segments, and
 * until its next collection the pool passes over those, unless it has nothing else.
 *
 * The set is a hash, since it must outlast the chunk that an address was in. Segments that are a
 * multiple of 1 GiB apart share a bit. */
#ifndef SEGTABLE_BLACKLIST_H
#define SEGTABLE_BLACKLIST_H

#include "segtable/table.h"

#include <string.h>

enum { BLACKLIST_GROUPS = 4096 };

struct blacklist {
  bool has_any;
  uint64_t groups[BLACKLIST_GROUPS];
};

static inline size_t blacklist_group(uintptr_t address) {
  return address / SEGMENT_BYTES / 64 % BLACKLIST_GROUPS;
}

/* Several threads may add at once. Relaxed, since the pool looks only after they have all ended. */
static inline bool blacklist_has(const struct blacklist *blacklist, uintptr_t address) {
  return __atomic_load_n(&blacklist->groups[blacklist_group(address)], __ATOMIC_RELAXED) >>
             address / SEGMENT_BYTES % 64 &
         1;
}

static inline void blacklist_add(struct blacklist *blacklist, uintptr_t address) {
  if (blacklist_has(blacklist, address)) return;
  __atomic_or_fetch(&blacklist->groups[blacklist_group(address)],
                    UINT64_C(1) << address / SEGMENT_BYTES % 64, __ATOMIC_RELAXED);
  __atomic_store_n(&blacklist->has_any, true, __ATOMIC_RELAXED);
}

static inline void blacklist_clear(struct blacklist *blacklist) {
  if (blacklist->has_any) memset(blacklist, 0, sizeof *blacklist);
}

#endif
