/* Every call to the operating system for memory, time and threads. */
#ifndef SEGTABLE_OS_H
#define SEGTABLE_OS_H

#include "segtable/base.h"

#include <pthread.h>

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

/* A file that lives in memory, or -1. */
int os_memory_file(size_t bytes);
/* Maps such a file to be read and run, or read and written; over what is at `at`, unless that is
 * NULL. */
void *os_map_file(int file, void *at, size_t bytes, bool runnable);
void os_purge_shared(void *base, size_t bytes);

void os_prefer_huge_pages(void *base, size_t bytes, bool prefer);

/* Tells AddressSanitizer, in a build that has it, whether a range may be touched. */
void os_set_addressable(uintptr_t base, size_t bytes, bool addressable);

uint64_t os_now_ns(void);

/* Sleeps for a moment. */
void os_nap(void);

/* The cores that this process may run on. */
size_t os_cores(void);

/* Starts a thread that takes no signals. */
bool os_start_thread(pthread_t *thread, void *(*run)(void *), void *argument);

/* Sleeping and waking cost more than most waits here last, so these two spin for a while first. */
void os_lock(pthread_mutex_t *mutex);

/* With `mutex` held, waits until `is_over`, which must be safe to call without it too. Returns
 * false if `timeout_ms` is not 0 and has passed. It is no cancellation point. */
bool os_wait(pthread_mutex_t *mutex, pthread_cond_t *signal, bool (*is_over)(void *), void *data,
             uint64_t timeout_ms);

#endif
