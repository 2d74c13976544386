/* Threads that are stopped at any instruction. */
#include "api/libgc/support.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

TestSuite(threads, .init = check_library, .timeout = 300);

static atomic_int stage;

static void await_stage(int wanted) {
  while (stage < wanted) usleep(200);
}

/* ---- A random program, whose objects say what they should hold ---- */

enum { SLOTS = 256 };

struct box {
  size_t words, seal;
  struct box *child;
  size_t rest[];
};

static _Atomic(struct box *) shared[SLOTS];

static size_t next_random(size_t *seed) {
  *seed = *seed * 6364136223846793005 + 1442695040888963407;
  return *seed >> 33;
}

static bool is_sealed(const struct box *box) {
  for (; box; box = box->child)
    for (size_t i = 0; i <= box->words; i++)
      if (box->rest[i] != (box->seal ^ ~i)) return false;
  return true;
}

static struct box *new_box(size_t *seed, bool has_child) {
  size_t choice = next_random(seed), words = choice % 200 ? choice % 40 : choice / 200 % 3000,
         bytes = sizeof(struct box) + (words + 1) * sizeof(size_t);
  struct box *box = has_child ? GC_malloc(bytes) : GC_malloc_atomic(bytes);
  if (choice % 7 == 0) box = GC_realloc(box, 3 * bytes);
  if (has_child && (box->seal || box->rest[words])) abort();
  *box = (struct box){words, next_random(seed), has_child ? new_box(seed, choice % 3 == 0) : NULL};
  for (size_t i = 0; i <= words; i++) box->rest[i] = box->seal ^ ~i;
  return box;
}

/* Boxes pass from thread to thread, so one frees what another has made. */
static void *shuffle(void *first_seed) {
  size_t seed = (size_t)first_seed;
  struct box *own[SLOTS] = {0};
  for (size_t step = 0; step < 150000 || stage == 1; step++) {
    struct box **slot = &own[next_random(&seed) % SLOTS];
    if (!is_sealed(*slot)) return "an object was lost";
    size_t choice = next_random(&seed);
    if (choice % 4 == 0) {
      *slot = atomic_exchange(&shared[choice / 4 % SLOTS], *slot);
      continue;
    }
    if (choice % 4 == 1) GC_free(*slot);
    if (choice % 4001 == 0) GC_gcollect();
    *slot = new_box(&seed, true);
  }
  return NULL;
}

Test(threads, several_allocate_free_and_collect_at_once) {
  pthread_t threads[4];
  for (size_t i = 0; i < 4; i++) threads[i] = start(shuffle, (void *)(i + 1));
  for (size_t i = 0; i < 4; i++) join(threads[i]);
  cr_assert_gt(GC_get_gc_no(), 50);
}

Test(threads, a_child_of_fork_goes_on_without_the_others) {
  stage = 1;
  pthread_t threads[] = {start(shuffle, (void *)1), start(shuffle, (void *)2)};
  struct node *list = new_list(1000);
  for (int i = 0; i < 15; i++) {
    pid_t child = fork();
    if (!child) {
      churn(12 * MIB);
      GC_gcollect();
      bool whole = is_whole(list, 1000);
      for (size_t k = 0; k < SLOTS; k++) whole &= is_sealed(shared[k]);
      _exit(!whole);
    }
    int status = -1;
    while (waitpid(child, &status, 0) != child) {
    }
    cr_assert_eq(status, 0);
  }
  stage = 2;
  for (size_t i = 0; i < 2; i++) join(threads[i]);
}

static void *free_shared(void *unused) {
  for (size_t i = 0; stage < 1; i++) GC_free(atomic_exchange(&shared[i % SLOTS], NULL));
  return unused;
}

Test(threads, what_one_frees_another_uses_again_with_no_collection) {
  pthread_t other = start(free_shared, NULL);
  GC_disable();
  for (size_t i = 0; i < 40000; i++) {
    while (shared[i % SLOTS]) usleep(50);
    shared[i % SLOTS] = GC_malloc(1000);
  }
  stage = 1;
  join(other);
  cr_assert_lt(GC_get_heap_size(), 4 * MIB);
}

/* ---- Coming and going ---- */

static void *pass_on(void *list) { return is_whole(list, 100) ? new_list(200) : NULL; }

Test(threads, an_argument_lives_until_it_arrives_and_a_result_until_it_is_joined) {
  pthread_t threads[20];
  for (size_t i = 0; i < 20; i++) {
    threads[i] = start(pass_on, new_list(100));
    collect();
  }
  churn(32 * MIB);
  for (size_t i = 0; i < 20; i++) {
    void *result = NULL;
    cr_assert(!GC_pthread_join(threads[i], &result) && is_whole(result, 200));
  }
}

/* Holds a list on its stack while the first thread makes garbage. */
static void *hold(void *unused) {
  (void)unused;
  struct node *list = new_list(1000);
  stage = 1;
  await_stage(2);
  return is_whole(list, 1000) ? NULL : "the list was lost";
}

static void disturb(pthread_t thread) {
  await_stage(1);
  collect();
  churn(32 * MIB);
  stage = 2;
  join(thread);
}

static void *register_and_hold(struct GC_stack_base *base, void *unused) {
  if (GC_thread_is_registered() || GC_register_my_thread(base) != GC_SUCCESS ||
      GC_register_my_thread(base) != GC_DUPLICATE)
    abort();
  void *message = hold(unused);
  GC_unregister_my_thread();
  return GC_thread_is_registered() ? "it is still registered" : message;
}

static void *register_by_hand(void *unused) {
  return GC_call_with_stack_base(register_and_hold, unused);
}

Test(threads, one_that_was_started_plainly_may_register) {
  pthread_t thread;
  GC_INIT();
  GC_allow_register_threads();
  cr_assert(!pthread_create(&thread, NULL, register_by_hand, NULL));
  await_stage(1);
  collect();
  churn(32 * MIB);
  stage = 2;
  void *message = "";
  cr_assert(!pthread_join(thread, &message) && !message);
  collect();
}

Test(threads, one_that_never_registers_is_seen_once_it_allocates) {
  BIBOP_ONLY();
  pthread_t thread;
  cr_assert(!pthread_create(&thread, NULL, hold, NULL));
  disturb(thread);
  collect();
}

static void *hold_with_signals_blocked(void *unused) {
  sigset_t all;
  sigfillset(&all);
  GC_pthread_sigmask(SIG_BLOCK, &all, NULL);
  return hold(unused);
}

Test(threads, the_wrapper_leaves_the_stopping_signal_unblocked) {
  disturb(start(hold_with_signals_blocked, NULL));
  cr_assert(GC_get_suspend_signal() > 0 && GC_get_thr_restart_signal() > 0);
}

static void *sleep_for_good(void *unused) {
  for (struct node *list = new_list(10); is_whole(list, 10);) pause();
  return unused;
}

Test(threads, a_collection_may_meet_one_that_is_being_cancelled) {
  for (int i = 0; i < 200; i++) {
    pthread_t thread = start(sleep_for_good, NULL);
    void *result = NULL;
    usleep((useconds_t)i);
    GC_pthread_cancel(thread);
    GC_gcollect();
    cr_assert(!GC_pthread_join(thread, &result) && result == PTHREAD_CANCELED);
  }
}

/* ---- Blocking, and other stacks ---- */

static void *make_list(void *unused) {
  (void)unused;
  struct node *list = new_list(1000);
  churn(16 * MIB);
  return is_whole(list, 1000) ? NULL : "the inner list was lost";
}

/* A signal would cut a sleep short. */
static void *sleep_blocked(void *unused) {
  void *message = GC_call_with_gc_active(make_list, unused);
  for (stage = 1; stage < 2;)
    if (usleep(1000)) message = "it was interrupted";
  return message;
}

static void *hold_and_block(void *unused) {
  struct node *list = new_list(1000);
  void *message = GC_do_blocking(sleep_blocked, unused);
  return is_whole(list, 1000) ? message : "the list was lost";
}

Test(threads, a_blocked_one_keeps_its_objects_and_gets_no_signal) {
  disturb(start(hold_and_block, NULL));
}

static void *elsewhere_message;

static void hold_elsewhere(int number) {
  (void)number;
  elsewhere_message = hold(NULL);
}

static void *hold_in_a_handler(void *unused) {
  (void)unused;
  struct node *list = new_list(500);
  stack_t other = {.ss_sp = malloc(MIB), .ss_size = MIB}, before;
  sigaltstack(&other, &before);
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = hold_elsewhere, .sa_flags = SA_ONSTACK},
            NULL);
  (void)raise(SIGUSR1);
  sigaltstack(&before, NULL);
  free(other.ss_sp);
  return is_whole(list, 500) ? elsewhere_message : "the outer list was lost";
}

Test(threads, one_that_is_on_its_signal_stack_keeps_the_objects_of_both) {
  BIBOP_ONLY();
  disturb(start(hold_in_a_handler, NULL));
}

static APART bool hold_all_the_way_down(size_t depth) {
  struct node *volatile lists[128] = {new_list(2)};
  if (!depth) churn(32 * MIB);
  return (!depth || hold_all_the_way_down(depth - 1)) && is_whole(lists[0], 2);
}

Test(threads, a_stack_may_outgrow_the_limit_that_it_began_with, .disabled = SANITIZED) {
  struct rlimit limit;
  cr_assert(!getrlimit(RLIMIT_STACK, &limit) &&
            !setrlimit(RLIMIT_STACK, &(struct rlimit){MIB, limit.rlim_max}));
  GC_INIT();
  cr_assert(!setrlimit(RLIMIT_STACK, &limit) && hold_all_the_way_down(3000));
}

static char *coroutine_stack;

static void *set_bottom(void *base) {
  GC_set_stackbottom(NULL, base);
  return NULL;
}

static void run_coroutine(void) {
  struct GC_stack_base before;
  GC_get_my_stackbottom(&before);
  GC_call_with_alloc_lock(set_bottom, &(struct GC_stack_base){coroutine_stack + MIB});
  elsewhere_message = make_list(NULL);
  GC_call_with_alloc_lock(set_bottom, &before);
}

Test(threads, a_coroutines_stack_is_scanned_up_to_the_bottom_that_it_gives, .disabled = SANITIZED) {
  ucontext_t outer, inner;
  GC_INIT();
  getcontext(&inner);
  inner.uc_stack = (stack_t){.ss_sp = coroutine_stack = malloc(MIB), .ss_size = MIB};
  inner.uc_link = &outer;
  makecontext(&inner, run_coroutine, 0);
  elsewhere_message = "it did not run";
  swapcontext(&outer, &inner);
  cr_assert_null(elsewhere_message);
}

static void run_unannounced(void) { elsewhere_message = make_list(NULL); }

static void expect_coroutine_to_keep_its_list(void *stack) {
  ucontext_t outer, inner;
  getcontext(&inner);
  inner.uc_stack = (stack_t){.ss_sp = stack, .ss_size = 100 * KIB};
  inner.uc_link = &outer;
  makecontext(&inner, run_unannounced, 0);
  elsewhere_message = "it did not run";
  swapcontext(&outer, &inner);
  cr_assert_null(elsewhere_message);
}

Test(threads, so_is_one_that_nobody_has_announced, .disabled = SANITIZED) {
  BIBOP_ONLY();
  GC_INIT();
  expect_coroutine_to_keep_its_list(coroutine_stack = malloc(100 * KIB));
  expect_coroutine_to_keep_its_list(GC_malloc_atomic(100 * KIB));
  char *fenced = mmap(NULL, MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  cr_assert(!mprotect(fenced, 128 * KIB, PROT_READ | PROT_WRITE));
  expect_coroutine_to_keep_its_list(fenced);
}

static void *start_again(void *unused) {
  GC_INIT();
  return GC_thread_is_registered() ? "it was registered" : unused;
}

Test(threads, a_second_start_registers_no_thread_and_takes_no_lock) {
  pthread_t thread;
  void *message = NULL;
  GC_INIT();
  cr_assert(!pthread_create(&thread, NULL, start_again, NULL) && !pthread_join(thread, &message));
  cr_assert_null(message);
  cr_assert(GC_call_with_alloc_lock(start_again, NULL));
}

static void *fork_with_signals_blocked(void *unused) {
  sigset_t all, before;
  sigfillset(&all);
  for (size_t i = 0; i < 50; i++) {
    struct node *list = new_list(1000);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    pid_t child = fork();
    if (!child) {
      GC_enable();
      churn(MIB);
      collect();
      _exit(!is_whole(list, 1000));
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    int status = -1;
    if (waitpid(child, &status, 0) != child || status) return "a child failed";
  }
  return unused;
}

Test(threads, two_may_fork_with_every_signal_blocked, .disabled = SANITIZED) {
  GC_set_handle_fork(1);
  GC_INIT();
  GC_disable();
  pthread_t first = start(fork_with_signals_blocked, NULL);
  join(start(fork_with_signals_blocked, NULL));
  join(first);
}

static _Atomic GC_hidden_pointer doomed;

static void *look_up_doomed(void *unused) {
  while (!stage) {
    char *address = GC_REVEAL_POINTER(doomed), *base = GC_base(address);
    if (base > address) return "the base lies beyond the address";
  }
  return unused;
}

Test(threads, looking_up_an_address_is_safe_while_its_object_is_swept) {
  BIBOP_ONLY();
  pthread_t thread = start(look_up_doomed, NULL);
  for (size_t i = 0; i < 300; i++) {
    doomed = GC_HIDE_POINTER((char *)GC_malloc_atomic(8 * MIB) + 4 * MIB);
    GC_gcollect_and_unmap();
  }
  stage = 1;
  join(thread);
}

static void collect_on_signal(int number) {
  (void)number;
  churn(16 * MIB);
  collect();
}

static APART bool keeps_a_list_through_a_signal(void) {
  struct node *volatile list = new_list(1000);
  wipe_stack();
  (void)raise(SIGUSR1);
  return is_whole(list, 1000);
}

Test(threads, a_signal_stack_may_lie_within_the_threads_own, .disabled = SANITIZED) {
  BIBOP_ONLY();
  char other[256 * KIB];
  struct sigaction action = {.sa_handler = collect_on_signal, .sa_flags = SA_ONSTACK};
  GC_INIT();
  cr_assert(!sigaltstack(&(stack_t){.ss_sp = other, .ss_size = sizeof other}, NULL) &&
            !sigaction(SIGUSR1, &action, NULL));
  cr_assert(keeps_a_list_through_a_signal());
  cr_assert(!sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL));
}
