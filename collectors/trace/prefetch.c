/* See prefetch.h. */
#include "collectors/trace/prefetch.h"

#include "collectors/trace/tracer.h"

static void fetch_bitmaps(const struct table *table, uintptr_t segment) {
  struct leaf *leaf = table_leaf(table, segment);
  if (!leaf) return;
  __builtin_prefetch(leaf_group(leaf, table_marks(table), segment), 1);
  __builtin_prefetch(leaf_group(leaf, BITS_END, segment), 1);
  __builtin_prefetch(leaf_group(leaf, BITS_POINTER_FREE, segment));
}

/* Other threads may be writing the segment. The values are not used, which ThreadSanitizer cannot
 * tell. */
static void load_segment(uintptr_t segment) {
  if (IS_THREAD_SANITIZED) return;
#pragma GCC unroll 8
  for (size_t at = 0; at < SEGMENT_BYTES; at += LINE_BYTES) (void)*(volatile char *)(segment + at);
}

/* After a jump, the trace probably goes the same way as before it. */
static uintptr_t neighbour(const struct stream *stream, uintptr_t segment) {
  bool is_near = segment - stream->segment + NEAR_BYTES < 2 * NEAR_BYTES;
  bool ascends = (is_near ? segment : stream->beside) > stream->segment;
  return ascends ? segment + SEGMENT_BYTES : segment - SEGMENT_BYTES;
}

void stream_enter(struct stream *stream, const struct table *table, const struct ring *ring,
                  uintptr_t segment) {
  assert_in_use(table, segment);
  stream->queued = stream->beside = neighbour(stream, segment);
  stream->segment = segment;
  for (size_t i = ring->first; i < ring->end; i++) {
    uintptr_t item = ring->items[i % RING_ITEMS],
              other = round_down(item, SEGMENT_BYTES) ^ ITEM_GREY;
    if (!(item & ITEM_GREY) || other == segment) continue;
    stream->queued = other;
    break;
  }
  fetch_bitmaps(table, stream->beside);
  fetch_bitmaps(table, stream->queued);
  uintptr_t *recent = &stream->recent[segment / SEGMENT_BYTES % RECENT_SEGMENTS];
  if (*recent != segment) load_segment(*recent = segment);
}
