/* The slow paths of allocation. They live here so that the heap never calls up into a collector. */
#include "api/allocate.h"

#include "api/safepoint.h"
#include "bibop.h"
#include "bibop/error.h"
#include "bibop/thread.h"
#include "collectors/collect.h"

#include <string.h>

/* An area counts against the nursery as soon as it is handed out, so each is only a part of it. */
#define MAX_AREA_BYTES (256 * KIB)
enum { AREAS_IN_NURSERY = 4 };

/* A request for an allocation area (BIBOP_NEW and not large), or for one object in a space. */
struct request {
  size_t bytes;
  unsigned generation;
  bibop_metatype metatype;
  bool area;
};

static uintptr_t try_request(struct thread *thread, const struct request *request) {
  struct bibop_heap *heap = thread->heap;
  if (request->area) {
    size_t nursery = collector_nursery_bytes(heap),
           most = min_size(nursery / AREAS_IN_NURSERY / heap->thread_count, MAX_AREA_BYTES);
    if (!thread->defers)
      most = heap->options.stress ? 0 : min_size(most, excess(nursery, heap->young_bytes));
    most = round_up(most, SEGMENT_BYTES);
    return thread_open_area(thread, request->bytes, most) ? (uintptr_t)thread->public.next : 0;
  }
  segment_entry entry =
      make_entry(request->metatype, request->generation, request->generation ? 0 : ENTRY_FRESH);
  uintptr_t start = spaces_allocate(&heap->spaces, entry, request->bytes);
  if (!start) return 0;
  heap->stats.allocated_bytes += request->bytes;
  if (request->generation != BIBOP_STATIC)
    heap->young_bytes +=
        round_up(request->bytes, request->bytes < BIBOP_LARGE_BYTES ? 1 : SEGMENT_BYTES);
  return start;
}

static bool collection_is_due(const struct bibop_heap *heap, size_t bytes) {
  return heap->options.stress ||
         (heap->young_bytes && heap->young_bytes + bytes > collector_nursery_bytes(heap));
}

/* Collects if that is due, and harder if there is no memory. */
static uintptr_t satisfy(struct thread *thread, struct request request) {
  struct bibop_heap *heap = thread->heap;
  if (!request.bytes || request.bytes > MAX_BYTES)
    return refuse(&thread->error, "cannot allocate %zu bytes: too %s", request.bytes,
                  request.bytes ? "large" : "small");
  request.bytes = round_up(request.bytes, WORD_BYTES);
  if (!safepoint_enter(thread, thread->defers)) return 0;
  uintptr_t start = 0;
  if (!collection_is_due(heap, request.bytes) || collect_when_allowed(thread))
    for (unsigned attempt = 0;
         !(start = try_request(thread, &request)) && find_room(thread, request.bytes, &attempt);) {
    }
  /* One object can fill the nursery, and then the very next poll should collect. */
  if (thread->defers && collection_is_due(heap, 0)) collect_when_allowed(thread);
  heap_unlock(heap);
  return start;
}

/* `metatype` is where the object would go if it were not new, or BIBOP_FIXED. */
static void *allocate(struct thread *thread, unsigned generation, bibop_metatype metatype,
                      size_t bytes) {
  size_t rounded = round_up(bytes, WORD_BYTES);
  if (!generation && metatype != BIBOP_FIXED) metatype = BIBOP_NEW;
  if (metatype != BIBOP_NEW || !rounded || rounded >= BIBOP_LARGE_BYTES)
    return (void *)satisfy(thread, (struct request){bytes, generation, metatype, false});
  return bibop_make_room(&thread->public, rounded) ? bibop_take(&thread->public, rounded) : NULL;
}

bool bibop_make_room_slow(bibop_thread *thread, size_t bytes) {
  return bibop_has_room(thread, bytes) ||
         satisfy(thread_of(thread), (struct request){bytes, 0, BIBOP_NEW, true});
}

void *bibop_alloc_slow(bibop_thread *thread, size_t bytes) {
  return allocate(thread_of(thread), 0, BIBOP_NEW, bytes);
}

void *allocate_own(struct thread *thread, bibop_metatype metatype, size_t bytes) {
  return (void *)satisfy(thread, (struct request){bytes, 0, metatype, false});
}

void *bibop_alloc_fixed(bibop_thread *thread, size_t bytes) {
  return allocate(thread_of(thread), 0, BIBOP_FIXED, bytes);
}

void *bibop_alloc_in(bibop_thread *thread, unsigned generation, size_t bytes) {
  struct thread *self = thread_of(thread);
  return check_generation(self, &generation) ? allocate(self, generation, BIBOP_MUTABLE, bytes)
                                             : NULL;
}

/* The bytes that a typed object takes, or 0. */
static size_t typed_size(struct thread *thread, bibop_type type, const struct layout *layout,
                         size_t length) {
  const struct shape *shape = &layout->shape;
  if (!type.size || type.size != round_up(shape->size, WORD_BYTES))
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

ALWAYS_INLINE void *new_object(struct thread *thread, unsigned generation, bool fixed,
                               bibop_type type, size_t length) {
  const struct layout *layout = layout_of_header(&thread->heap->format, type.header);
  const struct shape *shape = &layout->shape;
  size_t bytes = typed_size(thread, type, layout, length);
  char *start =
      bytes ? allocate(thread, generation, fixed ? BIBOP_FIXED : shape->metatype, bytes) : NULL;
  if (!start) return NULL;
  memset(start, 0,
         shape->flags & (SHAPE_VALUE_TAIL | SHAPE_SIZED) ? round_up(bytes, WORD_BYTES) : type.size);
  *(bibop_slot *)start = type.header;
  *(bibop_slot *)(start + shape->length_offset) |= (length & shape->length_mask)
                                                   << shape->length_shift;
  return start + layout->offset;
}

void *bibop_new_array(bibop_thread *thread, bibop_type type, size_t length) {
  return new_object(thread_of(thread), 0, false, type, length);
}

void *bibop_new_fixed(bibop_thread *thread, bibop_type type, size_t length) {
  return new_object(thread_of(thread), 0, true, type, length);
}

void *bibop_new_in(bibop_thread *thread, unsigned generation, bibop_type type, size_t length) {
  struct thread *self = thread_of(thread);
  return check_generation(self, &generation) ? new_object(self, generation, false, type, length)
                                             : NULL;
}
