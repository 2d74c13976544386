/* The state of a trace, and its work stack.
 *
 * A work item is usually a slot, whose object is still to be copied or marked, or a grey object,
 * which has been marked and is still to be scanned. The stack makes the order depth first, in which
 * programs mostly build and read their data. An item whose object lies far from the last one waits
 * in a short prefetch ring while that object is fetched.
 *
 * Note [No way to fail]
 * The stack never grows during a trace. Slots that do not fit are left in dirty cards, which the
 * collection sweeps anyway. An object that finds no segment to move to is marked where it is.
 *
 * Note [Fuel]
 * Fuel is a budget of work, whose unit is about one fetch from memory. A trace stops when its fuel
 * runs out, and goes on from there when it is given more. A collection that stops the world gives
 * it more than it can use. */
#ifndef COLLECTORS_TRACE_TRACER_H
#define COLLECTORS_TRACE_TRACER_H

#include "collectors/plan.h"
#include "collectors/trace/prefetch.h"
#include "collectors/trace/weak_lists.h"

#include <string.h>

/* A grey object's item is this bit plus its address and tag. */
#define ITEM_GREY (UINT64_C(1) << 63)

/* Any other is the address of a slot, or carries one of these. */
enum {
  ITEM_RANGE = 1,  /* the first of a range of slots, whose end is the item below */
  ITEM_OBJECT = 2, /* the start of an object that is SHAPE_INDIRECT */
  ITEM_BOTTOM = 3, /* alone, under all the others */
  ITEM_KINDS = 3
};

ALWAYS_INLINE bool item_is_range(uintptr_t item) {
  return (item & (ITEM_GREY | ITEM_KINDS)) == ITEM_RANGE;
}

enum {
  WORK_ITEMS = 16384,
  MASK_WORDS = 64, /* whose slots one mask can name */
  /* Room for every slot of the objects that begin in one segment, and then for those objects. */
  WORK_MARGIN = 2 * SEGMENT_WORDS + 2 * MASK_WORDS,
  LARGE_ITEMS = 512, /* more, for large objects alone: to leave one in the cards would take long */
  SLICE_SLOTS = 32   /* of a range, fetched at a time */
};

struct tracer;

/* All that differs between traces. The caller chooses these, so the trace never asks who that is.
 * A function that may be NULL is not needed by a trace that has the heap to itself. */
struct trace_methods {
  /* One of those in fast_path.h. */
  uintptr_t (*fast_path)(struct tracer *tracer);
  /* One of those in marks.h. */
  void (*record_extent)(const struct tracer *tracer, uintptr_t start, size_t size,
                        bool is_pointer_free);
  /* Sweeps the next segment whose cards wait, with trace_harvest and trace_sweep_harvest. Returns
   * false if it has none to sweep now. */
  bool (*sweep_cards)(struct tracer *tracer);
  /* How many items roots and cards may put on the stack before it is drained. */
  size_t batch_items;
  /* A root's own slot may wait on the stack: no other tracer could be handed it, and it is not read
   * after the threads have gone on. */
  bool stacks_roots;

  /* An object in a segment with one of these flags cannot be marked yet. A slot (BITS_SLOT) or an
   * object (BITS_OBJECT) that points to one is given to `postpone`. */
  segment_entry unmarkable;
  void (*postpone)(struct tracer *tracer, enum bitmap kind, uintptr_t address);
  /* Each returns whether this tracer may follow a slot, or walk an object that is SHAPE_INDIRECT,
   * now. If not, it has seen to it that the work is done later. */
  bool (*admit_slot)(struct tracer *tracer, uintptr_t slot);
  bool (*admit_object)(struct tracer *tracer, const struct layout *layout, uintptr_t start);
  /* Is told of each pointer that the general case follows, and of each weak one that it leaves
   * unbroken. `slot` is NULL unless it is in the heap, and can be written later. */
  void (*note_pointer)(struct tracer *tracer, bibop_slot *slot, bibop_value value);
  /* The embedder's size functions must not run now. An object that has one is marked, and left
   * unscanned in a card, for a meeting. */
  bool puts_off_sizes;
  /* Traces a long range of roots with the other workers. Returns false if some may have been
   * missed. */
  bool (*share_roots)(struct tracer *tracer, bibop_slot *slots, size_t count);
  /* With an empty stack: waits for more work unless the ring has some, and returns false when there
   * will be none. */
  bool (*await_work)(struct tracer *tracer);
  /* Take or release the lock against the program's threads, around a change to the cards or the
   * pool; and the lock against other tracers, around a change to anything that they share. */
  void (*exclude_mutators)(const struct tracer *tracer, bool exclude);
  void (*exclude_tracers)(const struct tracer *tracer, bool exclude);
};

struct tracer {
  struct root_visitor roots;
  struct format format; /* a copy, so that one register reaches all that the fast path reads */
  bibop_value box;      /* the bits of a pointer that are not its address or tag */
  struct trace_methods methods;
  struct bibop_heap *heap;
  struct table *table;
  uint8_t owner; /* of the segments that it may change: see Note [Segments have owners] */
  struct cursor cursors[METATYPE_COUNT]; /* in the target generation */
  uintptr_t unmapped[METATYPE_COUNT];    /* the first copy at each that the object map lacks */
  struct plan plan;
  struct weak_lists *lists;
  struct typed_trace *typed;     /* for the thread that collects */
  struct tracer *marker;         /* the same, in an old cycle: see trace_hand_over */
  struct evacuation *evacuation; /* for that marker, while it has sets to empty; or NULL */
  unsigned youngest;             /* the youngest generation that the object being swept points to */
  bool postponed;                /* that object points to one that cannot be marked yet */
  bool starved;                  /* the pool had no segment, so it is not asked again */
  bool kept_for_region; /* it has kept something for a region's object, which may be dead */
  ptrdiff_t fuel;
  size_t copied, scanned; /* bytes; an object that is known to be pointer-free is not scanned */
  size_t slots_visited, roots_visited; /* the first includes the second */
  size_t cells_finished;               /* weak ones, as soon as they were kept */
  size_t callbacks;                    /* to the embedder's trace functions */
  uintptr_t *work, *top, *full; /* the stack: with `top` below `full`, any segment's slots fit */
  struct ring ring;
  struct stream stream;
  uintptr_t at_home[1 + SEGMENT_WORDS]; /* 0, and the grey objects of the segment being scanned */
  uintptr_t own_stack[WORK_ITEMS];
  struct card_harvest harvest;
};

#define assert_moving(leaf, start)                                                                 \
  assert_that(leaf_entry(leaf, start) & ENTRY_MOVING, "the object is in a moving segment")

static inline bool tracer_has_work(const struct tracer *tracer) {
  return tracer->top[-1] != ITEM_BOTTOM || ring_count(&tracer->ring);
}

static inline void exclude_mutators(const struct tracer *tracer, bool exclude) {
  if (tracer->methods.exclude_mutators) tracer->methods.exclude_mutators(tracer, exclude);
}

static inline void exclude_tracers(const struct tracer *tracer, bool exclude) {
  if (tracer->methods.exclude_tracers) tracer->methods.exclude_tracers(tracer, exclude);
}

static inline void note_pointer(struct tracer *tracer, bibop_slot *slot, bibop_value value) {
  if (unlikely(tracer->methods.note_pointer)) tracer->methods.note_pointer(tracer, slot, value);
}

/* Two moves that may overlap cover most objects, with no loop and no call. */
ALWAYS_INLINE void copy_ends(uintptr_t to, uintptr_t from, size_t size, size_t piece) {
  memcpy((void *)to, (void *)from, piece);
  memcpy((void *)(to + size - piece), (void *)(from + size - piece), piece);
}

ALWAYS_INLINE void copy_words(uintptr_t to, uintptr_t from, size_t size) {
  if (size - 16 <= 16)
    copy_ends(to, from, size, 16);
  else if (size - 32 <= 32)
    copy_ends(to, from, size, 32);
  else if (size == 8)
    memcpy((void *)to, (void *)from, 8);
  else
    for (size_t done = 0; done < size; done += 64)
      copy_ends(to + min_size(done, size - 64), from + min_size(done, size - 64), 64, 32);
}

#endif
