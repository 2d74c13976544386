/* Memory that is short: nothing fails while there is room, and the handler is always told. */
#include "support/threads.h"

#include <bibop_code.h>
#include <bibop_weak.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <ucontext.h>
#include <unistd.h>

TestSuite(out_of_memory, .fini = close_heap, .timeout = 300);

/* 9 MiB stay alive and are replaced at random, beside buffers that die at once. */
static void replace_and_poll(size_t buffer_bytes) {
  enum { SLOTS = 80000 };
  bibop_value kept = new_vector(SLOTS);
  BIBOP_ROOTS(t, kept);
  bibop_defer(t, true);
  for (size_t i = 0, random = 1; i < 800000; i++) {
    random = random * 6364136223846793005U + 1;
    if (i % 10000 == 0) new_bytes(buffer_bytes);
    bibop_value made = new_bytes((random >> 33) % 200);
    bibop_store(t, &slots_of(kept)[(random >> 40) % SLOTS], made);
    require(bibop_poll(t));
  }
}

Test(out_of_memory, a_thread_that_defers_and_polls_is_left_room_under_the_limit) {
  for (size_t mib = 20; mib <= 28; mib += 4, close_heap()) {
    open_heap("");
    require(bibop_set_heap_limit(t, mib * MIB));
    replace_and_poll(mib == 28 ? 3 * MIB : MIB);
  }
}

Test(out_of_memory, and_in_lent_memory) {
  static char memory[24 << 20];
  open_with((bibop_options){.format = bibop_scheme_format(), .backing = BIBOP_BACKING_EMBEDDER},
            "");
  require(bibop_add_memory(t, memory, sizeof memory));
  replace_and_poll(2 * KIB);
}

/* The garbage leaves gaps that no kept object fits, so they would look like room for ever. */
Test(out_of_memory, a_poll_fails_rather_than_compact_without_end) {
  GENERATIONAL_ONLY();
  open_heap("heap-limit=32M moving=off workers=1");
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  bibop_defer(t, true);
  while (bibop_poll(t)) {
    if (stats().full_collections > 60) cr_assert_fail("it collects without end");
    new_bytes(8);
    bibop_value node = new_vector(7);
    slots_of(node)[0] = list;
    list = node;
  }
  expect_error(BIBOP_ERROR_MEMORY, "out of memory");
  list = NIL;
  collect(BIBOP_OLDEST);
  replace_and_poll(2 * KIB);
}

/* A heap that has been full, and is now nearly all gaps. */
Test(out_of_memory, collections_for_outside_memory_do_not_make_a_heap_count_as_full) {
  GENERATIONAL_ONLY();
  open_heap("heap-limit=16M moving=off workers=1");
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  for (bibop_value pair; (pair = bibop_cons(t, NIL, list));) list = pair;
  for (bibop_value pair = list; pair != NIL; pair = bibop_pair_of(pair)->cdr) {
    bibop_value next = pair;
    for (int i = 0; i < 64 && next != NIL; i++) next = bibop_pair_of(next)->cdr;
    bibop_store(t, &bibop_pair_of(pair)->cdr, next);
  }
  collect(BIBOP_OLDEST);
  for (int i = 0; i < 40; i++) {
    cr_assert(bibop_cons(t, NIL, NIL));
    cr_assert(bibop_account(t, 64 << 20) && bibop_account(t, 64 << 20), "in round %d", i);
    bibop_account(t, -(128 << 20));
  }
}

static void *make_garbage(void *unused) {
  for (t = bibop_attach(heap); stage < 1;) bibop_alloc(t, 1000);
  return unused;
}

Test(out_of_memory, and_when_another_thread_collects_in_its_place) {
  GENERATIONAL_ONLY();
  open_heap("heap-limit=64M");
  bibop_value kept = new_vector(4);
  BIBOP_ROOTS(t, kept);
  pthread_t other = start(make_garbage, NULL);
  bibop_defer(t, true);
  for (size_t i = 0; i < 1000; i++) {
    bibop_value made = new_bytes(8 * MIB);
    bibop_store(t, &slots_of(kept)[i % 4], made);
    nap(100);
    require(bibop_poll(t));
  }
  stage = 1;
  join(other);
}

static size_t address_bytes(void) {
  char line[128];
  FILE *file = fopen("/proc/self/statm", "r");
  cr_assert(file && fgets(line, sizeof line, file));
  (void)fclose(file);
  return strtoul(line, NULL, 10) * (size_t)sysconf(_SC_PAGESIZE);
}

/* The table and the backing take up to 72 MiB of these addresses. What is left holds the list, but
 * not the 175 MiB that the heap would like. */
Test(out_of_memory, and_under_a_limit_on_addresses, .disabled = SANITIZED) {
  open_heap("workers=1");
  cr_assert(!setrlimit(RLIMIT_AS, &(struct rlimit){address_bytes() + 185 * MIB, RLIM_INFINITY}));
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  bibop_defer(t, true);
  for (size_t i = 0; i < 400 * MIB / sizeof(bibop_pair); i++) {
    bibop_value pair = cons(NIL, list);
    if (i < 100 * MIB / sizeof(bibop_pair)) list = pair;
    require(bibop_poll(t));
  }
  cr_assert(!setrlimit(RLIMIT_AS, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY}));
}

static void thin_out_and_lower_the_limit(bibop_value *list) {
  *list = new_list(48 * MIB / sizeof(bibop_pair));
  collect(BIBOP_OLDEST);
  for (bibop_value cell = *list; cell != NIL; cell = CDR(cell))
    bibop_store(t, &CDR(cell), CDR(CDR(CDR(CDR(cell)))));
  require(bibop_set_heap_limit(t, 24 * MIB));
}

Test(out_of_memory, a_lowered_limit_is_met_by_compacting) {
  GENERATIONAL_ONLY();
  for (int on_request = 0; on_request < 2; on_request++, close_heap()) {
    static bibop_value list;
    open_heap("");
    require(bibop_add_roots(t, "list", &list, 1));
    list = NIL;
    thin_out_and_lower_the_limit(&list);
    if (on_request)
      collect(BIBOP_OLDEST);
    else
      churn(4 * MIB);
    cr_assert_leq(stats().charged_bytes, 24 * MIB);
    verify();
  }
}

Test(out_of_memory, the_greatest_limit_is_no_limit) {
  open_heap("");
  require(bibop_set_heap_limit(t, SIZE_MAX));
  for (int i = 0; i < 100; i++) require(bibop_handle_new(t, new_list(10000)));
}

Test(out_of_memory, a_call_that_makes_room_leaves_the_last_error) {
  open_heap("heap-limit=16M");
  cr_assert_not(bibop_collect(t, BIBOP_STATIC));
  bibop_value kept = NIL;
  BIBOP_ROOTS(t, kept);
  for (int i = 0; i < 4; i++) {
    kept = new_bytes(10 * MIB);
    collect(0);
    kept = NIL;
  }
  expect_error(BIBOP_ERROR_ARGUMENT, "never collected");
}

/* Its entries and buckets take 10 MiB, and no collection has yet seen that the keys are dead. */
static bibop_value new_table_of_dead_keys(void) {
  bibop_value keys = new_list(200000), key = keys, table = NIL;
  BIBOP_ROOTS(t, keys, key, table);
  require((table = bibop_table_new(t, true)));
  for (; key != NIL; key = CDR(key)) require(bibop_table_set(t, table, key, NIL));
  collect(BIBOP_OLDEST);
  return table;
}

Test(out_of_memory, a_weak_table_gives_up_its_dead_entries_before_a_request_fails) {
  open_heap("heap-limit=48M");
  bibop_value table = new_table_of_dead_keys();
  BIBOP_ROOTS(t, table);
  new_bytes(38 * MIB);
  cr_assert_eq(bibop_table_count(t, table), 0);
  verify();
}

/* ---- The handler ---- */

static jmp_buf escape;
static int calls;

static bool raise_exception(void *data, bibop_thread *thread, size_t bytes) {
  (void)data, (void)thread, (void)bytes;
  calls++;
  longjmp(escape, 1);
}

static void open_raising(void) {
  open_with((bibop_options){.format = bibop_scheme_format(), .on_out_of_memory = raise_exception},
            "heap-limit=8M");
}

/* With `written` false, its frame covers what deeper calls left there, and keeps it. */
static __attribute__((noinline)) void fail_deeper(size_t bytes, bool written) {
  volatile char frame[bytes + 1];
  for (size_t i = written ? 0 : bytes; i <= bytes; i++) frame[i] = 0;
  bibop_alloc(t, 16 * MIB + (size_t)frame[bytes]);
}

static void expect_raise(size_t depth, bool unwinds) {
  bibop_scope *mark = bibop_scope_mark(t);
  if (!setjmp(escape)) {
    fail_deeper(depth, !unwinds);
    cr_assert_fail("the handler was not called at a depth of %zu", depth);
  }
  if (unwinds) bibop_scope_unwind(t, mark);
}

static void raise_at_each_depth(bool unwinds) {
  static const size_t depths[] = {0, 0, 20000, 40000, 100, 60000};
  open_raising();
  for (size_t i = 0; i < sizeof depths / sizeof *depths; i++) expect_raise(depths[i], unwinds);
  churn(16 * MIB);
  verify();
}

Test(out_of_memory, a_handler_that_leaves_by_longjmp_is_called_again) { raise_at_each_depth(true); }
Test(out_of_memory, even_if_the_program_has_no_scopes_to_unwind) { raise_at_each_depth(false); }

Test(out_of_memory, a_thread_still_defers_after_a_jump_out_of_a_poll) {
  static bibop_value list = NIL;
  open_raising();
  require(bibop_add_roots(t, "list", &list, 1));
  bibop_defer(t, true);
  if (!setjmp(escape))
    while (bibop_poll(t)) list = cons(NIL, list);
  bibop_scope_unwind(t, NULL);
  cr_assert(calls == 1 && bibop_defer(t, true));
}

Test(out_of_memory, a_jump_out_of_making_code_leaves_no_root) {
  static char bytes[16 << 20];
  static bibop_relocation relocation;
  open_raising();
  relocation.target = new_bytes(MIB);
  if (!setjmp(escape))
    bibop_code_new(t, &(bibop_code){bytes, sizeof bytes, &relocation, .relocation_count = 1});
  bibop_scope_unwind(t, NULL);
  if (!setjmp(escape)) bibop_stack_new(t, 4 * MIB, NULL);
  bibop_scope_unwind(t, NULL);
  collect(BIBOP_OLDEST);
  cr_assert(calls == 2 && stats().live_bytes == 0);
}

static bool run_out_again(void *data, bibop_thread *thread, size_t bytes) {
  (void)data;
  calls++;
  churn(MIB);
  return bibop_alloc(thread, bytes) != NULL;
}

Test(out_of_memory, a_handler_that_runs_out_itself_is_not_called_within_itself) {
  open_with((bibop_options){.format = bibop_scheme_format(), .on_out_of_memory = run_out_again},
            "heap-limit=8M");
  for (int i = 1; i <= 3; i++) cr_assert(!bibop_alloc(t, 16 * MIB) && calls == i);
}

static ucontext_t fiber, caller;

static void allocate_on_fiber(void) { bibop_alloc(t, 16 * MIB); }

static bool switch_stacks(void *data, bibop_thread *thread, size_t bytes) {
  static char stack[1 << 18];
  (void)data, (void)thread, (void)bytes;
  if (calls++ || getcontext(&fiber)) return false;
  fiber.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
  fiber.uc_link = &caller;
  makecontext(&fiber, allocate_on_fiber, 0);
  swapcontext(&caller, &fiber);
  return false;
}

Test(out_of_memory, nor_is_one_that_does_so_on_another_stack, .disabled = SANITIZED) {
  open_with((bibop_options){.format = bibop_scheme_format(), .on_out_of_memory = switch_stacks},
            "heap-limit=8M");
  cr_assert(!bibop_alloc(t, 16 * MIB) && calls == 1);
}
