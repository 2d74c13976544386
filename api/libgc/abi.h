/* libgc's own headers declare what this folder defines, so the compiler checks the ABI. */
#ifndef LIBGC_ABI_H
#define LIBGC_ABI_H

#include "segtable/system/base.h"

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#define GC_API extern __attribute__((visibility("default")))
#define GC_ATTR_DEPRECATED
/* These would let the compiler drop the checks of arguments. */
#define GC_ATTR_NONNULL(argument)
#define GC_ATTR_MALLOC

#include <gc/gc.h>
#include <gc/gc_disclaim.h>
#include <gc/gc_gcj.h>
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>
#include <gc/javaxfc.h>

/* Programs use these, though no public header has them. */
GC_API GC_push_other_roots_proc GC_push_other_roots;
GC_API GC_abort_func GC_on_abort;
GC_API void GC_printf(const char *format, ...) __attribute__((format(printf, 1, 2)));
GC_API void GC_err_printf(const char *format, ...) __attribute__((format(printf, 1, 2)));
GC_API void GC_log_printf(const char *format, ...) __attribute__((format(printf, 1, 2)));
GC_API void GC_incr_bytes_allocd(size_t bytes);
GC_API void GC_incr_bytes_freed(size_t bytes);

/* gc.h declares this only for other compilers. */
GC_API void GC_noop1(GC_word word);

/* Defines GC_set_NAME and GC_get_NAME. Relaxed, since a setting publishes nothing else. */
#define SETTING(type, name, variable)                                                              \
  void GC_set_##name(type value) { __atomic_store_n(&(variable), value, __ATOMIC_RELAXED); }       \
  type GC_get_##name(void) { return __atomic_load_n(&(variable), __ATOMIC_RELAXED); }

#endif
