/* When to collect, and how much memory to keep. Callers hold the heap's lock, except for
 * headroom_heap_size, headroom_promised_bytes and while the heap is being made. */
#ifndef API_LIBGC_HEADROOM_H
#define API_LIBGC_HEADROOM_H

#include "bibop/heap.h"

void headroom_init(struct bibop_heap *heap, size_t initial_bytes);

/* What may be allocated from one collection to the next. */
size_t headroom_bytes(const struct bibop_heap *heap);

/* Whether to collect before taking `bytes` more, which may need `growth` bytes of segments. It also
 * applies the program's limit. */
bool headroom_is_spent(struct bibop_heap *heap, size_t bytes, size_t growth);

void headroom_count_finalizer(void);

/* After a collection that the program has stopped. */
void headroom_postpone(const struct bibop_heap *heap);

/* What a collection has found. */
struct findings {
  size_t kept;           /* bytes in use */
  size_t scanned, roots; /* bytes read for pointers: in all, and outside the heap */
  size_t entries;        /* finalizers and links */
};

void headroom_learn(struct bibop_heap *heap, struct findings findings, bool shrink);

/* What the heap holds, or may grow to without a collection if that is more. */
size_t headroom_heap_size(const struct bibop_heap *heap);

/* The size that the program has asked for, which never falls. */
size_t headroom_promised_bytes(void);

/* Calls GC_on_heap_resize if that size has changed. */
void headroom_report_size(const struct bibop_heap *heap);

bool headroom_expand(struct bibop_heap *heap, size_t bytes);

#endif
