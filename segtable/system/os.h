/* Every call to the operating system for memory and time. None changes errno. */
#ifndef SEGTABLE_SYSTEM_OS_H
#define SEGTABLE_SYSTEM_OS_H

#include "segtable/system/base.h"

#define HUGE_PAGE_BYTES (2 * MIB)

size_t os_page_bytes(void);

/* RAM and swap together. */
size_t os_memory_bytes(void);

/* Whether `ulimit -v` is in force. */
bool os_limits_addresses(void);

/* Zeroed memory that costs nothing until it is touched, unless mlockall is in force; or NULL.
 * LeakSanitizer is told of it, and so it must be unmapped whole, with the same `bytes`. */
void *os_map(size_t bytes);
void *os_map_aligned(size_t bytes, size_t alignment);
void os_unmap(void *base, size_t bytes);

/* Unmaps part of a mapping, or one that was not made here. LeakSanitizer is not told. */
void os_unmap_pages(void *base, size_t bytes);

/* os_map for memory that is mostly unused: neither mlockall nor a huge page makes the rest
 * resident. */
void *os_map_sparse(size_t bytes);

/* For a new mapping that has no rights yet. If mlockall has locked it, this keeps it from being
 * filled when it gets some, and returns true. */
bool os_lock_lazily(void *base, size_t bytes);

/* calloc, realloc and free. */
void *os_calloc(size_t bytes);
void *os_realloc(void *old, size_t bytes);
void os_free(void *memory);

/* Gives back the whole pages within a range. They read as zero afterwards. */
void os_purge(void *base, size_t bytes);

/* Makes a range resident, without changing it. */
void os_touch(void *base, size_t bytes);
/* The same for whole pages that another thread may be using. Before Linux 5.14 it does nothing. */
void os_populate(uintptr_t base, size_t bytes);

/* The lowest address, down to `least`, from which every page up to `end` is mapped. */
uintptr_t os_mapped_from(uintptr_t least, uintptr_t end);

void os_prefer_huge_pages(void *base, size_t bytes, bool prefer);

/* Tells AddressSanitizer, in a build that has it, whether a range may be touched. */
void os_set_addressable(uintptr_t base, size_t bytes, bool addressable);

uint64_t os_now_ns(void);

/* Sleeps for a moment. */
void os_nap(void);

#endif
