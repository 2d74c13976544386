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

/* A writable segment of a loaded module. */
struct os_data {
  const char *path;
  bool is_program;
  struct os_range whole;
  struct os_range written; /* less what only relocation writes, which has no pointer to a heap */
};

/* Visits those of every module, with the loader's lock. */
void os_each_data_segment(void (*visit)(const struct os_data *segment, void *data), void *data);

/* Calls a function while no module can be loaded or unloaded. */
void os_hold_loader(void (*function)(void *), void *data);

/* The first names the calling thread's thread-local data, for as long as it lives. With that, the
 * second is os_each_thread_local_range for a thread that is stopped. It visits nothing unless the C
 * library is laid out as glibc is. */
const void *os_name_thread_locals(void);
void os_each_thread_local_range_of(const void *name, os_visit_range *visit, void *data);

/* The end of the readable mapping that holds an address, or 0 if the system does not say. It calls
 * no malloc. */
uintptr_t os_mapping_end(uintptr_t address);

/* Copies from one page, or returns false if that has been unmapped. Where the system forbids the
 * call that it needs, it is memcpy. */
bool os_copy_if_mapped(void *to, uintptr_t from, size_t bytes);

/* Tells Valgrind that a range is about to be read, initialised or not. */
void os_allow_reading(struct os_range range);

/* AddressSanitizer may keep a frame's variables on a fake stack, to which the real frame points.
 * These give the calling thread's, or NULL; and the live frame of it that a word points into. */
void *os_fake_stack(void);
bool os_find_fake_frame(void *fake_stack, uintptr_t word, struct os_range *frame);

#endif
