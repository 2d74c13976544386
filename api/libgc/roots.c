/* See roots.h. */
#include "api/libgc/roots.h"

#include "api/libgc/report.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/mutator.h"
#include "collectors/conservative/ranges.h"
#include "segtable/system/os_roots.h"

static struct ranges added, excluded;
static bool was_cleared;
static GC_has_static_roots_func filter;

int GC_no_dls;
SETTING(int, no_dls, GC_no_dls)

void GC_register_has_static_roots_callback(GC_has_static_roots_func function) { filter = function; }

static void add(struct ranges *ranges, void *first, void *end) {
  lock();
  if (!ranges_add(ranges, (struct os_range){(uintptr_t)first, (uintptr_t)end}))
    fail("out of memory for a range of roots");
  unlock();
}

void GC_add_roots(void *first, void *end) { add(&added, first, end); }
void GC_exclude_static_roots(void *first, void *end) { add(&excluded, first, end); }

void GC_remove_roots(void *first, void *end) {
  lock();
  ranges_remove(&added, (struct os_range){(uintptr_t)first, (uintptr_t)end});
  unlock();
}

void GC_clear_roots(void) {
  lock();
  added.count = 0;
  was_cleared = true;
  unlock();
}

/* Programs call it with the lock, and without. */
void GC_clear_exclusion_table(void) { __atomic_store_n(&excluded.count, 0, __ATOMIC_RELAXED); }

static bool holds(struct os_range range, const void *address) {
  return (uintptr_t)address - range.first < range.end - range.first;
}

static bool is_root(const struct os_data *segment) {
  struct os_range whole = segment->whole;
  return !(GC_no_dls && (!segment->is_program || was_cleared)) && !holds(whole, &added) &&
         (!filter || filter(segment->path, (void *)whole.first, whole.end - whole.first));
}

static void mark_unless_excluded(struct os_range range, void *unused) {
  (void)unused;
  ranges_mark_outside(&excluded, &the_marking, range);
}

static void mark_segment(const struct os_data *segment, void *unused) {
  if (is_root(segment)) mark_unless_excluded(segment->written, unused);
}

void roots_mark(void) {
  assert_suspended();
  os_each_data_segment(mark_segment, NULL);
  for (size_t i = 0; i < added.count; i++) mark_unless_excluded(added.all[i], NULL);
  os_each_thread_local_range(mark_unless_excluded, NULL);
  LIST_EACH (struct mutator, mutator, &mutators)
    if (mutator != current && !mutator->has_vanished)
      os_each_thread_local_range_of(mutator->thread_locals, mark_unless_excluded, NULL);
}

static void look_in(const struct os_data *segment, void *address) {
  if (holds(segment->whole, *(void **)address) && is_root(segment)) *(void **)address = NULL;
}

/* libgc calls a root temporary if it finds it anew for each collection. */
int GC_is_tmp_root(void *address) {
  if (!address) return false;
  os_each_data_segment(look_in, &address);
  return !address;
}

static void print_range(const char *what, struct os_range range) {
  GC_printf("%s from %p to %p\n", what, (void *)range.first, (void *)range.end);
}

static void print_segment(const struct os_data *segment, void *unused) {
  (void)unused;
  if (is_root(segment)) print_range("static roots", segment->written);
}

void roots_dump(void) {
  os_each_data_segment(print_segment, NULL);
  for (size_t i = 0; i < added.count; i++) print_range("added roots", added.all[i]);
  for (size_t i = 0; i < excluded.count; i++) print_range("excluded", excluded.all[i]);
}
