/* See special.h. */
#include "api/special.h"

#include "api/out_of_memory.h"
#include "api/safepoint.h"
#include "bibop/area.h"
#include "bibop/thread.h"
#include "bibop/world.h"

/* In an area the slack after the object is given back. The map must not take any for objects. */
uintptr_t special_align(struct thread *thread, const struct layout *layout, uintptr_t room,
                        size_t bytes) {
  struct bibop_heap *heap = thread->heap;
  uintptr_t start = layout_align(layout, room), end = room + bytes + special_slack(layout);
  bool is_in_area = room - (uintptr_t)thread->public.area < thread->public.area_bytes;
  if (is_in_area && !thread->cache && end == (uintptr_t)thread->public.next)
    thread->public.next = (char *)(end = start + bytes);
  if (!heap->table.maps_objects || end - room == bytes) return start;
  area_record(thread);
  if (!is_in_area) heap_lock(heap);
  object_map_remove(&heap->table, room, end - room);
  object_map_add(&heap->table, start, bytes);
  if (!is_in_area) heap_unlock(heap);
  return start;
}

static NEVER_INLINE bool get_spare(struct thread *thread, enum roster_kind kind) {
  struct bibop_heap *heap = thread->heap;
  struct roster **spare = &thread->spare_rosters[kind];
  if (!check_running(thread)) return false;
  heap_lock(heap);
  for (struct effort effort = {0}; !*spare && !(*spare = roster_new(&heap->rosters));) {
    thread->reserved = false;
    if (!thread->defers) world_yield(thread);
    if (!recover_memory(thread, sizeof **spare, &effort)) break;
  }
  heap->young_bytes += sizeof **spare;
  heap_unlock(heap);
  return *spare;
}

bool special_prepare(struct thread *thread, const struct layout *layout) {
  return (!(layout->shape.flags & SHAPE_WEAK_TAIL) || thread->spare_rosters[WEAK_ARRAYS] ||
          get_spare(thread, WEAK_ARRAYS)) &&
         (!layout->on_free || thread->spare_rosters[MORTALS] || get_spare(thread, MORTALS));
}

/* Only an out-of-memory handler can have used the spare. */
static NEVER_INLINE bool open_roster(struct thread *thread, enum roster_kind kind) {
  struct bibop_heap *heap = thread->heap;
  struct roster **spare = &thread->spare_rosters[kind];
  heap_lock(heap);
  thread_file_roster(thread, kind);
  thread->rosters[kind] = *spare ? *spare : roster_new(&heap->rosters);
  *spare = NULL;
  heap_unlock(heap);
  return thread->rosters[kind] ||
         error_set(&thread->error, BIBOP_ERROR_MEMORY, "out of memory for a list of objects");
}

ALWAYS_INLINE bool enrol(struct thread *thread, enum roster_kind kind, uintptr_t start) {
  const struct roster *roster = thread->rosters[kind];
  if (unlikely(!roster || roster->count == ROSTER_OBJECTS) && !open_roster(thread, kind))
    return false;
  thread->rosters[kind]->starts[thread->rosters[kind]->count++] = start;
  return true;
}

/* The callback comes last, so that it is run only for an object that the program was given. */
void *special_enrol(struct thread *thread, const struct layout *layout, uintptr_t start) {
  if (layout->shape.flags & SHAPE_WEAK_TAIL && !enrol(thread, WEAK_ARRAYS, start)) return NULL;
  if (layout->on_free && !enrol(thread, MORTALS, start)) return NULL;
  return (void *)(start + layout->offset);
}
