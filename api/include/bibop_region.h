/* Regions: objects that are freed together when their region is reset or popped.
 * The rules at the top of bibop.h apply to them, but for these:
 *
 *  1. A pointer to an object of the heap needs bibop_store, even in a new object. A plain
 * assignment to a region's object is always enough for an immediate, or for a pointer into any
 * region.
 *  2. Once a region has been reset or popped, nothing that is still reachable may point into it.
 *     Dead objects may, and weak pointers are broken.
 *
 * A region belongs to the thread that pushed it, which alone may pass it to these functions. */
#ifndef BIBOP_REGION_H
#define BIBOP_REGION_H

#include "bibop.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Makes a kind of region, which lasts as long as the heap.
 * Own thread. Never collects. Fails if the name is taken, if the one type has a tail, a size
 * function, no fields or a size of BIBOP_LARGE_BYTES, or if there is no memory. */
BIBOP_API bibop_region_kind *bibop_region_define(bibop_thread *thread,
                                                 const bibop_region_options *options);

/* The totals for all regions of a kind.
 * Own thread. Never collects. Cannot fail. */
BIBOP_API void bibop_region_get_stats(bibop_thread *thread, bibop_region_kind *kind,
                                      bibop_region_stats *stats);

/* ---- The stack ---- */

/* Pushes an empty region, which grows as needed.
 * Own thread. Never collects. Fails if there is no memory. */
BIBOP_API bibop_region *bibop_region_push(bibop_thread *thread, bibop_region_kind *kind);

/* Pushes a finite region, which is `bytes` of the caller's `memory`, and zeroes that. If bit i of
 * `pointers` is set, word i is a root until the pop, and needs no barrier.
 * Own thread. Never collects. Fails unless the memory is whole, aligned words outside the heap
 * that cover the mask. */
BIBOP_API bibop_region *bibop_region_push_finite(bibop_thread *thread, bibop_region_kind *kind,
                                                 void *memory, size_t bytes, uint64_t pointers);

/* Free all of a region's objects. Any of the thread's regions can be reset, but only the topmost
 * can be popped. A thread that detaches or exits pops them all.
 * Own thread. Never collects. Fails for a region that is another thread's or has been popped. */
BIBOP_API bool bibop_region_reset(bibop_thread *thread, bibop_region *region);
BIBOP_API bool bibop_region_pop(bibop_thread *thread, bibop_region *region);

/* For exceptions and longjmp: a mark is the depth of the stack, and unwinding pops down to it.
 * After a jump, unwind before any call that may collect.
 * Own thread. Never collects. Fails if the stack is not so deep. */
BIBOP_API size_t bibop_region_mark(const bibop_thread *thread);
BIBOP_API bool bibop_region_unwind(bibop_thread *thread, size_t mark);

/* ---- Allocation ---- */

/* Where to allocate: after a region's objects, or in their place, resetting it each time.
 * Any thread. Never collects. Cannot fail. */
BIBOP_INLINE bibop_at bibop_at_top(bibop_region *region);
BIBOP_INLINE bibop_at bibop_at_bottom(bibop_region *region);
BIBOP_INLINE bibop_region *bibop_region_of(bibop_at at);

/* bibop_new, bibop_new_array and bibop_alloc, in a region. In a region of one type an object has
 * no header: its pointer and fields are as if it had, and bibop_region_alloc takes and returns
 * just what follows the header.
 * Own thread. May collect. Fails as those do, for another type than the region's one, or if a
 * finite region is full. */
BIBOP_INLINE void *bibop_region_new(bibop_thread *thread, bibop_at at, bibop_type type);
BIBOP_API void *bibop_region_new_array(bibop_thread *thread, bibop_at at, bibop_type type,
                                       size_t length);
BIBOP_INLINE void *bibop_region_alloc(bibop_thread *thread, bibop_at at, size_t bytes);

/* ---- The inline bodies ---- */

/* It does all that its inline function does.
 * The thread, collection and failure are as there. */
BIBOP_API void *bibop_region_alloc_slow(bibop_thread *thread, bibop_at at, size_t bytes);

BIBOP_INLINE bibop_at bibop_at_top(bibop_region *region) {
  bibop_at at = {(uintptr_t)region &
                 ~(uintptr_t)BIBOP_AT_BOTTOM}; /* so that no test of the mode is left */
  return at;
}

BIBOP_INLINE bibop_at bibop_at_bottom(bibop_region *region) {
  bibop_at at = {(uintptr_t)region | BIBOP_AT_BOTTOM};
  return at;
}

BIBOP_INLINE bibop_region *bibop_region_of(bibop_at at) {
  return (bibop_region *)(at.bits & ~(uintptr_t)BIBOP_AT_BOTTOM);
}

BIBOP_INLINE void *bibop_region_alloc(bibop_thread *thread, bibop_at at, size_t bytes) {
  bibop_region *region = (bibop_region *)at.bits;
  size_t rounded = (bytes + 7) & ~(size_t)7;
  if (__builtin_expect(at.bits & BIBOP_AT_BOTTOM || rounded - 1 >= BIBOP_LARGE_BYTES - 1 ||
                           (uintptr_t)region->next + rounded > (uintptr_t)region->limit,
                       0))
    return bibop_region_alloc_slow(thread, at, bytes);
  char *start = region->next;
  region->next = start + rounded;
  if (!start) __builtin_unreachable();
  return start;
}

BIBOP_INLINE void *bibop_region_new(bibop_thread *thread, bibop_at at, bibop_type type) {
  const bibop_region *region = bibop_region_of(at);
  size_t omitted = region->omitted;
  if (__builtin_expect(
          type.size - 1 >= BIBOP_SPECIAL - 1 || (omitted && type.header != region->header), 0))
    return bibop_region_new_array(thread, at, type, 0);
  char *start = (char *)bibop_region_alloc(thread, at, type.size - omitted);
  if (!start) return NULL;
  __builtin_memset(start, 0, type.size - omitted);
  if (!omitted) *(bibop_slot *)(void *)start = type.header;
  return (void *)((uintptr_t)start - omitted + type.offset);
}

#ifdef __cplusplus
}
#endif
#endif
