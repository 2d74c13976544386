/* What the API asks of a collector, and what the collectors share around a collection. A
 * collection fails only when verify or stress mode finds a fault before it starts, or the heap is
 * wrong after it; when a thread's ambiguous roots are not known; or as collectors/trace/tag_free.h
 * says. */
#ifndef COLLECTORS_COLLECTOR_H
#define COLLECTORS_COLLECTOR_H

#include "bibop/heap.h"
#include "collectors/plan.h"

/* How much freed memory verify and stress modes keep from being used again. */
#define QUARANTINE_BYTES (8 * MIB)

enum idle_work { IDLE_NONE, IDLE_SOME, IDLE_FULL, IDLE_FAILED };

/* The first member of a collector's state. All but `destroy` are called with the heap's lock. */
struct collector {
  void (*destroy)(struct bibop_heap *heap);
  /* In the child, which has none of the collector's threads. */
  void (*after_fork)(struct bibop_heap *heap);

  /* How much may be allocated between two collections, and how much a thread should take now. */
  size_t (*nursery_bytes)(const struct bibop_heap *heap);
  size_t (*area_bytes)(const struct thread *thread);
  /* Whether to call collect_as_needed before taking `bytes`. */
  bool (*is_due)(const struct thread *thread, size_t bytes);
  /* Whether the last collection was a full one that left next to no room under the limit. */
  bool (*is_exhausted)(const struct bibop_heap *heap);
  void (*follow_limit)(struct bibop_heap *heap);
  /* The memory owned outside the heap has changed. Returns whether a collection is now due. */
  bool (*note_outside)(struct bibop_heap *heap, ptrdiff_t change);

  /* These must follow world_yield, and may let go of the lock. */

  /* Does what the policy chooses. */
  bool (*collect_as_needed)(struct thread *thread);
  /* Collects generations up to `oldest`, as the embedder asked; into the static one if `freeze`. */
  bool (*collect_on_request)(struct thread *thread, unsigned oldest, bool freeze);
  /* When there is no room for `bytes`: collects everything, and frees all that it can. */
  bool (*collect_for_memory)(struct thread *thread, size_t bytes);

  /* These may be NULL. */

  /* Tried before collect_for_memory: advances a collection that is under way, unless more than
   * `collections` have already ended. Returns whether to try the allocation again. */
  bool (*hasten)(struct thread *thread, uint64_t collections);
  /* Does one piece of work of at most about `ns`, if any is useful; towards a full collection if
   * that is `wanted`. IDLE_FULL says that this has ended. It may let go of the lock. */
  enum idle_work (*work_while_idle)(struct thread *thread, uint64_t ns, bool wanted);
  /* A thread has blocked, unblocked or attached; or, with NULL, has detached. */
  void (*note_thread)(struct bibop_heap *heap, struct thread *thread);
  /* A thread that is not at a safepoint has put `count` slots in the cards. This may let go of the
   * lock. */
  void (*note_stores)(struct thread *thread, size_t count);
  /* With the world stopped: frees the objects that have been found dead, if any are left. */
  void (*finish_sweep)(struct bibop_heap *heap);

  size_t verify_debt; /* objects that stress mode has verified ahead of its allowance */
  /* The program has used bibop_touch on an object whose slots its layout gives. Between its plain
   * writes and that call, the object may be in no state to be read. */
  bool writes_plainly;
};

/* Sets heap->collector to zeroed memory that begins with a copy of `methods`. */
bool collector_create(struct bibop_heap *heap, const struct collector *methods, size_t bytes,
                      bibop_error *error);

static inline void collector_note_thread(struct bibop_heap *heap, struct thread *thread) {
  assert_locked(heap);
  if (heap->collector->note_thread) heap->collector->note_thread(heap, thread);
}

/* These need no lock. Relaxed, since the flag is acted on in a pause. */
static inline bool collector_has_seen_plain_writes(const struct bibop_heap *heap) {
  return __atomic_load_n(&heap->collector->writes_plainly, __ATOMIC_RELAXED);
}

static inline void collector_note_plain_writes(const struct bibop_heap *heap) {
  if (!collector_has_seen_plain_writes(heap))
    __atomic_store_n(&heap->collector->writes_plainly, true, __ATOMIC_RELAXED);
}

/* With the world stopped: what conservative roots need before any walk from them. */
bool collector_prepare_walk(struct bibop_heap *heap, bibop_error *error);

/* With the world stopped: that and the checks of verify and stress modes, before a collection; and
 * the checks after it. */
bool collector_check_before(struct bibop_heap *heap, bibop_error *error);
bool collector_check_after(struct bibop_heap *heap, bibop_error *error);

/* With the lock, before a collection frees segments: cuts the quarantine to QUARANTINE_BYTES. */
void collector_drain_quarantine(struct bibop_heap *heap);

/* Refuses static objects in a heap that could not find their pointers. */
bool collector_allows_static(struct thread *thread);

/* With the world stopped: refuses to freeze a heap that cannot be. */
bool collector_may_freeze(struct thread *thread);

#endif
