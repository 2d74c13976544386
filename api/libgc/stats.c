/* Entry points for the heap's size and statistics. */
#include "bibop_libgc.h"

#include "api/libgc/collect.h"
#include "api/libgc/headroom.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/mutator.h"

#include <string.h>

/* These take no lock, since programs call them from callbacks that have it. */

GC_word GC_get_gc_no(void) { return GC_gc_no; }
size_t GC_get_heap_size(void) { return headroom_heap_size(&the_heap); }
size_t GC_get_free_bytes(void) { return excess(GC_get_heap_size(), heap_used_bytes(&the_heap)); }
size_t GC_get_unmapped_bytes(void) {
  return excess(the_heap.pool.mapped_bytes, GC_get_heap_size());
}
size_t GC_get_bytes_since_gc(void) { return the_heap.young_bytes; }

size_t GC_get_expl_freed_bytes_since_gc(void) {
  return explicitly_freed + (current ? current->unreported_freed : 0);
}

size_t GC_get_obtained_from_os_bytes(void) {
  return max_size(the_heap.pool.acquired_bytes, headroom_promised_bytes());
}

size_t GC_get_total_bytes(void) {
  return the_heap.stats.allocated_bytes + (current ? current->thread->allocated : 0);
}

void GC_start_performance_measurement(void) {}
unsigned long GC_get_full_gc_total_time(void) { return the_heap.stats.collection_ns / 1000000; }

size_t GC_get_prof_stats_unsafe(struct GC_prof_stats_s *stats, size_t bytes) {
  size_t known = min_size(bytes, sizeof *stats);
  struct GC_prof_stats_s all = {
      .heapsize_full = GC_get_heap_size() + GC_get_unmapped_bytes(),
      .free_bytes_full = GC_get_free_bytes() + GC_get_unmapped_bytes(),
      .unmapped_bytes = GC_get_unmapped_bytes(),
      .bytes_allocd_since_gc = GC_get_bytes_since_gc(),
      .allocd_bytes_before_gc = excess(GC_get_total_bytes(), GC_get_bytes_since_gc()),
      .non_gc_bytes = GC_non_gc_bytes,
      .gc_no = GC_gc_no,
      .markers_m1 = (GC_word)GC_parallel,
      .bytes_reclaimed_since_gc = reclaimed.latest,
      .reclaimed_bytes_before_gc = reclaimed.earlier,
      .expl_freed_bytes_since_gc = GC_get_expl_freed_bytes_since_gc(),
      .obtained_from_os_bytes = GC_get_obtained_from_os_bytes(),
  };
  memcpy(memset(stats, 0xff, bytes), &all, known);
  return known;
}

/* For a program that hands out or takes back cells itself, while it holds the lock. */
void GC_incr_bytes_allocd(size_t bytes) {
  the_heap.young_bytes += bytes;
  the_heap.stats.allocated_bytes += bytes;
}

void GC_incr_bytes_freed(size_t bytes) { explicitly_freed += bytes; }

/* ---- With the lock ---- */

size_t GC_get_prof_stats(struct GC_prof_stats_s *stats, size_t bytes) {
  lock();
  size_t known = GC_get_prof_stats_unsafe(stats, bytes);
  unlock();
  return known;
}

void GC_get_heap_usage_safe(GC_word *size, GC_word *free_bytes, GC_word *unmapped, GC_word *recent,
                            GC_word *total) {
  lock();
  if (size) *size = GC_get_heap_size();
  if (free_bytes) *free_bytes = GC_get_free_bytes();
  if (unmapped) *unmapped = GC_get_unmapped_bytes();
  if (recent) *recent = GC_get_bytes_since_gc();
  if (total) *total = GC_get_total_bytes();
  unlock();
}

void bibop_libgc_get_stats(bibop_stats *stats) {
  lock();
  heap_get_stats(&the_heap, stats);
  stats->allocated_bytes = GC_get_total_bytes();
  stats->nursery_bytes = headroom_bytes(&the_heap);
  unlock();
}

size_t GC_get_memory_use(void) {
  bibop_stats stats;
  bibop_libgc_get_stats(&stats);
  return stats.used_bytes;
}

int GC_expand_hp(size_t bytes) {
  lock();
  bool done = headroom_expand(&the_heap, bytes);
  unlock();
  return done;
}
