/* The heap's size, and its statistics. */
#include "api/libgc/support.h"

#include <bibop_libgc.h>
#include <dlfcn.h>
#include <gc/gc_mark.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

TestSuite(size, .init = check_library, .timeout = 300);

static size_t refused;

static void *note_refusal(size_t bytes) {
  refused = bytes;
  return NULL;
}

static APART size_t fill_the_heap(void) {
  size_t count = 0;
  struct node *list = NULL;
  for (struct node *node; (node = GC_malloc(1000)); list = node)
    *node = (struct node){list, count++};
  for (size_t left = count; list; list = list->next)
    if (list->number != --left) return 0;
  return count;
}

Test(size, at_the_limit_the_callback_is_asked_and_nothing_is_lost) {
  GC_INIT();
  GC_set_max_heap_size(16 * MIB);
  GC_set_oom_fn(note_refusal);
  GC_set_warn_proc(GC_ignore_warn_proc);
  size_t count = fill_the_heap();
  cr_assert(count > 14000 && refused >= 1000 && GC_get_heap_size() <= 16 * MIB);
  cr_assert(!GC_malloc(SIZE_MAX / 4) && !GC_malloc_atomic(32 * MIB) && !GC_expand_hp(32 * MIB));
  GC_set_max_heap_size(0);
  cr_assert(GC_malloc_atomic(32 * MIB));
}

Test(size, links_are_not_refused_for_garbage) {
  GC_INIT();
  GC_set_max_heap_size(16 * MIB);
  void *half = GC_malloc(8 * MIB);
  for (size_t i = 0; i < 100000; i++) {
    void **holder = GC_malloc_atomic(400);
    if (GC_general_register_disappearing_link(holder, *holder = half)) cr_assert_fail();
  }
}

Test(size, memory_that_could_not_be_given_back_is_still_zeroed, .disabled = SANITIZED) {
  char *object = GC_malloc(MIB);
  if (mlock((char *)memset(object, 7, MIB) + 8 * KIB, 1)) cr_skip_test("no right to lock memory");
  new_list(10);
  GC_free(object);
  GC_gcollect_and_unmap();
  for (int i = 0; i < 16; i++) cr_assert_null(memchr(GC_malloc(256 * KIB), 7, 256 * KIB));
}

Test(size, garbage_does_not_grow_the_heap) {
  struct node *list = new_list(100000);
  churn(500 * MIB);
  cr_assert(is_whole(list, 100000));
  /* A sanitizer's static data is scanned too, and so earns headroom. */
  cr_assert_lt(GC_get_heap_size(), (SANITIZED ? 48 : 24) * MIB, "it has %zu", GC_get_heap_size());
  cr_assert_geq(GC_get_total_bytes(), 500 * MIB);
}

static size_t starts;

static void count_start(void) { starts++; }

Test(size, nothing_collects_while_that_is_disabled) {
  GC_INIT();
  GC_set_start_callback(count_start);
  GC_word before = GC_get_gc_no();
  GC_disable();
  GC_disable();
  GC_enable();
  churn(16 * MIB);
  GC_gcollect();
  cr_assert(GC_is_disabled() && GC_get_gc_no() == before && !starts);
  GC_enable();
  GC_gcollect();
  cr_assert(GC_get_gc_no() == before + 1 && starts == 1 && GC_get_bytes_since_gc() < 64 * KIB);
}

Test(size, an_expanded_heap_is_filled_before_it_is_collected) {
  GC_INIT();
  GC_word before = GC_get_gc_no(), size = 0, free_bytes = 0;
  cr_assert(GC_expand_hp(64 * MIB));
  GC_get_heap_usage_safe(&size, &free_bytes, NULL, NULL, NULL);
  churn(32 * MIB);
  cr_assert(size >= 64 * MIB && free_bytes >= 63 * MIB && GC_get_gc_no() == before);
}

Test(size, memory_goes_back_on_request_and_the_statistics_show_it) {
  BIBOP_ONLY();
  __typeof__(bibop_libgc_get_stats) *get_stats = dlsym(RTLD_DEFAULT, "bibop_libgc_get_stats");
  GC_disable();
  churn(64 * MIB);
  GC_enable();
  struct node *list = new_list(MIB / 32);
  GC_gcollect_and_unmap();
  bibop_stats stats;
  get_stats(&stats);
  cr_assert(stats.collections == GC_get_gc_no() && stats.peak_resident_bytes >= 64 * MIB);
  cr_assert(stats.live_bytes >= MIB && stats.resident_bytes < 2 * MIB && is_whole(list, MIB / 32));
}

static size_t warnings;

static void count_warning(char *format, GC_word argument) {
  (void)argument;
  warnings += strstr(format, "GC_free") != NULL;
}

Test(size, freeing_what_is_no_object_gets_a_warning_and_does_no_harm) {
  BIBOP_ONLY();
  GC_set_warn_proc(count_warning);
  struct node *list = new_list(10);
  GC_free(&list->number);
  GC_free(&warnings);
  churn(16 * MIB);
  cr_assert(warnings == 2 && is_whole(list, 10));
}

Test(size, what_is_freed_serves_another_size_with_no_collection) {
  enum { COUNT = 8000 };
  static void *volatile held[COUNT];
  GC_INIT();
  GC_disable();
  for (size_t i = 0; i < COUNT; i++) held[i] = memset(GC_malloc(3000), 1, 3000);
  size_t before = GC_get_heap_size();
  for (size_t i = 0; i < COUNT; i++) GC_free(held[i]);
  cr_assert_geq(GC_get_expl_freed_bytes_since_gc(), (size_t)COUNT * 3000);
  for (size_t i = 0; i < COUNT / 4; i++) cr_assert(!memchr(held[i] = GC_malloc(7000), 1, 7000));
  cr_assert_lt(GC_get_heap_size(), before / 4 * 5);
}

Test(size, freeing_most_of_each_block_leaves_the_rest_whole) {
  enum { COUNT = 100000 };
  static struct node *lists[COUNT];
  for (size_t i = 0; i < COUNT; i++) lists[i] = new_list(1 + i % 2);
  for (size_t i = 0; i < COUNT; i += 2) GC_free(lists[i]), lists[i] = NULL;
  churn(16 * MIB);
  for (size_t i = 1; i < COUNT; i += 2) cr_assert(is_whole(lists[i], 2));
}

static size_t reported_size;

static void note_size(GC_word bytes) { reported_size = bytes; }

Test(size, expanding_is_reported_and_a_heap_that_may_not_expand_does_not) {
  GC_INIT();
  GC_set_on_heap_resize(note_size);
  cr_assert(GC_expand_hp(MIB) && reported_size);
  GC_set_dont_expand(true);
  size_t before = GC_get_heap_size();
  for (size_t i = 0; i < 500000; i++) GC_reachable_here(GC_malloc(24));
  cr_assert_leq(GC_get_heap_size(), before);
}

Test(size, every_statistic_is_filled_in) {
  struct GC_prof_stats_s stats;
  churn(32 * MIB);
  collect();
  GC_free(GC_malloc(100));
  cr_assert_eq(GC_get_prof_stats(&stats, sizeof stats), sizeof stats);
  cr_assert_geq(stats.reclaimed_bytes_before_gc + stats.bytes_reclaimed_since_gc, 16 * MIB);
  cr_assert_lt(stats.reclaimed_bytes_before_gc + stats.bytes_reclaimed_since_gc, 128 * MIB);
  cr_assert(stats.expl_freed_bytes_since_gc >= 100 && stats.expl_freed_bytes_since_gc < KIB);
  cr_assert_geq(stats.obtained_from_os_bytes, stats.heapsize_full);
  cr_assert_eq(stats.obtained_from_os_bytes, GC_get_obtained_from_os_bytes());
  cr_assert_eq(GC_size(GC_malloc(100)), GC_get_size_map_at(100));
  cr_assert(GC_get_size_map_at(-1) == SIZE_MAX && GC_get_size_map_at(1 << 20) == SIZE_MAX);
}

static size_t open_now;

static void close_one(void *object, void *unused) {
  (void)object, (void)unused;
  open_now--;
}

Test(size, many_finalizers_bring_collections_sooner) {
  size_t most = 0;
  for (size_t i = 0; i < 20000; i++) {
    GC_register_finalizer(GC_malloc_atomic(1000), close_one, NULL, NULL, NULL);
    if (++open_now > most) most = open_now;
  }
  cr_assert_lt(most, SANITIZED ? 20000 : 2000); /* a sanitizer has megabytes of static data */
}
