/* Threads that a collection need not stop: those that have said that they are blocked, and those
 * that the program has suspended. */
#include "api/libgc/abi.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/launch.h"
#include "api/libgc/threads/suspend.h"
#include "api/libgc/threads/threads.h"

struct call {
  GC_fn_type function;
  void *data;
};

/* Takes the lock, once no GC_suspend_thread holds the caller. */
static struct mutator *enter_when_released(void) {
  struct mutator *self = enter();
  while (self->is_held && self->is_blocked) {
    uint32_t seen = self->releases;
    unlock();
    os_await(&self->releases, seen, 0);
    lock();
  }
  return self;
}

static void *run_blocked(void *data) {
  assert_locked(&the_heap);
  const struct call *call = data;
  bool was_blocked = current->is_blocked;
  current->is_blocked = true;
  unlock();
  void *result = call->function(call->data);
  enter_when_released()->is_blocked = was_blocked;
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
  struct mutator *self = enter_when_released();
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

/* ---- Suspending one thread ---- */

static struct mutator *find(pthread_t id) {
  assert_locked(&the_heap);
  LIST_EACH (struct mutator, mutator, &mutators)
    if (pthread_equal(mutator->id, id) && !mutator_has_vanished(mutator)) return mutator;
  return NULL;
}

static bool *hold_of(pthread_t id, struct mutator *mutator) {
  return mutator ? &mutator->is_held : launch_hold_of(id);
}

static void *do_nothing(void *unused) { return unused; }

/* A blocked thread gets no signal, and waits when it stops being blocked. */
void GC_suspend_thread(pthread_t id) {
  lock();
  struct mutator *mutator = find(id);
  bool *hold = hold_of(id, mutator), is_self = mutator && mutator == current;
  if (hold) *hold = true;
  if (mutator && !is_self && !mutator->is_blocked && !mutator->is_parked) suspend_one(mutator);
  unlock();
  if (is_self) GC_do_blocking(do_nothing, NULL);
}

void GC_resume_thread(pthread_t id) {
  lock();
  struct mutator *mutator = find(id);
  bool *hold = hold_of(id, mutator);
  if (hold) *hold = false;
  if (mutator) {
    mutator->is_parked = false;
    __atomic_thread_fence(__ATOMIC_RELEASE); /* as in suspend_end */
    os_advance(&mutator->releases);
  }
  unlock();
}

int GC_is_thread_suspended(pthread_t id) {
  lock();
  const bool *hold = hold_of(id, find(id));
  bool is_held = hold && *hold;
  unlock();
  return is_held;
}
