/* See process.h. The lock here is taken before any heap's. */
#include "api/process.h"

#include "bibop/conservative/c_stacks.h"
#include "bibop/error.h"
#include "bibop/thread.h"
#include "bibop/world.h"
#include "collectors/collector.h"
#include "collectors/inspect/profile.h"

#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct link heaps = {&heaps, &heaps};
static pthread_key_t exit_key;
static bool installed;
static struct os_range libc; /* found in advance, since a fork must not wait for the loader */
static size_t forks;         /* that have begun */
static int fork_cancel_state;

/* The first round of destructors only drops the scopes and finite regions, whose frames are gone.
 * The thread is detached in the next, so that the program's own destructors can still use it, or
 * detach it themselves. */
static void on_thread_exit(void *round) {
  bool last = round != &exit_key || pthread_setspecific(exit_key, &heaps) != 0;
  pthread_mutex_lock(&lock);
  LIST_EACH (struct bibop_heap, heap, &heaps) {
    world_lock(heap);
    struct thread *thread = thread_find(heap);
    if (thread) c_stacks_abandon(thread);
    if (thread) thread->regions.finite = NULL;
    if (thread && last) {
      thread_leave(thread);
      collector_note_thread(heap, NULL);
    }
    heap_unlock(heap);
  }
  pthread_mutex_unlock(&lock);
}

static void copy_segment(uintptr_t segment, void *range) {
  code_range_copy(range, segment, SEGMENT_BYTES);
}

/* Both mappings of native code are shared, so the child needs a copy of what is in use. */
static void copy_native_code(struct bibop_heap *heap) {
  assert_locked(heap);
  code_range_begin_copy(&heap->code_range);
  pool_each_used(&heap->code_pool, copy_segment, &heap->code_range);
}

/* Takes every lock, and returns whether every other thread has stopped. */
static bool hold_heaps(uint64_t waited_ms, uint64_t *reported_ms) {
  bool still = true;
  uint64_t reported = *reported_ms;
  LIST_EACH (struct bibop_heap, heap, &heaps) {
    world_lock(heap);
    struct thread *self = thread_find(heap);
    if (self) self->waits = true;
    world_hold(heap, true);
  }
  /* A parked thread is sure to stay parked only while every heap's lock is held. */
  LIST_EACH (struct bibop_heap, heap, &heaps) {
    still &= world_is_still(heap, libc);
    if (waited_ms >= max_size(world_patience_ms(heap), 2 * reported))
      world_report_stall(heap, *reported_ms = waited_ms);
  }
  return still;
}

/* Stops every other thread, so that the child inherits no half-made object or stale stack from
 * them. The locks are released between tries, since a thread needs them to stop or to exit. */
static void before_fork(void) {
  int cancel_state = os_disable_cancellation();
  world_park(true);
  pthread_mutex_lock(&lock);
  forks++;
  for (uint64_t began = os_now_ns(), reported_ms = 0;
       !hold_heaps((os_now_ns() - began) / 1000000, &reported_ms);) {
    LIST_EACH (struct bibop_heap, heap, &heaps) heap_unlock(heap);
    pthread_mutex_unlock(&lock);
    os_nap();
    pthread_mutex_lock(&lock);
  }
  fork_cancel_state = cancel_state;
  LIST_EACH (struct bibop_heap, heap, &heaps)
    if (heap->code_range.run) copy_native_code(heap);
}

static void release_heaps(void) {
  world_park(false);
  LIST_EACH (struct bibop_heap, heap, &heaps) {
    struct thread *self = thread_find(heap);
    if (self) self->waits = false;
    world_hold(heap, forks > 0);
    heap_unlock(heap);
  }
  os_restore_cancellation(&fork_cancel_state);
  pthread_mutex_unlock(&lock);
}

static void after_fork_in_parent(void) {
  LIST_EACH (struct bibop_heap, heap, &heaps)
    if (heap->code_range.run) code_range_end_copy(&heap->code_range, false);
  forks--;
  release_heaps();
}

static void after_fork_in_child(void) {
  LIST_EACH (struct bibop_heap, heap, &heaps) {
    world_reset(heap);
    heap->has_placement = false; /* the child may yet move to cores of its own */
    /* A mutex records its holder's thread id, which is different in the child. */
    os_make_lock(&heap->lock, heap_is_realtime(heap));
    heap_lock(heap);
    struct thread *survivor = thread_find(heap);
    LIST_EACH (struct thread, thread, &heap->threads)
      if (thread != survivor) thread_lose(thread);
    if (survivor) survivor->id = gettid();
    heap->collector->after_fork(heap);
    if (heap->code_range.run && !code_range_end_copy(&heap->code_range, true))
      error_set(&heap->ruin, BIBOP_ERROR_MEMORY, "fork could not copy the heap's native code");
  }
  forks = 0;
  release_heaps();
}

/* Destructors run in the order in which their keys were made, so this is tried as early as can be.
 */
__attribute__((constructor)) static void install(void) {
  if (installed || pthread_key_create(&exit_key, on_thread_exit)) return;
  /* Handlers prepare in reverse order, and ours must come before malloc's has taken locks that the
   * other threads need. A malloc such as jemalloc installs its own when it is first used. */
  os_free(os_calloc(1));
  libc = os_find_libc();
  installed = pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child) == 0;
  if (!installed) pthread_key_delete(exit_key);
}

bool process_add_heap(struct bibop_heap *heap, bibop_error *error) {
  pthread_mutex_lock(&lock);
  install();
  bool added = installed;
  if (added) list_append(&heaps, &heap->link);
  pthread_mutex_unlock(&lock);
  return added ||
         error_set(error, BIBOP_ERROR_MEMORY, "cannot install handlers for fork and thread exit");
}

void process_remove_heap(struct bibop_heap *heap) {
  pthread_mutex_lock(&lock);
  list_remove(&heap->link);
  pthread_mutex_unlock(&lock);
}

bool process_watch_thread(void) {
  KEEP_ERRNO();
  return pthread_setspecific(exit_key, &exit_key) == 0;
}

/* After dlclose no thread may call into the library as it exits. A heap that is never destroyed
 * ends its profile here. */
__attribute__((destructor)) static void uninstall(void) {
  if (installed) pthread_key_delete(exit_key);
  if (pthread_mutex_trylock(&lock)) return;
  LIST_EACH (struct bibop_heap, heap, &heaps) profile_exit(heap);
  pthread_mutex_unlock(&lock);
}
