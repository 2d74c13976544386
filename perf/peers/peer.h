/* How the C peers allocate. -DUSE_LIBGC selects libgc, and -DLIBGC_INLINE its inlined free lists;
 * with neither they use malloc and free. perf/contestants.py builds each version.
 *
 * libgc runs with interior pointers off: with them on it pads every object by one byte, which
 * doubles a 16-byte node. GC_ALL_INTERIOR_POINTERS=1 in the environment restores its stock
 * behaviour. */
#ifndef PEERS_PEER_H
#define PEERS_PEER_H

#include <inttypes.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOD 1000000007
#define NOINLINE __attribute__((noinline))

static inline void *checked(void *p) {
  if (__builtin_expect(!p, 0)) {
    fputs("out of memory\n", stderr);
    exit(1);
  }
  return p;
}

#ifdef USE_LIBGC
#include <gc.h>
#define EXPLICIT_FREE 0
#define RELEASE(p) ((void)(p))
#define ALLOC(n) checked(GC_MALLOC(n))
#define ALLOC_RAW(n) checked(GC_MALLOC_ATOMIC(n))
#else
#define EXPLICIT_FREE 1
#define RELEASE(p) free(p)
#define ALLOC(n) checked(malloc(n))
#define ALLOC_RAW(n) checked(malloc(n))
#endif

#if defined USE_LIBGC && defined LIBGC_INLINE
/* One private free list per 16-byte size class, refilled a block at a time.
 * The caller initialises every field, the link word included. */
static void *free_lists[4];
static inline void *alloc_small(size_t n) {
  size_t k = (n + 15) / 16;
  void *p = free_lists[k];
  if (__builtin_expect(!p, 0)) p = checked(GC_malloc_many(k * 16));
  free_lists[k] = GC_NEXT(p);
  return p;
}
#define NEW(T) ((T *)alloc_small(sizeof(T)))
#else
#define NEW(T) ((T *)ALLOC(sizeof(T)))
#endif

static uint32_t rng = 42;
static inline uint32_t draw(void) {
  rng = (rng * 1103515245u + 12345u) & 0x7fffffffu;
  return rng >> 8;
}

static inline void start_collector(void) {
#ifdef USE_LIBGC
  GC_set_all_interior_pointers(0);
  GC_INIT();
#endif
}

#endif
