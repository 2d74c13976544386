/* See mark.h. The mark stack holds objects, each with libgc's descriptor of where its pointers may
 * be. As in collectors/trace/tracer.h, an object far from the last one waits in a short ring while
 * it is prefetched, and objects that overflow the stack are recorded in the cards. */
#include "api/libgc/mark.h"

#include "api/libgc/kinds.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"

#define PREFETCH_BYTES KIB
#define NEAR_BYTES (64 * KIB)

enum {
  STACK_ITEMS = 32768,
  RING_ITEMS = 16,
  PAIR_BYTES = 2 * WORD_BYTES,
  /* Extra items past the stack's limit: for one segment's two-word objects, and for the remainders
   * of long objects, which are scanned in slices. */
  MARGIN_ITEMS = SEGMENT_BYTES / PAIR_BYTES + RING_ITEMS + 1,
  SHORT_BYTES = 128,
  SLICE_BYTES = 1024,
  MOST_DISPLACEMENT = 4096
};

struct item {
  uintptr_t start;
  GC_word descriptor;
};

void *GC_least_plausible_heap_addr = (void *)UINTPTR_MAX, *GC_greatest_plausible_heap_addr;

static struct {
  struct item *top;
  uintptr_t least, span;
  size_t scanned;
  bool anywhere;
  bool displacements[MOST_DISPLACEMENT]; /* libgc always allows 0 and one word */
  struct item stack[STACK_ITEMS + MARGIN_ITEMS];
} marker;

#define FULL (marker.stack + STACK_ITEMS)

/* Stacks and static data have gaps that AddressSanitizer guards. */
#ifdef BIBOP_ADDRESS_SANITIZER
static __attribute__((noinline, no_sanitize("address")))
#else
ALWAYS_INLINE
#endif
uintptr_t
word_at(uintptr_t address) {
  return *slot_at(address);
}

static void widen(uintptr_t first, uintptr_t end, void *unused) {
  (void)unused;
  /* The bound is one below the heap, so that a program's copy of it, scanned as a root, keeps no
   * object alive. */
  GC_least_plausible_heap_addr =
      (void *)min_size((uintptr_t)GC_least_plausible_heap_addr, first - 1);
  GC_greatest_plausible_heap_addr =
      (void *)max_size((uintptr_t)GC_greatest_plausible_heap_addr, end);
}

void mark_follow_heap(void) {
  assert_locked(&the_heap);
  static size_t chunks;
  if (chunks != the_heap.pool.chunks_added) pool_each_chunk(&the_heap.pool, widen, NULL);
  chunks = the_heap.pool.chunks_added;
}

void GC_register_displacement(size_t bytes) {
  if (bytes >= MOST_DISPLACEMENT) fail("GC_register_displacement: it must be less than 4096");
  marker.displacements[bytes] = true;
}

/* The asm keeps the compiler from writing an item with one vector store, which would stall the
 * narrower loads that follow. */
ALWAYS_INLINE struct item *put(struct item *top, uintptr_t start, GC_word descriptor) {
  top->start = start;
  __asm__("" : "+r"(descriptor));
  top->descriptor = descriptor;
  return top + 1;
}

ALWAYS_INLINE struct item *push(struct item *top, const struct place *place) {
  GC_word descriptor = kind_descriptor(place->kind, place->bytes);
  if (!descriptor) return top;
  if (unlikely(top >= FULL)) {
    cards_defer(&the_heap.cards, BITS_OBJECT, place->start, WORD_BYTES);
    return top;
  }
  __builtin_prefetch((void *)place->start);
  return put(top, place->start, descriptor);
}

ALWAYS_INLINE struct item *keep(struct item *top, uintptr_t word, struct place place,
                                bool anywhere) {
  size_t displacement = word - place.start;
  if (*place.marks & place.bit ||
      !(anywhere || (displacement < MOST_DISPLACEMENT && marker.displacements[displacement])))
    return top;
  *place.marks |= place.bit;
  return push(top, &place);
}

static NEVER_INLINE struct item *consider_slowly(struct item *top, uintptr_t word, bool anywhere) {
  struct place place = interior_find(&the_classes, word);
  return place.start ? keep(top, word, place, anywhere) : top;
}

ALWAYS_INLINE struct item *consider(struct item *top, uintptr_t word, bool anywhere) {
  if (word - marker.least >= marker.span) return top;
  struct leaf *leaf = table_leaf(&the_heap.table, word);
  struct place place;
  if (!leaf) return top;
  return interior_find_small(&the_classes, leaf, word, &place)
             ? keep(top, word, place, anywhere)
             : consider_slowly(top, word, anywhere);
}

/* A short object is read backwards, so that its first word's object is the next to be scanned. */
ALWAYS_INLINE struct item *scan_words(struct item *top, uintptr_t first, size_t bytes,
                                      bool anywhere) {
  uintptr_t end = first + bytes;
  if (likely(bytes <= SHORT_BYTES))
    while (end > first) top = consider(top, word_at(end -= WORD_BYTES), anywhere);
  else
    for (; first < end; first += WORD_BYTES) top = consider(top, word_at(first), anywhere);
  return top;
}

static void scan_any(uintptr_t start, GC_word descriptor);

static void scan_by_procedure(uintptr_t start, GC_word descriptor) {
  size_t number = descriptor >> GC_DS_TAG_BITS & (GC_MAX_MARK_PROCS - 1);
  GC_word environment = descriptor >> (GC_DS_TAG_BITS + GC_LOG_MAX_MARK_PROCS);
  if (number == LONG_BITMAP_PROC) {
    const struct long_bitmap *bitmap = (const struct long_bitmap *)environment;
    for (size_t i = 0; i < bitmap->words; i++)
      if (GC_get_bit(bitmap->bits, i)) scan_any(start + i * WORD_BYTES, WORD_BYTES);
  } else if (number == ELEMENTS_PROC) {
    const struct elements *elements =
        (const struct elements *)(start + interior_find(&the_classes, start).bytes) - 1;
    for (size_t i = 0; i < elements->count; i++)
      scan_any(start + i * elements->bytes, elements->descriptor);
  } else if (procedures[number]) {
    /* GC_mark_and_push ignores the top and the limit that it is passed, so these two only need to
     * show the procedure that there is space. */
    marker.scanned += GC_PROC_BYTES;
    procedures[number]((GC_word *)start, (struct GC_ms_entry *)marker.top,
                       (struct GC_ms_entry *)(FULL + MARGIN_ITEMS), environment);
  } else {
    fail("a descriptor names a mark procedure that GC_new_proc did not make");
  }
}

/* Follows a descriptor that says where the real one is. */
static GC_word resolve(uintptr_t start, GC_word descriptor) {
  GC_word offset = descriptor - GC_DS_PER_OBJECT;
  if ((GC_signed_word)descriptor >= 0) return word_at(start + offset);
  return word_at(start) ? word_at(word_at(start) - offset - GC_INDIR_PER_OBJ_BIAS) : 0;
}

static NEVER_INLINE void scan_any(uintptr_t start, GC_word descriptor) {
  while ((descriptor & GC_DS_TAGS) == GC_DS_PER_OBJECT) descriptor = resolve(start, descriptor);
  switch (descriptor & GC_DS_TAGS) {
  case GC_DS_LENGTH:
    marker.scanned += descriptor;
    marker.top = scan_words(marker.top, start, round_down(descriptor, WORD_BYTES), marker.anywhere);
    break;
  case GC_DS_BITMAP:
    for (uint64_t bits = descriptor - GC_DS_BITMAP; bits;
         bits &= bits - 1, marker.scanned += WORD_BYTES)
      marker.top = consider(marker.top, word_at(start + (63 - lowest_bit(bits)) * WORD_BYTES),
                            marker.anywhere);
    break;
  default: scan_by_procedure(start, descriptor);
  }
}

/* Neighbouring objects were mostly allocated together, and are reached in that order or its
 * reverse. */
ALWAYS_INLINE void prefetch_around(uintptr_t start) {
  __builtin_prefetch((void *)(start + PREFETCH_BYTES));
  __builtin_prefetch((void *)(start - PREFETCH_BYTES));
}

/* Follows pairs (two-word objects) for as long as they lie in one segment, where no table lookup is
 * needed. */
ALWAYS_INLINE struct item *scan_pairs(struct item *top, uintptr_t start, uint64_t *marks,
                                      bool anywhere, size_t *scanned) {
  for (uintptr_t segment = round_down(start, SEGMENT_BYTES), next;; start = next) {
    *scanned += PAIR_BYTES;
    prefetch_around(start);
    next = 0;
#pragma GCC unroll 2
    for (size_t i = 1; i <= 2; i++) {
      uintptr_t word = word_at(start + PAIR_BYTES - i * WORD_BYTES), offset = word - segment;
      if (word - marker.least >= marker.span) continue;
      if (offset >= SEGMENT_BYTES) {
        if (next) top = put(top, next, PAIR_BYTES);
        next = 0;
        top = consider(top, word, anywhere);
        continue;
      }
      uint64_t *group = &marks[offset / PAIR_BYTES / 64], bit = UINT64_C(1)
                                                                << offset / PAIR_BYTES % 64;
      if (*group & bit || !(anywhere || marker.displacements[offset % PAIR_BYTES])) continue;
      *group |= bit;
      if (next) top = put(top, next, PAIR_BYTES);
      next = round_down(word, PAIR_BYTES);
    }
    if (next) continue;
    if (top == marker.stack || top[-1].start - segment >= SEGMENT_BYTES) return top;
    next = (--top)->start;
  }
}

ALWAYS_INLINE struct item *scan(struct item *top, struct item item, bool anywhere,
                                size_t *scanned) {
  if (item.descriptor == PAIR_BYTES && top < FULL) {
    /* A range of roots may be of that size too. */
    struct leaf *leaf = table_leaf(&the_heap.table, item.start);
    if (leaf && leaf->blocks[segment_index(item.start)].size_class == class_of(PAIR_BYTES))
      return scan_pairs(top, item.start,
                        leaf_group(leaf, BITS_MARKED, round_down(item.start, SEGMENT_BYTES)),
                        anywhere, scanned);
  }
  if (unlikely(item.descriptor % WORD_BYTES)) {
    marker.top = top;
    scan_any(item.start, item.descriptor);
    return marker.top;
  }
  if (unlikely(item.descriptor > SLICE_BYTES)) {
    top = put(top, item.start + SLICE_BYTES, item.descriptor - SLICE_BYTES);
    item.descriptor = SLICE_BYTES;
  }
  prefetch_around(item.start);
  *scanned += item.descriptor;
  return scan_words(top, item.start, item.descriptor, anywhere);
}

ALWAYS_INLINE void empty_stack(bool anywhere) {
  struct item ring[RING_ITEMS], *top = marker.top;
  size_t scanned = 0, first = 0, end = 0;
  for (uintptr_t last = 0; top > marker.stack || first != end;) {
    struct item item;
    if (likely(top > marker.stack)) {
      top--;
      item.start = top->start;
      __asm__("" : "+r"(item.start)); /* as in put */
      item.descriptor = top->descriptor;
      if (unlikely(item.start - last + NEAR_BYTES > 2 * NEAR_BYTES)) {
        __builtin_prefetch((void *)(last = item.start));
        put(&ring[end++ % RING_ITEMS], item.start, item.descriptor);
        if (end - first < RING_ITEMS) continue;
        item = ring[first++ % RING_ITEMS];
      }
    } else {
      item = ring[first++ % RING_ITEMS];
    }
    /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): the ring was not empty */
    last = item.start;
    top = scan(top, item, anywhere, &scanned);
    assert_that(top <= FULL + MARGIN_ITEMS, "the mark stack stays within its margin");
  }
  marker.top = top;
  marker.scanned += scanned;
}

static NEVER_INLINE void drain_stack(void) {
  if (marker.anywhere)
    empty_stack(true);
  else
    empty_stack(false);
}

void mark_drain(void) {
  assert_suspended();
  static struct card_harvest harvest;
  for (drain_stack(); cards_harvest(&the_heap.cards, 0, &harvest); drain_stack())
    for (size_t i = 0; i < harvest.object_count; i++) {
      struct place place = interior_find(&the_classes, harvest.objects[i]);
      marker.top = push(marker.top, &place);
    }
}

static void drain_if_deep(void) {
  if (marker.top > marker.stack + STACK_ITEMS / 4) drain_stack();
}

void mark_range(uintptr_t first, uintptr_t end, bool anywhere) {
  assert_suspended();
  anywhere |= marker.anywhere;
  first = round_up(first, WORD_BYTES);
  for (size_t bytes; (bytes = min_size(round_down(excess(end, first), WORD_BYTES), SLICE_BYTES));
       first += bytes) {
    marker.top = scan_words(marker.top, first, bytes, anywhere);
    marker.scanned += bytes;
    drain_if_deep();
  }
}

void mark_word(uintptr_t word) {
  assert_suspended();
  marker.top = consider(marker.top, word, true);
  drain_if_deep();
}

void mark_contents(const struct place *place) {
  assert_suspended();
  assert_that(place->start, "the place is that of an object");
  scan_any(place->start, kind_descriptor(place->kind, place->bytes));
}

bool mark_is_dead(uintptr_t address) {
  struct place place = interior_find(&the_classes, address);
  return place.start && (*place_vacancies(&place) | ~*place.marks) & place.bit;
}

size_t mark_scanned(void) { return marker.scanned; }

void mark_begin(void) {
  assert_suspended();
  struct link *blocks = &home_of(&the_heap)->runs, uncollectable;
  marker.top = marker.stack;
  marker.least = (uintptr_t)GC_least_plausible_heap_addr;
  marker.span = excess((uintptr_t)GC_greatest_plausible_heap_addr, marker.least);
  marker.scanned = 0;
  marker.anywhere = GC_all_interior_pointers;
  marker.displacements[0] = marker.displacements[WORD_BYTES] = true;
  list_init(&uncollectable);
  classes_take_all(&the_classes, blocks);
  LIST_EACH (struct run, block, blocks) {
    interior_reset_marks(&the_heap.table, block);
    if (!is_uncollectable((unsigned)(block_bin(&the_heap.table, block) / CLASS_COUNT))) continue;
    list_remove(&block->link);
    list_append(&uncollectable, &block->link);
  }
  LIST_EACH (struct run, block, &uncollectable) {
    size_t bytes = interior_find(&the_classes, block->address).bytes;
    for (size_t offset = 0; offset < run_bytes(block); offset += bytes)
      mark_word(block->address + offset);
  }
  list_splice(blocks, &uncollectable);
}

/* ---- For the program's mark procedures and root hooks ---- */

struct GC_ms_entry *GC_mark_and_push(void *object, struct GC_ms_entry *top,
                                     struct GC_ms_entry *limit, void **slot) {
  (void)limit, (void)slot;
  marker.top = consider(marker.top, (uintptr_t)object, marker.anywhere);
  return top;
}

void GC_push_all(void *first, void *end) { mark_range((uintptr_t)first, (uintptr_t)end, false); }
void GC_push_all_eager(void *first, void *end) {
  mark_range((uintptr_t)first, (uintptr_t)end, true);
}

/* With no dirty bits, any page may have changed. */
void GC_push_conditional(void *first, void *end, int all) {
  (void)all;
  GC_push_all(first, end);
}

int GC_is_marked(const void *object) { return !mark_is_dead((uintptr_t)object); }

void GC_set_mark_bit(const void *object) {
  struct place place = interior_find(&the_classes, (uintptr_t)object);
  if (place.start) *place.marks |= place.bit;
}

void GC_clear_mark_bit(const void *object) {
  struct place place = interior_find(&the_classes, (uintptr_t)object);
  if (place.start) *place.marks &= ~place.bit;
}
