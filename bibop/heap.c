/* Putting a heap together and taking it apart. */
#include "bibop/heap.h"

#include "bibop/error.h"

#include <stdio.h>
#include <unistd.h>

/* The least heap limit at which huge pages are used. Under a smaller one, the unused part of a huge
 * page is too large a share. A real-time heap never uses them, since a fault on one can take
 * milliseconds. */
#define HUGE_PAGE_LIMIT (256 * MIB)

bool heap_init(struct bibop_heap *heap, const bibop_options *options, bibop_error *error) {
  heap->options = *options;
  heap->is_watched = options->on_event || *options->profile;
  heap_placement(heap);
  heap->log_file = STDERR_FILENO;
  heap->made_at = os_now_ns();
  heap->table.maps_objects = options->conservative;
  heap->options.format = NULL; /* the embedder's copy need not outlive this call */
  if (!format_init(&heap->format, options->format, error)) {
    format_destroy(&heap->format);
    return false;
  }
  heap->budget = (struct budget){.limit = options->heap_limit, .records = sizeof *heap};
  pool_init(&heap->pool, &heap->table, &heap->budget,
            !options->small_pages && options->heap_limit >= HUGE_PAGE_LIMIT &&
                !heap_is_realtime(heap) && options->backing != BIBOP_BACKING_EMBEDDER);
  pool_init(&heap->code_pool, &heap->table, &heap->budget, false);
  heap->pool.keeps_reserve = heap->code_pool.keeps_reserve = !heap_is_realtime(heap);
  heap->pool.prompt = heap_is_realtime(heap);
  heap->pool.sibling = &heap->code_pool;
  heap->code_pool.sibling = &heap->pool;
  bibop_status status = backing_open(&heap->pool.backing, options);
  if (status != BIBOP_OK) {
    format_destroy(&heap->format);
    return error_set(error, status,
                     status == BIBOP_ERROR_MEMORY
                         ? "backing: jemalloc cannot make another arena"
                         : "backing: this build of bibop does not have the one asked for");
  }
  spaces_init(&heap->spaces, &heap->pool, &heap->code_pool);
  heap->spaces.keeps_sorted = options->tag_free; /* a tag-free object is known by its segment */
  cards_init(&heap->cards, &heap->table);
  roots_init(&heap->roots, &heap->pool);
  heap->hashes = (struct side_table){.kind = SIDE_HASHES, .pool = &heap->pool};
  heap->pins = (struct side_table){.kind = SIDE_PINS, .pool = &heap->pool};
  heap->recorded_types = (struct side_table){.kind = SIDE_TYPES, .pool = &heap->pool};
  heap->weak_tables.large = (struct side_table){.kind = SIDE_TABLES, .pool = &heap->pool};
  heap->region_entries = (struct side_table){
      .kind = SIDE_REGIONS, .pool = &heap->pool, .extra_bytes = sizeof(struct link)};
  region_pages_init(&heap->region_pages, &heap->spaces, &heap->cards,
                    heap_is_realtime(heap) ? BIBOP_STATIC : oldest_generation(heap));
  rosters_init(&heap->rosters, &heap->pool);
  list_init(&heap->limbo);
  list_init(&heap->region_kinds);
  list_init(&heap->lost_threads);
  os_make_lock(&heap->lock, heap_is_realtime(heap));
  pthread_cond_init(&heap->stopped, NULL);
  pthread_cond_init(&heap->started, NULL);
  pthread_cond_init(&heap->admitted, NULL);
  list_init(&heap->threads);
  return true;
}

static void bury_all(struct bibop_heap *heap) {
  LIST_EACH (struct thread, thread, &heap->threads)
    for (enum roster_kind kind = 0; kind < ROSTER_KINDS; kind++)
      if (thread->rosters[kind]) roster_file(&heap->rosters, kind, thread->rosters[kind]);
  for (size_t i = 0; i <= BIBOP_STATIC; i++)
    LIST_EACH (struct roster, roster, &heap->rosters.filed[MORTALS][i]) {
      roster->dead = roster->count;
      roster->count = 0;
      roster_bury(heap, roster);
    }
  rosters_destroy(&heap->rosters);
}

void heap_destroy(struct bibop_heap *heap) {
  assert_unlocked(heap);
  bury_all(heap);
  os_free(heap->advice.words);
  list_splice(&heap->threads, &heap->lost_threads);
  LIST_EACH (struct thread, thread, &heap->threads) {
    list_splice(&heap->roots.registered, &thread->claimed);
    list_free(&thread->regions.pushed);
    list_free(&thread->regions.unused);
    os_free(thread->cache);
    os_free(thread->capture.words);
    for (size_t i = 0; i < ROSTER_KINDS; i++) os_free(thread->spare_rosters[i]);
    os_free(thread);
  }
  roots_destroy(&heap->roots);
  side_table_destroy(&heap->hashes);
  side_table_destroy(&heap->pins);
  side_table_destroy(&heap->recorded_types);
  side_table_destroy(&heap->region_entries);
  side_table_destroy(&heap->weak_tables.large);
  list_free(&heap->region_kinds);
  pthread_mutex_destroy(&heap->lock);
  pthread_cond_destroy(&heap->stopped);
  pthread_cond_destroy(&heap->started);
  pthread_cond_destroy(&heap->admitted);
  pool_destroy(&heap->code_pool);
  pool_destroy(&heap->pool);
  table_destroy(&heap->table);
  format_destroy(&heap->format);
}

const struct os_placement *heap_placement(struct bibop_heap *heap) {
  if (!heap->has_placement) os_find_placement(&heap->placement, heap->options.workers);
  heap->has_placement = true;
  return &heap->placement;
}

bool heap_open_code_range(struct bibop_heap *heap, bibop_error *error) {
  DEFER_CANCELLATION();
  heap_lock(heap);
  bool open = heap->code_range.run || code_range_open(&heap->code_range, heap->options.code_space,
                                                      &heap->code_pool.backing);
  heap_unlock(heap);
  return open || error_set(error, BIBOP_ERROR_MEMORY, "cannot map %zu bytes for native code",
                           heap->options.code_space);
}

unsigned heap_side_generation(const struct bibop_heap *heap, const struct side_table *side_table,
                              uintptr_t start) {
  unsigned generation = table_generation(&heap->table, start);
  /* A real-time cycle looks for new pins in generation 0, as it does for new handles. */
  if (side_table == &heap->pins && heap_is_realtime(heap)) generation = 0;
  /* A region's entries must be pruned even when its pages are static. */
  if (side_table == &heap->region_entries && generation == BIBOP_STATIC)
    generation = oldest_generation(heap);
  return generation;
}

struct side_entry *heap_add_side_entry(struct bibop_heap *heap, struct side_table *side_table,
                                       uintptr_t start) {
  assert_locked(heap);
  size_t before = side_table->slabs.used;
  struct side_entry *side =
      side_table_add(side_table, start, heap_side_generation(heap, side_table, start));
  heap->young_bytes += side_table->slabs.used - before;
  return side;
}

void heap_add_roots(struct bibop_heap *heap, struct bibop_roots *entry) {
  heap_lock(heap);
  list_append(entry->is_ambiguous ? &heap->roots.ambiguous : &heap->roots.registered, &entry->link);
  heap_unlock(heap);
}

void heap_remove_roots(struct bibop_heap *heap, struct bibop_roots *entry) {
  heap_lock(heap);
  list_remove(&entry->link);
  heap_unlock(heap);
}

void heap_claim_roots(struct thread *thread, struct bibop_roots *entry) {
  heap_lock(thread->heap);
  list_remove(&entry->link);
  list_append(&thread->claimed, &entry->link);
  heap_unlock(thread->heap);
}

static void visit_new_code(const struct new_code *made, struct root_visitor *visitor) {
  visitor->name = "a target of new code";
  for (size_t i = 0; i < made->code->relocation_count; i++)
    visitor->visit(&made->code->relocations[i].target, visitor);
}

static void visit_scope(const struct format *format, const bibop_scope *scope,
                        struct root_visitor *visitor) {
  bool is_bare = !scope_is_plain(scope);
  void *const *end = scope->slots;
  while (is_variable(*end)) end++;
  visitor->name = *end ? (const char *)*end - 1 : "a variable of a scope";
  for (void *const *slot = scope->slots + is_bare; slot < end; slot++)
    if (is_bare)
      root_visit_bare(format, *slot, visitor);
    else
      visitor->visit(*slot, visitor);
}

static void visit_scopes(const struct format *format, const bibop_scope *scope,
                         struct root_visitor *visitor) {
  for (; scope; scope = scope->outer) {
    if (visitor->visit_scopes && !(scope = visitor->visit_scopes(scope, visitor))) break;
    if (scope->slots)
      visit_scope(format, scope, visitor);
    else
      visit_new_code((const struct new_code *)scope, visitor);
  }
}

void thread_visit_scopes(const struct thread *thread, struct root_visitor *visitor) {
  visit_scopes(&thread->heap->format, thread->public.scope, visitor);
  visit_scopes(&thread->heap->format, thread->own_stack.scope, visitor);
  visitor->name = "a finite region";
  for (const struct finite_roots *each = thread->regions.finite; each; each = each->outer)
    for (uint64_t rest = each->pointers; rest; rest &= rest - 1)
      visitor->visit(each->memory + lowest_bit(rest), visitor);
}

void thread_visit_roots(const struct thread *thread, struct root_visitor *visitor) {
  thread_visit_scopes(thread, visitor);
  roots_visit_registered(&thread->heap->format, &thread->claimed, visitor);
}

void heap_visit_shared_roots(const struct bibop_heap *heap, struct root_visitor *visitor) {
  roots_visit_registered(&heap->format, &heap->roots.registered, visitor);
  LIST_EACH (struct bibop_c_stack, stack, &heap->roots.c_stacks)
    visit_scopes(&heap->format, stack->scope, visitor);
}

void heap_visit_roots(struct bibop_heap *heap, unsigned oldest, struct root_visitor *visitor) {
  assert_world_stopped(heap);
  LIST_EACH (struct thread, thread, &heap->threads) thread_visit_roots(thread, visitor);
  visitor->name = "a pin";
  for (unsigned generation = 0; generation <= oldest; generation++)
    for (struct side_entry *pin = heap->pins.generations[generation]; pin;
         pin = pin->next_in_generation)
      if (side_pin_count(pin)) visitor->visit(side_pinned_slot(pin), visitor);
  heap_visit_shared_roots(heap, visitor);
  roots_visit_handles(&heap->roots, oldest, visitor);
}

void heap_free_segments(struct bibop_heap *heap, segment_entry entry, uintptr_t address,
                        size_t count) {
  assert_locked(heap);
  assert_that(entry_holds_objects(entry), "the segments held objects");
  struct pool *pool = spaces_pool(&heap->spaces, entry);
  if (!heap_has_dying(heap) || pool != &heap->pool) {
    (heap_is_debugged(heap) ? pool_quarantine : pool_give)(pool, address, count);
    return;
  }
  struct run *run = table_run(&heap->table, address);
  run->address = address;
  run->count = count;
  table_fill(&heap->table, address, count, make_free_entry(FREE_IN_LIMBO));
  list_append(&heap->limbo, &run->link);
  heap->limbo_bytes += run_bytes(run);
}

void heap_end_limbo(struct bibop_heap *heap) {
  assert_that(!heap_has_dying(heap), "every free callback has run");
  for (struct run *run; (run = list_pop(&heap->limbo));)
    heap_free_segments(heap, make_entry(BIBOP_MUTABLE, 0, 0), run->address, run->count);
  heap->limbo_bytes = 0;
  heap->spaces.withholds_gaps = false;
}

void heap_recheck_weak_tables(struct bibop_heap *heap) {
  assert_world_stopped(heap);
  struct weak_tables *tables = &heap->weak_tables;
  for (size_t i = 0; i <= BIBOP_STATIC; i++) tables->unchecked[i] = tables->large.generations[i];
}

void heap_pass_over_weak_tables(struct bibop_heap *heap, unsigned oldest) {
  assert_world_stopped(heap);
  for (size_t i = 0; i <= oldest; i++) heap->weak_tables.unchecked[i] = NULL;
}

size_t heap_scattered_bytes(const struct bibop_heap *heap) {
  assert_locked(heap);
  size_t gaps =
      heap->options.no_moving ? 0 : heap->spaces.generations[oldest_generation(heap)].gap_bytes;
  return excess(gaps, heap->pins.count * SEGMENT_BYTES) + slabs_unused_bytes(&heap->hashes.slabs) +
         slabs_unused_bytes(&heap->pins.slabs);
}

void heap_get_stats(const struct bibop_heap *heap, bibop_stats *stats) {
  assert_locked(heap);
  *stats = heap->stats;
  stats->used_bytes = heap_used_bytes(heap);
  stats->resident_bytes = heap_resident_bytes(heap);
  stats->peak_resident_bytes =
      (heap->pool.peak_resident + heap->code_pool.peak_resident) * SEGMENT_BYTES;
  stats->mapped_bytes = heap->pool.mapped_bytes + heap->code_pool.mapped_bytes;
  stats->limit_bytes = heap->budget.limit;
  stats->charged_bytes = budget_charged(&heap->budget);
  for (size_t i = 0; i <= BIBOP_STATIC; i++)
    stats->generation_bytes[i] = heap->spaces.generations[i].bytes;
}

void heap_report(const struct bibop_heap *heap, const bibop_error *fault) {
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  if (heap->options.on_fault)
    heap->options.on_fault(heap->options.data, fault);
  else
    (void)fprintf(stderr, "bibop: %s\n", fault->message);
}
