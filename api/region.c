/* Entry points for regions. */
#include "bibop_region.h"

#include "api/allocate.h"
#include "api/barrier.h"
#include "api/safepoint.h"
#include "bibop/error.h"
#include "bibop/regions/region.h"
#include "bibop/thread.h"

#include <string.h>

/* ---- Kinds ---- */

static const char special_fault[] = "has an alignment, a free callback or a weak tail";

static const char *fault_in_type(bibop_type type, const struct layout *layout) {
  const struct shape *shape = &layout->shape;
  if (type.size != shape_type_size(shape)) return "is not defined in this heap";
  if (type.size >= BIBOP_SPECIAL) return special_fault;
  if (shape->element_size || shape->flags & SHAPE_SIZED) return "must have a fixed size";
  if (type.size == WORD_BYTES) return "has nothing but a header";
  return type.size >= BIBOP_LARGE_BYTES ? "must be smaller than 8 KiB" : NULL;
}

static bibop_region_kind *define(struct thread *thread, const bibop_region_options *options) {
  struct bibop_heap *heap = thread->heap;
  assert_locked(heap);
  const struct layout *layout =
      options->only.size ? layout_of_header(&heap->format, options->only.header) : NULL;
  const char *fault = layout ? fault_in_type(options->only, layout) : NULL;
  if (fault)
    return refuse_pointer(&thread->error, "region \"%s\": its type %s", options->name, fault);
  LIST_EACH (bibop_region_kind, kind, &heap->region_kinds)
    if (strcmp(kind->name, options->name) == 0)
      return refuse_pointer(&thread->error, "there is a region called \"%s\" already", kind->name);
  size_t length = strlen(options->name);
  bibop_region_kind *kind =
      checked_calloc(&thread->error, sizeof *kind + length + 1, "a kind of region");
  if (!kind) return NULL;
  *kind =
      (bibop_region_kind){.only = options->only, .layout = layout, .is_shared = options->shared};
  memcpy(kind->name, options->name, length + 1);
  list_append(&heap->region_kinds, &kind->link);
  return kind;
}

bibop_region_kind *bibop_region_define(bibop_thread *thread, const bibop_region_options *options) {
  struct thread *self = thread_of(thread);
  if (!options || !options->name) return refuse_pointer(&self->error, "a region needs a name");
  if (self->heap->options.conservative)
    return refuse_pointer(&self->error,
                          "regions cannot be had with conservative: a stale word could "
                          "revive an object that points into an emptied one");
  if (!check_reserved(&self->error, options->reserved, sizeof options->reserved,
                      "bibop_region_options"))
    return NULL;
  heap_lock(self->heap);
  bibop_region_kind *kind = define(self, options);
  heap_unlock(self->heap);
  return kind;
}

static size_t peek(const size_t *count) { return __atomic_load_n(count, __ATOMIC_RELAXED); }

void bibop_region_get_stats(bibop_thread *thread, bibop_region_kind *kind,
                            bibop_region_stats *stats) {
  LIST_EACH (struct region, region, &thread_of(thread)->regions.pushed)
    if (region->kind == kind) region_count(region);
  *stats =
      (bibop_region_stats){peek(&kind->bytes.now),  peek(&kind->bytes.peak), peek(&kind->pages.now),
                           peek(&kind->pages.peak), peek(&kind->resets),     .utilisation = 1};
  if (stats->peak_bytes < stats->peak_pages * SEGMENT_BYTES)
    stats->utilisation = (double)stats->peak_bytes / (double)(stats->peak_pages * SEGMENT_BYTES);
}

/* ---- The stack ---- */

static bool add_record(struct thread *thread) {
  heap_lock(thread->heap);
  bool added = regions_add_record(thread);
  heap_unlock(thread->heap);
  return added || error_set(&thread->error, BIBOP_ERROR_MEMORY, "out of memory for a region");
}

bibop_region *bibop_region_push(bibop_thread *thread, bibop_region_kind *kind) {
  struct thread *self = thread_of(thread);
  if (!kind) return refuse_pointer(&self->error, "a region needs a kind, from bibop_region_define");
  if (!check_running(self) || (list_is_empty(&self->regions.unused) && !add_record(self)))
    return NULL;
  return &region_push(self, kind)->public;
}

bibop_region *bibop_region_push_finite(bibop_thread *thread, bibop_region_kind *kind, void *memory,
                                       size_t bytes, uint64_t pointers) {
  struct thread *self = thread_of(thread);
  const char *fault =
      !memory || ((uintptr_t)memory | bytes) % WORD_BYTES || bytes > MAX_BYTES
          ? "needs whole, aligned words"
      : pointers & ~low_bits(bytes / WORD_BYTES)           ? "has a pointer bit beyond its size"
      : table_entry(&self->heap->table, (uintptr_t)memory) ? "must lie outside the heap"
                                                           : NULL;
  if (fault) return refuse_pointer(&self->error, "a finite region %s", fault);
  bibop_region *region = bibop_region_push(thread, kind);
  if (region) region_make_finite(region_of(region), memory, bytes, pointers);
  return region;
}

/* Returns NULL unless the thread may use the region. */
static struct region *checked(struct thread *thread, bibop_region *public) {
  struct region *region = public ? region_of(public) : NULL;
  const char *fault = !region                    ? "is NULL"
                      : region->thread != thread ? "belongs to another thread"
                      : !region->kind            ? "has been popped"
                                                 : NULL;
  if (fault) return refuse_pointer(&thread->error, "the region %s", fault);
  return check_running(thread) ? region : NULL;
}

static void empty(struct region *region, void (*how)(struct region *)) {
  struct thread *thread = region->thread;
  if (region->pages && thread->public.log != thread->log) store_flush(thread);
  bool is_plain = region_is_plain(region);
  if (!is_plain) heap_lock(thread->heap);
  how(region);
  if (!is_plain) heap_unlock(thread->heap);
}

bool bibop_region_reset(bibop_thread *thread, bibop_region *region) {
  struct region *usable = checked(thread_of(thread), region);
  if (usable) empty(usable, region_reset);
  return usable != NULL;
}

bool bibop_region_pop(bibop_thread *thread, bibop_region *region) {
  struct thread *self = thread_of(thread);
  struct region *usable = checked(self, region), *top = list_first(&self->regions.pushed);
  if (!usable) return false;
  if (usable != top)
    return refuse(&self->error, "region \"%s\" cannot be popped before \"%s\"", usable->kind->name,
                  top->kind->name);
  empty(usable, region_pop);
  return true;
}

size_t bibop_region_mark(const bibop_thread *thread) { return thread_of(thread)->regions.depth; }

bool bibop_region_unwind(bibop_thread *thread, size_t mark) {
  struct thread *self = thread_of(thread);
  if (mark > self->regions.depth)
    return refuse(&self->error, "cannot unwind to %zu regions: there are %zu", mark,
                  self->regions.depth);
  if (!check_running(self)) return false;
  while (self->regions.depth > mark) empty(list_first(&self->regions.pushed), region_pop);
  return true;
}

/* ---- Allocation ---- */

static char *allocate(struct region *region, bibop_at at, size_t bytes) {
  assert_running(region->thread);
  struct thread *thread = region->thread;
  if (!check_size(thread, bytes)) return NULL;
  bytes = round_up(bytes, WORD_BYTES);
  if (region->public.omitted && bytes != region->kind->only.size - WORD_BYTES)
    return refuse_pointer(&thread->error, "an object of region \"%s\" takes %zu bytes, not %zu",
                          region->kind->name, region->kind->only.size - WORD_BYTES, bytes);
  if (at.bits & BIBOP_AT_BOTTOM) empty(region, region_reset);
  bool is_wanted = bibop_poll_is_due(&thread->public) || thread->heap->options.stress;
  uintptr_t start = region->finite.memory || !is_wanted ? region_take(region, bytes) : 0;
  if (start) return (char *)start;
  if (region->finite.memory)
    return refuse_pointer(&thread->error, "finite region \"%s\" has no room for %zu bytes",
                          region->kind->name, bytes);
  return allocate_in_region(region, bytes);
}

void *bibop_region_alloc_slow(bibop_thread *thread, bibop_at at, size_t bytes) {
  struct region *region = checked(thread_of(thread), bibop_region_of(at));
  return region ? allocate(region, at, bytes) : NULL;
}

void *bibop_region_new_array(bibop_thread *thread, bibop_at at, bibop_type type, size_t length) {
  struct thread *self = thread_of(thread);
  struct region *region = checked(self, bibop_region_of(at));
  const struct layout *layout = layout_of_header(&self->heap->format, type.header);
  size_t bytes = region ? typed_size(self, type, layout, length) : 0;
  if (!bytes) return NULL;
  if (type.size >= BIBOP_SPECIAL)
    return refuse_pointer(&self->error, "type \"%s\" cannot be in a region: it %s", layout->name,
                          special_fault);
  size_t omitted = region->public.omitted;
  if (omitted && layout != region->kind->layout)
    return refuse_pointer(&self->error, "region \"%s\" is for type \"%s\", not \"%s\"",
                          region->kind->name, region->kind->layout->name, layout->name);
  char *start = allocate(region, at, bytes - omitted);
  if (!start) return NULL;
  if (!omitted) return typed_initialise(start, type, layout, length, bytes);
  memset(start, 0, bytes - omitted);
  return (void *)((uintptr_t)start - omitted + layout->offset);
}
