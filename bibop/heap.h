/* A heap. All of the library's state hangs off a heap and its threads.
 *
 * Between collections:
 *  - every reachable pointer that is not to a hole leads to an object in a segment of some
 *    generation;
 *  - a slot that points to a younger generation than its own is in a dirty card or in a thread's
 *    log;
 *  - no word is forwarded or, outside recycled blocks, marked; and under the generational collector
 *    no segment is condemned.
 *
 * collectors/realtime/cycle.h and collectors/generational/old_cycle.h say what holds in a cycle. */
#ifndef BIBOP_HEAP_H
#define BIBOP_HEAP_H

#include "bibop/builtin.h"
#include "bibop/classes/size_classes.h"
#include "bibop/format.h"
#include "bibop/regions/region_pages.h"
#include "bibop/roots.h"
#include "bibop/side_table.h"
#include "bibop/spaces/space.h"
#include "bibop/thread_record.h"
#include "cardmark/cards.h"
#include "segtable/system/code_range.h"
#include "segtable/system/os_thread.h"

/* Free memory for the threads that defer collection: see Note [The margin] in api/out_of_memory.h.
 */
struct margin {
  size_t bytes; /* 0 until such a thread has allocated */
  size_t largest_request;
  uint64_t full_collections; /* when largest_request was last brought up to date */
  size_t shortfall;          /* the part that the last collection for room could not free */
};

/* See Note [Shrinking weak tables] in api/builtin/table_shrinking.h, and Note [Clearing tables
 * lazily] in collectors/trace/weak.c. */
struct weak_tables {
  struct side_table large;
  /* Looks at the unchecked ones until it has read about `slice` buckets, which is a power of two or
   * SIZE_MAX. Returns the bytes that it has dropped. NULL until there is a table. */
  size_t (*shrink)(struct thread *thread, size_t slice);
  const struct side_entry *unchecked[BIBOP_STATIC + 1]; /* the rest of each generation's list */
  bool are_clearing;                                    /* a cycle has left dead entries unbroken */
  bool have_lookalikes; /* the program has made an ephemeron with a header, as an entry has */
};

/* The last full collection in idle time: see api/idle.c. */
struct idle_record {
  uint64_t full_collections, allocated_bytes; /* the totals after it */
  bool is_unfinished;                         /* a second one would free much more */
  bool did_not_fit;                           /* it was wanted, but did not run */
};

struct word_set {
  uintptr_t *words;
  size_t count, capacity;
};

struct bibop_heap {
  struct link link; /* in the process */
  struct format format;
  struct table table;
  struct budget budget;
  struct pool pool, code_pool;
  struct code_range code_range;
  struct spaces spaces;
  struct classes *classes; /* NULL under the generational collector */
  struct typing *typing;   /* NULL without the option tag_free */
  struct cards cards;
  struct roots roots;
  struct side_table hashes, pins, recorded_types;
  uint64_t hashes_issued, tables_made;
  struct weak_tables weak_tables;
  struct rosters rosters;
  struct link limbo; /* see Note [Dying objects] in tracked/rosters.h */
  size_t limbo_bytes;
  struct region_pages region_pages;
  struct link region_kinds;
  struct side_table region_entries; /* see region_side_entry in bibop/regions/region.h */
  /* Guardians' registrations, by generation. They are not roots: see collectors/trace/weak.c. */
  bibop_value registrations[BIBOP_STATIC + 1];
  /* See Note [The heap's lock] in world.h. */
  pthread_mutex_t lock;
  pthread_cond_t stopped, started, admitted;
  struct link threads;
  struct link lost_threads; /* those that a fork's child lacks, but whose regions it keeps */
  size_t thread_count, running;
  size_t arrivals, admissions;   /* see Note [Taking turns] in world.h */
  bool helped;                   /* the collector's own thread is at work, and counts as running */
  bool stopping, held;           /* the world is being stopped: for a collection, for a fork */
  bibop_error ruin;              /* the error that made the heap unusable, if any */
  bibop_options options;         /* with the defaults filled in */
  struct os_placement placement; /* see heap_placement */
  bool has_placement;
  bool lacks_barrier;     /* the program itself has set no_barrier */
  struct word_set advice; /* what verify_next has reported */
  bibop_stats stats;      /* the totals; the rest is worked out on request */
  size_t young_bytes;     /* handed out since the last collection */
  size_t turnover;        /* the most of that lately: see sizing_allow in collectors/sizing.h */
  struct margin margin;
  struct idle_record idle;
  struct collector *collector;
  bool is_watched; /* by the embedder's callback, or a profile */
  int log_file;    /* a descriptor */
  uint64_t made_at;
  struct profile *profile; /* NULL without that option */
};

/* Fills in a zeroed heap, all but its collector. After a failure there is nothing to destroy. */
bool heap_init(struct bibop_heap *heap, const bibop_options *options, bibop_error *error);
void heap_destroy(struct bibop_heap *heap);

/* The cores on which the collector's threads are to run. They are chosen on first use: as the heap
 * is made, and again in the child of a fork. */
const struct os_placement *heap_placement(struct bibop_heap *heap);

/* Maps the address range for native code, unless that has been done. */
bool heap_open_code_range(struct bibop_heap *heap, bibop_error *error);

/* The generation on whose list a new entry for the object at `start` belongs. Needs no lock. */
unsigned heap_side_generation(const struct bibop_heap *heap, const struct side_table *side_table,
                              uintptr_t start);

/* With the lock: side_table_add, in that generation. A new entry's memory
 * counts towards the next collection, since only a collection can free it. */
struct side_entry *heap_add_side_entry(struct bibop_heap *heap, struct side_table *side_table,
                                       uintptr_t start);

/* These take the heap's lock. An entry that is still there when the heap is destroyed is freed. */
void heap_add_roots(struct bibop_heap *heap, struct bibop_roots *entry);
void heap_remove_roots(struct bibop_heap *heap, struct bibop_roots *entry);
void heap_claim_roots(struct thread *thread, struct bibop_roots *entry);

/* Visit a thread's BIBOP_ROOTS variables and finite regions, and all its roots. */
void thread_visit_scopes(const struct thread *thread, struct root_visitor *visitor);
void thread_visit_roots(const struct thread *thread, struct root_visitor *visitor);

/* Visits the ranges and tracers that no thread has claimed, and the scopes of coroutines. */
void heap_visit_shared_roots(const struct bibop_heap *heap, struct root_visitor *visitor);

/* Visits the named roots, the threads' included, that may point into generations up to `oldest`. */
void heap_visit_roots(struct bibop_heap *heap, unsigned oldest, struct root_visitor *visitor);

static inline bool heap_is_realtime(const struct bibop_heap *heap) {
  return heap->options.collector == BIBOP_REALTIME;
}

static inline bool heap_collects(const struct bibop_heap *heap) {
  return heap->options.collector != BIBOP_NO_COLLECTOR;
}

/* Below the top rung of the ladder there are only two ages, and new objects always fill the gaps.
 */
static inline bool heap_is_on_top_rung(const struct bibop_heap *heap) {
  return !heap->options.conservative && !heap->options.no_moving && !heap->options.no_barrier;
}

static inline bool heap_has_dying(const struct bibop_heap *heap) {
  return !list_is_empty(&heap->rosters.dying);
}

static inline bool heap_is_debugged(const struct bibop_heap *heap) {
  return heap->options.verify || heap->options.stress;
}

static inline uint64_t heap_step_ns(const struct bibop_heap *heap) {
  return heap->options.step_us * UINT64_C(1000);
}

/* Needs no lock. Relaxed: a thread that attaches calls the kernel after it has been counted. */
static inline size_t heap_thread_count(const struct bibop_heap *heap) {
  return __atomic_load_n(&heap->thread_count, __ATOMIC_RELAXED);
}

/* For how long a real-time thread spins before it sleeps. A holder on another core is done within a
 * step, and in a virtual machine a wait in the kernel can cost the core for milliseconds. But with
 * more threads than cores, the holder may be waiting for this core. */
static inline uint64_t heap_spin_ns(const struct bibop_heap *heap) {
  size_t cores = heap->options.workers;
  return cores > 1 && __atomic_load_n(&heap->running, __ATOMIC_RELAXED) <= cores ? 200000 : 0;
}

/* Threads that are not running count too, since all of a meeting's come for the lock at its end. */
static inline bool heap_is_crowded(const struct bibop_heap *heap) {
  return heap_thread_count(heap) > heap->options.workers;
}

#define assert_locked(heap) assert_that(os_holds(&(heap)->lock), "the caller holds the heap's lock")
#define assert_unlocked(heap) assert_that(!os_holds(&(heap)->lock), "the heap's lock is not held")

/* For code that a parallel worker may run while the collecting thread holds the lock. */
#define assert_locked_by_any(heap)                                                                 \
  assert_that(os_is_held(&(heap)->lock), "some thread holds the heap's lock")

/* The one thread that may be running is the caller. */
#define assert_world_stopped(heap)                                                                 \
  (assert_locked(heap), assert_that((heap)->running <= 1, "the world is stopped"))

static inline void heap_lock(struct bibop_heap *heap) {
  assert_unlocked(heap);
  if (!heap_is_realtime(heap))
    os_lock(&heap->lock);
  else if (heap_is_crowded(heap))
    os_lock_in_a_crowd(&heap->lock, heap_spin_ns(heap));
  else
    os_lock_inheriting(&heap->lock, heap_spin_ns(heap));
}

static inline void heap_unlock(struct bibop_heap *heap) {
  assert_locked(heap);
  pthread_mutex_unlock(&heap->lock);
}

/* With the lock: frees segments that held objects with this entry. */
void heap_free_segments(struct bibop_heap *heap, segment_entry entry, uintptr_t address,
                        size_t count);

/* With the lock, once there are no dying objects: really frees what that has put in limbo. */
void heap_end_limbo(struct bibop_heap *heap);

/* With the world stopped, after the list of weak tables has been pruned. The first makes them all
 * unchecked, and the second none of those up to a generation. */
void heap_recheck_weak_tables(struct bibop_heap *heap);
void heap_pass_over_weak_tables(struct bibop_heap *heap, unsigned oldest);

/* Relaxed: a marker sees this by the time that it may read the ephemeron. */
static inline void heap_note_lookalike(struct bibop_heap *heap) {
  if (!__atomic_load_n(&heap->weak_tables.have_lookalikes, __ATOMIC_RELAXED))
    __atomic_store_n(&heap->weak_tables.have_lookalikes, true, __ATOMIC_RELAXED);
}

/* Whether a cell is a dead entry of a weak table that has yet to be broken. Both are acquire, so
 * that one which has just been broken is seen to be. */
static inline bool heap_is_clearing(const struct bibop_heap *heap, const struct weak_cell *cell) {
  return __atomic_load_n(&heap->weak_tables.are_clearing, __ATOMIC_ACQUIRE) &&
         __atomic_load_n(&cell->link, __ATOMIC_ACQUIRE);
}

/* With the lock, after a full collection: the dead space that the next could free, by moving the
 * objects and side entries that are scattered in it. */
size_t heap_scattered_bytes(const struct bibop_heap *heap);

/* With the lock. It leaves out the nursery's size, and allocation that threads have yet to
 * report. */
void heap_get_stats(const struct bibop_heap *heap, bibop_stats *stats);

/* Passes a fault to the embedder's callback, or else prints it. */
void heap_report(const struct bibop_heap *heap, const bibop_error *fault);

/* Relaxed, because a thread that sees the flag goes on to take that lock. */
static inline void thread_set_poll(struct thread *thread, uintptr_t flag, bool on) {
  assert_locked(thread->heap);
  uintptr_t flags = on ? thread->public.poll | flag : thread->public.poll & ~flag;
  __atomic_store_n(&thread->public.poll, flags, __ATOMIC_RELAXED);
}

/* A thread has had its collection. Under stress, one that defers is owed another at once. */
static inline void thread_reset_poll(struct thread *thread) {
  thread_set_poll(thread, POLL_COLLECT,
                  thread->heap->options.stress && thread->defers && heap_collects(thread->heap));
}

static inline size_t heap_used_bytes(const struct bibop_heap *heap) {
  return (heap->pool.used + heap->code_pool.used) * SEGMENT_BYTES;
}

static inline size_t heap_resident_bytes(const struct bibop_heap *heap) {
  return pool_resident_bytes(&heap->pool) + pool_resident_bytes(&heap->code_pool);
}

static inline unsigned oldest_generation(const struct bibop_heap *heap) {
  return heap->options.generations - 1;
}

/* The generation that holds the blocks of bibop/classes/size_classes.h. */
static inline struct generation *home_of(struct bibop_heap *heap) {
  return &heap->spaces.generations[oldest_generation(heap)];
}

/* The address at which to write an object: native code has a second, writable mapping. */
static inline uintptr_t writable(const struct bibop_heap *heap, bibop_metatype metatype,
                                 uintptr_t start) {
  return metatype == BIBOP_NATIVE_CODE ? start + heap->code_pool.backing.write_offset : start;
}

/* The table entry of the object that a value points to; that of a hole for an immediate. */
ALWAYS_INLINE segment_entry entry_of(const struct bibop_heap *heap, bibop_value value) {
  const struct format *format = &heap->format;
  return is_pointer(format, value) ? table_entry(&heap->table, start_of(format, value)) : 0;
}

/* The same for a trace: see Note [Condemned by age] in segtable/table.h. */
ALWAYS_INLINE segment_entry traced_entry_of(const struct bibop_heap *heap, bibop_value value) {
  return entry_as_traced(&heap->table, entry_of(heap, value));
}

#endif
