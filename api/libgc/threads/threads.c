/* See threads.h. The entry points for blocking are here too, and the handlers for fork. */
#include "api/libgc/threads/threads.h"

#include "api/libgc/report.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/suspend.h"
#include "segtable/system/os_roots.h"

#include <limits.h>
#include <unistd.h>

static pthread_key_t exit_key;
static bool has_begun;
static int fork_mode = 1; /* 1: automatic; 0: not handled; -1: by GC_atfork_ calls */

/* The program's own destructors may use the heap, so this waits for the last round. */
static void on_thread_exit(void *mutator) {
  if (++((struct mutator *)mutator)->exit_rounds < PTHREAD_DESTRUCTOR_ITERATIONS - 1)
    pthread_setspecific(exit_key, mutator);
  else
    GC_unregister_my_thread();
}

/* Takes back the other threads' blocks, after which they can change nothing without the lock. They
 * must be running again before fork takes malloc's locks, which one of them may hold. */
static void before_fork(void) {
  lock();
  suspend_others();
  mutator_return_all();
  suspend_end();
}

static void after_fork_in_parent(void) { unlock(); }

static void after_fork_in_child(void) {
  LIST_EACH (struct mutator, mutator, &mutators)
    if (mutator != current) mutator_leave(mutator);
  if (current) mutator_follow_fork();
  lock_forget_waiters();
  unlock();
}

void GC_set_handle_fork(int mode) {
  if (!has_begun) fork_mode = mode;
}

void GC_atfork_prepare(void) {
  if (fork_mode <= 0) before_fork();
}

void GC_atfork_parent(void) {
  if (fork_mode <= 0) after_fork_in_parent();
}

void GC_atfork_child(void) {
  if (fork_mode <= 0) after_fork_in_child();
}

/* The program may still choose the mode after these are installed. */
static _Thread_local bool is_forking;

static void prepare_if_handled(void) {
  if ((is_forking = fork_mode > 0)) before_fork();
}

static void parent_if_handled(void) {
  if (is_forking) after_fork_in_parent();
}

static void child_if_handled(void) {
  if (is_forking) after_fork_in_child();
}

void threads_install_handlers(void) {
  if (pthread_key_create(&exit_key, on_thread_exit) ||
      pthread_atfork(prepare_if_handled, parent_if_handled, child_if_handled))
    fail("cannot install handlers for fork and thread exit");
}

struct mutator *enter(void) {
  assert_that(!current || !current->is_busy, "a thread that may wait for the lock is not busy");
  lock();
  if (current) return current;
  KEEP_ERRNO();
  has_begun = true;
  suspend_allow();
  if (!mutator_join() || pthread_setspecific(exit_key, current)) fail("out of memory for a thread");
  return current;
}

void GC_init(void) {
  enter();
  unlock();
}

int GC_is_init_called(void) { return has_begun; }
int GC_thread_is_registered(void) { return current != NULL; }

int GC_register_my_thread(const struct GC_stack_base *base) {
  if (current) return GC_DUPLICATE;
  struct mutator *self = enter();
  if (base) *self->bottom = base->mem_base;
  unlock();
  return GC_SUCCESS;
}

int GC_unregister_my_thread(void) {
  if (!current) return GC_SUCCESS;
  lock();
  pthread_setspecific(exit_key, NULL);
  mutator_leave(current);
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

/* ---- Blocking ---- */

struct call {
  GC_fn_type function;
  void *data;
};

static void *run_blocked(void *data) {
  assert_locked(&the_heap);
  const struct call *call = data;
  bool was_blocked = current->is_blocked;
  current->is_blocked = true;
  unlock();
  void *result = call->function(call->data);
  enter()->is_blocked = was_blocked;
  return result;
}

void *GC_do_blocking(GC_fn_type function, void *data) {
  struct frames frames = enter()->frames;
  void *result = suspend_with_frames(run_blocked, &(struct call){function, data});
  current->frames = frames;
  unlock();
  return result;
}

void *GC_call_with_gc_active(GC_fn_type function, void *data) {
  struct mutator *self = enter();
  bool was_blocked = self->is_blocked;
  struct frames frames = self->frames;
  self->is_blocked = false;
  unlock();
  void *result = function(data);
  if (!was_blocked) return result;
  self = enter();
  self->is_blocked = true;
  self->frames = frames;
  unlock();
  return result;
}
