/* Registering and running finalizers. collectors/conservative/finalization.h chooses them. */
#include "api/libgc/finalization/finalize.h"

#include "api/libgc/headroom.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/threads.h"

/* A finalizer that allocates does not run other finalizers, unless so many collections have passed
 * that it must have been left by longjmp. */
enum { NESTED_COLLECTIONS = 64 };

struct finalization the_finalization = {
    .registered = {.kind = SIDE_FINALIZERS,
                   .pool = &the_heap.pool,
                   .extra_bytes = sizeof(struct finalizer) - sizeof(struct side_entry)}};

static size_t newly_ready;

int GC_finalize_on_demand;
GC_finalizer_notifier_proc GC_finalizer_notifier;
static GC_await_finalize_proc on_ready;

SETTING(int, finalize_on_demand, GC_finalize_on_demand)
SETTING(GC_finalizer_notifier_proc, finalizer_notifier, GC_finalizer_notifier)
SETTING(GC_await_finalize_proc, await_finalize_proc, on_ready)

/* Relaxed, since only GC_should_invoke_finalizers reads it without the lock. */
static void set_ready(struct side_entry *list) {
  assert_locked(&the_heap);
  __atomic_store_n(&the_finalization.ready, list, __ATOMIC_RELAXED);
}

static void make_ready(struct side_entry *side) {
  side->next_in_generation = the_finalization.ready;
  set_ready(side);
  if (on_ready) on_ready((void *)side->start);
}

void GC_push_finalizer_structures(void) {
  finalization_mark_roots(&the_finalization, &the_marking);
}

void finalize_choose(void) {
  assert_suspended();
  newly_ready = finalization_choose(&the_finalization, &the_marking);
}

void finalize_tidy(void) {
  assert_not_suspended();
  for (const struct side_entry *side = the_finalization.ready; on_ready && newly_ready--;
       side = side->next_in_generation)
    on_ready((void *)side->start);
  side_table_free(&the_finalization.registered, the_finalization.gone);
  the_finalization.gone = NULL;
}

/* ---- Running them ---- */

int GC_should_invoke_finalizers(void) {
  return __atomic_load_n(&the_finalization.ready, __ATOMIC_RELAXED) != NULL;
}

int GC_invoke_finalizers(void) {
  int count = 0;
  for (; GC_should_invoke_finalizers(); count++) {
    enter();
    struct side_entry *first = the_finalization.ready;
    if (!first) {
      unlock();
      break;
    }
    /* These copies on the stack keep the object and the data alive for the whole call. */
    volatile uintptr_t object = first->start + ((struct finalizer *)first)->offset,
                       data = side_finalizer_data(first);
    GC_finalization_proc function = side_finalizer(first);
    set_ready(first->next_in_generation);
    first->next_in_generation = NULL;
    side_table_free(&the_finalization.registered, first);
    unlock();
    function((void *)object, (void *)data);
    object = data = 0;
  }
  return count;
}

static void invoke_unless_nested(struct mutator *self) {
  uintptr_t frame = (uintptr_t)__builtin_frame_address(0);
  if (frame < self->finalizing_frame && GC_gc_no - self->finalizing_since < NESTED_COLLECTIONS)
    return;
  self->finalizing_frame = frame;
  self->finalizing_since = GC_gc_no;
  GC_invoke_finalizers();
  if (current) current->finalizing_frame = 0;
}

void finalize_when_due(void) {
  assert_unlocked(&the_heap);
  static GC_word notified_in;
  /* Relaxed: each exchange only picks one thread. */
  uintptr_t object = the_finalization.in_cycle
                         ? __atomic_exchange_n(&the_finalization.in_cycle, 0, __ATOMIC_RELAXED)
                         : 0;
  if (object) warn("%#lx is never finalized, since it is in a cycle", object);
  if (!GC_should_invoke_finalizers()) return;
  GC_finalizer_notifier_proc notify = GC_get_finalizer_notifier();
  GC_word collection = GC_gc_no;
  if (!GC_finalize_on_demand)
    invoke_unless_nested(current);
  else if (notify && __atomic_exchange_n(&notified_in, collection, __ATOMIC_RELAXED) != collection)
    notify();
}

static bool is_set(struct side_entry *side, void *unused) {
  (void)unused;
  return side_is_set(side);
}

void GC_finalize_all(void) {
  do {
    struct side_entry *all = NULL;
    lock();
    side_table_extract(&the_finalization.registered, is_set, NULL, &all);
    for (struct side_entry *side; (side = all); make_ready(side)) all = side->next_in_generation;
    unlock();
  } while (GC_invoke_finalizers());
}

/* ---- Registering them ---- */

void finalize_register(void *object, unsigned offset, GC_finalization_proc function, void *data,
                       GC_finalization_proc *old_function, void **old_data,
                       enum ordering ordering) {
  uintptr_t start = (uintptr_t)object - offset;
  lock();
  bool is_object = start && place_of((void *)start).start == start && !GC_find_leak;
  struct side_entry *side = !is_object ? NULL
                            : function ? add_side_entry(&the_finalization.registered, start)
                                       : side_table_find(&the_finalization.registered, start);
  bool failed = is_object && function && !side;
  if (old_function && !failed) *old_function = side ? side_finalizer(side) : NULL;
  if (old_data && !failed) *old_data = side ? (void *)side_finalizer_data(side) : NULL;
  if (side) {
    if (!side_is_set(side)) headroom_count_finalizer();
    ((struct finalizer *)side)->offset = offset;
    side_set_finalizer(side, function, function ? (uintptr_t)data : 0);
    ((struct finalizer *)side)->ordering = ordering;
  }
  unlock();
  if (failed) warn("out of memory for the finalizer of %#lx", object);
}

#define REGISTER(name, ordering)                                                                   \
  void name(void *object, GC_finalization_proc function, void *data,                               \
            GC_finalization_proc *old_function, void **old_data) {                                 \
    finalize_register(object, 0, function, data, old_function, old_data, ordering);                \
  }

REGISTER(GC_register_finalizer, ORDERED)
REGISTER(GC_register_finalizer_ignore_self, IGNORE_SELF)
REGISTER(GC_register_finalizer_no_order, NO_ORDER)
REGISTER(GC_register_finalizer_unreachable, UNREACHABLE)
