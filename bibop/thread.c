/* See thread.h. */
#include "bibop/thread.h"

#include "bibop/area.h"
#include "bibop/batches/batches.h"
#include "bibop/classes/thread_cache.h"
#include "bibop/conservative/c_stacks.h"
#include "bibop/regions/region.h"
#include "bibop/spaces/sorted_areas.h"
#include "bibop/world.h"

#include <unistd.h>

/* The most that an area takes of new segments, after an object has found no gap to fit it. */
#define OVERFLOW_BYTES (16 * KIB)

#define PUBLISHED(member, offset)                                                                  \
  _Static_assert(offsetof(bibop_thread, member) == (offset), #offset)
PUBLISHED(next, BIBOP_OFFSET_NEXT);
PUBLISHED(limit, BIBOP_OFFSET_LIMIT);
PUBLISHED(area, BIBOP_OFFSET_AREA);
PUBLISHED(area_bytes, BIBOP_OFFSET_AREA_BYTES);
PUBLISHED(log, BIBOP_OFFSET_LOG);
PUBLISHED(log_end, BIBOP_OFFSET_LOG_END);
PUBLISHED(scope, BIBOP_OFFSET_SCOPE);
PUBLISHED(poll, BIBOP_OFFSET_POLL);
PUBLISHED(limits, BIBOP_OFFSET_LIMITS);
PUBLISHED(own_bias, BIBOP_OFFSET_OWN_BIAS);

struct thread *thread_find(const struct bibop_heap *heap) {
  assert_locked(heap);
  LIST_EACH (struct thread, thread, &heap->threads)
    if (pthread_equal(thread->owner, pthread_self())) return thread;
  return NULL;
}

struct thread *thread_join(struct bibop_heap *heap) {
  assert_locked(heap);
  struct thread *thread = pool_calloc(&heap->pool, sizeof *thread);
  if (!thread) return NULL;
  thread->heap = heap;
  if (heap->classes && !cache_create(thread)) {
    pool_free(&heap->pool, thread, sizeof *thread);
    return NULL;
  }
  list_init(&thread->claimed);
  list_init(&thread->regions.pushed);
  list_init(&thread->regions.unused);
  list_init(&thread->regions.spares);
  thread->public.own_bias = heap->format.builtin_bias;
  thread->public.type_shift = heap->format.code_shift;
  thread->owner = pthread_self();
  thread->is_parked = world_park(false);
  c_stacks_join(thread);
  batches_init(thread);
  thread->public.log = thread->log;
  thread->public.log_end = thread->log + LOG_SLOTS;
  list_append(&heap->threads, &thread->link);
  __atomic_add_fetch(&heap->thread_count, 1, __ATOMIC_SEQ_CST); /* see heap_thread_count */
  thread->id = gettid();
  world_resume(thread);
  return thread;
}

static void withdraw(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  assert_locked(heap);
  thread_flush_log(thread);
  (thread->cache ? cache_destroy : thread_close_area)(thread);
  list_splice(&heap->roots.registered, &thread->claimed);
  thread_file_rosters(thread);
  for (size_t i = 0; i < ROSTER_KINDS; i++) {
    pool_free(&heap->pool, thread->spare_rosters[i], sizeof(struct roster));
    thread->spare_rosters[i] = NULL;
  }
  c_stacks_abandon(thread);
  os_free(thread->capture.words);
  thread->capture = (struct capture){0};
  if (thread->running) world_leave(thread);
  batches_destroy(thread);
  list_remove(&thread->link);
  __atomic_sub_fetch(&heap->thread_count, 1, __ATOMIC_RELAXED);
  thread->cache = NULL;
}

void thread_leave(struct thread *thread) {
  withdraw(thread);
  regions_leave(thread);
  pool_free(&thread->heap->pool, thread, sizeof *thread);
}

void thread_lose(struct thread *thread) {
  assert_locked(thread->heap);
  if (!thread->regions.depth) {
    thread_leave(thread);
    return;
  }
  withdraw(thread);
  list_append(&thread->heap->lost_threads, &thread->link);
}

void thread_flush_log(struct thread *thread) {
  assert_locked(thread->heap);
  assert_that(thread->public.log <= thread->public.log_end, "the log has not overflowed");
  cards_note_slots(&thread->heap->cards, thread->log, (size_t)(thread->public.log - thread->log));
  thread->public.log = thread->log;
}

void thread_file_roster(struct thread *thread, enum roster_kind kind) {
  assert_locked(thread->heap);
  if (thread->rosters[kind]) roster_file(&thread->heap->rosters, kind, thread->rosters[kind]);
  thread->rosters[kind] = NULL;
}

void thread_file_rosters(struct thread *thread) {
  for (enum roster_kind kind = 0; kind < ROSTER_KINDS; kind++) thread_file_roster(thread, kind);
}

static void place_area(struct thread *thread, struct cursor room, size_t least, size_t most,
                       bool is_in_gap) {
  size_t bytes = max_size(least, min_size(most, room.end - room.next));
  area_move(thread, room.next, bytes);
  thread->is_in_gap = is_in_gap;
  thread->room_end = room.next + bytes;
  area_limit(thread, least);
}

bool thread_next_gap(struct thread *thread, size_t least) {
  struct cursor gap;
  assert_whole_words(least);
  assert_that(thread->is_in_gap, "the area is a gap");
  area_record(thread);
  if (!recycling_find(&thread->heap->table, &thread->recycler, least, &gap)) return false;
  place_area(thread, gap, least, SIZE_MAX, true);
  return true;
}

static bool open_gap(struct thread *thread, size_t least, size_t most) {
  struct bibop_heap *heap = thread->heap;
  struct cursor gap;
  if (!recycling_fetch(&heap->spaces, &thread->recycler, BIBOP_MUTABLE, least, &gap,
                       &heap->young_bytes))
    return false;
  place_area(thread, gap, least, most, true);
  return true;
}

static void close_area(struct thread *thread) {
  assert_locked(thread->heap);
  assert_that(!thread->cache, "the thread has no cache of blocks");
  place_area(thread, (struct cursor){0}, 0, 0, false);
  thread_report_allocation(thread);
}

bool thread_open_area(struct thread *thread, size_t least, size_t most) {
  struct bibop_heap *heap = thread->heap;
  struct spaces *spaces = &heap->spaces;
  assert_locked(heap);
  assert_whole_words(least);
  close_area(thread);
  bool recycles = spaces->recycles && least < BIBOP_LARGE_BYTES;
  if (recycles && open_gap(thread, least, most)) return true;
  if (recycles && recycling_has_block(spaces, BIBOP_MUTABLE)) most = min_size(most, OVERFLOW_BYTES);
  struct run *run =
      spaces_take(spaces, least, most, FIT_LONGEST, make_entry(BIBOP_NEW, 0, ENTRY_FRESH));
  while (!run && recycles && recycling_has_block(spaces, BIBOP_MUTABLE))
    if (open_gap(thread, least, most)) return true;
  if (!run) return false;
  place_area(thread, (struct cursor){run->address, run->address + run_bytes(run)}, least, most,
             false);
  heap->young_bytes += run_bytes(run);
  return true;
}

void thread_close_area(struct thread *thread) {
  close_area(thread);
  sorted_areas_close(thread);
}
