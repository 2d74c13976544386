/* A thread that the collector knows, and the cells that it holds.
 *
 * Note [Busy threads]
 * A signal can stop a thread anywhere, but allocation changes the thread's blocks with no lock. So
 * it does that between mutator_begin and mutator_end, while the thread is "busy". The handler then
 * only records the signal, and mutator_end raises it again. A stopped thread is therefore never
 * busy, and its blocks can be taken from it.
 *
 * Note [Forking]
 * The child of a fork takes over the blocks of the threads that it lacks. Those cannot be stopped
 * first, since programs block every signal around fork. So a thread holds its cache while it takes
 * a block, and the thread that forks holds them all. A list of freed cells changes with one store.
 * A row does not, so the child leaves a busy thread's rows as garbage; a row is cleared before it
 * stops being free. */
#ifndef API_LIBGC_THREADS_MUTATOR_H
#define API_LIBGC_THREADS_MUTATOR_H

#include "bibop/classes/thread_cache.h"

/* A cell that GC_free has been given, and that still counts as in use. */
struct freed {
  struct freed *next;
};

/* Where to scan the stack of a thread that is stopped or blocked. */
struct frames {
  uintptr_t top;
  uintptr_t registers_end; /* they are saved from `top` to here */
  uintptr_t other_end;     /* of the signal stack, if `top` is in that */
};

struct mutator {
  struct link link;
  struct thread *thread;
  struct bin *bins; /* those of its thread cache */
  volatile bool is_busy;
  volatile bool owes_stop;   /* the signal came while it was busy */
  volatile bool is_summoned; /* it has been sent the signal, and has not yet stopped */
  bool is_blocked;           /* in GC_do_blocking, where it need not be stopped */
  bool is_cache_held;        /* see Note [Forking] */
  bool is_held;              /* by GC_suspend_thread */
  bool is_parked;            /* and so waits in the signal's handler */
  uint32_t releases;         /* by GC_resume_thread */
  pthread_t id;
  const void *thread_locals; /* from os_name_thread_locals */
  void *fake_stack;          /* AddressSanitizer's, or NULL */
  bool has_vanished;         /* it has ended without unregistering */
  pthread_mutex_t life;      /* robust, and held by the thread, so the kernel reports its death */
  bool stack_grows;          /* then stack_low is only as low as it has been seen to be mapped */
  struct frames frames;
  char **bottom, *own_bottom;      /* `bottom` points at GC_stackbottom or own_bottom */
  uintptr_t stack_low, stack_high; /* as the system has them */
  unsigned exit_rounds, refills;
  /* The stack frame that is running finalizers automatically, and GC_gc_no when it began. */
  uintptr_t finalizing_frame, finalizing_since;
  size_t freed_bytes;      /* about what these lists hold */
  size_t unreported_freed; /* bytes that are not yet in `explicitly_freed` */
  struct freed *freed[BIN_COUNT];
};

extern _Thread_local struct mutator *current __attribute__((tls_model("initial-exec")));
extern struct link mutators;
extern size_t explicitly_freed; /* bytes, since the last collection */

/* See Note [Busy threads]. The lock will do as well, since no collection can begin without it. */
#define assert_busy(mutator) assert_that((mutator)->is_busy, "the thread is busy")
#define assert_busy_or_locked(mutator)                                                             \
  assert_that((mutator)->is_busy || os_holds(&(mutator)->thread->heap->lock),                      \
              "the thread is busy, or holds the heap's lock")

/* See Note [Forking]. */
static inline bool mutator_try_to_hold_cache(struct mutator *mutator) {
  return !__atomic_exchange_n(&mutator->is_cache_held, true, __ATOMIC_ACQUIRE);
}

static inline void mutator_release_cache(struct mutator *mutator) {
  __atomic_store_n(&mutator->is_cache_held, false, __ATOMIC_RELEASE);
}

/* The rest are called with the heap's lock. */

/* Sets `current`, or returns false if there is no memory. */
bool mutator_join(void);
void mutator_leave(struct mutator *mutator);

/* In the child of a fork, for the thread that goes on. */
void mutator_follow_fork(void);

/* Whether another thread has ended without unregistering. That happens to one that first allocates
 * in its last round of thread-specific destructors. */
bool mutator_has_vanished(struct mutator *mutator);

/* A freed cell goes back to its block. While that is a thread's, it waits on a shared list instead,
 * from which any thread may take it. */
void mutator_share_cell(struct freed *cell);
void mutator_share_freed(struct mutator *mutator);
void mutator_take_shared(struct mutator *mutator, size_t bin);

/* With the world stopped: takes back every block, and every free cell. */
void mutator_return_all(void);

/* For the calling thread: takes back the rest of one bin's row. */
void mutator_return_row(struct bin *bin);

#endif
