/* See safepoint.h. The entry points that collect on request are here too. */
#include "api/safepoint.h"

#include "api/out_of_memory.h"
#include "bibop.h"
#include "bibop/error.h"
#include "bibop/thread.h"
#include "bibop/world.h"
#include "collectors/collector.h"

#define LEAST_GAIN_BYTES (2 * MIB)

bool safepoint_enter(struct thread *thread, bool stay) {
  struct bibop_heap *heap = thread->heap;
  if (!check_running(thread)) return false;
  if (heap->ruin.status) return thread->error = heap->ruin, false;
  thread->reserved = false;
  heap_lock(heap);
  if (!stay) world_yield(thread);
  return true;
}

static bool leave(struct thread *thread, bool result) {
  heap_unlock(thread->heap);
  return result;
}

/* See Note [Shrinking weak tables] in api/builtin/table_shrinking.h. */
static size_t shrink_weak_tables(struct thread *thread, size_t slice) {
  const struct weak_tables *tables = &thread->heap->weak_tables;
  return tables->shrink ? tables->shrink(thread, slice) : 0;
}

/* The buckets that take about as long as a real-time step, or a small part of a pause. */
static size_t slice_for(const struct bibop_heap *heap) {
  enum { STEP_BUCKETS = 1 << 13, PAUSE_BUCKETS = 1 << 16 };
  return heap_is_realtime(heap)                             ? STEP_BUCKETS
         : heap->options.concurrent != BIBOP_CONCURRENT_OFF ? PAUSE_BUCKETS
                                                            : SIZE_MAX;
}

bool second_collection_pays(struct thread *thread) {
  assert_locked(thread->heap);
  size_t gain = shrink_weak_tables(thread, SIZE_MAX);
  gain += heap_scattered_bytes(thread->heap);
  return gain > max_size(LEAST_GAIN_BYTES, heap_used_bytes(thread->heap) / 3);
}

/* A nearly full heap counts as out of memory: collecting it over and over would gain nothing. */
static bool collect_now(struct thread *thread) {
  assert_locked(thread->heap);
  assert_running(thread);
  const struct collector *collector = thread->heap->collector;
  bool done = collector->collect_as_needed(thread) && margin_restore(thread);
  if (done) shrink_weak_tables(thread, slice_for(thread->heap));
  for (struct effort effort = {.may_collect = true}; done && collector->is_exhausted(thread->heap);)
    done = recover_memory(thread, SEGMENT_BYTES, &effort);
  return done;
}

bool collect_when_allowed(struct thread *thread) {
  assert_locked(thread->heap);
  if (thread->defers) thread_set_poll(thread, POLL_COLLECT, true);
  return thread->defers || collect_now(thread);
}

bool check_generation(struct thread *thread, unsigned *generation) {
  unsigned oldest = oldest_generation(thread->heap);
  if (*generation == BIBOP_OLDEST) *generation = oldest;
  return *generation <= oldest || *generation == BIBOP_STATIC ||
         refuse(&thread->error, "there is no generation %u: the oldest is %u", *generation, oldest);
}

/* Another thread's collection may have met this thread's request, but does not restore the
 * margin. */
bool bibop_poll_slow(bibop_thread *thread) {
  struct thread *self = thread_of(thread);
  return self->reserved ||
         (safepoint_enter(self, false) &&
          leave(self, thread->poll & POLL_COLLECT ? collect_now(self) : margin_restore(self)));
}

/* Only a collection shows which objects are scattered, and which tables have emptied. */
static bool collect_and_shrink(struct thread *thread, unsigned generation) {
  const struct collector *collector = thread->heap->collector;
  if (!collector->collect_on_request(thread, generation, false)) return false;
  if (generation < oldest_generation(thread->heap) || !second_collection_pays(thread)) return true;
  world_yield(thread);
  return collector->collect_on_request(thread, generation, false);
}

bool bibop_collect(bibop_thread *thread, unsigned generation) {
  struct thread *self = thread_of(thread);
  if (generation == BIBOP_STATIC)
    return refuse(&self->error, "the static generation is never collected");
  return check_generation(self, &generation) && safepoint_enter(self, false) &&
         leave(self, collect_and_shrink(self, generation));
}

bool bibop_freeze(bibop_thread *thread) {
  struct thread *self = thread_of(thread);
  return safepoint_enter(self, false) &&
         leave(self, self->heap->collector->collect_on_request(self, oldest_generation(self->heap),
                                                               true));
}
