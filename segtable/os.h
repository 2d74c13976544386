/* Every call to the operating system for memory and time. */
#ifndef SEGTABLE_OS_H
#define SEGTABLE_OS_H

#include "segtable/base.h"

#define HUGE_PAGE_BYTES (2 * MIB)

size_t os_page_bytes(void);

/* RAM and swap together. */
size_t os_memory_bytes(void);

/* Zeroed memory that costs nothing until it is touched, or NULL. */
void *os_map(size_t bytes);
void *os_map_aligned(size_t bytes, size_t alignment);
void os_unmap(void *base, size_t bytes);

/* Gives back the whole pages within a range. They read as zero afterwards. */
void os_purge(void *base, size_t bytes);

/* Maps the same new memory twice: to be read and run, and to be read and written. */
bool os_map_twice(size_t bytes, char **run, char **write);
void os_purge_shared(void *base, size_t bytes);

void os_prefer_huge_pages(void *base, size_t bytes, bool prefer);

/* Tells AddressSanitizer, in a build that has it, whether a range may be touched. */
void os_set_addressable(uintptr_t base, size_t bytes, bool addressable);

uint64_t os_now_ns(void);

#endif
