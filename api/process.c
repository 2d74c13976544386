/* See process.h. The lock here is taken before any heap's. */
#include "api/process.h"

#include "bibop/error.h"
#include "bibop/thread.h"
#include "bibop/world.h"
#include "collectors/collect.h"

#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct link heaps = {&heaps, &heaps};
static pthread_key_t exit_key;
static bool installed;

/* The first round only drops the scopes, whose frames are gone. That leaves a round in which the
 * program's own destructors can still use the thread, or detach it. */
static void on_thread_exit(void *round) {
  bool last = round != &exit_key || pthread_setspecific(exit_key, &heaps) != 0;
  pthread_mutex_lock(&lock);
  LIST_EACH (struct bibop_heap, heap, &heaps) {
    heap_lock(heap);
    struct thread *thread = thread_find(heap);
    if (thread) thread->public.scope = NULL;
    if (thread && last) thread_leave(thread);
    heap_unlock(heap);
  }
  pthread_mutex_unlock(&lock);
}

/* Both mappings of native code are shared, so the child needs a copy of what is in use. */
static void copy_native_code(struct bibop_heap *heap) {
  code_range_begin_copy(&heap->code_range);
  for (size_t generation = 0; generation <= BIBOP_STATIC; generation++)
    LIST_EACH (struct run, run, &heap->spaces.generations[generation].runs)
      if (entry_metatype(table_entry(&heap->table, run->address)) == BIBOP_NATIVE_CODE)
        code_range_copy(&heap->code_range, run->address, run_bytes(run));
}

/* With its lock held, no heap is in the middle of a collection. */
static void before_fork(void) {
  pthread_mutex_lock(&lock);
  LIST_EACH (struct bibop_heap, heap, &heaps) {
    heap_lock(heap);
    if (heap->code_range.run) copy_native_code(heap);
  }
}

static void after_fork_in_parent(void) {
  LIST_EACH (struct bibop_heap, heap, &heaps) {
    if (heap->code_range.run) code_range_end_copy(&heap->code_range, false);
    heap_unlock(heap);
  }
  pthread_mutex_unlock(&lock);
}

static void after_fork_in_child(void) {
  LIST_EACH (struct bibop_heap, heap, &heaps) {
    struct thread *survivor = thread_find(heap);
    heap->stopping = false;
    pthread_cond_init(&heap->stopped, NULL);
    pthread_cond_init(&heap->started, NULL);
    LIST_EACH (struct thread, thread, &heap->threads)
      if (thread != survivor) thread_leave(thread);
    if (survivor) survivor->id = gettid();
    collector_forget_workers(heap);
    if (heap->code_range.run && !code_range_end_copy(&heap->code_range, true))
      error_set(&heap->ruin, BIBOP_ERROR_MEMORY, "fork could not copy the heap's native code");
    heap_unlock(heap);
  }
  pthread_mutex_unlock(&lock);
}

bool process_add_heap(struct bibop_heap *heap, bibop_error *error) {
  pthread_mutex_lock(&lock);
  if (!installed && pthread_key_create(&exit_key, on_thread_exit) == 0) {
    installed = pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child) == 0;
    if (!installed) pthread_key_delete(exit_key);
  }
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

bool process_watch_thread(void) { return pthread_setspecific(exit_key, &exit_key) == 0; }

/* After dlclose no thread may call into the library as it exits. */
__attribute__((destructor)) static void uninstall(void) {
  if (installed) pthread_key_delete(exit_key);
}
