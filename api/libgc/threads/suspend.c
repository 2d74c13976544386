/* See suspend.h. A stopped thread waits on a count with every signal blocked, so no second signal
 * is needed to start it again. */
#include "api/libgc/threads/suspend.h"

#include "api/libgc/report.h"
#include "api/libgc/start.h"
#include "bibop/world.h"

#include <errno.h>
#include <string.h>
#include <ucontext.h>
#include <unistd.h>

#define RETRY_NS UINT64_C(5000000)

static int suspend_signal = SIGPWR, restart_signal = SIGXCPU;
static bool signals_are_fixed, has_stopped_any;
static uint32_t arrivals, restarts;
static GC_on_thread_event_proc on_event;

SETTING(GC_on_thread_event_proc, on_thread_event, on_event)

int GC_get_suspend_signal(void) { return suspend_signal; }
int GC_get_thr_restart_signal(void) { return restart_signal; }

void GC_set_suspend_signal(int number) {
  if (!signals_are_fixed) suspend_signal = number;
}

void GC_set_thr_restart_signal(int number) {
  if (!signals_are_fixed) restart_signal = number;
}

int GC_pthread_sigmask(int how, const sigset_t *set, sigset_t *before) {
  if (!set || how == SIG_UNBLOCK) return pthread_sigmask(how, set, before);
  sigset_t allowed = *set;
  sigdelset(&allowed, suspend_signal);
  return pthread_sigmask(how, &allowed, before);
}

void suspend_allow(void) {
  assert_locked(&the_heap);
  sigset_t set;
  signals_are_fixed = true;
  sigemptyset(&set);
  sigaddset(&set, suspend_signal);
  pthread_sigmask(SIG_UNBLOCK, &set, NULL);
}

static struct frames frames_from(const void *top, const void *registers_end) {
  struct frames frames = {(uintptr_t)top, (uintptr_t)registers_end, 0};
  stack_t other;
  if (sigaltstack(NULL, &other) == 0 && other.ss_flags & SS_ONSTACK)
    frames.other_end = (uintptr_t)other.ss_sp + other.ss_size;
  return frames;
}

static NEVER_INLINE void *call_below(void *(*function)(void *), void *data, const void *end) {
  current->frames = frames_from(__builtin_frame_address(0), end);
  void *result = function(data);
  SIGNAL_FENCE(); /* the frame must last for the call */
  return result;
}

NEVER_INLINE void *suspend_with_frames(void *(*function)(void *), void *data) {
  assert_locked(&the_heap);
  __builtin_unwind_init();
  void *result = call_below(function, data, __builtin_dwarf_cfa());
  SIGNAL_FENCE();
  return result;
}

/* The kernel has put every register on the stack, above this frame. */
static void on_signal(int number, siginfo_t *info, void *context) {
  (void)number, (void)info;
  struct mutator *self = current;
  if (!self || !self->is_summoned) return;
  if ((self->owes_stop = self->is_busy)) return;
  KEEP_ERRNO();
  self->is_summoned = false;
  self->frames = frames_from(__builtin_frame_address(0), (ucontext_t *)context + 1);
  uint32_t *gate = self->is_parked ? &self->releases : &restarts;
  uint32_t seen = __atomic_load_n(gate, __ATOMIC_RELAXED);
  /* The fences pair with those below, so each side sees all that the other wrote. */
  __atomic_thread_fence(__ATOMIC_RELEASE);
  os_advance(&arrivals);
  while (__atomic_load_n(gate, __ATOMIC_ACQUIRE) == seen) os_await(gate, seen, 0);
}

void *suspend_late(void *object) {
  pthread_kill(pthread_self(), suspend_signal);
  return object;
}

/* The handler is installed only when first needed, since many programs never have a second
 * thread. */
static void install_handler(void) {
  static bool is_installed;
  struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_RESTART};
  /* sigfillset leaves out the signal that cancels a thread, which would unwind the handler. */
  memset(&action.sa_mask, 0xff, sizeof action.sa_mask);
  if (!is_installed && sigaction(suspend_signal, &action, NULL))
    fail("cannot handle the signal that GC_set_suspend_signal gave");
  is_installed = true;
}

static void report_stall(uint64_t waited_ms) {
  LIST_EACH (struct mutator, mutator, &mutators)
    if (mutator->is_summoned)
      GC_err_printf("bibop: thread %ld has not stopped in %zu ms; it may have blocked signal %d\n",
                    mutator->thread->id, (size_t)waited_ms, suspend_signal);
}

/* Returns whether the signal was sent. It waits while the queue of signals is full. */
static bool send_signal(struct mutator *mutator) {
  install_handler();
  mutator->is_summoned = true;
  while (tgkill(getpid(), (pid_t)mutator->thread->id, suspend_signal)) {
    if (errno != EAGAIN) {
      mutator->has_vanished = true;
      return mutator->is_summoned = false;
    }
    os_await(&restarts, restarts, RETRY_NS);
  }
  return true;
}

/* A thread that is ending accepts the signal but never handles it. Returns how many signalled
 * threads have ended that way. */
static uint32_t forget_ended_threads(void) {
  uint32_t count = 0;
  LIST_EACH (struct mutator, mutator, &mutators)
    if (mutator != current && mutator_has_vanished(mutator) && mutator->is_summoned) {
      mutator->is_summoned = false;
      count++;
    }
  return count;
}

static void await_arrivals(uint32_t wanted) {
  uint64_t began = os_now_ns(), patience = world_patience_ms(&the_heap);
  for (uint32_t seen; (seen = __atomic_load_n(&arrivals, __ATOMIC_ACQUIRE)) != wanted;) {
    os_await(&arrivals, seen, RETRY_NS);
    if (__atomic_load_n(&arrivals, __ATOMIC_RELAXED) == seen) wanted -= forget_ended_threads();
    if (os_now_ns() - began < patience * 1000000) continue;
    report_stall(patience);
    patience *= 2;
  }
}

static bool is_to_be_stopped(const struct mutator *mutator) {
  return mutator != current && !mutator->has_vanished && !mutator->is_blocked &&
         !mutator->is_parked;
}

static void announce_each(GC_EventType event) {
  GC_on_thread_event_proc function = GC_get_on_thread_event();
  LIST_EACH (struct mutator, mutator, &mutators)
    if (function && is_to_be_stopped(mutator)) function(event, (void *)mutator->id);
}

void suspend_others(void) {
  assert_not_suspended();
  KEEP_ERRNO();
  uint32_t before = arrivals, count = 0;
  LIST_EACH (struct mutator, mutator, &mutators)
    if (is_to_be_stopped(mutator) && !mutator_has_vanished(mutator)) count += send_signal(mutator);
  if ((has_stopped_any = count > 0)) await_arrivals(before + count);
  if (BIBOP_CHECKS) others_are_suspended = true;
  announce_each(GC_EVENT_THREAD_SUSPENDED);
}

void suspend_end(void) {
  assert_suspended();
  if (BIBOP_CHECKS) others_are_suspended = false;
  __atomic_thread_fence(__ATOMIC_RELEASE);
  if (has_stopped_any) os_advance(&restarts);
  announce_each(GC_EVENT_THREAD_UNSUSPENDED);
}

void suspend_one(struct mutator *mutator) {
  assert_not_suspended();
  KEEP_ERRNO();
  uint32_t before = arrivals;
  mutator->is_parked = true;
  if (send_signal(mutator)) await_arrivals(before + 1);
}

void GC_stop_world_external(void) {
  lock();
  suspend_others();
}

void GC_start_world_external(void) {
  suspend_end();
  unlock();
}
