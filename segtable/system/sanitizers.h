/* What the library tells the sanitizers of its host, which cannot see into uninstrumented code.
 * Their functions are weak symbols: without a sanitizer they are NULL, and nothing here acts. */
#ifndef SEGTABLE_SYSTEM_SANITIZERS_H
#define SEGTABLE_SYSTEM_SANITIZERS_H

#include "segtable/system/base.h"

/* ---- LeakSanitizer, alone or within AddressSanitizer ---- */

bool leaks_are_sought(void);

/* It looks for pointers only in memory that it knows of. A range must be removed exactly as it was
 * added, or it ends the program. */
void sanitizers_add_roots(const void *base, size_t bytes);
void sanitizers_remove_roots(const void *base, size_t bytes);

/* Zeroes memory that has been freed, where a stale pointer would hide a leak. */
void sanitizers_scrub(uintptr_t address, size_t bytes);

/* ---- ThreadSanitizer ----
 *
 * Note [What ThreadSanitizer sees]
 * It sees the library's locks, its calls of memcpy and memset, and the host's callbacks, but none
 * of its atomics or futexes. That is enough nearly everywhere. Moving or reusing an object takes
 * the heap's lock in every thread concerned, workers pass items under a lock, and each wait on a
 * futex is followed by a lock. Three things rest on atomics alone. The slots that the host shares
 * use the sanitizer's atomics instead. The other two are hidden from it: a cycle's step, which
 * learns from the table that a block is published and may then call a size function, and the use
 * of a jemalloc arena that another heap's thread made. */

/* The sanitizer's own atomics, which it follows. They take the __ATOMIC_ orders. */
#define WEAK_SYMBOL(name) __asm__(#name) __attribute__((weak))
bibop_value watched_load(const void *slot, int order) WEAK_SYMBOL(__tsan_atomic64_load);
bibop_value watched_exchange(void *slot, bibop_value value, int order)
    WEAK_SYMBOL(__tsan_atomic64_exchange);
int watched_compare_exchange(void *slot, bibop_value *expected, bibop_value value, int order,
                             int failure_order)
    WEAK_SYMBOL(__tsan_atomic64_compare_exchange_strong);

/* False in a library that is instrumented itself, of which the sanitizer sees everything. */
static inline bool only_host_is_watched(void) { return !IS_THREAD_SANITIZED && watched_load; }

/* While a thread is ignored, the sanitizer follows its locks but checks none of its accesses. */
void sanitizers_ignore_thread(bool ignore);

#endif
