/* See threads.h. */
#include "api/libgc/threads/threads.h"

#include "api/libgc/markers.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/fork.h"
#include "api/libgc/threads/suspend.h"
#include "segtable/system/os_roots.h"

#include <limits.h>
#include <unistd.h>

static pthread_key_t exit_key;
static bool has_begun;

/* The program's own destructors may use the heap, so this waits for the last round. */
static void on_thread_exit(void *mutator) {
  if (++((struct mutator *)mutator)->exit_rounds < PTHREAD_DESTRUCTOR_ITERATIONS - 1)
    pthread_setspecific(exit_key, mutator);
  else
    GC_unregister_my_thread();
}

void threads_install_handlers(void) {
  if (pthread_key_create(&exit_key, on_thread_exit) || !fork_install_handlers())
    fail("cannot install handlers for fork and thread exit");
}

struct mutator *enter(void) {
  assert_that(!current || !current->is_busy, "a thread that may wait for the lock is not busy");
  lock();
  if (current) return current;
  KEEP_ERRNO();
  __atomic_store_n(&has_begun, true, __ATOMIC_RELEASE);
  suspend_allow();
  if (!mutator_join() || pthread_setspecific(exit_key, current)) fail("out of memory for a thread");
  return current;
}

/* Acquire, so that the caller sees the heap that has been made. */
int GC_is_init_called(void) { return __atomic_load_n(&has_begun, __ATOMIC_ACQUIRE); }

/* A later call may come from a thread that must not be registered, or that holds the lock. */
void GC_init(void) {
  if (GC_is_init_called()) return;
  enter();
  unlock();
}

void GC_deinit(void) {
  if (!GC_is_init_called()) return;
  lock();
  markers_end();
  __atomic_store_n(&has_begun, false, __ATOMIC_RELAXED);
  unlock();
}

void GC_allow_register_threads(void) {
  GC_init();
  GC_start_mark_threads();
}

int GC_thread_is_registered(void) { return current != NULL; }

int GC_register_my_thread(const struct GC_stack_base *base) {
  if (current) return GC_DUPLICATE;
  struct mutator *self = enter();
  if (base) *self->bottom = base->mem_base;
  unlock();
  return GC_SUCCESS;
}

static bool is_any_registered(void) {
  LIST_EACH (struct mutator, mutator, &mutators)
    if (!mutator_has_vanished(mutator)) return true;
  return false;
}

int GC_unregister_my_thread(void) {
  if (!current) return GC_SUCCESS;
  lock();
  pthread_setspecific(exit_key, NULL);
  mutator_leave(current);
  if (!is_any_registered()) markers_end();
  unlock();
  return GC_SUCCESS;
}

/* ---- Stacks ---- */

int GC_get_stack_base(struct GC_stack_base *base) {
  uintptr_t high = current ? current->stack_high : os_find_stack().end;
  base->mem_base = (void *)high;
  return high ? GC_SUCCESS : GC_UNIMPLEMENTED;
}

void *GC_call_with_stack_base(GC_stack_base_func function, void *data) {
  struct GC_stack_base base = {__builtin_frame_address(0)};
  void *result = function(&base, data);
  SIGNAL_FENCE(); /* the frame must last for the call */
  return result;
}

void *GC_get_my_stackbottom(struct GC_stack_base *base) {
  struct mutator *self = enter();
  base->mem_base = *self->bottom;
  unlock();
  return self;
}

void GC_set_stackbottom(void *handle, const struct GC_stack_base *base) {
  const struct mutator *mutator = handle ? handle : current;
  *(mutator ? mutator->bottom : &GC_stackbottom) = base->mem_base;
}

/* The signal stack is found without being told. */
void GC_register_altstack(void *stack, GC_word stack_bytes, void *other, GC_word other_bytes) {
  (void)stack, (void)stack_bytes, (void)other, (void)other_bytes;
}
