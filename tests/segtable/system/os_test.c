/* What the library asks of the system, and what it leaves as it was. The linker puts the functions
 * here between the two. */
#include "support/regions.h"
#include "support/threads.h"

#include <bibop_code.h>
#include <bibop_inspect.h>
#include <bibop_realtime.h>
#include <bibop_weak.h>
#include <errno.h>
#include <fenv.h>
#include <linux/membarrier.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

TestSuite(os, .fini = close_heap, .timeout = 120);

static bool refuses_memfd;
static atomic_size_t core_syncs;
static atomic_size_t huge_unused, huge_filled; /* ranges for which a huge page was asked */
static long tick_ns, fake_ns; /* if the first is set, each reading of the clock adds it */

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the linker sets these names
/* A function of libc's may set errno even when it succeeds. */
#define SPOIL(type, name, parameters, arguments)                                                   \
  type __real_##name parameters;                                                                   \
  type __wrap_##name parameters {                                                                  \
    type result = __real_##name arguments;                                                         \
    errno = EDOM;                                                                                  \
    return result;                                                                                 \
  }

SPOIL(void *, calloc, (size_t count, size_t bytes), (count, bytes))
SPOIL(void *, realloc, (void *old, size_t bytes), (old, bytes))
SPOIL(int, munmap, (void *base, size_t bytes), (base, bytes))
SPOIL(void *, mmap64, (void *at, size_t bytes, int rights, int flags, int file, off_t offset),
      (at, bytes, rights, flags, file, offset))

int __real_madvise(void *base, size_t bytes, int advice);
int __wrap_madvise(void *base, size_t bytes, int advice) {
  unsigned char is_resident = 0;
  if (advice == MADV_HUGEPAGE && mincore(base, 1, &is_resident) == 0)
    ++*(is_resident & 1 ? &huge_filled : &huge_unused);
  int result = __real_madvise(base, bytes, advice);
  errno = EDOM;
  return result;
}

int __real_clock_gettime(clockid_t clock, struct timespec *now);
int __wrap_clock_gettime(clockid_t clock, struct timespec *now) {
  if (!tick_ns) return __real_clock_gettime(clock, now);
  fake_ns += tick_ns;
  *now = (struct timespec){fake_ns / 1000000000, fake_ns % 1000000000};
  return 0;
}

int __real_memfd_create(const char *name, unsigned flags);
int __wrap_memfd_create(const char *name, unsigned flags) {
  return refuses_memfd ? (errno = EPERM, -1) : __real_memfd_create(name, flags);
}

long __real_syscall(long number, long a, long b, long c, long d);
long __wrap_syscall(long number, long a, long b, long c, long d) {
  core_syncs += number == SYS_membarrier && (int)a == MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE;
  return __real_syscall(number, a, b, c, d);
}
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)

static bibop_value new_native_code(const char *text) {
  return bibop_code_new(t, &(bibop_code){text, strlen(text) + 1, .native = true});
}

static bool holds(bibop_value code, const char *text) {
  return code && strcmp(bibop_code_bytes(t, code), text) == 0;
}

/* The child's code must be its own. */
static void make_move_and_fork_code(void) {
  open_heap("workers=1 stress");
  bibop_value code = new_native_code("parent");
  BIBOP_ROOTS(t, code);
  require(code);
  collect(BIBOP_OLDEST);
  pid_t child = fork();
  if (child == 0) {
    bool is_whole = holds(code, "parent");
    for (int i = 0; i < 100 && is_whole; i++)
      is_whole = bibop_collect(t, BIBOP_OLDEST) && holds(code = new_native_code("child"), "child");
    _exit(!is_whole);
  }
  int status = -1;
  waitpid(child, &status, 0);
  cr_assert(status == 0 && holds(code, "parent"));
}

Test(os, native_code_needs_no_memfd_create) {
  refuses_memfd = true;
  make_move_and_fork_code();
}

Test(os, nor_the_right_to_a_large_file) {
  cr_assert(!setrlimit(RLIMIT_FSIZE, &(struct rlimit){16 * MIB, 16 * MIB}));
  make_move_and_fork_code();
}

static void *sleep_attached(void *unused) {
  bibop_block(bibop_attach(heap), true);
  for (stage = 1; stage < 2;) nap(1000);
  return unused;
}

Test(os, other_cores_are_told_of_native_code_that_is_new_or_has_moved) {
  open_heap("");
  pthread_t other = start(sleep_attached, NULL);
  await_stage(1);
  bibop_value code = new_native_code("code"), was = code;
  BIBOP_ROOTS(t, code);
  cr_assert_eq(core_syncs, 1);
  collect(0);
  cr_assert_eq(core_syncs, code == was ? 1 : 2);
  stage = 2;
  join(other);
}

/* Criterion's own assertions would disturb both. */
#define QUIETLY(call)                                                                              \
  do {                                                                                             \
    errno = ERANGE;                                                                                \
    feclearexcept(FE_ALL_EXCEPT);                                                                  \
    bool done = (call);                                                                            \
    if (!done || errno != ERANGE || fetestexcept(FE_ALL_EXCEPT))                                   \
      cr_assert_fail("%s %s", #call, done ? "changed errno or a flag" : "failed");                 \
  } while (0)

static void use_each_call_quietly(const char *text) {
  bibop_options options = {.format = bibop_scheme_format(), .system_root = "/nowhere"};
  if (is_realtime()) options.collector = BIBOP_REALTIME;
  QUIETLY(bibop_options_parse(&options, text, NULL));
  QUIETLY(heap = bibop_heap_create(&options, NULL));
  QUIETLY(t = bibop_attach(heap));
  bibop_value list = NIL, table = NIL;
  bibop_region_kind *kind = NULL;
  bibop_region *region = NULL;
  size_t count = 0;
  QUIETLY(bibop_add_roots(t, "list", &list, 1) && bibop_add_roots(t, "table", &table, 1));
  QUIETLY(bibop_define(t, &(bibop_layout){"type", .size = 8}).size);
  QUIETLY(table = bibop_table_new(t, true));
  for (int i = 0; i < 1000000; i++) QUIETLY(list = bibop_cons(t, NIL, i % 300000 ? list : NIL));
  QUIETLY(bibop_table_set(t, table, list, list) && bibop_pin(t, list) && bibop_handle_new(t, list));
  QUIETLY(bibop_alloc(t, 32 * MIB) && bibop_account(t, 64 * MIB));
  QUIETLY(bibop_stack_new(t, 0, NULL) && new_native_code("code"));
  QUIETLY(bibop_reserve(t, 8 * MIB, 8 * MIB) && bibop_release(t));
  QUIETLY(kind = bibop_region_define(t, &(bibop_region_options){.name = "region"}));
  QUIETLY((region = bibop_region_push(t, kind)) &&
          bibop_region_alloc(t, bibop_at_top(region), 32 * MIB) && bibop_region_pop(t, region));
  QUIETLY(bibop_census(t, BIBOP_BY_TYPE, NULL, &count));
  QUIETLY(bibop_why_alive(t, list, NULL, &(size_t){0}) && bibop_verify(t));
  QUIETLY(bibop_collect(t, BIBOP_OLDEST) && bibop_set_heap_limit(t, 16 * MIB) && bibop_freeze(t));
  QUIETLY((bibop_detach(t), close_heap(), true));
}

Test(os, no_call_changes_errno_or_the_floating_point_flags) {
  use_each_call_quietly("workers=2 heap-size=4.1M");
  use_each_call_quietly("verify log profile=/dev/null nursery=7.7M");
}

static void grow_with_faults_of(long ns) {
  tick_ns = ns;
  open_heap("workers=1 heap-limit=1G");
  new_list(4 << 20);
}

Test(os, all_but_the_first_chunk_get_huge_pages_while_those_come_quickly) {
  GENERATIONAL_ONLY();
  grow_with_faults_of(100000);
  cr_assert_geq(huge_unused, (stats().peak_resident_bytes - 4 * MIB) / (2 * MIB));
  cr_assert_leq(huge_unused, (stats().mapped_bytes - 4 * MIB) / (2 * MIB));
}

Test(os, slow_huge_pages_are_avoided_and_filled_ranges_are_left_to_khugepaged) {
  GENERATIONAL_ONLY();
  grow_with_faults_of(5000000);
  cr_assert_leq(huge_unused, 3);
  cr_assert_gt(huge_filled, 20);
}
