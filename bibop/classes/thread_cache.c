/* See thread_cache.h. */
#include "bibop/classes/thread_cache.h"

#include "bibop/area.h"

/* Every block is always condemned, since any cycle may mark it. */
static segment_entry entry_for(const struct bibop_heap *heap, bibop_metatype metatype,
                               unsigned flags) {
  return make_entry(metatype, oldest_generation(heap), ENTRY_IN_PLACE | flags);
}

static size_t segments_in(struct cursor run) { return (run.end - run.next) / SEGMENT_BYTES; }

static void keep_run(struct bibop_heap *heap, struct link *list, struct cursor *segments) {
  if (!segments_in(*segments)) return;
  struct run *run = table_run(&heap->table, segments->next);
  run->address = segments->next;
  run->count = segments_in(*segments);
  list_append(list, &run->link);
  *segments = (struct cursor){0};
}

/* For a large object, only the first segment's flag is ever read. */
static void set_fresh(struct table *table, const struct run *block, bool fresh) {
  size_t count = table_entry(table, block->address) & ENTRY_LARGE ? 1 : block->count;
  for (uintptr_t at = block->address; count-- > 0; at += SEGMENT_BYTES)
    (fresh ? leaf_set_flags : leaf_clear_flags)(covering_leaf(table, at), at, ENTRY_FRESH);
  /* The flag must be seen before any pointer to a new object is. */
  STORE_FENCE();
}

/* ---- The area ---- */

static void close_area(struct thread *thread) {
  struct thread_cache *cache = thread->cache;
  if (cache->open) {
    struct cursor *cells = &cache->bins[cache->open].cells;
    /* A group may have left part of a cell. */
    uint32_t left = (uint32_t)(cells->end - (uintptr_t)thread->public.next);
    cells->next = cells->end - (left ? left - left % (uint32_t)class_bytes(cache->open) : 0);
    thread->public.limits[cache->open - 1] = NULL;
    cache->open = 0;
  }
  if (cache->group_bin && cache->scattered == area_used(thread) &&
      cache->group_bin->cells.next == (uintptr_t)thread->public.area + thread->public.area_bytes)
    cache->group_bin->cells.next = (uintptr_t)thread->public.area;
  cache->group_bin = NULL;
  cache->scattered = 0;
  thread->public.scatters = false;
  if (thread->public.limit) area_set_limits(thread, 0);
  area_move(thread, 0, 0);
}

/* Makes the free cells of an exact class the area. */
static void open_area(struct thread *thread, unsigned size_class) {
  assert_that(size_class && size_class <= EXACT_CLASSES, "the class is an exact one");
  const struct cursor *cells = &thread->cache->bins[size_class].cells;
  area_move(thread, cells->next, cells->end - cells->next);
  thread->public.limits[size_class - 1] = (char *)cells->end;
  thread->cache->open = size_class;
}

void cache_stop_after(struct thread *thread, size_t bytes) {
  unsigned size_class = thread->cache->open;
  if (size_class)
    thread->public.limits[size_class - 1] = (char *)min_size(
        (uintptr_t)thread->public.next + bytes, thread->cache->bins[size_class].cells.end);
}

static uintptr_t bump(struct thread *thread, size_t bytes) {
  thread->public.next += bytes;
  return (uintptr_t)thread->public.next - bytes;
}

/* Returns a cell or a run to the caller. For a group, that becomes the area. */
static uintptr_t hand_out(struct thread *thread, struct order order, uintptr_t start,
                          size_t bytes) {
  if (!order.group) {
    if (!order.is_apart) thread->allocated += order.bytes;
    if (thread->heap->table.maps_objects) object_map_add(&thread->heap->table, start, order.bytes);
    return start;
  }
  close_area(thread);
  area_move(thread, start, bytes);
  area_set_limits(thread, start + bytes);
  thread->public.scatters = order.bytes > BIBOP_SMALL_BYTES && !thread->heap->table.maps_objects;
  return start;
}

/* ---- Blocks ---- */

static void finish_block(struct thread_cache *cache, struct bin *bin) {
  if (!bin->block) return;
  list_remove(&bin->block->link);
  list_append(&cache->unpublished, &bin->block->link);
  *bin = (struct bin){0};
}

static void hold_block(struct thread_cache *cache, struct bin *bin, struct run *block) {
  finish_block(cache, bin);
  list_append(&cache->held, &block->link);
  bin->block = block;
}

static bool next_cells(struct thread *thread, struct bin *bin, size_t cell_bytes) {
  if (!bin->block || !block_take_cells(&thread->heap->table, bin->block, cell_bytes, &bin->cells))
    return false;
  thread->cache->taken += bin->cells.end - bin->cells.next;
  return true;
}

static bool reuse_block(struct thread *thread, size_t bin_number, size_t cell_bytes) {
  assert_locked(thread->heap);
  struct bin *bin = &thread->cache->bins[bin_number];
  struct run *block = classes_take(thread->heap->classes, bin_number);
  if (!block) return false;
  set_fresh(&thread->heap->table, block, true);
  hold_block(thread->cache, bin, block);
  return next_cells(thread, bin, cell_bytes);
}

/* Makes a fresh block of the first `count` segments of `from`. */
static struct run *cut_block(struct thread *thread, struct cursor *from, size_t count,
                             struct order order, unsigned size_class) {
  struct bibop_heap *heap = thread->heap;
  assert_that(count <= segments_in(*from), "the run has enough segments");
  struct run *block =
      block_make(&heap->table, from->next, count, entry_for(heap, order.metatype, ENTRY_FRESH),
                 bin_of(order.kind, size_class));
  STORE_FENCE(); /* as in set_fresh */
  from->next += run_bytes(block);
  thread->cache->taken += run_bytes(block);
  return block;
}

static void new_block(struct thread *thread, struct cursor *from, size_t count, struct order order,
                      unsigned size_class) {
  struct bin *bin = &thread->cache->bins[bin_of(order.kind, size_class)];
  struct run *block = cut_block(thread, from, count, order, size_class);
  uint32_t bytes = (uint32_t)run_bytes(block);
  hold_block(thread->cache, bin, block);
  bin->cells = (struct cursor){block->address,
                               block->address + bytes - bytes % (uint32_t)class_bytes(size_class)};
}

static bool next_spare(struct thread *thread) {
  struct thread_cache *cache = thread->cache;
  const struct run *spare = list_pop(&cache->spares);
  if (!spare) return false;
  keep_run(thread->heap, &cache->scraps, &cache->stock);
  cache->stock = (struct cursor){spare->address, spare->address + run_bytes(spare)};
  return true;
}

/* Free cells are used before new segments, which bounds fragmentation. A thread with a reservation
 * uses them only if it need not wait for the lock. */
static NEVER_INLINE bool next_block(struct thread *thread, struct order order,
                                    unsigned size_class) {
  struct bibop_heap *heap = thread->heap;
  size_t bin = bin_of(order.kind, size_class), count = heap->classes->segments[size_class];
  if (classes_have_block(heap->classes, bin)) {
    if (!thread->reserved) return false;
    if (pthread_mutex_trylock(&heap->lock) == 0) {
      bool reused = reuse_block(thread, bin, class_bytes(size_class));
      heap_unlock(heap);
      if (reused) return true;
    }
  }
  if (order.metatype == BIBOP_NATIVE_CODE ||
      (segments_in(thread->cache->stock) < count && !next_spare(thread)))
    return false;
  new_block(thread, &thread->cache->stock, count, order, size_class);
  return true;
}

/* A large object or group, at the start of `from`. */
static uintptr_t take_whole(struct thread *thread, struct cursor *from, struct order order) {
  struct bibop_heap *heap = thread->heap;
  struct run *run = NULL;
  size_t count = segments_for(order.bytes);
  if (order.group) {
    run = cut_block(thread, from, count, order, WHOLE_BLOCK);
  } else {
    run = table_run(&heap->table, from->next);
    run->address = from->next;
    run->count = count;
    /* Segments that come straight from the pool have their entries. */
    if (!(table_entry(&heap->table, run->address) & ENTRY_LARGE))
      block_make(&heap->table, run->address, count, entry_for(heap, order.metatype, ENTRY_LARGE),
                 bin_of(order.kind, WHOLE_BLOCK));
    set_fresh(&heap->table, run, true);
    from->next += run_bytes(run);
    thread->cache->taken += run_bytes(run);
  }
  list_append(&thread->cache->unpublished, &run->link);
  return hand_out(thread, order, run->address, run_bytes(run));
}

uintptr_t cache_take(struct thread *thread, struct order order) {
  assert_whole_words(order.bytes);
  assert_that(order.bytes, "the order is not empty");
  struct thread_cache *cache = thread->cache;
  if (order.group && thread->public.scatters) close_area(thread);
  if (unlikely(order.bytes >= BIBOP_LARGE_BYTES)) {
    bool stocked = thread->reserved && order.metatype != BIBOP_NATIVE_CODE &&
                   segments_in(cache->large) >= segments_for(order.bytes);
    return stocked ? take_whole(thread, &cache->large, order) : 0;
  }
  unsigned size_class = class_of(order.bytes);
  size_t bytes = class_bytes(size_class), number = bin_of(order.kind, size_class);
  struct bin *bin = &cache->bins[number];
  if (number == cache->open) {
    if (!order.group && (uintptr_t)thread->public.next + bytes <= bin->cells.end)
      return bump(thread, bytes);
    close_area(thread);
  }
  bool is_spent = bin->cells.next == bin->cells.end;
  if (is_spent && !next_cells(thread, bin, bytes) && !next_block(thread, order, size_class))
    return 0;
  /* The area moves to the class that ran out last, which is usually the busiest. */
  if (number > EXACT_CLASSES || order.is_apart || thread->heap->options.stress ||
      (!is_spent && !order.group && cache->open)) {
    uintptr_t start = hand_out(thread, order, bin->cells.next, bytes);
    bin->cells.next += bytes;
    if (order.group && thread->public.scatters) cache->group_bin = bin;
    return start;
  }
  if (thread->public.area) close_area(thread);
  if (order.group) area_set_limits(thread, bin->cells.next + bytes);
  open_area(thread, size_class);
  return bump(thread, order.group ? 0 : bytes);
}

/* ---- Refilling and returning ---- */

static void report(struct thread *thread) {
  assert_locked(thread->heap);
  struct thread_cache *cache = thread->cache;
  thread->heap->young_bytes += cache->taken;
  cache->unpaid += cache->taken;
  cache->taken = 0;
  thread_report_allocation(thread);
}

static bool take_run(struct bibop_heap *heap, size_t least, size_t most, segment_entry entry,
                     struct cursor *taken) {
  assert_locked(heap);
  struct run *run = pool_take(spaces_pool(&heap->spaces, entry), least, max_size(least, most),
                              most > least ? FIT_LONGEST : FIT_FILL_GAPS, entry);
  if (!run) return false;
  *taken = (struct cursor){run->address, run->address + run_bytes(run)};
  home_of(heap)->bytes += run_bytes(run);
  return true;
}

static void return_runs(struct bibop_heap *heap, struct link *runs) {
  assert_locked(heap);
  for (struct run *run; (run = list_pop(runs));) {
    home_of(heap)->bytes -= run_bytes(run);
    pool_give(&heap->pool, run->address, run->count);
  }
}

static void return_all(struct thread *thread) {
  struct thread_cache *cache = thread->cache;
  keep_run(thread->heap, &cache->scraps, &cache->stock);
  keep_run(thread->heap, &cache->scraps, &cache->large);
  return_runs(thread->heap, &cache->scraps);
  return_runs(thread->heap, &cache->spares);
}

static bool replace_run(struct thread *thread, struct cursor *run, size_t least, size_t most) {
  keep_run(thread->heap, &thread->cache->scraps, run);
  return_runs(thread->heap, &thread->cache->scraps);
  return take_run(thread->heap, least, most, make_entry(BIBOP_NEW, 0, 0), run);
}

static bool fetch_block(struct thread *thread, struct order order, size_t most) {
  struct bibop_heap *heap = thread->heap;
  unsigned size_class = class_of(order.bytes);
  size_t bytes = class_bytes(size_class), count = heap->classes->segments[size_class];
  if (reuse_block(thread, bin_of(order.kind, size_class), bytes)) return true;
  if (order.metatype != BIBOP_NATIVE_CODE &&
      replace_run(thread, &thread->cache->stock, count, most))
    return true;
  /* Where no run is long enough, a shorter block wastes more but still serves. */
  struct cursor run;
  if (!take_run(heap, segments_for(bytes), count, entry_for(heap, order.metatype, 0), &run))
    return false;
  new_block(thread, &run, (run.end - run.next) / SEGMENT_BYTES, order, size_class);
  return true;
}

static uintptr_t fetch_whole(struct thread *thread, struct order order) {
  struct bibop_heap *heap = thread->heap;
  segment_entry entry = entry_for(heap, order.metatype, order.group ? 0 : ENTRY_LARGE);
  struct cursor run;
  return take_run(heap, segments_for(order.bytes), 0, entry, &run) ? take_whole(thread, &run, order)
                                                                   : 0;
}

uintptr_t cache_fetch(struct thread *thread, struct order order, size_t most) {
  assert_locked(thread->heap);
  uintptr_t start = cache_take(thread, order);
  if (!start && order.bytes >= BIBOP_LARGE_BYTES)
    start = fetch_whole(thread, order);
  else if (!start && fetch_block(thread, order, most / SEGMENT_BYTES))
    start = cache_take(thread, order);
  report(thread);
  return start;
}

/* In full blocks a small object takes at most 5/4 of its size. Each class may also need one block
 * that is only partly used. */
static size_t segments_to_reserve(const struct classes *classes, size_t bytes) {
  /* The embedder's objects, code, stack pieces and internal objects come in any size; weak pairs
   * and ephemerons in one. */
  enum { SIZED_METATYPES = 4, CELL_METATYPES = 2 };
  size_t count = segments_for(bytes + bytes / 4) + CELL_METATYPES;
  for (unsigned size_class = 1; size_class < CLASS_COUNT && class_bytes(size_class - 1) < bytes;
       size_class++)
    count += SIZED_METATYPES * classes->segments[size_class];
  return count;
}

bool cache_reserve(struct thread *thread, size_t bytes, size_t large_bytes) {
  assert_locked(thread->heap);
  /* The end of each run may be too short for the next block. */
  enum { LEAST_SPARE = 16, LOST = MOST_BLOCK_SEGMENTS - 1 };
  struct thread_cache *cache = thread->cache;
  /* A large object takes at most 3/2 of its size. */
  size_t large = segments_for(large_bytes + large_bytes / 2);
  bool done =
      segments_in(cache->large) >= large || replace_run(thread, &cache->large, large, large);
  size_t needed = excess(segments_to_reserve(thread->heap->classes, bytes),
                         excess(segments_in(cache->stock), LOST));
  LIST_EACH (struct run, spare, &cache->spares) needed = excess(needed, spare->count - LOST);
  for (struct cursor run = {0};
       done && needed && (done = replace_run(thread, &run, LEAST_SPARE, needed + LOST));) {
    needed = excess(needed, segments_in(run) - LOST);
    keep_run(thread->heap, &cache->spares, &run);
  }
  if (!done) return_all(thread);
  return done;
}

void cache_publish(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  assert_locked(heap);
  close_area(thread);
  report(thread);
  LIST_EACH (struct run, block, &thread->cache->unpublished) set_fresh(&heap->table, block, false);
  list_splice(&home_of(heap)->runs, &thread->cache->unpublished);
}

void cache_return(struct thread *thread) {
  assert_locked(thread->heap);
  struct thread_cache *cache = thread->cache;
  close_area(thread);
  LIST_EACH (struct run, block, &cache->held)
    finish_block(cache, &cache->bins[block_bin(&thread->heap->table, block)]);
  cache_publish(thread);
  return_all(thread);
}

static size_t cache_bytes(const struct bibop_heap *heap) {
  return sizeof(struct thread_cache) + heap->classes->bin_count * sizeof(struct bin);
}

bool cache_create(struct thread *thread) {
  assert_locked(thread->heap);
  struct thread_cache *cache = thread->cache =
      pool_calloc(&thread->heap->pool, cache_bytes(thread->heap));
  if (!cache) return false;
  list_init(&cache->spares);
  list_init(&cache->scraps);
  list_init(&cache->held);
  list_init(&cache->unpublished);
  return true;
}

/* Leaves the free cells of a bin's block to other threads, and takes them off what was handed out.
 */
static void offer_block(struct thread *thread, struct run *block) {
  struct bibop_heap *heap = thread->heap;
  struct bin *bin = &thread->cache->bins[block_bin(&heap->table, block)];
  if (bin->cells.next == bin->cells.end) return;
  heap->young_bytes = excess(heap->young_bytes, bin->cells.end - bin->cells.next);
  block_return_cells(&heap->table, block, class_bytes(block_class(&heap->table, block)),
                     bin->cells);
  set_fresh(&heap->table, block, false);
  list_remove(&block->link);
  classes_add(heap->classes, block);
}

void cache_destroy(struct thread *thread) {
  cache_publish(thread);
  LIST_EACH (struct run, block, &thread->cache->held) offer_block(thread, block);
  cache_return(thread);
  pool_free(&thread->heap->pool, thread->cache, cache_bytes(thread->heap));
}
