/* See scanner.h. As in collectors/trace/tracer.h, an object far from the last one waits in a short
 * ring while it is prefetched.
 *
 * An object that finds the stack full is deferred: it gets a bit, and its block is put on a list
 * that runs through the table's labels. */
#include "collectors/conservative/scanner.h"

#include "bibop/conservative/c_stacks.h"

#include <string.h>

#define PREFETCH_BYTES KIB
#define NEAR_BYTES (64 * KIB)

enum {
  RING_ITEMS = 16,
  DEEP_ITEMS = 512,
  PAIR_BYTES = 2 * WORD_BYTES,
  SHORT_BYTES = 128,
  MOST_FILLED_BYTES = 2048,
  PROCEDURE_BYTES = 100 /* what a mark procedure is taken to scan */
};

_Static_assert(SCAN_MARGIN_ITEMS > SEGMENT_BYTES / PAIR_BYTES + 2 * RING_ITEMS,
               "the margin holds a segment's pairs, the ring, and the rest of each object in it");

/* The inner loop is compiled once for each value of this. */
struct mode {
  bool anywhere, is_shared;
};

static struct mode mode_of(const struct scanner *scanner, bool anywhere) {
  return (struct mode){anywhere || scanner->rules->anywhere, scanner->is_shared};
}

void scanner_begin(struct scanner *scanner, struct scan_rules *rules) {
  const struct bibop_heap *heap = rules->heap;
  scanner->top = scanner->stack;
  scanner->least = heap->table.lowest;
  scanner->span = heap->table.highest - heap->table.lowest;
  scanner->table = &heap->table;
  scanner->classes = heap->classes;
  scanner->rules = rules;
  scanner->scanned = 0;
  memcpy(scanner->kinds, rules->kinds, sizeof scanner->kinds);
}

/* ---- One word ---- */

/* The asm keeps the compiler from writing an item with one vector store, which would stall the
 * narrower loads that follow. */
ALWAYS_INLINE struct grey *put(struct grey *top, uintptr_t start, uintptr_t descriptor) {
  top->start = start;
  __asm__("" : "+r"(descriptor));
  top->descriptor = descriptor;
  return top + 1;
}

ALWAYS_INLINE bool is_full(const struct scanner *scanner, const struct grey *top) {
  return top >= scanner->stack + SCAN_STACK_ITEMS;
}

static uint64_t *label_of(const struct scanner *scanner, uintptr_t block) {
  return &covering_leaf(scanner->table, block)->labels[segment_index(block)];
}

/* A block has at most half as many cells as it has bits in BITS_VACANT, and these are the others.
 */
static uint64_t *deferrals_of(const struct place *place) {
  return place_vacancies(place) + SEGMENT_GROUPS / 2;
}

/* The last block of the list has its own address as its label. */
static COLD void overflow(const struct scanner *scanner, uintptr_t start) {
  struct place place = interior_find_quickly(scanner->classes, start);
  struct scan_rules *rules = scanner->rules;
  uintptr_t block = interior_block(scanner->table, start)->address;
  os_lock(&rules->overflow_lock);
  *deferrals_of(&place) |= place.bit;
  if (!*label_of(scanner, block)) {
    *label_of(scanner, block) = rules->overflowed ? rules->overflowed : block;
    rules->overflowed = block;
  }
  pthread_mutex_unlock(&rules->overflow_lock);
}

ALWAYS_INLINE struct grey *push(const struct scanner *scanner, struct grey *top,
                                const struct place *place) {
  uintptr_t descriptor = kind_descriptor(&scanner->kinds[place->kind], place->bytes);
  if (!descriptor) return top;
  if (unlikely(is_full(scanner, top))) {
    overflow(scanner, place->start);
    return top;
  }
  __builtin_prefetch((void *)place->start);
  return put(top, place->start, descriptor);
}

/* Returns whether the cell was unmarked. Two scanners may both find that it was, and then both scan
 * it. Relaxed, since a mark publishes nothing: no object changes while the world is stopped. */
ALWAYS_INLINE bool set_mark(uint64_t *marks, uint64_t bit, struct mode mode) {
  uint64_t before = mode.is_shared ? __atomic_load_n(marks, __ATOMIC_RELAXED) : *marks;
  if (before & bit) return false;
  if (mode.is_shared)
    __atomic_or_fetch(marks, bit, __ATOMIC_RELAXED);
  else
    *marks = before | bit;
  return true;
}

ALWAYS_INLINE bool may_point_at(const struct scanner *scanner, size_t displacement,
                                struct mode mode) {
  return mode.anywhere ||
         (displacement < MOST_DISPLACEMENT && scanner->rules->displacements[displacement]);
}

ALWAYS_INLINE struct grey *keep(const struct scanner *scanner, struct grey *top, uintptr_t word,
                                struct place place, struct mode mode) {
  return may_point_at(scanner, word - place.start, mode) && set_mark(place.marks, place.bit, mode)
             ? push(scanner, top, &place)
             : top;
}

static NEVER_INLINE struct grey *consider_slowly(const struct scanner *scanner, struct grey *top,
                                                 uintptr_t word, struct mode mode) {
  struct place place = interior_find(scanner->classes, word);
  if (place.start) return keep(scanner, top, word, place, mode);
  blacklist_add(scanner->rules->heap->pool.blacklist, word);
  return top;
}

ALWAYS_INLINE struct grey *consider(const struct scanner *scanner, struct grey *top, uintptr_t word,
                                    struct mode mode) {
  if (word - scanner->least >= scanner->span) return top;
  struct leaf *leaf = table_leaf(scanner->table, word);
  struct place place;
  if (!leaf) return top;
  return interior_find_small(scanner->classes, leaf, word, &place)
             ? keep(scanner, top, word, place, mode)
             : consider_slowly(scanner, top, word, mode);
}

void scan_word(struct scanner *scanner, uintptr_t word, bool anywhere) {
  scanner->top = consider(scanner, scanner->top, word, mode_of(scanner, anywhere));
}

/* ---- Ranges ---- */

/* A short object is read backwards, so that its first word's object is the next to be scanned. */
ALWAYS_INLINE struct grey *scan_words(const struct scanner *scanner, struct grey *top,
                                      uintptr_t first, size_t bytes, struct mode mode) {
  uintptr_t end = first + bytes;
  if (likely(bytes <= SHORT_BYTES))
    while (end > first) top = consider(scanner, top, read_ambiguous(end -= WORD_BYTES), mode);
  else
    for (; first < end; first += WORD_BYTES)
      top = consider(scanner, top, read_ambiguous(first), mode);
  return top;
}

void scan_range(struct scanner *scanner, uintptr_t first, size_t bytes, bool anywhere) {
  assert_aligned(bytes, WORD_BYTES);
  scanner->top = scan_words(scanner, scanner->top, first, bytes, mode_of(scanner, anywhere));
  scanner->scanned += bytes;
}

static COLD void note_stray(const struct scanner *scanner, uintptr_t word, struct mode mode) {
  struct place place = interior_find(scanner->classes, word);
  const struct kind *kind = &scanner->kinds[place.kind];
  blacklist_add(scanner->rules->heap->pool.blacklist, word);
  if (!place.start || !scanner->rules->fills_strays || !kind->clears || kind->is_uncollectable ||
      place.bytes > MOST_FILLED_BYTES || !may_point_at(scanner, word - place.start, mode))
    return;
  memset((void *)place.start, 0, place.bytes);
  *place_vacancies(&place) &= ~place.bit;
}

void scan_roots(struct scanner *scanner, uintptr_t first, size_t bytes, bool anywhere) {
  assert_that(!scanner->is_shared, "no other scanner is at work");
  assert_aligned(bytes, WORD_BYTES);
  struct mode mode = {anywhere || scanner->rules->anywhere, false};
  struct grey *top = scanner->top;
  for (uintptr_t at = first, least = scanner->least, span = scanner->span; at < first + bytes;
       at += WORD_BYTES) {
    uintptr_t word = read_ambiguous(at);
    if (word - least >= span) continue;
    struct leaf *leaf = table_leaf(scanner->table, word);
    struct place place;
    if (!leaf) continue;
    if (!interior_find_small(scanner->classes, leaf, word, &place))
      top = consider_slowly(scanner, top, word, mode);
    else if (!(*place.marks & place.bit))
      top = keep(scanner, top, word, place, mode);
    else if (unlikely(*place_vacancies(&place) & place.bit))
      note_stray(scanner, word, mode);
  }
  scanner->top = top;
  scanner->scanned += bytes;
}

/* ---- Descriptors ---- */

static void scan_described(struct scanner *scanner, uintptr_t start, uintptr_t descriptor);

static void scan_by_procedure(struct scanner *scanner, uintptr_t start, uintptr_t descriptor) {
  uintptr_t form = descriptor & (OWN_DESCRIPTOR(0) | low_bits(ENVIRONMENT_SHIFT));
  if (form == DESCRIPTOR_LONG_BITMAP) {
    const struct long_bitmap *bitmap = (const void *)((descriptor - form) >> ENVIRONMENT_SHIFT);
    for (size_t i = 0; i < bitmap->words; i++)
      if (bitmap->bits[i / 64] >> i % 64 & 1)
        scan_range(scanner, start + i * WORD_BYTES, WORD_BYTES, false);
  } else if (descriptor == DESCRIPTOR_ELEMENTS) {
    const struct elements *elements =
        (const struct elements *)(start + interior_find(scanner->classes, start).bytes) - 1;
    for (size_t i = 0; i < elements->count; i++)
      scan_described(scanner, start + i * elements->bytes, elements->descriptor);
  } else {
    scanner->scanned += PROCEDURE_BYTES;
    scanner->rules->call_procedure(scanner, (descriptor >> PROCEDURE_SHIFT) % PROCEDURE_COUNT,
                                   start, descriptor >> ENVIRONMENT_SHIFT);
  }
}

static uintptr_t resolve(uintptr_t start, uintptr_t descriptor) {
  uintptr_t offset = descriptor - DESCRIPTOR_INDIRECT;
  if ((intptr_t)descriptor >= 0) return read_ambiguous(start + offset);
  uintptr_t type = read_ambiguous(start);
  return type ? read_ambiguous(type - offset - INDIRECT_BIAS) : 0;
}

static NEVER_INLINE void scan_described(struct scanner *scanner, uintptr_t start,
                                        uintptr_t descriptor) {
  while ((descriptor & DESCRIPTOR_TAG) == DESCRIPTOR_INDIRECT)
    descriptor = resolve(start, descriptor);
  switch (descriptor & DESCRIPTOR_TAG) {
  case DESCRIPTOR_LENGTH:
    scan_range(scanner, start, round_down(descriptor, WORD_BYTES), false);
    break;
  case DESCRIPTOR_BITMAP:
    for (uint64_t bits = descriptor - DESCRIPTOR_BITMAP; bits; bits &= bits - 1) {
      scan_word(scanner, read_ambiguous(start + (63 - lowest_bit(bits)) * WORD_BYTES), false);
      scanner->scanned += WORD_BYTES;
    }
    break;
  default: scan_by_procedure(scanner, start, descriptor);
  }
}

void scan_object(struct scanner *scanner, const struct place *place) {
  assert_that(place->start, "the place is that of an object");
  scan_described(scanner, place->start,
                 kind_descriptor(&scanner->kinds[place->kind], place->bytes));
}

/* ---- The inner loop ---- */

/* Neighbouring objects were mostly allocated together, and are reached in that order or its
 * reverse. */
ALWAYS_INLINE void prefetch_around(uintptr_t start) {
  __builtin_prefetch((void *)(start + PREFETCH_BYTES));
  __builtin_prefetch((void *)(start - PREFETCH_BYTES));
}

/* Follows pairs (two-word objects) for as long as they lie in one segment, where no table lookup is
 * needed. */
ALWAYS_INLINE struct grey *scan_pairs(const struct scanner *scanner, struct grey *top,
                                      uintptr_t start, uint64_t *marks, struct mode mode,
                                      size_t *scanned) {
  for (uintptr_t segment = round_down(start, SEGMENT_BYTES), next;; start = next) {
    *scanned += PAIR_BYTES;
    prefetch_around(start);
    next = 0;
#pragma GCC unroll 2
    for (size_t i = 1; i <= 2; i++) {
      uintptr_t word = read_ambiguous(start + PAIR_BYTES - i * WORD_BYTES), offset = word - segment;
      if (word - scanner->least >= scanner->span) continue;
      if (offset >= SEGMENT_BYTES) {
        if (next) top = put(top, next, PAIR_BYTES);
        next = 0;
        top = consider(scanner, top, word, mode);
        continue;
      }
      size_t cell = offset / PAIR_BYTES;
      if (!may_point_at(scanner, offset % PAIR_BYTES, mode) ||
          !set_mark(&marks[cell / 64], UINT64_C(1) << cell % 64, mode))
        continue;
      if (next) top = put(top, next, PAIR_BYTES);
      next = round_down(word, PAIR_BYTES);
    }
    if (next) continue;
    if (top == scanner->stack || top[-1].start - segment >= SEGMENT_BYTES) return top;
    next = (--top)->start;
  }
}

ALWAYS_INLINE struct grey *scan(struct scanner *scanner, struct grey *top, struct grey item,
                                struct mode mode, size_t *scanned) {
  if (item.descriptor == PAIR_BYTES && !is_full(scanner, top)) {
    /* The rest of a long object may be of that size too. */
    struct leaf *leaf = covering_leaf(scanner->table, item.start);
    if (leaf->blocks[segment_index(item.start)].size_class == class_of(PAIR_BYTES))
      return scan_pairs(scanner, top, item.start,
                        leaf_group(leaf, BITS_MARKED, round_down(item.start, SEGMENT_BYTES)), mode,
                        scanned);
  }
  if (unlikely(item.descriptor % WORD_BYTES)) {
    scanner->top = top;
    scanner->scanned = *scanned;
    scan_described(scanner, item.start, item.descriptor);
    *scanned = scanner->scanned;
    return scanner->top;
  }
  if (unlikely(item.descriptor > SCAN_SLICE_BYTES)) {
    top = put(top, item.start + SCAN_SLICE_BYTES, item.descriptor - SCAN_SLICE_BYTES);
    item.descriptor = SCAN_SLICE_BYTES;
  }
  prefetch_around(item.start);
  *scanned += item.descriptor;
  return scan_words(scanner, top, item.start, item.descriptor, mode);
}

ALWAYS_INLINE void scan_until(struct scanner *scanner, size_t goal, struct mode mode) {
  struct grey ring[RING_ITEMS], *top = scanner->top;
  size_t scanned = scanner->scanned, first = 0, end = 0;
  for (uintptr_t last = 0;;) {
    struct grey item;
    if (likely(top > scanner->stack && scanned < goal)) {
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
    } else if (first != end) {
      item = ring[first++ % RING_ITEMS];
    } else {
      break;
    }
    /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): the ring was not empty */
    last = item.start;
    top = scan(scanner, top, item, mode, &scanned);
    assert_that(top <= scanner->stack + SCAN_STACK_ITEMS + SCAN_MARGIN_ITEMS,
                "the mark stack stays within its margin");
  }
  scanner->top = top;
  scanner->scanned = scanned;
}

static void scan_in_mode(struct scanner *scanner, size_t goal) {
  if (scanner->rules->anywhere && scanner->is_shared)
    scan_until(scanner, goal, (struct mode){true, true});
  else if (scanner->rules->anywhere)
    scan_until(scanner, goal, (struct mode){true, false});
  else if (scanner->is_shared)
    scan_until(scanner, goal, (struct mode){false, true});
  else
    scan_until(scanner, goal, (struct mode){false, false});
}

/* A stack that keeps growing is most likely following a list, and leaving its items for later. The
 * list's next node is then near the top, so this puts that last, while the items are still cached.
 */
static void exchange_ends(struct scanner *scanner) {
  struct grey top[2 * RING_ITEMS], *first = scanner->top - 2 * (size_t)RING_ITEMS;
  memcpy(top, first, sizeof top);
  memcpy(first, scanner->stack, sizeof top);
  memcpy(scanner->stack, top, sizeof top);
}

bool scan_some(struct scanner *scanner, size_t bytes) {
  size_t before = scanner_depth(scanner);
  scan_in_mode(scanner, scanner->scanned + bytes);
  if (scanner_depth(scanner) > max_size(before, DEEP_ITEMS)) exchange_ends(scanner);
  return scanner_depth(scanner) != 0;
}

static void push_deferred(struct scanner *scanner, uintptr_t block) {
  struct place place = interior_find(scanner->classes, block);
  uint64_t *groups = deferrals_of(&place);
  for (size_t i = 0; i < SEGMENT_GROUPS / 2; i++)
    for (; groups[i]; groups[i] &= groups[i] - 1) {
      place.start = block + (i * 64 + lowest_bit(groups[i])) * place.bytes;
      scanner->top = push(scanner, scanner->top, &place);
    }
}

bool scanner_refill(struct scanner *scanner) {
  assert_that(!scanner->is_shared && !scanner_depth(scanner), "every stack is empty");
  struct scan_rules *rules = scanner->rules;
  for (uintptr_t block;
       (block = rules->overflowed) && scanner_depth(scanner) < SCAN_STACK_ITEMS / 4;) {
    uint64_t *label = label_of(scanner, block);
    rules->overflowed = *label == block ? 0 : *label;
    *label = 0;
    push_deferred(scanner, block);
  }
  return scanner_depth(scanner) != 0;
}
