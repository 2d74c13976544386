/* Binds the mixed workloads to bibop or, with -DUSE_LIBGC, to libgc. A type T has its descriptor
 * in T_type. An atomic object holds no pointers. An array begins with its length. */
#ifndef PERF_MIXED_COLLECTOR_H
#define PERF_MIXED_COLLECTOR_H

#include "mixed.h"

#include <stddef.h>
#include <string.h>

static inline void *checked(void *object) {
  if (!object) quit("out of memory");
  return object;
}

#ifdef USE_LIBGC

#define GC_THREADS
#include <gc.h>

#define TYPES(...) extern int no_descriptors
#define DEFINE(T, ...) (void)0
#define NEW(T) ((T *)checked(GC_MALLOC(sizeof(T))))
#define NEW_ATOMIC(T) ((T *)checked(GC_MALLOC_ATOMIC(sizeof(T))))
#define NEW_TEXT(n) ((text *)new_array(n, 1))
#define NEW_VECTOR(n) ((vector *)new_array(n, sizeof(void *)))
#define ROOTS(...) (void)0

static inline void *new_array(size_t length, size_t element) {
  size_t bytes = sizeof length + length * element;
  size_t *object = checked(element == 1 ? GC_MALLOC_ATOMIC(bytes) : GC_MALLOC(bytes));
  *object = length;
  return object;
}

static inline void use_collector(struct job job) { (void)job; }

#else

static bibop_thread *thread;

#define TYPES(...) static bibop_type __VA_ARGS__
#define DEFINE(T, ...)                                                                             \
  (T##_type = define(thread, (bibop_layout){.name = #T, .size = sizeof(T), __VA_ARGS__}))
#define NEW(T) ((T *)checked(bibop_new(thread, T##_type)))
#define NEW_ATOMIC(T) NEW(T)
#define NEW_TEXT(n) ((text *)checked(bibop_new_array(thread, text_type, n)))
#define NEW_VECTOR(n) ((vector *)checked(bibop_new_array(thread, vector_type, n)))
#define ROOTS(...) BIBOP_ROOTS(thread, __VA_ARGS__)

static inline void use_collector(struct job job) { thread = job.thread; }

#endif

#if defined USE_LIBGC || defined NO_BARRIER
#define SET(slot, value) ((slot) = (value))
#define COPY(to, from, n) memcpy(to, from, (n) * sizeof(void *))
#define MOVE(to, from, n) memmove(to, from, (n) * sizeof(void *))
#else
#define SET(slot, value) bibop_store(thread, &(slot), value)
#define COPY(to, from, n) bibop_copy(thread, to, from, n)
#define MOVE(to, from, n) bibop_copy(thread, to, from, n)
#endif

#endif
