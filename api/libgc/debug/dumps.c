/* The heap's state as text, for a person. Only GC_dump takes the lock, since the others are called
 * from debuggers and callbacks. */
#include "bibop_libgc.h"

#include "api/libgc/allocate.h"
#include "api/libgc/finalization/finalize.h"
#include "api/libgc/finalization/links.h"
#include "api/libgc/roots.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/mutator.h"

static void print_chunk(uintptr_t first, uintptr_t end, void *unused) {
  (void)unused;
  GC_printf("heap section from %p to %p\n", (void *)first, (void *)end);
}

static void print_block(uintptr_t segment, void *unused) {
  (void)unused;
  struct place first = place_of((void *)segment);
  if (!first.start || interior_block(&the_heap.table, segment)->address != segment) return;
  char kind[KIND_NAME_BYTES];
  kind_name(first.kind, kind);
  GC_printf("block at %p of %zu bytes: %s, cells of %zu bytes, %zu marked, %zu free\n",
            (void *)segment, run_bytes(table_run(&the_heap.table, segment)), kind, first.bytes,
            segment_count_bits(first.marks), segment_count_bits(place_vacancies(&first)));
}

void GC_dump_regions(void) {
  if (!GC_is_init_called()) return;
  pool_each_chunk(&the_heap.pool, print_chunk, NULL);
  pool_each_used(&the_heap.pool, print_block, NULL);
}

void GC_dump_named(const char *name) {
  if (name)
    GC_printf("***GC Dump %s\n", name);
  else
    GC_printf("***GC Dump collection #%lu\n", GC_gc_no);
  GC_printf("heap of %zu bytes, %zu free\n", GC_get_heap_size(), GC_get_free_bytes());
  roots_dump();
  GC_dump_regions();
}

void GC_dump(void) {
  bibop_stats stats;
  bibop_libgc_get_stats(&stats);
  GC_err_printf("bibop: after collection %zu: %zuK live, %zuK used, %zuK resident, %zuK mapped, "
                "%zuK of room, %zuK allocated in all\n",
                (size_t)stats.collections, stats.live_bytes / KIB, stats.used_bytes / KIB,
                stats.resident_bytes / KIB, stats.mapped_bytes / KIB, stats.nursery_bytes / KIB,
                stats.allocated_bytes / KIB);
  lock();
  GC_dump_named(NULL);
  unlock();
}

void GC_dump_finalization(void) {
  GC_printf("links and finalizers:\n");
  links_dump();
  for (const struct side_entry *side = the_finalization.registered.generations[0]; side;
       side = side->next_in_generation)
    if (side_is_set(side)) GC_printf("finalizable object %p\n", (void *)side->start);
}

/* The calling thread's freed cells and row, and the free cells of blocks that no thread holds. */
void GC_print_free_list(int number, size_t granules) {
  unsigned kind = kind_numbered(number);
  if (!GC_is_init_called() || !granules || granules > BIBOP_LARGE_BYTES / GC_GRANULE_BYTES) return;
  unsigned size_class = class_of(granules * GC_GRANULE_BYTES);
  size_t bin = bin_of(kind, size_class), bytes = class_bytes(size_class);
  for (const struct freed *cell = current ? current->freed[bin] : NULL; cell; cell = cell->next)
    GC_printf("free object %p\n", (const void *)cell);
  struct cursor row = current ? current->bins[bin].cells : (struct cursor){0};
  for (; row.next < row.end; row.next += bytes) GC_printf("free object %p\n", (void *)row.next);
  LIST_EACH (struct run, block, &the_classes.blocks[bin])
    for (uintptr_t at = block->address; at + bytes <= block->address + run_bytes(block);
         at += bytes)
      if (block_is_vacant_at(&the_heap.table, at)) GC_printf("free object %p\n", (void *)at);
}
