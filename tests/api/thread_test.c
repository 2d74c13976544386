/* Threads: safepoints, blocking, exit and fork. */
#include "support/threads.h"

#include <bibop_code.h>
#include <bibop_weak.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

TestSuite(thread, .fini = close_heap, .timeout = 120);

static int channel[2];

static void *read_and_call_back(void *unused) {
  (void)unused;
  t = bibop_attach(heap);
  bibop_value list = new_list(50), was = list;
  BIBOP_ROOTS(t, list);
  bibop_block(t, true);
  stage = 1;
  char byte = 0;
  ssize_t got = read(channel[0], &byte, 1);
  /* A callback finds its thread again, and leaves it as it was. */
  bibop_thread *inner = bibop_attach(heap);
  bool was_blocked = bibop_block(inner, false);
  churn(MIB);
  bibop_block(inner, was_blocked);
  bibop_detach(inner);
  bool refused = !bibop_collect(t, 0);
  if (!bibop_block(t, false) || inner != t || !refused)
    return "the callback changed the thread's state";
  check_list(list, 50);
  return got != 1                        ? "the read was interrupted"
         : list == was && !is_realtime() ? "nothing moved"
                                         : NULL;
}

Test(thread, one_that_is_blocked_in_read_holds_nobody_up_and_can_call_back) {
  open_heap("nursery=64K verify");
  cr_assert_eq(pipe(channel), 0);
  pthread_t reader = start(read_and_call_back, NULL);
  await_stage(1);
  churn(8 * MIB);
  cr_assert_geq(stats().collections, 100);
  cr_assert_eq(write(channel[1], "x", 1), 1);
  join(reader);
}

static bibop_error reported;

static void note_stall(void *data, const bibop_error *fault) {
  (void)data;
  reported = *fault;
  stage = 2;
}

static void *spin_without_polling(void *unused) {
  (void)unused;
  pthread_setname_np(pthread_self(), "spinner");
  t = bibop_attach(heap);
  stage = 1;
  while (stage < 2) {
  }
  return bibop_poll(t) ? NULL : "the poll failed";
}

Test(thread, one_that_reaches_no_safepoint_is_named) {
  open_with((bibop_options){.format = bibop_scheme_format(), .on_fault = note_stall},
            "stall-ms=20");
  pthread_t spinner = start(spin_without_polling, NULL);
  await_stage(1);
  collect(0);
  cr_assert_eq(reported.status, BIBOP_ERROR_STALLED);
  expect_text(reported.message, "(\"spinner\") has not reached a safepoint");
  join(spinner);
}

static void *store_and_exit(void *handle) {
  t = bibop_attach(heap);
  bibop_value list = new_list(20);
  BIBOP_ROOTS(t, list);
  bibop_store(t, &CAR(bibop_handle_get(handle)), list);
  pthread_exit(NULL);
}

Test(thread, one_that_exits_is_detached_and_its_stores_are_kept) {
  open_heap("verify");
  bibop_handle *old = bibop_handle_new(t, cons(NIL, NIL));
  collect(BIBOP_OLDEST);
  for (int i = 0; i < 50; i++) {
    join(start(store_and_exit, old));
    collect(0);
    check_list(CAR(bibop_handle_get(old)), 20);
  }
}

enum { FIBERS = 100000, RUNNERS = 3, TURNS = 4 };

static bibop_value fibers;
static const struct {
  uint64_t live;
  uint32_t words, code_offset;
} fields = {1 << 1, 2, 0};

/* Takes each fiber that no other thread is running, and makes its list one cell longer. */
static void *run_fibers(void *offset) {
  t = bibop_attach(heap);
  bibop_stack *stack = bibop_stack_new(t, 0, NULL);
  for (size_t turn = 0; turn < (size_t)TURNS * FIBERS; turn++) {
    size_t i = (turn + (size_t)offset) % FIBERS;
    bibop_value fiber = 0;
    while ((fiber = bibop_exchange(t, &slots_of(fibers)[i], NIL)) == NIL) bibop_poll(t);
    if (!bibop_stack_resume(t, stack, fiber)) return "cannot resume";
    if (!bibop_stack_underflow(t, stack)) {
      stack->base[1] = NIL;
      *(stack->top += 2) = (bibop_value)(&fields + 1);
    }
    bibop_value longer = cons(bibop_fixnum((intptr_t)i), stack->base[1]);
    stack->base[1] = longer;
    if (!bibop_stack_capture(t, stack)) return "cannot capture";
    bibop_exchange(t, &slots_of(fibers)[i], stack->rest);
  }
  bibop_stack_free(t, stack);
  return NULL;
}

Test(thread, fibers_that_hold_the_only_references_move_between_threads) {
  open_heap("workers=2");
  cr_assert(bibop_add_roots(t, "fibers", &fibers, 1));
  fibers = new_vector(FIBERS);
  pthread_t runners[RUNNERS];
  for (size_t i = 0; i < RUNNERS; i++)
    runners[i] = start(run_fibers, (void *)(i * FIBERS / RUNNERS));
  for (size_t i = 0; i < RUNNERS; i++) join(runners[i]);
  verify();
  bibop_stack *stack = bibop_stack_new(t, 0, NULL);
  for (intptr_t i = 0; i < FIBERS; i++) {
    int cells = 0;
    if (bibop_stack_resume(t, stack, slots_of(fibers)[i]) && bibop_stack_underflow(t, stack))
      for (bibop_value list = stack->base[1]; list != NIL && CAR(list) == bibop_fixnum(i);
           list = CDR(list))
        cells++;
    if (cells != RUNNERS * TURNS) cr_assert_fail("fiber %zd has %d cells", i, cells);
  }
}

static void *churn_until_told(void *unused) {
  (void)unused;
  t = bibop_attach(heap);
  for (stage = 1; stage < 2;) check_list(new_list(1000), 1000);
  return NULL;
}

static bool collects_in_parallel(const bibop_value *tree, const bibop_value *code) {
  uint64_t helped = stats().helped_bytes;
  for (int i = 0; i < 3; i++) collect(BIBOP_OLDEST);
  return bibop_verify(t) && (is_realtime() ? stats().scheduling : stats().helped_bytes > helped) &&
         count_tree(*tree) == (2 << 17) - 1 && strcmp(bibop_code_bytes(t, *code), "native") == 0;
}

/* ThreadSanitizer does not support starting threads after such a fork. */
Test(thread, parent_and_child_both_collect_after_a_fork, .disabled = THREAD_SANITIZED) {
  open_heap("workers=2");
  bibop_value tree = new_tree(17), code = NIL;
  BIBOP_ROOTS(t, tree, code);
  code = bibop_code_new(t, &(bibop_code){"native", 7, .native = true});
  cr_assert(collects_in_parallel(&tree, &code));
  pthread_t other = start(churn_until_told, NULL);
  await_stage(1);
  for (int i = 0; i < 10; i++) {
    code = bibop_code_new(t, &(bibop_code){"native", 7, .native = true});
    pid_t child = fork();
    if (child == 0) _exit(!collects_in_parallel(&tree, &code));
    /* The child moves its code, which must not disturb ours. */
    int status = -1;
    bibop_block(t, i % 2);
    waitpid(child, &status, 0);
    bibop_block(t, false);
    cr_assert_eq(status, 0);
    cr_assert(collects_in_parallel(&tree, &code));
  }
  stage = 2;
  join(other);
}

static void *write_and_touch_later(void *handle) {
  t = bibop_attach(heap);
  bibop_value list = new_list(20);
  CAR(bibop_handle_get(handle)) = list;
  stage = 1;
  usleep(50000);
  return bibop_touch(t, bibop_handle_get(handle)) ? NULL : "the touch failed";
}

static void *fork_and_verify(void *unused) {
  (void)unused;
  t = bibop_attach(heap);
  pid_t child = fork();
  if (child == 0) _exit(!bibop_verify(t));
  int status = -1;
  bibop_block(t, true);
  waitpid(child, &status, 0);
  return status ? "the child's heap is corrupt" : NULL;
}

Test(thread, forks_wait_for_one_that_is_between_safepoints) {
  open_heap("workers=1");
  bibop_handle *old = bibop_handle_new(t, cons(NIL, NIL));
  collect(BIBOP_OLDEST);
  pthread_t writer = start(write_and_touch_later, old);
  await_stage(1);
  pthread_t first = start(fork_and_verify, NULL), second = start(fork_and_verify, NULL);
  join(first);
  join(second);
  join(writer);
}

static pthread_key_t key;

static void collect_while_exiting(void *thread) {
  volatile char frames[8192];
  for (size_t i = 0; i < sizeof frames; i++) frames[i] = 0x55;
  stage = bibop_collect(thread, 0);
}

static void *exit_inside_a_scope(void *unused) {
  t = bibop_attach(heap);
  pthread_setspecific(key, t);
  BIBOP_ROOTS(t, unused);
  pthread_exit(NULL);
}

Test(thread, a_destructor_can_collect_after_an_exit_inside_a_scope) {
  cr_assert_eq(pthread_key_create(&key, collect_while_exiting), 0);
  open_heap("verify");
  join(start(exit_inside_a_scope, NULL));
  cr_assert_eq(stage, 1);
}

static void *work_while_cancelled(void *unused) {
  t = bibop_attach(heap);
  pthread_cancel(pthread_self());
  stage = bibop_code_new(t, &(bibop_code){"native", 7, .native = true}) && bibop_collect(t, 0);
  return unused;
}

Test(thread, a_cancellation_does_not_strike_inside_the_library) {
  open_heap("log");
  join(start(work_while_cancelled, NULL));
  cr_assert_eq(stage, 1);
}

static atomic_size_t collections;

static void *collect_again_and_again(void *unused) {
  for (t = bibop_attach(heap); stage < 1; collections++) collect(BIBOP_OLDEST);
  return unused;
}

/* A few may seem slow, since this thread can lose its core between the count and the call. */
Test(thread, one_that_wakes_runs_after_the_collection_in_progress) {
  GENERATIONAL_ONLY();
  open_heap("workers=1");
  bibop_value list = new_list(100000);
  BIBOP_ROOTS(t, list);
  pthread_t other = start(collect_again_and_again, NULL);
  size_t slow_wakings = 0;
  for (int i = 0; i < 100; i++) {
    bibop_block(t, true);
    nap(1000);
    size_t before = collections;
    bibop_block(t, false);
    slow_wakings += collections - before > 2;
  }
  stage = 1;
  join(other);
  cr_assert_gt(5, slow_wakings);
}

static void *dawdle(void *unused) {
  t = bibop_attach(heap);
  for (stage = 1; !bibop_poll_is_due(t);) nap(1000);
  nap(50000);
  bibop_poll(t);
  return unused;
}

/* A sleep is never short, so this holds on any machine. */
Test(thread, a_pause_includes_the_wait_for_one_that_is_late) {
  open_heap("");
  pthread_t other = start(dawdle, NULL);
  await_stage(1);
  require(bibop_freeze(t));
  cr_assert_geq(stats().longest_pause_ns, 50000000);
  join(other);
}

/* Its numbers stay, among keys that die. */
static void *use_own_weak_table(void *unused) {
  t = bibop_attach(heap);
  bibop_value table = bibop_table_new(t, true), value = NIL;
  {
    BIBOP_ROOTS(t, table);
    for (intptr_t i = 0; i < 60000; i++) {
      bibop_value key = i % 100 ? cons(NIL, NIL) : bibop_fixnum(i);
      require(bibop_table_set(t, table, key, bibop_fixnum(i)));
      bibop_value earlier = bibop_fixnum(i / 200 * 100);
      require(bibop_table_get(t, table, earlier, &value) && value == earlier);
      if (i % 1000 == 999) collect(BIBOP_OLDEST);
    }
    for (intptr_t i = 0; i < 60000; i += 100)
      require(bibop_table_remove(t, table, bibop_fixnum(i)));
  }
  bibop_detach(t);
  return unused;
}

Test(thread, a_weak_table_may_be_shrunk_by_a_thread_whose_turn_it_is_not) {
  open_heap("");
  pthread_t others[3];
  for (size_t i = 0; i < 3; i++) others[i] = start(use_own_weak_table, NULL);
  for (size_t i = 0; i < 3; i++) join(others[i]);
  verify();
}

/* A stall is reported with the heap's lock held, so this keeps it until the calls are done. */
static void keep_the_lock(void *calls_were_done, const bibop_error *fault) {
  (void)fault;
  if (stage > 1) return;
  stage = 2;
  for (int naps = 0; stage < 3 && naps < 30000; naps++) nap(1000);
  *(bool *)calls_were_done = stage == 3;
}

static void make_frequent_calls(bibop_value strong, bibop_value weak, int rounds) {
  bibop_value guardian = bibop_guardian_new(t);
  for (int i = 0; i < rounds; i++) {
    bibop_value key = cons(NIL, NIL);
    bibop_handle *handle = bibop_handle_new(t, NIL);
    require(handle && bibop_identity_hash(t, key) && bibop_pin(t, key) && bibop_unpin(t, key));
    bibop_handle_set(t, handle, key);
    bibop_handle_free(t, handle);
    require(bibop_weak_pair(t, key) && bibop_ephemeron(t, key));
    require(bibop_new_fixed(t, vector_type, 1) && bibop_guard(t, guardian, key, key));
    require(bibop_table_set(t, strong, key, NIL) && bibop_table_set(t, weak, key, NIL));
    require(bibop_table_get(t, strong, key, NULL) && bibop_table_remove(t, strong, key));
    require(bibop_table_remove(t, weak, key));
  }
}

/* It defers collection, so nothing moves. The first rounds get it a batch of everything. */
static void *call_while_the_lock_is_kept(void *unused) {
  t = bibop_attach(heap);
  bibop_defer(t, true);
  bibop_value strong = bibop_table_new(t, false), weak = bibop_table_new(t, true);
  make_frequent_calls(strong, weak, 70);
  for (stage = 1; stage < 2;) nap(1000);
  make_frequent_calls(strong, weak, 8);
  stage = 3;
  bibop_detach(t);
  return unused;
}

Test(thread, frequent_calls_do_not_wait_for_the_heaps_lock) {
  bool calls_were_done = false;
  open_with((bibop_options){.format = bibop_scheme_format(),
                            .on_fault = keep_the_lock,
                            .data = &calls_were_done},
            "stall-ms=1");
  pthread_t caller = start(call_while_the_lock_is_kept, NULL);
  await_stage(1);
  verify();
  join(caller);
  cr_assert(calls_were_done);
}

enum { SHARERS = 4, SHARED = 6000 };

static bibop_value shared;
static _Atomic uint64_t first_hashes[SHARED];

/* Between its uses of the shared objects it leaves entries of dead ones, to be pruned. */
static void *hash_and_pin(void *unused) {
  t = bibop_attach(heap);
  for (size_t i = 0; i < SHARED; i++) {
    uint64_t hash = bibop_identity_hash(t, slots_of(shared)[i]), first = 0;
    if (!atomic_compare_exchange_strong(&first_hashes[i], &first, hash) && first != hash)
      return "an object has two hashes";
    bibop_value object = slots_of(shared)[i];
    require(bibop_pin(t, object) && bibop_unpin(t, object));
    require(bibop_pin(t, object));
    bibop_value young = cons(NIL, NIL);
    BIBOP_ROOTS(t, young);
    hash = bibop_identity_hash(t, young);
    for (int k = 0; k < 4; k++) require(bibop_identity_hash(t, new_vector(8)));
    if (bibop_identity_hash(t, young) != hash) return "a new object has lost its hash";
    if (slots_of(shared)[i] != object) return "a pinned object has moved";
  }
  return unused;
}

Test(thread, all_agree_on_hashes_and_pins_while_the_side_tables_grow_and_are_pruned) {
  open_heap("nursery=256K");
  cr_assert(bibop_add_roots(t, "shared", &shared, 1));
  shared = new_vector(SHARED);
  for (size_t i = 0; i < SHARED; i++) {
    bibop_value pair = cons(NIL, NIL);
    bibop_store(t, &slots_of(shared)[i], pair);
  }
  pthread_t others[SHARERS];
  for (size_t i = 0; i < SHARERS; i++) others[i] = start(hash_and_pin, NULL);
  for (size_t i = 0; i < SHARERS; i++) join(others[i]);
  collect(BIBOP_OLDEST);
  for (size_t i = 0; i < SHARED; i++) {
    size_t pins = 0;
    while (bibop_unpin(t, slots_of(shared)[i])) pins++;
    if (pins != SHARERS || bibop_identity_hash(t, slots_of(shared)[i]) != first_hashes[i])
      cr_assert_fail("object %zu has %zu pins, or another hash", i, pins);
  }
}

enum { MAILBOXES = 300 };

static bibop_handle *_Atomic mailboxes[MAILBOXES];

/* Each handle in a mailbox has the only reference to a list of three. */
static void *pass_handles_on(void *seed) {
  t = bibop_attach(heap);
  uint64_t random = (uintptr_t)seed;
  bibop_handle *handle = NULL;
  for (int i = 0; i < 40000; i++) {
    random = random * 6364136223846793005U + 1442695040888963407U;
    bibop_value list = new_list(3);
    if (handle)
      bibop_handle_set(t, handle, list);
    else
      require((handle = bibop_handle_new(t, list)));
    handle = atomic_exchange(&mailboxes[(random >> 33) % MAILBOXES], handle);
    if (handle) check_list(bibop_handle_get(handle), 3);
    if (random >> 63) continue;
    bibop_handle_free(t, handle);
    handle = NULL;
  }
  bibop_handle_free(t, handle);
  return NULL;
}

Test(thread, any_may_set_or_free_a_handle_that_another_has_just_made_or_set) {
  open_heap("nursery=128K");
  pthread_t others[SHARERS];
  for (size_t i = 0; i < SHARERS; i++) others[i] = start(pass_handles_on, (void *)i);
  for (size_t i = 0; i < SHARERS; i++) join(others[i]);
  collect(BIBOP_OLDEST);
  cr_assert_eq(stats().live_bytes, 3 * sizeof(bibop_pair) * MAILBOXES);
  for (size_t i = 0; i < MAILBOXES; i++) bibop_handle_free(t, mailboxes[i]);
  collect(BIBOP_OLDEST);
  cr_assert_eq(stats().live_bytes, 0);
}

/* It replaces the objects at random, which leaves gaps for later ones. */
static void *make_fixed_objects(void *seed) {
  enum { KEPT = 2000 };
  t = bibop_attach(heap);
  uint64_t random = (uintptr_t)seed;
  bibop_value kept = new_vector(KEPT);
  BIBOP_ROOTS(t, kept);
  for (int i = 0; i < 30000; i++) {
    random = random * 6364136223846793005U + 1442695040888963407U;
    size_t index = (random >> 33) % KEPT, length = 1 + index % 24;
    bibop_value old = slots_of(kept)[index],
                mark = bibop_fixnum((intptr_t)(index * SHARERS + (uintptr_t)seed));
    for (size_t k = 0; old && k < length; k++)
      if (slots_of(old)[k] != mark) return "a fixed object was overwritten";
    void *object = bibop_new_fixed(t, vector_type, length);
    require(object);
    bibop_value fixed = (bibop_value)object + BIBOP_TAG_OBJECT;
    for (size_t k = 0; k < length; k++) bibop_store(t, &slots_of(fixed)[k], mark);
    bibop_store(t, &slots_of(kept)[index], fixed);
    if (i % 5000 == 4999) collect(BIBOP_OLDEST);
  }
  return NULL;
}

Test(thread, each_has_room_of_its_own_for_fixed_objects) {
  open_heap("nursery=512K");
  pthread_t others[SHARERS];
  for (size_t i = 0; i < SHARERS; i++) others[i] = start(make_fixed_objects, (void *)i);
  for (size_t i = 0; i < SHARERS; i++) join(others[i]);
  verify();
}

static void *use_handles_through(void *borrowed) {
  t = bibop_attach(heap);
  bibop_value own = bibop_fixnum(gettid());
  size_t wrong = 0;
  for (int i = 0; i < (SANITIZED ? 20000 : 2000000); i++) {
    bibop_handle *handle = bibop_handle_new(borrowed, own);
    wrong += bibop_handle_get(handle) != own;
    bibop_handle_free(borrowed, handle);
  }
  bibop_detach(t);
  return (void *)wrong;
}

Test(thread, any_may_use_handles_through_anothers_record) {
  open_heap("");
  pthread_t other;
  void *wrong = NULL;
  cr_assert_eq(pthread_create(&other, NULL, use_handles_through, t), 0);
  cr_assert(!use_handles_through(t) && pthread_join(other, &wrong) == 0 && !wrong);
  verify();
}

Test(thread, one_that_detaches_at_once_pays_for_the_room_that_it_leaves) {
  GENERATIONAL_ONLY();
  open_heap("nursery=1M");
  for (int i = 0; i < 40000; i++) {
    require(bibop_new_fixed(t, bytes_type, 8));
    bibop_detach(t);
    cr_assert(t = bibop_attach(heap));
  }
  cr_assert_lt(stats().peak_resident_bytes, 12 * MIB);
}
