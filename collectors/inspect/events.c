/* See events.h. The log, a callback and the profile may all be cancellation points. */
#include "collectors/inspect/events.h"

#include "collectors/inspect/profile.h"

#include <inttypes.h>
#include <stdio.h>

/* It avoids stdio's stderr, which a thread that is waiting for the heap may have locked. */
static void log_end(int file, const bibop_event *e) {
  uint64_t us = (e->duration_ns + 500) / 1000;
  (void)dprintf(file,
                "bibop: collection %" PRIu64 ", generation %u to %u: %zuK collected, %zuK copied, "
                "%zuK marked, %zuK used, %zuK resident, %" PRIu64 ".%03" PRIu64 " ms\n",
                e->number, e->generation, e->target, e->collected_bytes / KIB,
                e->copied_bytes / KIB, e->marked_bytes / KIB, e->used_bytes / KIB,
                e->resident_bytes / KIB, us / 1000, us % 1000);
}

static void announce(struct bibop_heap *heap, bibop_event event, uint64_t now) {
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  event.time_ns = now - heap->made_at;
  if (heap->options.log && event.kind == BIBOP_EVENT_END) log_end(heap->log_file, &event);
  if (heap->options.on_event) heap->options.on_event(heap->options.data, &event);
  if (heap->profile) profile_record(heap, &event);
}

static bibop_event collection_event(const struct bibop_heap *heap, bibop_event_kind kind,
                                    const struct plan *plan) {
  return (bibop_event){kind,
                       .number = heap->stats.collections + (kind == BIBOP_EVENT_BEGIN),
                       .generation = plan->oldest,
                       .target = plan->target,
                       .used_bytes = heap_used_bytes(heap),
                       .resident_bytes = heap_resident_bytes(heap)};
}

void events_begin(struct bibop_heap *heap, const struct plan *plan) {
  assert_locked(heap);
  if (heap->is_watched)
    announce(heap, collection_event(heap, BIBOP_EVENT_BEGIN, plan), os_now_ns());
}

void events_end(struct bibop_heap *heap, const struct plan *plan, const struct outcome *outcome,
                uint64_t work_ns) {
  assert_locked(heap);
  bibop_stats *stats = &heap->stats;
  stats->collections++;
  stats->copied_bytes += outcome->copied;
  stats->marked_bytes += outcome->marked;
  stats->helped_bytes += outcome->helped;
  stats->slots_visited += outcome->slots_visited;
  stats->weak_visits += outcome->weak_visits;
  stats->collection_ns += work_ns;
  if (plan->oldest == oldest_generation(heap)) {
    stats->full_collections++;
    stats->live_bytes = outcome->copied + outcome->marked;
  }
  if (!heap->is_watched && !heap->options.log) return;
  bibop_event event = collection_event(heap, BIBOP_EVENT_END, plan);
  event.duration_ns = work_ns;
  event.collected_bytes = outcome->collected;
  event.copied_bytes = outcome->copied;
  event.marked_bytes = outcome->marked;
  announce(heap, event, os_now_ns());
}

uint64_t events_pause(struct bibop_heap *heap, uint64_t began) {
  assert_locked(heap);
  uint64_t now = os_now_ns();
  heap->stats.longest_pause_ns = max_size(heap->stats.longest_pause_ns, now - began);
  if (heap->is_watched)
    announce(heap, (bibop_event){BIBOP_EVENT_PAUSE, .duration_ns = now - began}, now);
  return now - began;
}

void events_sample(struct bibop_heap *heap, size_t bytes) {
  assert_unlocked(heap);
  if (bytes) announce(heap, (bibop_event){BIBOP_EVENT_SAMPLE, .sampled_bytes = bytes}, os_now_ns());
}
