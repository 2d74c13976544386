/* See marks.h. */
#include "api/libgc/marks.h"

#include "api/libgc/kinds.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"

void *GC_least_plausible_heap_addr = (void *)UINTPTR_MAX, *GC_greatest_plausible_heap_addr;

/* The scanner whose mark procedure this thread is in, if any. */
static _Thread_local struct scanner *calling __attribute__((tls_model("initial-exec")));

/* GC_mark_and_push ignores the top and the limit that it is passed, so these two only need to show
 * the procedure that there is space. */
static void call_procedure(struct scanner *scanner, size_t number, uintptr_t start,
                           uintptr_t environment) {
  if (!procedures[number])
    fail("a descriptor names a mark procedure that GC_new_proc did not make");
  calling = scanner;
  procedures[number]((GC_word *)start, (struct GC_ms_entry *)scanner->top,
                     (struct GC_ms_entry *)(scanner->stack + SCAN_STACK_ITEMS + SCAN_MARGIN_ITEMS),
                     environment);
  calling = NULL;
}

void marks_init(void) {
  struct scan_rules *rules = &the_marking.rules;
  rules->heap = &the_heap;
  rules->kinds = kinds;
  rules->call_procedure = call_procedure;
  rules->displacements[0] = rules->displacements[WORD_BYTES] = true; /* as in libgc */
  marking_init(&the_marking);
}

void marks_follow_heap(void) {
  assert_locked(&the_heap);
  if (!the_heap.table.highest) return;
  /* The bound is one below the heap, so that a program's copy of it, scanned as a root, keeps no
   * object alive. */
  GC_least_plausible_heap_addr = (void *)(the_heap.table.lowest - 1);
  GC_greatest_plausible_heap_addr = (void *)the_heap.table.highest;
}

void marks_begin(void) {
  assert_suspended();
  the_marking.rules.anywhere = GC_all_interior_pointers;
  /* A filled cell would lose its poison, or later be taken for a leak. */
  the_marking.rules.fills_strays = !heap_is_debugged(&the_heap) && !GC_find_leak;
  marks_follow_heap();
  mark_begin(&the_marking);
}

void GC_register_displacement(size_t bytes) {
  if (bytes >= MOST_DISPLACEMENT) fail("GC_register_displacement: it must be less than 4096");
  the_marking.rules.displacements[bytes] = true;
}

/* ---- For the program's mark procedures and root hooks ---- */

struct GC_ms_entry *GC_mark_and_push(void *object, struct GC_ms_entry *top,
                                     struct GC_ms_entry *limit, void **slot) {
  (void)limit, (void)slot;
  scan_word(calling ? calling : &the_marking.leader, (uintptr_t)object, false);
  return top;
}

static void push_range(void *low, void *high, bool anywhere) {
  uintptr_t first = round_up((uintptr_t)low, WORD_BYTES), end = (uintptr_t)high;
  if (calling)
    scan_range(calling, first, round_down(excess(end, first), WORD_BYTES), anywhere);
  else
    mark_range(&the_marking, first, end, anywhere);
}

void GC_push_all(void *first, void *end) { push_range(first, end, false); }
void GC_push_all_eager(void *first, void *end) { push_range(first, end, true); }

/* With no dirty bits, any page may have changed. */
void GC_push_conditional(void *first, void *end, int all) {
  (void)all;
  GC_push_all(first, end);
}

/* ---- Mark bits ---- */

int GC_is_marked(const void *object) { return !mark_is_dead(&the_marking, (uintptr_t)object); }

/* Atomic, since other markers, or threads that make uncollectable objects, may share the word. */
void GC_set_mark_bit(const void *object) {
  struct place place = place_of(object);
  if (place.start) __atomic_or_fetch(place.marks, place.bit, __ATOMIC_RELAXED);
}

void GC_clear_mark_bit(const void *object) {
  struct place place = place_of(object);
  if (place.start) __atomic_and_fetch(place.marks, ~place.bit, __ATOMIC_RELAXED);
}

struct enumeration {
  GC_reachable_object_proc visit;
  void *data;
};

static void enumerate_object(const struct place *place, void *data) {
  const struct enumeration *each = data;
  each->visit((void *)place->start, place->bytes, each->data);
}

/* Only a block's first segment has marks. Looking at those first passes over a block that another
 * thread is still making. */
static void enumerate_segment(uintptr_t segment, void *data) {
  if (segment_count_bits(leaf_group(covering_leaf(&the_heap.table, segment), BITS_MARKED, segment)))
    interior_each(&the_classes, segment, CELLS_MARKED, enumerate_object, data);
}

void GC_enumerate_reachable_objects_inner(GC_reachable_object_proc visit, void *data) {
  if (GC_is_init_called())
    pool_each_used(&the_heap.pool, enumerate_segment, &(struct enumeration){visit, data});
}
