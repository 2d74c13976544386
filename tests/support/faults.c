/* See faults.h. Tests get their own memory from calls that are not wrapped. */
#include "support/faults.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/mman.h>

static atomic_size_t requests, first_fault, last_fault, fault_period, injected;

void faults_between(size_t first, size_t last) {
  requests = injected = fault_period = 0;
  first_fault = first;
  last_fault = last;
}

void faults_at_random(size_t period) {
  first_fault = last_fault = 0;
  fault_period = period;
}

size_t faults_injected(void) { return injected; }

/* Relaxed, so that counting hides no race from ThreadSanitizer. */
static bool fails(void) {
  size_t number = atomic_fetch_add_explicit(&requests, 1, memory_order_relaxed) + 1,
         period = fault_period;
  bool fault = period ? (number * UINT64_C(0x9e3779b97f4a7c15) >> 32) % period == 0
                      : number >= first_fault && number <= last_fault;
  if (fault) atomic_fetch_add_explicit(&injected, 1, memory_order_relaxed), errno = ENOMEM;
  return fault;
}

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the linker sets these names
#define WRAP(type, name, failure, parameters, arguments)                                           \
  type __real_##name parameters;                                                                   \
  type __wrap_##name parameters { return fails() ? (failure) : __real_##name arguments; }

WRAP(void *, calloc, NULL, (size_t count, size_t bytes), (count, bytes))
WRAP(void *, malloc, NULL, (size_t bytes), (bytes))
WRAP(void *, realloc, NULL, (void *old, size_t bytes), (old, bytes))
WRAP(void *, mmap64, MAP_FAILED,
     (void *at, size_t bytes, int rights, int flags, int file, off_t offset),
     (at, bytes, rights, flags, file, offset))
WRAP(int, memfd_create, -1, (const char *name, unsigned flags), (name, flags))
WRAP(int, pthread_create, EAGAIN,
     (pthread_t * thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument),
     (thread, attributes, run, argument))
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)
