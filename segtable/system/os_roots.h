/* Where the operating system and the C library keep a program's variables. None changes errno. */
#ifndef SEGTABLE_SYSTEM_OS_ROOTS_H
#define SEGTABLE_SYSTEM_OS_ROOTS_H

#include "segtable/system/os_thread.h"

typedef void os_visit_range(struct os_range range, void *data);

/* The calling thread's own stack. It is empty if the system does not say. */
struct os_range os_find_stack(void);

/* Calls `run` once the callers' registers have been saved on the stack, above `top`. */
void os_spill_registers(void (*run)(uintptr_t top, void *data), void *data);

/* Visit the writable data, and the calling thread's thread-local data, of every loaded module but
 * the system's own libraries. They take the loader's lock. */
void os_each_static_range(os_visit_range *visit, void *data);
void os_each_thread_local_range(os_visit_range *visit, void *data);

/* Tells Valgrind that a range is about to be read, initialised or not. */
void os_allow_reading(struct os_range range);

/* AddressSanitizer may keep a frame's variables on a fake stack, to which the real frame points.
 * These give the calling thread's, or NULL; and the live frame of it that a word points into. */
void *os_fake_stack(void);
bool os_find_fake_frame(void *fake_stack, uintptr_t word, struct os_range *frame);

#endif
