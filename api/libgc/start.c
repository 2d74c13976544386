/* See start.h. */
#include "api/libgc/start.h"

#include "api/libgc/headroom.h"
#include "api/libgc/markers.h"
#include "api/libgc/marks.h"
#include "api/libgc/report.h"
#include "api/libgc/threads/threads.h"
#include "api/options.h"
#include "bibop.h"
#include "bibop/error.h"
#include "collectors/inspect/profile.h"

#include <stdlib.h>
#include <string.h>

struct bibop_heap the_heap;
struct classes the_classes = {.table = &the_heap.table};
struct marking the_marking;
bool others_are_suspended;

GC_word GC_gc_no;
int GC_all_interior_pointers = 1, GC_find_leak;
SETTING(int, find_leak, GC_find_leak)
SETTING(int, all_interior_pointers, GC_all_interior_pointers)

/* 0 if it is not set, or is no number. */
static size_t number_from(const char *name) {
  const char *text = secure_getenv(name);
  size_t number = 0;
  if (text && !options_read_size(text, &number))
    warn("%s is ignored: it is not a number, such as 3 or 64M", name);
  return number;
}

static void read_environment(bibop_options *options) {
  size_t most = number_from("GC_MAXIMUM_HEAP_SIZE"), divisor = number_from("GC_FREE_SPACE_DIVISOR");
  const char *unmap = secure_getenv("GC_FORCE_UNMAP_ON_GCOLLECT"),
             *log = secure_getenv("GC_LOG_FILE");
  if (log && !report_to_file(log)) warn("GC_LOG_FILE is ignored: %s cannot be written", log);
  if (most) GC_set_max_heap_size(most);
  if (divisor) GC_free_space_divisor = divisor;
  if (unmap) GC_set_force_unmap_on_gcollect(strcmp(unmap, "0") != 0);
  if (secure_getenv("GC_DONT_GC")) GC_dont_gc++;
  if (secure_getenv("GC_ALL_INTERIOR_POINTERS")) GC_all_interior_pointers = 1;
  if (secure_getenv("GC_FIND_LEAK")) GC_find_leak = 1;
  options->log |= secure_getenv("GC_PRINT_STATS") != NULL;
  markers_choose(number_from("GC_MARKERS"), number_from("GC_NPROCS"), options->workers);
}

/* Most options mean nothing here, so they must not be checked against each other. */
static bool read_options(bibop_options *options, bibop_error *error) {
  const char *text = secure_getenv("BIBOP_OPTIONS");
  bibop_options all = {0};
  bibop_error cause;
  if (text && !bibop_options_parse(&all, text, &cause))
    return error_set(error, cause.status, "BIBOP_OPTIONS: %s", cause.message);
  if (all.collector != BIBOP_GENERATIONAL)
    warn("the option collector is ignored: libgc's programs have no barrier and no regions", 0);
  bibop_options wanted = {.backing = BIBOP_BACKING_MMAP,
                          .generations = 1,
                          .ignore_environment = true,
                          .heap_limit = all.heap_limit,
                          .heap_size = all.heap_size,
                          .growth = all.growth,
                          .nursery = all.nursery,
                          .small_pages = all.small_pages,
                          .stall_ms = all.stall_ms,
                          .log = all.log,
                          .sample = all.sample,
                          .census = all.census,
                          .verify = all.verify,
                          .stress = all.stress};
  memcpy(wanted.profile, all.profile, sizeof wanted.profile);
  return options_resolve(options, &wanted, error);
}

static bool make_heap(bibop_error *error) {
  bibop_options options;
  if (!read_options(&options, error)) return false;
  read_environment(&options);
  bool is_tight = os_limits_addresses();
  options.small_pages |= is_tight;
  if (!heap_init(&the_heap, &options, error) || !profile_open(&the_heap, "libgc", error))
    return false;
  the_heap.table.is_lean = the_heap.pool.shuns_malloc = true;
  if ((the_heap.pool.is_tight = is_tight)) backing_spare_addresses(&the_heap.pool.backing);
  the_heap.pool.keeps_reserve = false;
  classes_init(the_heap.classes = &the_classes, &the_heap.table, KIND_COUNT);
  marks_init();
  headroom_init(&the_heap, number_from("GC_INITIAL_HEAP_SIZE"));
  if (!pool_touch(&the_heap.pool, options.heap_size)) warn("there is no memory for heap-size", 0);
  return true;
}

static void start(void) {
  bibop_error error;
  KEEP_ERRNO();
  if (!make_heap(&error)) {
    GC_err_printf("bibop: %s\n", error.message);
    GC_get_abort_func()(NULL);
    _Exit(1);
  }
  threads_install_handlers();
}

__attribute__((destructor)) static void end_profile(void) { profile_exit(&the_heap); }

/* How many threads have had to wait for the lock, and how many of those have got it. Relaxed, since
 * they only decide who goes first. */
static uint32_t asked, served;

void lock(void) {
  enum { RETRY_MS = 50 };
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, start);
  if (pthread_mutex_trylock(&the_heap.lock) == 0) return;
  __atomic_add_fetch(&asked, 1, __ATOMIC_RELAXED);
  /* The waiter that an unlock wakes may be suspended before it can pass the lock on. */
  while (!os_lock_within(&the_heap.lock, RETRY_MS)) {
  }
  __atomic_add_fetch(&served, 1, __ATOMIC_RELAXED);
}

/* It sleeps rather than spins, so that a waiter of lower priority can run. It gives up after a
 * while, in case a waiter cannot run at all. */
void lock_let_waiters_pass(void) {
  assert_unlocked(&the_heap);
  enum { NAPS = 100, NAP_NS = 50000 };
  uint32_t wanted = __atomic_load_n(&asked, __ATOMIC_RELAXED);
  for (size_t naps = 0; naps < NAPS; naps++) {
    uint32_t seen = __atomic_load_n(&served, __ATOMIC_RELAXED);
    if ((int32_t)(wanted - seen) <= 0) return;
    os_await(&served, seen, NAP_NS);
  }
}

void lock_forget_waiters(void) {
  assert_locked(&the_heap);
  served = asked;
}

struct side_entry *add_side_entry(struct side_table *side_table, uintptr_t address) {
  assert_locked(&the_heap);
  size_t limit = the_heap.budget.limit;
  the_heap.budget.limit = MAX_BYTES;
  struct side_entry *side = heap_add_side_entry(&the_heap, side_table, address);
  the_heap.budget.limit = limit;
  return side;
}

void GC_alloc_lock(void) { lock(); }
void GC_alloc_unlock(void) { unlock(); }

void *GC_call_with_alloc_lock(GC_fn_type function, void *data) {
  lock();
  void *result = function(data);
  unlock();
  return result;
}
