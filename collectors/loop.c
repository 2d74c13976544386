/* One step is written once and compiled four times: for copying and for marking, and for pairs and
 * for everything else.
 *
 * A pair's neighbour is most often a pair in the same segment. So once one has been looked up, a
 * single subtraction both checks and decodes each that follows. */
#include "collectors/loop.h"

#include "bibop/walk.h"

#define PREFETCH_BYTES 512

/* What the loop keeps in registers. The topmost slot is held here, and not on the stack. */
struct work {
  const struct format *format;
  uintptr_t *top;
  uintptr_t slot;
  bibop_value value;
  bool holding;
};

ALWAYS_INLINE void hold_slot(void *slot, void *visitor) {
  struct work *work = visitor;
  bibop_value value = *(bibop_slot *)slot;
  if (!is_pointer(work->format, value)) return;
  if (work->holding) {
    __builtin_prefetch((void *)(work->value & work->format->address_mask));
    *work->top++ = work->slot;
  }
  work->slot = (uintptr_t)slot;
  work->value = value;
  work->holding = true;
}

/* A short tail is taken slot by slot, and a long one is left as a range. */
ALWAYS_INLINE void hold_range(uintptr_t first, uintptr_t end, void *visitor) {
  struct work *work = visitor;
  if (end - first <= SLICE_SLOTS * WORD_BYTES) {
    while (end > first) hold_slot(slot_at(end -= WORD_BYTES), work);
  } else {
    *work->top++ = end;
    *work->top++ = first | ITEM_RANGE;
  }
}

ALWAYS_INLINE bool hold_next(struct work *work) {
  if (work->holding) return true;
  if (work->top[-1] & ITEM_KINDS) return false;
  work->slot = *--work->top;
  work->value = *slot_at(work->slot);
  return work->holding = true;
}

/* Copies or marks the held slot's object, unless that has been done, and takes up its slots. `bits`
 * is its segment's part of the bitmap. Returns false, having changed nothing, if that needs the
 * general case. */
ALWAYS_INLINE bool step(struct tracer *tracer, struct work *work, uintptr_t start, uint64_t *bits,
                        bool owned, struct cursor *pair_cursor, size_t *kept, bool copying,
                        bool pairs) {
  static const struct shape pair = {.pointers = PAIR_POINTERS, .size = 2 * WORD_BYTES};
  size_t offset = start % SEGMENT_BYTES;
  uint64_t *group = &bits[offset / GROUP_BYTES], seen = group_read(group);
  unsigned bit = bit_index(start);
  if (seen >> bit & 1) {
    if (copying) *slot_at(work->slot) = work->value - start + *slot_at(start);
    work->holding = false;
    return true;
  }
  if (unlikely(!owned)) return false;
  const struct shape *shape = pairs ? &pair : &layout_of(work->format, work->value, start)->shape;
  if (unlikely(shape->flags & (SHAPE_SIZED | SHAPE_INDIRECT) || work->top >= tracer->full))
    return false;
  size_t size = plain_size(shape, start), words = size / WORD_BYTES;
  if (copying) {
    struct cursor *cursor = pairs ? pair_cursor : &tracer->cursors[shape->metatype];
    uintptr_t to = cursor->next;
    if (unlikely(size > 64 || to + size > cursor->end)) return false;
    cursor->next = to + size;
    __builtin_prefetch((void *)(to + PREFETCH_BYTES), 1);
    copy_words(to, start, size);
    *slot_at(work->slot) = work->value - start + to;
    *slot_at(start) = to;
    group_write(group, seen | UINT64_C(1) << bit);
    start = to;
  } else {
    if (unlikely(words > 64 || offset + size > SEGMENT_BYTES)) return false;
    uint64_t mask = UINT64_MAX >> (-words & 63);
    group_write(group, seen | mask << bit);
    if (unlikely(bit + words > 64)) group_write(group + 1, group[1] | mask >> (64 - bit));
  }
  *kept += size;
  work->holding = false;
  walk_direct(shape, start, size, hold_slot, hold_range, work);
  return true;
}

ALWAYS_INLINE bool keep(struct tracer *tracer, struct work *work, struct leaf *leaf,
                        uintptr_t start, bool copying) {
  uintptr_t segment = round_down(start, SEGMENT_BYTES);
  uint64_t *bits = leaf_group(leaf, copying ? BITS_FORWARDED : BITS_MARKED, segment);
  size_t *total = copying ? &tracer->copied : &tracer->marked, kept = 0;
  struct cursor *home = tracer->pair_cursors[work->value % TAG_COUNT];
  bool owned = leaf_owner(leaf, start) == tracer->worker;
  if (!home || unlikely(!owned))
    return step(tracer, work, start, bits, owned, NULL, total, copying, false);

  struct cursor cursor = *home;
  uintptr_t bias = work->value - start + segment;
  bool done = false;
  while ((done = step(tracer, work, start, bits, true, &cursor, &kept, copying, true)) &&
         hold_next(work)) {
    uintptr_t offset = work->value - bias;
    if (offset & ~(SEGMENT_BYTES - WORD_BYTES)) break;
    start = segment | offset;
  }
  *total += copying ? cursor.next - home->next : kept;
  if (copying) home->next = cursor.next;
  return done;
}

uintptr_t trace_loop(struct tracer *tracer) {
  struct work work = {.format = &tracer->format, .top = tracer->top};
  while (hold_next(&work)) {
    uintptr_t start = start_of(&tracer->format, work.value);
    struct leaf *leaf = table_leaf(tracer->table, start);
    unsigned entry = leaf ? leaf_entry(leaf, start) : 0;
    if (!(entry & ENTRY_OLD_SPACE)) {
      work.holding = false;
      continue;
    }
    entry &= ENTRY_OLD_SPACE | ENTRY_LARGE | ENTRY_AWAITED | ENTRY_OWN;
    if (entry == ENTRY_MOVING ? !keep(tracer, &work, leaf, start, true)
                              : entry != ENTRY_IN_PLACE || !keep(tracer, &work, leaf, start, false))
      break;
  }
  tracer->top = work.top;
  return work.holding ? work.slot : 0;
}
