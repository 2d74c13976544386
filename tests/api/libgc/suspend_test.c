/* Suspending one thread, and the events of stopping them all. */
#include "api/libgc/support.h"

#include <gc/javaxfc.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

TestSuite(suspend, .init = check_library, .timeout = 300);

static atomic_size_t rounds;
static atomic_bool is_done, may_wake;

static void await_rounds(size_t wanted) {
  while (rounds < wanted) usleep(200);
}

static void *count_rounds(void *unused) {
  for (struct node *list = new_list(1000); !is_done; rounds++) {
    if (!is_whole(list, 1000)) return "its list was lost";
    list = new_list(1000);
  }
  return unused;
}

static void expect_no_round(void) {
  size_t before = rounds;
  churn(2 * MIB);
  collect();
  usleep(2000);
  cr_assert_eq(rounds, before);
}

Test(suspend, a_thread_stands_still_through_collections_until_it_is_resumed) {
  pthread_t thread = start(count_rounds, NULL);
  for (size_t i = 0; i < 30; i++) {
    GC_suspend_thread(thread);
    GC_resume_thread(thread);
    GC_suspend_thread(thread);
    GC_suspend_thread(thread);
    cr_assert(GC_is_thread_suspended(thread));
    expect_no_round();
    GC_resume_thread(thread);
    cr_assert_not(GC_is_thread_suspended(thread));
    await_rounds(rounds + 1);
  }
  is_done = true;
  join(thread);
}

static void ignore(void *object, void *data) { (void)object, (void)data; }

static void *call_malloc(void *block) {
  for (size_t i = 0; !is_done; i++, rounds++) {
    void *resized = realloc(block, 2000 + i % 2 * 60000);
    if (resized) block = resized;
  }
  free(block);
  return NULL;
}

Test(suspend, the_heap_grows_while_a_thread_is_suspended_inside_malloc, .disabled = SANITIZED) {
  static void *volatile held[40];
  pthread_t thread = start(call_malloc, malloc(2000));
  for (size_t i = 0; i < 40; i++) {
    await_rounds(rounds + 2);
    GC_suspend_thread(thread);
    cr_assert(held[i] = GC_malloc_atomic(8 * MIB));
    for (size_t k = 0; k < 100; k++) GC_register_finalizer(GC_malloc(8), ignore, NULL, NULL, NULL);
    GC_resume_thread(thread);
  }
  is_done = true;
  join(thread);
}

static void *sleep_until_woken(void *unused) {
  for (rounds++; !may_wake;) usleep(200);
  return unused;
}

static void *block_then_count(void *unused) {
  GC_do_blocking(sleep_until_woken, NULL);
  return count_rounds(unused);
}

Test(suspend, a_blocked_one_waits_as_it_comes_back) {
  BIBOP_ONLY();
  pthread_t thread = start(block_then_count, NULL);
  await_rounds(1);
  GC_suspend_thread(thread);
  may_wake = true;
  expect_no_round();
  GC_resume_thread(thread);
  await_rounds(2);
  is_done = true;
  join(thread);
}

static void *suspend_self(void *unused) {
  struct node *list = new_list(1000);
  GC_suspend_thread(pthread_self());
  rounds++;
  return is_whole(list, 1000) ? unused : "its list was lost";
}

Test(suspend, one_may_suspend_itself) {
  BIBOP_ONLY();
  pthread_t thread = start(suspend_self, NULL);
  while (!GC_is_thread_suspended(thread)) usleep(200);
  expect_no_round();
  GC_resume_thread(thread);
  join(thread);
}

static pthread_t expected;
static size_t stops, starts;

static void count_event(GC_EventType event, void *thread) {
  if (!pthread_equal((pthread_t)thread, expected)) return;
  stops += event == GC_EVENT_THREAD_SUSPENDED;
  starts += event == GC_EVENT_THREAD_UNSUSPENDED;
}

Test(suspend, a_collection_says_which_threads_it_stops_and_starts) {
  expected = start(sleep_until_woken, NULL);
  await_rounds(1);
  GC_set_on_thread_event(count_event);
  collect();
  cr_assert(stops == 1 && starts >= 1);
  may_wake = true;
  join(expected);
}
