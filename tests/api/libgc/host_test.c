/* The library is a guest: it leaves the program's state alone, takes any setting, and holds nobody
 * up for good. */
#include "api/libgc/support.h"

#include <errno.h>
#include <fenv.h>
#include <limits.h>
#include <sched.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

TestSuite(host, .init = check_library, .timeout = 300);

static atomic_int stage;

static void await_stage(int wanted) {
  while (stage < wanted) usleep(200);
}

/* A hang in the child ends by an alarm. */
static void expect_success_in_child(void (*run)(void)) {
  pid_t child = fork();
  if (!child) {
    alarm(20);
    run();
    _exit(0);
  }
  int status = -1;
  while (waitpid(child, &status, 0) != child) {
  }
  cr_assert_eq(status, 0);
}

/* ---- errno, and floating-point flags ---- */

#define KEEPS_ERRNO(call)                                                                          \
  do {                                                                                             \
    errno = EDOM;                                                                                  \
    (void)(call);                                                                                  \
    cr_assert_eq(errno, EDOM);                                                                     \
  } while (0)

Test(host, starting_keeps_errno) {
  BIBOP_ONLY();
  KEEPS_ERRNO(GC_disable());
  KEEPS_ERRNO(GC_init());
}

/* The first thread's stack is looked up in a file. */
Test(host, registering_keeps_errno_when_no_file_can_be_opened) {
  BIBOP_ONLY();
  struct rlimit limit;
  cr_assert(!getrlimit(RLIMIT_NOFILE, &limit) &&
            !setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, limit.rlim_max}));
  errno = EDOM;
  GC_get_stack_base(&(struct GC_stack_base){0});
  GC_init();
  int error = errno;
  cr_assert(!setrlimit(RLIMIT_NOFILE, &limit) && error == EDOM);
}

Test(host, a_message_that_cannot_be_written_keeps_errno) {
  BIBOP_ONLY();
  GC_INIT();
  close(STDOUT_FILENO);
  close(STDERR_FILENO);
  KEEPS_ERRNO(GC_dump());
}

Test(host, reading_settings_and_logging_raise_no_floating_point_flag) {
  BIBOP_ONLY();
  setenv("GC_INITIAL_HEAP_SIZE", "1.1M", true);
  setenv("GC_PRINT_STATS", "1", true);
  capture_begin();
  feclearexcept(FE_ALL_EXCEPT);
  churn(8 * MIB);
  collect();
  int raised = fetestexcept(FE_ALL_EXCEPT);
  cr_assert_str_not_empty(capture_end());
  cr_assert_eq(raised, 0);
}

static void *set_errno(void *unused) { return errno = ERANGE, unused; }

Test(host, a_blocking_call_hands_back_its_errno) {
  GC_INIT();
  GC_do_blocking(set_errno, NULL);
  cr_assert_eq(errno, ERANGE);
}

/* ---- Settings, and running out of memory ---- */

Test(host, the_greatest_numbers_of_retries_still_allocate_and_still_fail) {
  BIBOP_ONLY();
  GC_set_warn_proc(GC_ignore_warn_proc);
  GC_set_max_heap_size(2 * MIB);
  for (GC_word less = 0; less < 3; less++) {
    GC_set_max_retries((GC_word)-1 - less);
    for (int i = 0; i < 100; i++) cr_assert(GC_malloc_atomic(100 * KIB));
    cr_assert_null(GC_malloc(4 * MIB));
  }
}

Test(host, the_least_and_greatest_settings_leave_it_working) {
  BIBOP_ONLY();
  static const size_t values[] = {0, 1, SIZE_MAX / 3 * 2, SIZE_MAX};
  struct node *list = new_list(1000);
  for (size_t i = 0; i < 16; i++) {
    GC_set_free_space_divisor(values[i % 4]);
    GC_set_min_bytes_allocd(values[i / 4]);
    GC_set_max_heap_size(i % 3 ? SIZE_MAX : 0);
    churn(MIB);
    collect();
    cr_assert(GC_expand_hp(0) && !GC_expand_hp(SIZE_MAX) && is_whole(list, 1000));
  }
}

static jmp_buf escape;

static void *raise_error(size_t bytes) {
  (void)bytes;
  longjmp(escape, 1);
}

static void *collect_once(void *unused) { return GC_gcollect(), unused; }

static APART void fill_heap(size_t bytes) {
  for (void **list = NULL, **next;; list = next) {
    next = GC_malloc(bytes);
    if (!next) abort();
    *next = list;
    GC_reachable_here(next);
  }
}

Test(host, a_handler_for_lack_of_memory_may_leave_by_longjmp) {
  BIBOP_ONLY();
  static const size_t sizes[] = {16, 3000, 100 * KIB, SIZE_MAX};
  GC_INIT();
  GC_set_warn_proc(GC_ignore_warn_proc);
  GC_set_max_heap_size(4 * MIB);
  GC_set_oom_fn(raise_error);
  for (volatile size_t i = 0; i < 8; i++) {
    pthread_t thread;
    if (!setjmp(escape)) fill_heap(sizes[i % 4]);
    cr_assert(!GC_pthread_create(&thread, NULL, collect_once, NULL) &&
              !GC_pthread_join(thread, NULL));
  }
}

/* ---- fork, and threads that end ---- */

static void *hold_lock_a_while(void *unused) {
  stage = 1;
  usleep(50000);
  return unused;
}

static void *take_lock(void *unused) { return GC_call_with_alloc_lock(hold_lock_a_while, unused); }

Test(host, fork_waits_for_the_lock_even_before_any_thread_has_registered) {
  BIBOP_ONLY();
  pthread_t thread;
  cr_assert(!pthread_create(&thread, NULL, take_lock, NULL));
  await_stage(1);
  expect_success_in_child(GC_gcollect);
  cr_assert(!pthread_join(thread, NULL));
}

static pthread_key_t key;

/* No round of destructors is left in which the library could learn that the thread has ended.
 * glibc blocks signals as a thread ends, and this does so sooner. */
static void allocate_in_the_last_round(void *round) {
  if ((uintptr_t)round < PTHREAD_DESTRUCTOR_ITERATIONS) {
    pthread_setspecific(key, (char *)round + 1);
    return;
  }
  sigset_t all;
  GC_reachable_here(GC_malloc(16));
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, NULL);
  stage = 1;
  await_stage(2);
}

static void *end_late(void *unused) {
  pthread_setspecific(key, (void *)1);
  return unused;
}

static void let_it_end(GC_EventType event) {
  if (event == GC_EVENT_PRE_STOP_WORLD) stage = 2;
}

static void *collect_as_it_ends(void *unused) {
  await_stage(1);
  GC_set_on_collection_event(let_it_end);
  GC_gcollect();
  GC_gcollect();
  _exit(0);
  return unused;
}

static void end_another_thread(void) {
  pthread_t thread;
  GC_INIT();
  if (pthread_key_create(&key, allocate_in_the_last_round) ||
      pthread_create(&thread, NULL, end_late, NULL))
    abort();
  collect_as_it_ends(NULL);
}

/* The kernel goes on taking signals for the first thread after it has ended. */
static void end_the_first_thread(void) {
  pthread_t thread;
  GC_INIT();
  if (pthread_key_create(&key, allocate_in_the_last_round) ||
      pthread_create(&thread, NULL, collect_as_it_ends, NULL))
    abort();
  pthread_exit(end_late(NULL));
}

Test(host, a_collection_does_not_wait_for_a_thread_that_has_ended, .disabled = SANITIZED) {
  BIBOP_ONLY();
  expect_success_in_child(end_another_thread);
}

Test(host, a_collection_does_not_wait_for_a_first_thread_that_has_ended, .disabled = SANITIZED) {
  BIBOP_ONLY();
  expect_success_in_child(end_the_first_thread);
}

/* ---- Taking turns ---- */

enum { MOST_COLLECTIONS = 1000 };

static void *collect_again_and_again(void *unused) {
  while (!stage && GC_get_gc_no() < MOST_COLLECTIONS) GC_gcollect();
  return unused;
}

/* On one core the scheduler would often hand the lock over, and hide the fault. */
static void keep_apart(pthread_t first, pthread_t second) {
  cpu_set_t usable, one;
  if (sched_getaffinity(0, sizeof usable, &usable) || CPU_COUNT(&usable) < 2) return;
  for (int core = 0, placed = 0; placed < 2; core++) {
    if (!CPU_ISSET(core, &usable)) continue;
    CPU_ZERO(&one);
    CPU_SET(core, &one);
    pthread_setaffinity_np(placed++ ? second : first, sizeof one, &one);
  }
}

static void *nap(void *woke_in) {
  usleep(1000);
  *(GC_word *)woke_in = GC_get_gc_no();
  return NULL;
}

Test(host, a_thread_that_wakes_gets_its_turn_while_another_keeps_collecting) {
  BIBOP_ONLY();
  pthread_t thread;
  struct node *list = new_list(200000);
  cr_assert(!GC_pthread_create(&thread, NULL, collect_again_and_again, NULL));
  keep_apart(pthread_self(), thread);
  GC_word missed = 0, woke_in = 0;
  for (int i = 0; i < 20; i++) {
    GC_do_blocking(nap, &woke_in);
    missed += GC_get_gc_no() - woke_in;
  }
  stage = 1;
  cr_assert(!GC_pthread_join(thread, NULL) && is_whole(list, 200000));
  cr_assert(missed < 200 && woke_in < MOST_COLLECTIONS, "it missed %lu of %lu", missed, woke_in);
}
