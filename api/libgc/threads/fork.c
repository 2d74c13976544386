/* See fork.h. */
#include "api/libgc/threads/fork.h"

#include "api/libgc/abi.h"
#include "api/libgc/markers.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/mutator.h"

#include <signal.h>

static int fork_mode = 1; /* 1: automatic; 0: not handled; -1: by GC_atfork_ calls */

/* A collection that has the lock must be able to stop the caller, whatever signals it blocks. */
static void lock_stoppably(void) {
  sigset_t stop, before;
  sigemptyset(&stop);
  if (current) sigaddset(&stop, GC_get_suspend_signal());
  pthread_sigmask(SIG_UNBLOCK, &stop, &before);
  lock();
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static void before_fork(void) {
  lock_stoppably();
  assert_not_suspended();
  LIST_EACH (struct mutator, mutator, &mutators)
    while (mutator != current && !mutator_try_to_hold_cache(mutator)) os_nap();
}

static void after_fork_in_parent(void) {
  LIST_EACH (struct mutator, mutator, &mutators)
    if (mutator != current) mutator_release_cache(mutator);
  unlock();
}

static void after_fork_in_child(void) {
  markers_forget();
  LIST_EACH (struct mutator, mutator, &mutators)
    if (mutator != current) mutator_leave(mutator);
  if (current) mutator_follow_fork();
  lock_forget_waiters();
  unlock();
}

void GC_set_handle_fork(int mode) {
  if (!GC_is_init_called()) fork_mode = mode;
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
  if (is_forking)
    after_fork_in_child();
  else
    markers_forget();
}

bool fork_install_handlers(void) {
  return pthread_atfork(prepare_if_handled, parent_if_handled, child_if_handled) == 0;
}
