/* Entry points that walk the whole heap. */
#include "bibop_inspect.h"

#include "api/safepoint.h"
#include "bibop/error.h"
#include "bibop/object.h"
#include "bibop/thread.h"
#include "bibop/world.h"
#include "collectors/collector.h"
#include "collectors/inspect/census.h"
#include "collectors/inspect/ladder.h"
#include "collectors/inspect/verify.h"

#include <string.h>

static bool start_world(struct thread *thread, bool result) {
  world_start(thread);
  heap_unlock(thread->heap);
  return result;
}

static bool stop_world(struct thread *thread) {
  if (!safepoint_enter(thread, false)) return false;
  world_stop(thread);
  return collector_prepare_walk(thread->heap, &thread->error) || start_world(thread, false);
}

bool bibop_verify(bibop_thread *thread) {
  struct thread *self = thread_of(thread);
  if (!stop_world(self)) return false;
  bool is_sound = verify_structures(self->heap, &self->error) &&
                  verify_heap(self->heap, &(size_t){0}, &self->error);
  if (is_sound && self->heap->options.verify_next) ladder_advise(self->heap);
  return start_world(self, is_sound);
}

static bool check_room(struct thread *thread, const void *results, const size_t *count) {
  return (count && (results || !*count)) ||
         refuse(&thread->error, "there is nowhere to put the results");
}

bool bibop_census(bibop_thread *thread, bibop_grouping by, bibop_census_row *rows, size_t *count) {
  struct thread *self = thread_of(thread);
  if ((unsigned)by > BIBOP_BY_REGION) return refuse(&self->error, "there is no grouping %u", by);
  if (!check_room(self, rows, count) || !stop_world(self)) return false;
  size_t room = *count;
  bibop_census_row *all = census_take(self->heap, by, count, &self->error);
  bool done = start_world(self, all);
  if (all && room) memcpy(rows, all, min_size(room, *count) * sizeof *all);
  os_free(all);
  return done;
}

/* Another thread's collection may move the object before the world has stopped. */
static bool stop_world_with_root(struct thread *thread, bibop_value *object) {
  BIBOP_ROOTS(&thread->public, *object);
  return stop_world(thread);
}

bool bibop_why_alive(bibop_thread *thread, bibop_value object, bibop_path_link *links,
                     size_t *count) {
  struct thread *self = thread_of(thread);
  struct bibop_heap *heap = self->heap;
  if (!check_room(self, links, count) || !stop_world_with_root(self, &object)) return false;
  segment_entry entry = entry_of(heap, object);
  if (!entry_holds_objects(entry)) *count = 0;
  return start_world(self, !entry_holds_objects(entry) ||
                               census_path(heap, object_start(&heap->format, object, entry), links,
                                           count, &self->error));
}

/* The objects are roots from the moment that the threads run again. */
bool bibop_each_object(bibop_thread *thread, bibop_type type,
                       bool (*visit)(void *data, void *object), void *data) {
  struct thread *self = thread_of(thread);
  struct bibop_heap *heap = self->heap;
  const struct layout *layout = layout_of_header(&heap->format, type.header);
  if (!visit || !type.size || type.size != shape_type_size(&layout->shape))
    return refuse(&self->error, "bibop_each_object needs a function, and a type of this heap");
  bibop_roots *roots = checked_calloc(&self->error, sizeof *roots, "a walk of the heap");
  struct word_set found = {0};
  bool done = roots && stop_world(self);
  if (done) {
    done = census_list(heap, layout, &found, &self->error);
    *roots = (bibop_roots){
        .data = found.words, .count = done ? found.count : 0, .name = "bibop_each_object"};
    list_append(&heap->roots.registered, &roots->link);
    start_world(self, done);
    for (size_t i = 0; i < roots->count; i++)
      if (!visit(data, (void *)(start_of(&heap->format, found.words[i]) + layout->offset))) break;
    heap_remove_roots(heap, roots);
  }
  os_free(roots);
  os_free(found.words);
  return done;
}
