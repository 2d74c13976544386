/* Fetching objects before the trace needs them. A miss costs as much as streaming half a segment.
 *
 * Scattered objects wait their turn in a short ring. Clustered ones are fetched by the segment: the
 * present one at once, and the likely next ones a line at a time as the trace works. A processor
 * may drop prefetches that come in a burst, so the first is done with plain loads. */
#ifndef COLLECTORS_TRACE_PREFETCH_H
#define COLLECTORS_TRACE_PREFETCH_H

#include "segtable/table.h"

#define NEAR_BYTES (64 * KIB)

enum { RING_ITEMS = 16, RECENT_SEGMENTS = 64 };

/* Items whose objects are on their way into the cache, oldest first. */
struct ring {
  size_t first, end; /* both only grow */
  uintptr_t last;    /* the object that the loop looked up last */
  uintptr_t items[RING_ITEMS];
};

struct stream {
  uintptr_t segment; /* the last in which a cluster was found */
  /* The likely next ones: its neighbour in the direction of travel, and the first in the ring. */
  uintptr_t beside, queued;
  size_t line;                       /* the offset that has been reached in those */
  uintptr_t recent[RECENT_SEGMENTS]; /* that were fetched whole, each in a place of its own */
};

ALWAYS_INLINE size_t ring_count(const struct ring *ring) { return ring->end - ring->first; }

/* An object's first words may straddle two lines. */
ALWAYS_INLINE void ring_add(struct ring *ring, uintptr_t item, uintptr_t start) {
  __builtin_prefetch((void *)start);
  __builtin_prefetch((void *)(start + LINE_BYTES / 2));
  ring->items[ring->end++ % RING_ITEMS] = item;
}

/* The trace has found a cluster in `segment`, which is in use, and differs from the stream's. */
void stream_enter(struct stream *stream, const struct table *table, const struct ring *ring,
                  uintptr_t segment);

/* To be called for each object of a cluster. */
ALWAYS_INLINE void stream_advance(struct stream *stream) {
  size_t line = stream->line = (stream->line + LINE_BYTES) % SEGMENT_BYTES;
  __builtin_prefetch((void *)(stream->beside + line));
  __builtin_prefetch((void *)(stream->beside + (line ^ SEGMENT_BYTES / 2)));
  __builtin_prefetch((void *)(stream->queued + line));
}

#endif
