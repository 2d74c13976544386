/* One loop, compiled for each of the four ways of running it.
 *
 * It decodes every header afresh, so a change of type costs nothing. A pointer's object is marked
 * where the pointer is found, from the table alone, and is pushed only if it may have pointers of
 * its own: see Note [Marks and ends] in marks.h. Most pointers stay within their segment, and for
 * those a subtraction does all the checking and decoding. So the marker finishes with a segment
 * before it follows the slots that lead out of it.
 *
 * In a list or a tree each object's address comes from the one before, so the speed is set by the
 * longest chain of dependent loads. Hence the first slots of an object are chosen by branches,
 * which the processor predicts, and not by arithmetic on its header; and copying keeps its newest
 * item in a register. */
#include "collectors/trace/fast_path.h"

#include "bibop/walk.h"
#include "collectors/trace/marks.h"

#define PREFETCH_BYTES 512
#define CLUSTER_OBJECTS 4 /* that lead to each other in one segment: more will probably follow */
#define MASK_BYTES (MASK_WORDS * WORD_BYTES)
#define LEAN_ITEMS 1024 /* see Note [Chains] in parallel.h */
#define FUEL_BYTES 256  /* of objects that lie side by side, for a unit of fuel */

/* An object in a segment with any of these needs the general case. */
enum { UNUSUAL = ENTRY_LARGE | ENTRY_AWAITED | ENTRY_BUILTIN | ENTRY_REGION };

enum mode { ALONE, IN_PARALLEL, IN_CELLS, BY_AGE };

/* What the loop keeps in registers. */
struct work {
  struct tracer *tracer;
  enum mode mode; /* a constant */
  uintptr_t *top;
  uintptr_t held;    /* an item that belongs on top of the stack, or 0 */
  bibop_value value; /* in copying: what the held slot has */
  struct leaf *leaf; /* the last that was looked up, and its number */
  uintptr_t leaf_number;
  uintptr_t last; /* the object that was taken up last */
  size_t scanned;
};

/* The segment of the object being scanned. */
struct home {
  uintptr_t segment;
  bibop_value bias; /* the value of an object at its start, with that object's tag */
  uintptr_t *top;   /* of its grey objects */
  uint64_t *marks;
  const segment_entry *entry;
  const struct layout *layout; /* NULL if headers give it */
  bool has_pairs;              /* a constant: the tag is that of pairs */
};

/* Whether the program may be running. */
ALWAYS_INLINE bool is_concurrent(const struct work *work) { return work->mode >= IN_CELLS; }

ALWAYS_INLINE enum bitmap marks_of(const struct work *work) {
  return work->mode == BY_AGE ? BITS_REACHED : BITS_MARKED;
}

/* The group of another bitmap that goes with one of the marks. */
ALWAYS_INLINE uint64_t *beside(const struct work *work, uint64_t *marks, enum bitmap bitmap) {
  return marks + ((ptrdiff_t)bitmap - (ptrdiff_t)marks_of(work)) * (ptrdiff_t)BITMAP_GROUPS;
}

ALWAYS_INLINE bool look_up(struct work *work, uintptr_t address) {
  if (likely(address / LEAF_BYTES == work->leaf_number)) {
    if (!work->leaf) __builtin_unreachable();
    return true;
  }
  struct leaf *leaf = table_leaf(work->tracer->table, address);
  if (!leaf) return false;
  work->leaf = leaf;
  work->leaf_number = address / LEAF_BYTES;
  return true;
}

ALWAYS_INLINE bibop_value value_in(const struct work *work, const void *slot) {
  return is_concurrent(work) ? slot_read(slot) : *(const bibop_slot *)slot;
}

ALWAYS_INLINE unsigned entry_at(const struct work *work, uintptr_t start) {
  segment_entry entry = (is_concurrent(work) ? leaf_acquire_entry : leaf_entry)(work->leaf, start);
  return work->mode == BY_AGE && entry_is_of_age(entry, work->tracer->plan.oldest)
             ? entry | ENTRY_IN_PLACE
             : entry;
}

/* Whether a segment's objects can be kept here, in the way that `how` says. */
ALWAYS_INLINE bool is_usual(const struct work *work, unsigned entry, uintptr_t start,
                            unsigned how) {
  unsigned unusual = UNUSUAL | (is_concurrent(work) ? work->tracer->methods.unmarkable : 0);
  return (entry & (ENTRY_CONDEMNED | unusual)) == how &&
         (work->mode != IN_PARALLEL || leaf_owner(work->leaf, start) == work->tracer->owner);
}

/* Whether no other thread reads the bits that this one writes. */
ALWAYS_INLINE bool has_own_bits(const struct work *work) {
  return work->mode == ALONE || work->mode == BY_AGE;
}

ALWAYS_INLINE uint64_t read_group(const struct work *work, const uint64_t *group) {
  return has_own_bits(work) ? *group : group_read(group);
}

ALWAYS_INLINE void write_group(const struct work *work, uint64_t *group, uint64_t bits) {
  if (has_own_bits(work))
    *group = bits;
  else
    group_write(group, bits);
}

ALWAYS_INLINE void release(struct work *work) {
  if (work->held) *work->top++ = work->held;
  work->held = 0;
}

ALWAYS_INLINE void hold(struct work *work, uintptr_t item) {
  if (!item) __builtin_unreachable();
  release(work);
  work->held = item;
}

ALWAYS_INLINE bool is_in_segment(uintptr_t offset) {
  return !(offset & ~(SEGMENT_BYTES - WORD_BYTES));
}

/* What the loop needs to know of an object. */
struct form {
  uint64_t pointers; /* as in struct shape */
  size_t size;
  unsigned metatype;
};

/* Returns false for an object that needs the general case. `value` need only have the right tag. */
ALWAYS_INLINE bool decode(const struct format *format, bibop_value value, uintptr_t start,
                          bool is_pair, struct form *form) {
  if (is_pair) {
    *form = (struct form){PAIR_POINTERS, 2 * WORD_BYTES, BIBOP_MUTABLE};
    return true;
  }
  const struct shape *shape = &layout_of(format, value, start)->shape;
  *form = (struct form){shape->pointers, shape->size, shape->metatype};
  if (unlikely(shape->flags & (SHAPE_SIZED | SHAPE_INDIRECT | SHAPE_ALIGNED))) return false;
  if (!shape->element_size) return true;
  form->size = plain_size(shape, start);
  if (unlikely(form->size > MASK_BYTES) && shape->flags & SHAPE_VALUE_TAIL) return false;
  form->pointers = small_pointers(shape, form->size);
  return true;
}

/* The bits of `pointers` for the first eight words. The compiler is kept from seeing through this,
 * or it would test each in the whole word, with a constant that takes up a register. */
ALWAYS_INLINE unsigned first_pointers(uint64_t pointers) {
  unsigned first = (unsigned)(pointers >> 56);
  __asm__("" : "+r"(first));
  return first;
}

/* Runs `statement` for each `word` that `pointers` names, from last to first. */
#define EACH_POINTER(word, pointers, statement)                                                    \
  do {                                                                                             \
    size_t word = 0;                                                                               \
    unsigned head = first_pointers(pointers);                                                      \
    for (uint64_t rest = (pointers) << 6; unlikely(rest); rest &= rest - 1)                        \
      (word) = 6 + 63 - lowest_bit(rest), (statement);                                             \
    if (unlikely(head & (0x80 >> 5 | 0x80 >> 4))) {                                                \
      if (head & 0x80 >> 5) (word) = 5, (statement);                                               \
      if (head & 0x80 >> 4) (word) = 4, (statement);                                               \
    }                                                                                              \
    if (head & 0x80 >> 3) (word) = 3, (statement);                                                 \
    if (likely(head & 0x80 >> 2)) (word) = 2, (statement);                                         \
    if (likely(head & 0x80 >> 1)) (word) = 1, (statement);                                         \
    if (head & 0x80) (word) = 0, (statement);                                                      \
  } while (0)

/* ---- Marking ---- */

/* `group` holds `marks`, of which the object's is `bit` and is not yet set. Returns whether the
 * object is to be scanned. */
ALWAYS_INLINE bool mark(const struct work *work, uint64_t *group, uint64_t marks, unsigned bit,
                        bool is_pair) {
  const uint64_t *pointer_free = beside(work, group, BITS_POINTER_FREE);
  write_group(work, group, marks | UINT64_C(1) << bit);
  return is_pair || work->mode == IN_CELLS || !(read_group(work, pointer_free) >> bit & 1);
}

/* Finishes with a pointer into a segment that is marked in place, or returns false. */
ALWAYS_INLINE bool try_to_mark(struct work *work, bibop_value value, uintptr_t start,
                               unsigned entry) {
  uint64_t *group = leaf_group(work->leaf, marks_of(work), start), marks = read_group(work, group);
  if (marks >> bit_index(start) & 1) return true;
  if (unlikely(!is_usual(work, entry, start, ENTRY_IN_PLACE))) return false;
  if (mark(work, group, marks, bit_index(start), false)) {
    *work->top++ = (value & work->tracer->format.address_mask) | ITEM_GREY;
    __builtin_prefetch((void *)start);
  }
  return true;
}

ALWAYS_INLINE void follow_far(struct work *work, void *slot) {
  const struct format *format = &work->tracer->format;
  bibop_value value = value_in(work, slot);
  if (!is_pointer(format, value)) return;
  uintptr_t start = start_of(format, value);
  if (!look_up(work, start)) return;
  unsigned entry = entry_at(work, start);
  if (likely(entry & ENTRY_IN_PLACE) ? !try_to_mark(work, value, start, entry)
                                     : entry & ENTRY_MOVING)
    *work->top++ = (uintptr_t)slot;
}

/* A thread may just have taken the segment, and made this very object; so a concurrent marker looks
 * at the entry again, once it has read the slot. */
ALWAYS_INLINE bool is_at_home(const struct work *work, const struct home *home, uintptr_t offset) {
  if (!is_in_segment(offset) || !is_concurrent(work)) return is_in_segment(offset);
  LOAD_FENCE();
  return !(__atomic_load_n(home->entry, __ATOMIC_ACQUIRE) & work->tracer->methods.unmarkable);
}

ALWAYS_INLINE void follow(struct work *work, struct home *home, void *slot) {
  bibop_value value = value_in(work, slot);
  uintptr_t offset = value - home->bias;
  if (!value) return;
  if (unlikely(!is_at_home(work, home, offset))) {
    if (is_pointer(&work->tracer->format, value)) *work->top++ = (uintptr_t)slot;
    return;
  }
  uint64_t *group = &home->marks[offset / GROUP_BYTES], marks = read_group(work, group);
  if (likely(!(marks >> bit_index(offset) & 1)) &&
      mark(work, group, marks, bit_index(offset), home->has_pairs))
    *home->top++ = home->segment + offset;
}

ALWAYS_INLINE void record_extent(struct work *work, const struct home *home, uintptr_t start,
                                 size_t size, bool is_pointer_free) {
  struct tracer *tracer = work->tracer;
  size_t offset = start - home->segment, last = offset + size - WORD_BYTES;
  work->scanned += size;
  bool shared = work->mode == IN_PARALLEL || (work->mode == BY_AGE && tracer->table->maps_objects);
  if (has_own_bits(work) && likely(last < SEGMENT_BYTES && !shared)) {
    beside(work, home->marks, BITS_END)[last / GROUP_BYTES] |= UINT64_C(1) << bit_index(last);
    if (is_pointer_free)
      beside(work, home->marks, BITS_POINTER_FREE)[offset / GROUP_BYTES] |= UINT64_C(1)
                                                                            << bit_index(offset);
  } else if (work->mode != IN_CELLS) {
    record_end(tracer->table, covering_leaf(tracer->table, start), start, size, is_pointer_free,
               shared);
  } else if (likely(offset % GROUP_BYTES + size <= GROUP_BYTES)) {
    uint64_t *group = &home->marks[offset / GROUP_BYTES];
    group_write(group, *group | UINT64_MAX >> (64 - size / WORD_BYTES) << bit_index(offset));
  } else {
    mark_every_word(tracer, start, size, is_pointer_free);
  }
}

/* Returns false, having done nothing, for an object that needs the general case. */
ALWAYS_INLINE bool scan_object(struct work *work, struct home *home, uintptr_t start) {
  if (home->has_pairs) {
    record_extent(work, home, start, 2 * WORD_BYTES, false);
    follow(work, home, slot_at(start) + 1);
    follow(work, home, slot_at(start));
    return true;
  }
  const struct shape *shape =
      &(home->layout ? home->layout : layout_of_header(&work->tracer->format, *slot_at(start)))
           ->shape;
  if (likely(shape->is_record)) {
    record_extent(work, home, start, shape->size, false);
  } else {
    if (unlikely(shape->flags & (SHAPE_SIZED | SHAPE_INDIRECT))) return false;
    size_t size = plain_size(shape, start);
    bool has_values = shape->flags & SHAPE_VALUE_TAIL;
    if (unlikely(size > MASK_BYTES) && has_values) return false;
    record_extent(work, home, start, size, shape->metatype == BIBOP_POINTER_FREE);
    if (has_values)
      for (uintptr_t first = start + shape->size, at = start + size; at > first;)
        follow(work, home, slot_at(at -= WORD_BYTES));
    if (likely(!shape->pointers)) return true;
  }
  uint64_t pointers = shape->pointers;
  EACH_POINTER(word, pointers, follow(work, home, slot_at(start) + word));
  return true;
}

/* Scans a grey object, and all that it leads to within its segment and tag. Only then does it
 * follow the slots that lead elsewhere. Returns the item of an object that needs the general case,
 * or 0. */
ALWAYS_INLINE uintptr_t scan(struct work *work, uintptr_t item, uintptr_t start, bool has_pairs,
                             const struct layout *layout) {
  struct tracer *tracer = work->tracer;
  uintptr_t segment = round_down(start, SEGMENT_BYTES), to_item = item - start, *far = work->top;
  struct home home = {segment,
                      segment + to_item - ITEM_GREY + tracer->box,
                      tracer->at_home + 1,
                      leaf_group(work->leaf, marks_of(work), segment),
                      &work->leaf->entries[segment_index(start)],
                      layout,
                      has_pairs};
  for (size_t count = 1; start && likely(scan_object(work, &home, start)); start = *--home.top) {
    if (unlikely(segment != tracer->stream.segment)) {
      if (count++ < CLUSTER_OBJECTS) continue;
      stream_enter(&tracer->stream, tracer->table, &tracer->ring, segment);
    }
    stream_advance(&tracer->stream);
  }
  uintptr_t *end = work->top;
  for (work->top = far; far < end; far++) follow_far(work, slot_at(*far));
  if (likely(!start)) return 0;
  while (*--home.top) *work->top++ = *home.top + to_item;
  return start + to_item;
}

/* The objects of a long vector are probably far apart, so their marks are fetched first. */
ALWAYS_INLINE void scan_slice(struct work *work, uintptr_t first) {
  const struct format *format = &work->tracer->format;
  uintptr_t end = work->top[-1], stop = min_size(end, first + SLICE_SLOTS * WORD_BYTES);
  if (stop < end)
    *work->top++ = stop | ITEM_RANGE;
  else
    work->top--;
  for (bibop_slot *slot = slot_at(stop); slot < slot_at(min_size(end, 2 * stop - first)); slot++) {
    uintptr_t start = value_in(work, slot) & format->address_mask;
    if (start >= SEGMENT_BYTES && look_up(work, start))
      __builtin_prefetch(leaf_group(work->leaf, marks_of(work), start), 1);
  }
  for (bibop_slot *slot = slot_at(stop); slot-- > slot_at(first);) follow_far(work, slot);
}

/* ---- Copying ---- */

ALWAYS_INLINE void hold_slot(struct work *work, bibop_slot *slot, bibop_value value) {
  if (!is_pointer(&work->tracer->format, value)) return;
  hold(work, (uintptr_t)slot);
  work->value = value;
}

/* Copies an object and takes up its slots. Returns 0 if that needs the general case. */
ALWAYS_INLINE uintptr_t copy_object(struct work *work, bibop_value value, uintptr_t start,
                                    struct cursor *pair_cursor) {
  struct tracer *tracer = work->tracer;
  struct form form;
  if (unlikely(work->top >= tracer->full ||
               !decode(&tracer->format, value, start, pair_cursor, &form) ||
               form.size >= BIBOP_LARGE_BYTES))
    return 0;
  struct cursor *cursor = pair_cursor ? pair_cursor : &tracer->cursors[form.metatype];
  uintptr_t to = cursor->next;
  if (unlikely(to + form.size > cursor->end)) return 0;
  if (!to) __builtin_unreachable();
  cursor->next = to + form.size;
  if (!pair_cursor) tracer->copied += form.size;
  __builtin_prefetch((void *)(to + PREFETCH_BYTES), 1);
  __builtin_prefetch((void *)(start + PREFETCH_BYTES));
  __builtin_prefetch((void *)(start - PREFETCH_BYTES));
  copy_words(to, start, form.size);
  if (form.metatype == BIBOP_POINTER_FREE)
    record_end(tracer->table, covering_leaf(tracer->table, to), to, form.size, true,
               work->mode == IN_PARALLEL);
  if (pair_cursor) {
    hold_slot(work, slot_at(to) + 1, slot_at(start)[1]);
    hold_slot(work, slot_at(to), slot_at(start)[0]);
  } else {
    EACH_POINTER(word, form.pointers, hold_slot(work, slot_at(to) + word, slot_at(start)[word]));
  }
  return *slot_at(start) = to;
}

/* Forwards a slot, and those that come next and lead to the same segment and tag. Returns one that
 * needs the general case, or 0. The cursor of pairs is given if the tag is theirs. */
ALWAYS_INLINE uintptr_t copy(struct work *work, uintptr_t slot, bibop_value value, uintptr_t start,
                             struct cursor *pair_cursor) {
  uintptr_t segment = round_down(start, SEGMENT_BYTES), bias = value - start + segment;
  uint64_t *groups = leaf_group(work->leaf, BITS_FORWARDED, segment);
  for (size_t offset = start - segment; is_in_segment(offset); offset = work->value - bias) {
    uint64_t *group = &groups[offset / GROUP_BYTES], forwarded = read_group(work, group),
             bit = UINT64_C(1) << bit_index(offset);
    if (work->held) slot = work->held;
    work->held = 0;
    start = segment + offset;
    uintptr_t to = forwarded & bit ? *slot_at(start) : copy_object(work, bias, start, pair_cursor);
    if (unlikely(!to)) return slot;
    write_group(work, group, forwarded | bit);
    *slot_at(slot) = bias - segment + to;
    if (work->held) continue;
    if (work->top[-1] & (ITEM_GREY | ITEM_KINDS)) return 0;
    work->held = *--work->top;
    work->value = *slot_at(work->held);
  }
  release(work);
  return 0;
}

ALWAYS_INLINE uintptr_t copy_pairs(struct work *work, uintptr_t slot, bibop_value value,
                                   uintptr_t start) {
  struct tracer *tracer = work->tracer;
  struct cursor *lasting =
                    &tracer->cursors[tracer->format.by_tag[value % TAG_COUNT]->shape.metatype],
                cursor = *lasting;
  slot = copy(work, slot, value, start, &cursor);
  tracer->copied += cursor.next - lasting->next;
  lasting->next = cursor.next;
  return slot;
}

/* ---- The loop ---- */

/* Puts an item in the ring if its object is far from the last one, and returns whether it has. */
ALWAYS_INLINE bool put_aside(struct work *work, uintptr_t item, uintptr_t start, bool is_fetched) {
  uintptr_t last = work->last;
  work->last = start;
  if (likely(start - last + NEAR_BYTES < 2 * NEAR_BYTES) || is_fetched) return false;
  ring_add(&work->tracer->ring, item, start);
  if (is_concurrent(work)) work->tracer->fuel--;
  return true;
}

ALWAYS_INLINE bool is_pair(const struct work *work, bibop_value value) {
  return work->tracer->format.pair_tags >> value % TAG_COUNT & 1;
}

/* These two return an item that needs the general case, or 0. */

ALWAYS_INLINE uintptr_t take_slot(struct work *work, uintptr_t item, bool is_fetched) {
  const struct format *format = &work->tracer->format;
  bibop_value value = value_in(work, slot_at(item));
  uintptr_t start = start_of(format, value);
  if (!is_pointer(format, value) || !look_up(work, start)) return 0;
  unsigned entry = entry_at(work, start);
  if (is_concurrent(work) || !(entry & ENTRY_MOVING))
    return entry & ENTRY_IN_PLACE && !try_to_mark(work, value, start, entry) ? item : 0;
  if (unlikely(entry & (UNUSUAL | ENTRY_IN_PLACE))) return item;
  if (put_aside(work, item, start, is_fetched)) return 0;
  if (is_usual(work, entry, start, ENTRY_MOVING))
    return is_pair(work, value) ? copy_pairs(work, item, value, start)
                                : copy(work, item, value, start, NULL);
  if (!leaf_bit(work->leaf, BITS_FORWARDED, start)) return item;
  *slot_at(item) = value - start + *slot_at(start);
  return 0;
}

ALWAYS_INLINE uintptr_t take_grey(struct work *work, uintptr_t item, bool is_fetched) {
  uintptr_t start = item - ITEM_GREY - work->tracer->format.offsets[item % TAG_COUNT];
  if (!look_up(work, start)) __builtin_unreachable();
  if (work->mode != IN_CELLS) __builtin_prefetch(leaf_group(work->leaf, BITS_END, start), 1);
  if (put_aside(work, item, start, is_fetched)) return 0;
  if (unlikely(!is_usual(work, entry_at(work, start), start, ENTRY_IN_PLACE))) return item;
  const struct layout *layout = work->tracer->format.by_tag[item % TAG_COUNT];
  return !layout               ? scan(work, item, start, false, NULL)
         : is_pair(work, item) ? scan(work, item, start, true, layout)
                               : scan(work, item, start, false, layout);
}

ALWAYS_INLINE bool has_fuel(const struct work *work) {
  return !is_concurrent(work) || work->tracer->fuel > (ptrdiff_t)(work->scanned / FUEL_BYTES);
}

/* The stack comes first. The ring gives up its oldest item when it is full, or when there is no
 * other work. */
ALWAYS_INLINE uintptr_t run(struct tracer *tracer, enum mode mode) {
  struct work work = {tracer, mode, tracer->top, .leaf_number = UINTPTR_MAX,
                      .last = tracer->ring.last};
  struct ring *ring = &tracer->ring;
  uintptr_t item = 0, lean = 0;
  for (bool is_fetched = ring_count(ring) == RING_ITEMS; has_fuel(&work); item = 0) {
    item = is_fetched ? ring->items[ring->first++ % RING_ITEMS] : *--work.top;
    if (unlikely(work.top >= tracer->full)) break;
    if (item & ITEM_GREY) {
      item = take_grey(&work, item, is_fetched);
    } else if (likely(!(item & ITEM_KINDS))) {
      if (is_concurrent(&work)) tracer->fuel--;
      item = take_slot(&work, item, is_fetched);
    } else if (item == ITEM_BOTTOM) {
      work.top++;
      item = 0;
      if (!(is_fetched = ring_count(ring)) || (mode == IN_PARALLEL && ++lean == LEAN_ITEMS)) break;
      continue;
    } else if (item_is_range(item)) {
      if (is_concurrent(&work)) tracer->fuel -= SLICE_SLOTS / 8;
      scan_slice(&work, item - ITEM_RANGE);
      item = 0;
    }
    if (unlikely(item)) break;
    is_fetched = ring_count(ring) == RING_ITEMS;
  }
  if (is_concurrent(&work)) tracer->fuel -= (ptrdiff_t)(work.scanned / FUEL_BYTES);
  tracer->top = work.top;
  tracer->scanned += work.scanned;
  ring->last = work.last;
  return item;
}

uintptr_t trace_fast(struct tracer *tracer) { return run(tracer, ALONE); }
uintptr_t trace_fast_in_parallel(struct tracer *tracer) { return run(tracer, IN_PARALLEL); }
uintptr_t trace_fast_in_cells(struct tracer *tracer) { return run(tracer, IN_CELLS); }
uintptr_t trace_fast_by_age(struct tracer *tracer) { return run(tracer, BY_AGE); }

uintptr_t trace_without_fast_path(struct tracer *tracer) {
  assert_that(!ring_count(&tracer->ring), "no fast path has left items in the ring");
  tracer->fuel--;
  return tracer->top[-1] == ITEM_BOTTOM ? 0 : *--tracer->top;
}
