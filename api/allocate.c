/* The slow paths of allocation. They live here so that the heap never calls up into a collector. */
#include "api/allocate.h"

#include "api/out_of_memory.h"
#include "api/safepoint.h"
#include "api/special.h"
#include "bibop/area.h"
#include "bibop/classes/thread_cache.h"
#include "bibop/error.h"
#include "bibop/regions/region.h"
#include "bibop/spaces/recycling.h"
#include "bibop/spaces/sorted_areas.h"
#include "bibop/thread.h"
#include "bibop_realtime.h"
#include "collectors/collector.h"
#include "collectors/inspect/events.h"

#include <string.h>

/* Pointer-free objects above this size fill the area from its end. The others then lie close
 * together, which spares the marker and the program many misses. */
#define BULKY_BYTES 128

/* An object that is set apart leaves the thread's area as it is. */
enum purpose { OBJECT, SET_APART, AREA, RESERVATION };

struct request {
  size_t bytes;
  unsigned generation;
  bibop_metatype metatype;
  enum purpose purpose;
  size_t large_bytes; /* of a reservation */
  struct region *region;
};

/* The real-time collector has one generation besides the static one, and does not sort the
 * embedder's objects. */
static bool uses_cache(const struct thread *thread, unsigned generation) {
  return thread->cache && generation != BIBOP_STATIC;
}

static struct order order_for(struct request request) {
  unsigned kind = kind_of(request.metatype);
  return (struct order){round_up(request.bytes, WORD_BYTES),
                        (uint8_t)(kind ? request.metatype : BIBOP_FIXED), (uint8_t)kind,
                        request.purpose == AREA, request.purpose == SET_APART};
}

/* A new object that will never move goes in a gap, unless a new segment has been begun. */
static uintptr_t place_object(struct bibop_heap *heap, const struct request *request) {
  struct spaces *spaces = &heap->spaces;
  bibop_metatype metatype = request->metatype;
  const struct cursor *cursor = &spaces->generations[0].cursors[metatype];
  size_t bytes = request->bytes;
  bool recycles =
      !request->generation && bytes < BIBOP_LARGE_BYTES && bytes > cursor->end - cursor->next;
  uintptr_t start = recycles ? recycling_allocate(spaces, metatype, bytes, &heap->young_bytes) : 0;
  if (start) return start;
  start = spaces_allocate(
      spaces, make_entry(metatype, request->generation, request->generation ? 0 : ENTRY_FRESH),
      bytes);
  if (start && request->generation != BIBOP_STATIC)
    heap->young_bytes += round_up(bytes, bytes < BIBOP_LARGE_BYTES ? 1 : SEGMENT_BYTES);
  while (!start && recycles && recycling_has_block(spaces, metatype))
    start = recycling_allocate(spaces, metatype, bytes, &heap->young_bytes);
  return start;
}

static struct sorted_area *area_for(struct thread *thread, const struct request *request) {
  return request->generation ? NULL : sorted_area_for(thread, request->metatype, request->bytes);
}

/* Returns the start of an object or area, or anything but 0 for a reservation; or 0. */
static uintptr_t try_request(struct thread *thread, const struct request *request) {
  struct bibop_heap *heap = thread->heap;
  assert_locked(heap);
  assert_running(thread);
  assert_whole_words(request->bytes);
  if (request->region) {
    uintptr_t start = region_take(request->region, request->bytes);
    return start ? start : region_extend(request->region, request->bytes, false);
  }
  if (uses_cache(thread, request->generation))
    return request->purpose == RESERVATION
               ? cache_reserve(thread, request->bytes, request->large_bytes)
               : cache_fetch(thread, order_for(*request), heap->collector->area_bytes(thread));
  if (request->purpose == AREA || request->purpose == RESERVATION) {
    /* A thread that has allocated little may soon detach or sleep, and waste its area. */
    size_t most = round_up(
        min_size(heap->collector->area_bytes(thread), thread_position(thread) + 1), SEGMENT_BYTES);
    if (heap->is_watched)
      most = min_size(most, sampler_distance(&thread->inline_sampler, thread_position(thread)));
    return thread_open_area(thread, request->bytes, most) ? (uintptr_t)thread->public.next : 0;
  }
  struct sorted_area *area = area_for(thread, request);
  uintptr_t start = area ? sorted_area_fetch(heap, area, request->metatype, request->bytes)
                         : place_object(heap, request);
  thread_report_allocation(thread);
  if (start) heap->stats.allocated_bytes += request->bytes;
  if (start && heap->table.maps_objects) object_map_add(&heap->table, start, request->bytes);
  return start;
}

bool check_size(struct thread *thread, size_t bytes) {
  return bytes - 1 < MAX_BYTES || refuse(&thread->error, "cannot allocate %zu bytes: too %s", bytes,
                                         bytes ? "large" : "small");
}

/* Collects first if that is due, and then more and more thoroughly while the request fails. */
static NEVER_INLINE uintptr_t satisfy_with_lock(struct thread *thread, struct request request) {
  struct bibop_heap *heap = thread->heap;
  if (!check_size(thread, request.bytes)) return 0;
  request.bytes = round_up(request.bytes, WORD_BYTES);
  if (!safepoint_enter(thread, thread->defers)) return 0;
  uintptr_t start = 0;
  if (!heap->collector->is_due(thread, request.bytes) || collect_when_allowed(thread))
    for (struct effort effort = {0};
         !(start = try_request(thread, &request)) &&
         recover_memory(thread, request.bytes + request.large_bytes, &effort);) {
    }
  /* One object can fill the nursery, and then the very next poll should collect. */
  if (thread->defers && (margin_note_request(heap, request.bytes + request.large_bytes) ||
                         heap->collector->is_due(thread, 0)))
    collect_when_allowed(thread);
  heap_unlock(heap);
  return start;
}

/* Returns 0 if the request needs the lock, as it does to end a reservation or to be sampled. */
ALWAYS_INLINE uintptr_t take_sorted(struct thread *thread, struct request request) {
  struct bibop_heap *heap = thread->heap;
  size_t bytes = request.bytes = round_up(request.bytes, WORD_BYTES);
  struct sorted_area *area = area_for(thread, &request);
  if (!area || thread->reserved || heap->is_watched) return 0;
  uintptr_t start = sorted_area_take(&heap->table, area, bytes);
  if (start) thread->allocated += bytes;
  if (start && heap->table.maps_objects) object_map_add(&heap->table, start, bytes);
  return start;
}

/* Allocates from the thread's own memory with no lock, unless a collector wants it at a safepoint.
 */
ALWAYS_INLINE uintptr_t satisfy_unwatched(struct thread *thread, struct request request) {
  bool is_wanted = bibop_poll_is_due(&thread->public) || thread->heap->options.stress;
  uintptr_t start = 0;
  if (request.bytes - 1 < MAX_BYTES && thread->running &&
      (!is_wanted || thread->reserved || (thread->defers && !thread->heap->options.stress)))
    start = uses_cache(thread, request.generation) ? cache_take(thread, order_for(request))
                                                   : take_sorted(thread, request);
  return start ? start : satisfy_with_lock(thread, request);
}

static NEVER_INLINE uintptr_t satisfy_watched(struct thread *thread, struct request request) {
  struct bibop_heap *heap = thread->heap;
  bool is_inline = uses_cache(thread, request.generation) || request.purpose == AREA;
  struct sampler *sampler = is_inline ? &thread->inline_sampler : &thread->other_sampler;
  size_t bytes = min_size(request.bytes, heap->options.heap_limit),
         weight = sampler_pass(sampler, is_inline ? thread_position(thread) : sampler->position,
                               bytes, heap->options.sample);
  uintptr_t start = satisfy_unwatched(thread, request);
  if (!start || thread->reserved) return start;
  if (thread->cache)
    cache_stop_after(thread,
                     max_size(sampler_distance(&thread->inline_sampler, thread_position(thread)),
                              request.purpose == AREA ? bytes : 0));
  events_sample(heap, weight);
  return start;
}

ALWAYS_INLINE uintptr_t satisfy(struct thread *thread, struct request request) {
  return unlikely(thread->heap->is_watched) ? satisfy_watched(thread, request)
                                            : satisfy_unwatched(thread, request);
}

/* Gets room in the area with no lock, if there is any: in its next stretch, or in the next gap. The
 * inline paths stop short of the limits, so those are moved on a little early. */
ALWAYS_INLINE bool find_room(struct thread *thread, size_t bytes) {
  const struct bibop_heap *heap = thread->heap;
  return bibop_has_room(&thread->public, bytes + BIBOP_ZEROED_) || area_extend(thread, bytes) ||
         (thread->is_in_gap && bytes < BIBOP_LARGE_BYTES && thread->running && !thread->reserved &&
          !heap->is_watched && !heap->options.stress && thread_next_gap(thread, bytes));
}

/* `metatype` is where the object would go if it were not new, or BIBOP_FIXED. */
ALWAYS_INLINE void *allocate(struct thread *thread, unsigned generation, bibop_metatype metatype,
                             size_t bytes) {
  size_t rounded = round_up(bytes, WORD_BYTES);
  bool is_bulky = metatype == BIBOP_POINTER_FREE && rounded > BULKY_BYTES;
  if (!generation && metatype != BIBOP_FIXED) metatype = BIBOP_NEW;
  if (metatype != BIBOP_NEW || !rounded || rounded >= BIBOP_LARGE_BYTES || thread->cache)
    return (void *)satisfy(thread, (struct request){bytes, generation, metatype, OBJECT, 0, NULL});
  if (!find_room(thread, rounded) &&
      !satisfy(thread, (struct request){rounded, 0, BIBOP_NEW, AREA, 0, NULL}))
    return NULL;
  return is_bulky ? area_take_last(thread, rounded) : bibop_bump_(&thread->public, rounded);
}

bool bibop_make_room_slow(bibop_thread *thread, size_t bytes) {
  struct thread *self = thread_of(thread);
  return !bytes || bibop_has_room(thread, bytes) ||
         (bytes <= MAX_BYTES && find_room(self, round_up(bytes, WORD_BYTES))) ||
         satisfy(self, (struct request){bytes, 0, BIBOP_NEW, AREA, 0, NULL});
}

void *bibop_alloc_slow(bibop_thread *thread, size_t bytes) {
  return allocate(thread_of(thread), 0, BIBOP_NEW, bytes);
}

void *allocate_builtin(struct thread *thread, bibop_metatype metatype, size_t bytes) {
  assert_that(make_entry(metatype, 0, 0) & ENTRY_BUILTIN, "the metatype is a built-in one");
  return (void *)satisfy(thread, (struct request){bytes, 0, metatype, OBJECT, 0, NULL});
}

void *allocate_if_room(struct thread *thread, bibop_metatype metatype, size_t bytes) {
  struct bibop_heap *heap = thread->heap;
  if (thread->reserved || !thread->running) return NULL;
  heap_lock(heap);
  uintptr_t start = try_request(thread, &(struct request){bytes, 0, metatype, SET_APART, 0, NULL});
  if (thread->cache && heap->collector->is_due(thread, 0))
    thread_set_poll(thread, POLL_COLLECT, true);
  heap_unlock(heap);
  return (void *)start;
}

/* See Note [Scattered groups] in bibop/classes/thread_cache.h. */
void *bibop_take_slow(bibop_thread *thread, size_t bytes) {
  struct thread *self = thread_of(thread);
  void *in_place = bibop_bump_(thread, bytes), *apart = NULL;
  if (!thread->scatters || self->reserved || !bytes ||
      bytes >= min_size(thread->area_bytes / 2, BIBOP_LARGE_BYTES))
    return in_place;
  apart = (void *)cache_take(self, order_for((struct request){bytes, .purpose = SET_APART}));
  if (!apart && !(apart = allocate_if_room(self, BIBOP_FIXED, bytes))) return in_place;
  cache_note_scattered(self, bytes);
  return apart;
}

/* For sampling, an object that begins a new run counts as the whole run. */
void *allocate_in_region(struct region *region, size_t bytes) {
  assert_that(!region->finite.memory, "the region is not finite");
  struct thread *thread = region->thread;
  struct sampler *sampler = &thread->other_sampler;
  uintptr_t start = satisfy_with_lock(thread, (struct request){bytes, .region = region});
  if (!start || !thread->heap->is_watched) return (void *)start;
  if (start == region->counted) bytes = region->end - start;
  events_sample(thread->heap,
                sampler_pass(sampler, sampler->position, bytes, thread->heap->options.sample));
  return (void *)start;
}

bool bibop_reserve(bibop_thread *thread, size_t bytes, size_t large_bytes) {
  struct thread *self = thread_of(thread);
  self->reserved = false;
  if (max_size(bytes, large_bytes) > MAX_BYTES / 2)
    return refuse(&self->error, "cannot reserve %zu bytes: too many", max_size(bytes, large_bytes));
  /* A thread ignores polls while it has a reservation, so this call is its safepoint. */
  return self->reserved =
             (self->defers || bibop_poll(thread)) &&
             ((!self->cache && self->running &&
               area_extend(self, round_up(bytes + BIBOP_ZEROED_, WORD_BYTES))) ||
              satisfy_with_lock(self, (struct request){bytes + BIBOP_ZEROED_, 0, BIBOP_NEW,
                                                       RESERVATION, large_bytes, NULL}));
}

bool bibop_release(bibop_thread *thread) {
  struct thread *self = thread_of(thread);
  bool held = self->reserved;
  self->reserved = false;
  return held || refuse(&self->error, "there is no reservation: none was made, or the thread "
                                      "blocked, collected or went beyond it");
}

void *bibop_alloc_fixed(bibop_thread *thread, size_t bytes) {
  return allocate(thread_of(thread), 0, BIBOP_FIXED, bytes);
}

static bool check_birthplace(struct thread *thread, unsigned *generation) {
  if (!check_generation(thread, generation)) return false;
  if (*generation == BIBOP_STATIC) return collector_allows_static(thread);
  if (*generation && !heap_is_on_top_rung(thread->heap))
    *generation = oldest_generation(thread->heap);
  return true;
}

void *bibop_alloc_in(bibop_thread *thread, unsigned generation, size_t bytes) {
  struct thread *self = thread_of(thread);
  return check_birthplace(self, &generation) ? allocate(self, generation, BIBOP_MUTABLE, bytes)
                                             : NULL;
}

size_t typed_size(struct thread *thread, bibop_type type, const struct layout *layout,
                  size_t length) {
  const struct shape *shape = &layout->shape;
  if (!type.size || type.size != shape_type_size(shape))
    return refuse(&thread->error, "cannot allocate a type that is not defined in this heap");
  size_t element =
      shape->flags & SHAPE_SIZED ? max_size(shape->element_size, 1) : shape->element_size;
  size_t tail = 0;
  if (length && !element)
    return refuse(&thread->error, "type \"%s\" has no tail to give a length", layout->name);
  if (__builtin_mul_overflow(length, element, &tail) || tail > MAX_BYTES ||
      (length > shape->length_mask && !(shape->flags & SHAPE_SIZED)))
    return refuse(&thread->error, "a length of %zu is too large for type \"%s\"", length,
                  layout->name);
  return shape->size + tail;
}

void *typed_initialise(char *start, bibop_type type, const struct layout *layout, size_t length,
                       size_t bytes) {
  const struct shape *shape = &layout->shape;
  memset(start, 0,
         round_up(shape->flags & (SHAPE_VALUE_TAIL | SHAPE_WEAK_TAIL | SHAPE_SIZED) ? bytes
                                                                                    : shape->size,
                  WORD_BYTES));
  *(bibop_slot *)start = type.header;
  *(bibop_slot *)(start + shape->length_offset) |= (length & shape->length_mask)
                                                   << shape->length_shift;
  return start + layout->offset;
}

ALWAYS_INLINE void *new_object(struct thread *thread, unsigned generation, bool fixed,
                               bibop_type type, size_t length) {
  const struct layout *layout = layout_of_header(&thread->heap->format, type.header);
  const struct shape *shape = &layout->shape;
  size_t bytes = typed_size(thread, type, layout, length);
  if (unlikely(shape->flags & SHAPE_SPECIAL) && bytes && !special_prepare(thread, layout))
    return NULL;
  /* Where nothing moves, sorting would only keep new objects out of the gaps. */
  bibop_metatype metatype = fixed                                           ? BIBOP_FIXED
                            : generation && thread->heap->options.no_moving ? BIBOP_MUTABLE
                                                                            : shape->metatype;
  char *start =
      bytes ? allocate(thread, generation, metatype, bytes + special_slack(layout)) : NULL;
  if (!start) return NULL;
  if (unlikely(shape->flags & SHAPE_ALIGNED))
    start = (char *)special_align(thread, layout, (uintptr_t)start, round_up(bytes, WORD_BYTES));
  /* Stores all over a huge vector would otherwise cause a page fault in the segment table for each
   * logged slot, all in one flush. */
  if (unlikely(bytes >= MIB) && uses_cache(thread, generation) && shape->flags & SHAPE_VALUE_TAIL)
    table_touch_scattered(&thread->heap->table, round_down((uintptr_t)start, SEGMENT_BYTES),
                          segments_for(bytes));
  void *object = typed_initialise(start, type, layout, length, bytes);
  return unlikely(shape->flags & (SHAPE_WEAK_TAIL | SHAPE_MORTAL))
             ? special_enrol(thread, layout, (uintptr_t)start)
             : object;
}

/* The real-time collector's areas are each for one size, so it has no use for a recipe. */
static void learn_recipe(struct thread *thread, bibop_type type) {
  const struct shape *shape = &layout_of_header(&thread->heap->format, type.header)->shape;
  bibop_array_recipe *recipe =
      &thread->public.recipes[(type.header >> thread->public.type_shift) % BIBOP_ARRAY_RECIPES];
  size_t most =
      shape->metatype == BIBOP_POINTER_FREE ? BULKY_BYTES : BIBOP_LARGE_BYTES - WORD_BYTES;
  if ((recipe->header == type.header && recipe->size == type.size) || shape->flags & SHAPE_SIZED ||
      !shape->element_size || type.size > most || shape->element_size > most)
    return;
  size_t longest = (most - shape->size) / shape->element_size;
  *recipe = (bibop_array_recipe){.header = type.header,
                                 .size = type.size,
                                 .lengths = (uint16_t)(min_size(longest, shape->length_mask) + 1),
                                 .base_bytes = (uint16_t)(shape->size + WORD_BYTES - 1),
                                 .element_bytes = (uint16_t)shape->element_size,
                                 .length_offset = (uint16_t)shape->length_offset,
                                 .length_shift = shape->length_shift,
                                 .has_values = shape->flags & SHAPE_VALUE_TAIL};
}

static NEVER_INLINE void *new_any_object(struct thread *thread, bibop_type type, size_t length) {
  void *object = new_object(thread, 0, false, type, length);
  if (object && !thread->cache && type.size < BIBOP_SPECIAL) learn_recipe(thread, type);
  return object;
}

/* A small object of a fixed size, at the end of a gap or a stretch; or one with a free callback.
 * These are frequent, and need few of the checks. Returns NULL for any other. */
ALWAYS_INLINE void *new_small_object(struct thread *thread, bibop_type type) {
  const struct layout *layout = layout_of_header(&thread->heap->format, type.header);
  size_t bytes = type.size % BIBOP_SPECIAL;
  if (bytes - WORD_BYTES >= BULKY_BYTES || thread->cache || layout->shape.element_size ||
      layout->shape.flags & (SHAPE_ALIGNED | SHAPE_SIZED) ||
      type.size != shape_type_size(&layout->shape) ||
      (layout->on_free && !thread->spare_rosters[MORTALS]) || !find_room(thread, bytes))
    return NULL;
  bibop_slot *start = bibop_bump_(&thread->public, bytes);
  start[0] = type.header;
  for (size_t i = 1; i < bytes / WORD_BYTES; i++) ((volatile bibop_slot *)start)[i] = 0;
  return start;
}

void *bibop_new_array_slow(bibop_thread *thread, bibop_type type, size_t length) {
  struct thread *self = thread_of(thread);
  char *start = length ? NULL : new_small_object(self, type);
  if (start && type.size < BIBOP_SPECIAL) return start + type.offset;
  if (start)
    return special_enrol(self, layout_of_header(&self->heap->format, type.header),
                         (uintptr_t)start);
  return new_any_object(self, type, length);
}

void *bibop_new_fixed(bibop_thread *thread, bibop_type type, size_t length) {
  return new_object(thread_of(thread), 0, true, type, length);
}

void *bibop_new_in(bibop_thread *thread, unsigned generation, bibop_type type, size_t length) {
  struct thread *self = thread_of(thread);
  return check_birthplace(self, &generation) ? new_object(self, generation, false, type, length)
                                             : NULL;
}
