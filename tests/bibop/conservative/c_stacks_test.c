/* The stacks of other threads, and of coroutines. */
#include "support/rungs.h"

#include <bibop_conservative.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <ucontext.h>

TestSuite(c_stacks, .fini = close_heap, .timeout = 300);

/* ---- Threads ---- */

static atomic_int stage;
static _Thread_local struct node *volatile in_thread_local;

static NEVER_INLINE void enter_blocking(void) {
  volatile char frame[300] = {0};
  bibop_block(t, true);
  (void)frame[0];
}

static NEVER_INLINE void fill_thread_local(void) { in_thread_local = new_nodes(80); }

/* Once blocked, it overwrites the frames that saved its registers. */
static void *hold_while_stopped(void *blocks) {
  t = bibop_attach(heap);
  fill_thread_local();
  struct node *a = new_nodes(10), *b = new_nodes(20), *c = new_nodes(30), *d = new_nodes(40),
              *e = new_nodes(50), *f = new_nodes(60);
  wipe_stack();
  if (blocks) enter_blocking();
  for (stage = 1; stage == 1; wipe_stack())
    if (!blocks) require(bibop_poll(t));
  bibop_block(t, false);
  const struct node *all[] = {a, b, c, d, e, f};
  for (long i = 0; i < 6; i++) check_nodes(all[i], 10 * (i + 1));
  check_nodes(in_thread_local, 80);
  bibop_detach(t);
  return NULL;
}

static void join(pthread_t other) {
  bibop_block(t, true);
  pthread_join(other, NULL);
  bibop_block(t, false);
}

static void collect_beside(void *blocks) {
  pthread_t other;
  stage = 0;
  cr_assert_eq(pthread_create(&other, NULL, hold_while_stopped, blocks), 0);
  while (!stage) require(bibop_poll(t));
  shake();
  stage = 2;
  join(other);
}

static void collect_beside_a_poller(void) { collect_beside(NULL); }
static void collect_beside_a_blocker(void) { collect_beside(&stage); }

Test(c_stacks, a_thread_at_a_safepoint_keeps_its_objects) { on_each_rung(collect_beside_a_poller); }

Test(c_stacks, so_does_one_whose_wrapper_blocked_and_returned) {
  on_each_rung(collect_beside_a_blocker);
}

static NEVER_INLINE void put_result(struct node **result) { *result = new_nodes(100); }

static void *work_for(void *result) {
  t = bibop_attach(heap);
  while (!stage) require(bibop_poll(t));
  put_result(result);
  shake();
  bibop_detach(t);
  return NULL;
}

static void await_result(void) {
  struct node *result = NULL;
  pthread_t other;
  stage = 0;
  cr_assert_eq(pthread_create(&other, NULL, work_for, &result), 0);
  bibop_block(t, true);
  stage = 1;
  pthread_join(other, NULL);
  bibop_block(t, false);
  check_nodes(result, 100);
}

Test(c_stacks, another_thread_may_write_a_blocked_ones_variable) { on_each_rung(await_result); }

static NEVER_INLINE void take_address(struct node **variable) { *variable = new_nodes(10); }

/* AddressSanitizer puts such variables on its fake stack. */
static NEVER_INLINE void hold_by_address(int depth) {
  struct node *lists[2];
  take_address(&lists[depth % 2]);
  if (depth)
    hold_by_address(depth - 1);
  else
    shake();
  check_nodes(lists[depth % 2], 10);
}

static void hold_deeply(void) { hold_by_address(3000); }

Test(c_stacks, variables_whose_addresses_are_taken_are_roots) { on_each_rung(hold_deeply); }

/* ---- Coroutines ---- */

enum { COROUTINES = 20, STACK_BYTES = 256 * 1024 };

static struct coroutine {
  ucontext_t context, caller;
  bibop_c_stack *stack;
  void *memory;
  bool has_ended;
} * running;

static bool names_roots;

static NEVER_INLINE void announce(bibop_c_stack *to) { require(bibop_switch_c_stack(t, to)); }

static NEVER_INLINE void yield(void) {
  announce(NULL);
  swapcontext(&running->context, &running->caller);
}

static NEVER_INLINE void resume(struct coroutine *coroutine) {
  running = coroutine;
  announce(coroutine->stack);
  swapcontext(&coroutine->caller, &coroutine->context);
}

static NEVER_INLINE void hold_unnamed(void) {
  struct node *a = new_nodes(10), *b = new_nodes(20), *c = new_nodes(30);
  yield();
  shake();
  yield();
  check_nodes(a, 10), check_nodes(b, 20), check_nodes(c, 30);
}

static NEVER_INLINE void hold_named(void) {
  struct node *list = new_nodes(10);
  BIBOP_ROOTS(t, list);
  yield();
  shake();
  yield();
  check_nodes(list, 10);
}

static void run_coroutine(void) {
  (names_roots ? hold_named : hold_unnamed)();
  running->has_ended = true;
  announce(NULL);
}

static NEVER_INLINE void make_coroutine(struct coroutine *coroutine, void (*run)(void)) {
  getcontext(&coroutine->context);
  coroutine->memory = calloc(1, STACK_BYTES);
  coroutine->context.uc_stack = (stack_t){.ss_sp = coroutine->memory, .ss_size = STACK_BYTES};
  coroutine->context.uc_link = &coroutine->caller;
  makecontext(&coroutine->context, run, 0);
  require((coroutine->stack = bibop_add_c_stack(t, coroutine->memory, STACK_BYTES)));
}

static void *resume_all(void *all) {
  t = bibop_attach(heap);
  for (size_t i = 0; i < COROUTINES; i++) resume((struct coroutine *)all + i);
  bibop_detach(t);
  return NULL;
}

/* The contexts are in malloc memory, which is not read. Each coroutine ends on another thread. */
static void run_coroutines(void) {
  struct coroutine *all = calloc(COROUTINES, sizeof *all);
  struct node *unnamed = names_roots ? NULL : new_nodes(40), *named = new_nodes(50);
  BIBOP_ROOTS(t, named);
  cr_assert(all);
  for (size_t i = 0; i < COROUTINES; i++) make_coroutine(&all[i], run_coroutine);
  for (int round = 0; round < 2; round++, shake()) resume_all(all);
  pthread_t other;
  cr_assert_eq(pthread_create(&other, NULL, resume_all, all), 0);
  join(other);
  check_nodes(named, 50);
  check_nodes(unnamed, names_roots ? 0 : 40);
  for (size_t i = 0; i < COROUTINES; i++) {
    cr_assert(all[i].has_ended && bibop_remove_c_stack(t, all[i].stack));
    free(all[i].memory);
  }
  free(all);
  shake();
}

#define NOT_UNDER_THREAD_SANITIZER()                                                               \
  if (THREAD_SANITIZED) cr_skip_test("ThreadSanitizer needs a switch announced to it as well")

Test(c_stacks, suspended_coroutines_keep_their_objects) {
  NOT_UNDER_THREAD_SANITIZER();
  on_each_rung(run_coroutines);
}

Test(c_stacks, and_their_scopes_in_a_precise_heap) {
  NOT_UNDER_THREAD_SANITIZER();
  open_plain((bibop_options){0}, "verify");
  names_roots = true;
  run_coroutines();
}

static void collect_unannounced(void) {
  cr_assert_not(bibop_collect(t, BIBOP_OLDEST));
  expect_error(BIBOP_ERROR_ARGUMENT, "bibop_switch_c_stack");
  cr_assert_not(bibop_switch_c_stack(t, running->stack));
}

Test(c_stacks, nothing_is_collected_on_a_stack_that_was_not_announced) {
  NOT_UNDER_THREAD_SANITIZER();
  open_plain((bibop_options){0}, "conservative verify");
  static struct coroutine coroutine;
  struct node *list = new_nodes(10);
  make_coroutine(running = &coroutine, collect_unannounced);
  swapcontext(&coroutine.caller, &coroutine.context);
  shake();
  check_nodes(list, 10);
  cr_assert_null(bibop_add_c_stack(t, NULL, STACK_BYTES));
  cr_assert(bibop_remove_c_stack(t, coroutine.stack));
  free(coroutine.memory);
}
