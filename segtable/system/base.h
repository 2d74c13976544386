/* Compiler hints and arithmetic that every layer uses. */
#ifndef SEGTABLE_SYSTEM_BASE_H
#define SEGTABLE_SYSTEM_BASE_H

#include "bibop_types.h"
#include "segtable/system/assert.h"

#include <errno.h>

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define NEVER_INLINE __attribute__((noinline))
#define COLD __attribute__((noinline, cold))
#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)

/* STORE_FENCE keeps later stores, plain ones too, from being seen before earlier ones. LOAD_FENCE
 * does the same for loads. */
#ifdef BIBOP_THREAD_SANITIZER
#define IS_THREAD_SANITIZED true
#define UNWATCHED static __attribute__((noinline, unused, no_sanitize("thread")))
#define STORE_FENCE() __atomic_signal_fence(__ATOMIC_RELEASE)
#define LOAD_FENCE() __atomic_signal_fence(__ATOMIC_ACQUIRE)
#else
#define IS_THREAD_SANITIZED false
#define UNWATCHED ALWAYS_INLINE
#define STORE_FENCE() __atomic_thread_fence(__ATOMIC_RELEASE)
#define LOAD_FENCE() __atomic_thread_fence(__ATOMIC_ACQUIRE)
#endif

/* No call of the library changes the program's errno. So a block that asks anything of libc or of
 * a callback begins with this, which puts errno back when the block ends. */
#define KEEP_ERRNO() const int kept_errno __attribute__((cleanup(restore_errno), unused)) = errno
static inline void restore_errno(const int *kept) { errno = *kept; }

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define LINE_BYTES 64 /* of the cache */
#define WORD_BYTES sizeof(bibop_value)

/* No object or option is larger, so sums of a few sizes cannot overflow. */
#define MAX_BYTES ((size_t)1 << 46)

static inline size_t min_size(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t max_size(size_t a, size_t b) { return a > b ? a : b; }
static inline size_t excess(size_t a, size_t b) { return a > b ? a - b : 0; }

/* n * times / divisor, or SIZE_MAX if that is more. The library does no floating-point arithmetic,
 * which would set the program's exception flags. */
static inline size_t scale(size_t n, size_t times, size_t divisor) {
  unsigned __int128 result = (unsigned __int128)n * times / divisor;
  return result > SIZE_MAX ? SIZE_MAX : (size_t)result;
}

#define assert_aligned(address, unit)                                                              \
  assert_that((address) % (unit) == 0, #address " is a multiple of " #unit)

static inline size_t round_down(size_t n, size_t unit) {
  assert_that(unit && !(unit & (unit - 1)), "the unit is a power of two");
  return n & ~(unit - 1);
}
static inline size_t round_up(size_t n, size_t unit) { return round_down(n + unit - 1, unit); }

static inline unsigned lowest_bit(uint64_t bits) {
  assert_that(bits, "a bit is set");
  return (unsigned)__builtin_ctzll(bits);
}
static inline unsigned highest_bit(uint64_t bits) {
  assert_that(bits, "a bit is set");
  return 63 ^ (unsigned)__builtin_clzll(bits);
}
static inline uint64_t low_bits(size_t count) {
  return count >= 64 ? UINT64_MAX : (UINT64_C(1) << count) - 1;
}

static inline bibop_slot *slot_at(uintptr_t address) { return (bibop_slot *)address; }

/* Reads a slot that a running thread may be writing with a plain store. Either value will do,
 * because the barrier makes the collector read the slot again. So this race is hidden
 * from ThreadSanitizer. The table's entry for the value is then read through an address that
 * depends on it, which orders the two on every supported processor. */
UNWATCHED bibop_value slot_read(const void *slot) { return *(const volatile bibop_slot *)slot; }

#endif
