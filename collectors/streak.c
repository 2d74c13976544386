/* Neighbours in a structure tend to be alike: the same tag, in the same segment. A streak decodes
 * one pointer in full, and then one subtraction both checks and decodes each that is like it.
 *
 * The loop is written once and compiled four times: for copying and for marking, and for pairs and
 * for everything else. */
#include "collectors/streak.h"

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

/* The segment and tag that the streak is in. */
struct sight {
  uintptr_t bias; /* a pointer, less this, is the offset of its object in the segment */
  uintptr_t segment;
  uint64_t *bits;              /* the segment's BITS_FORWARDED or BITS_MARKED */
  const struct layout *layout; /* the tag's, if it has one */
};

enum verdict { IN_SIGHT, NOT_OLD_SPACE, OTHER_KIND };

ALWAYS_INLINE void hold_slot(void *slot, void *visitor) {
  struct work *work = visitor;
  bibop_value value = *(bibop_slot *)slot;
  if (!is_pointer(work->format, value)) return;
  if (work->holding) *work->top++ = work->slot;
  work->slot = (uintptr_t)slot;
  work->value = value;
  work->holding = true;
}

ALWAYS_INLINE void push_range(uintptr_t first, uintptr_t end, void *visitor) {
  struct work *work = visitor;
  *work->top++ = end;
  *work->top++ = first | ITEM_RANGE;
}

ALWAYS_INLINE bool is_pair(const struct format *format, bibop_value value) {
  return format->pair_tags >> value % TAG_COUNT & 1;
}

ALWAYS_INLINE unsigned treatment(const struct leaf *leaf, uintptr_t start) {
  unsigned entry = leaf ? leaf->entries[segment_index(start)] : 0;
  return entry & ENTRY_OLD_SPACE
             ? entry & (ENTRY_OLD_SPACE | ENTRY_LARGE | ENTRY_AWAITED | ENTRY_OWN)
             : 0;
}

ALWAYS_INLINE enum verdict look(const struct tracer *tracer, struct sight *sight, bibop_value value,
                                bool copying, bool pairs) {
  uintptr_t start = start_of(&tracer->format, value);
  struct leaf *leaf = table_leaf(&tracer->heap->table, start);
  unsigned how = treatment(leaf, start);
  if (!how) return NOT_OLD_SPACE;
  if (how != (copying ? ENTRY_MOVING : ENTRY_IN_PLACE) ||
      is_pair(&tracer->format, value) != pairs ||
      (pairs && sight->layout != tracer->format.by_tag[value % TAG_COUNT]))
    return OTHER_KIND;
  sight->segment = round_down(start, SEGMENT_BYTES);
  sight->bias = value - start + sight->segment;
  sight->bits = leaf_group(leaf, copying ? BITS_FORWARDED : BITS_MARKED, sight->segment);
  sight->layout = tracer->format.by_tag[value % TAG_COUNT];
  return IN_SIGHT;
}

/* Copies or marks the held slot's object, unless that has been done, and takes up its slots.
 * Returns false, having changed nothing, if that needs the general case. */
ALWAYS_INLINE bool step(struct tracer *tracer, struct work *work, const struct sight *sight,
                        size_t offset, struct cursor *pair_cursor, size_t *kept, bool copying,
                        bool pairs) {
  static const struct shape pair = {.pointers = PAIR_POINTERS, .size = 2 * WORD_BYTES};
  uintptr_t start = sight->segment + offset;
  uint64_t *group = &sight->bits[offset / GROUP_BYTES], bits = *group;
  unsigned bit = bit_index(offset);
  work->holding = false;
  if (bits >> bit & 1) {
    if (copying) *slot_at(work->slot) = work->value - start + *slot_at(start);
    return true;
  }
  const struct layout *layout = sight->layout;
  if (!pairs && !layout) layout = layout_of_header(work->format, *slot_at(start));
  const struct shape *shape = pairs ? &pair : &layout->shape;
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
    *group = bits | UINT64_C(1) << bit;
    *slot_at(work->slot) = work->value - start + to;
    *slot_at(start) = to;
    start = to;
  } else {
    /* The bits may run on into the next group, unless that is in another leaf. */
    if (unlikely(words > 64 || offset + size > SEGMENT_BYTES)) return false;
    uint64_t mask = UINT64_MAX >> (-words & 63);
    *group = bits | mask << bit;
    if (unlikely(bit + words > 64)) group[1] |= mask >> (64 - bit);
  }
  *kept += size;
  walk_direct(shape, start, size, hold_slot, push_range, work);
  return true;
}

ALWAYS_INLINE uintptr_t streak(struct tracer *tracer, uintptr_t slot, bool copying, bool pairs) {
  struct work work = {&tracer->format, tracer->top, slot, *slot_at(slot), true};
  struct sight sight = {.layout = tracer->format.by_tag[work.value % TAG_COUNT]};
  struct cursor *home = &tracer->cursors[pairs ? sight.layout->shape.metatype : 0], cursor = *home;
  size_t kept = 0;
  uintptr_t hard = 0;
  if (look(tracer, &sight, work.value, copying, pairs) != IN_SIGHT) return slot;
  for (;;) {
    enum verdict verdict = IN_SIGHT;
    if (unlikely((work.value - sight.bias) & ~(SEGMENT_BYTES - WORD_BYTES)))
      verdict = look(tracer, &sight, work.value, copying, pairs);
    if (verdict == OTHER_KIND) {
      *work.top++ = work.slot;
      break;
    }
    if (verdict == IN_SIGHT) {
      if (!step(tracer, &work, &sight, work.value - sight.bias, &cursor, &kept, copying, pairs)) {
        hard = work.slot;
        break;
      }
      if (work.holding) continue;
    }
    if (work.top[-1] & ITEM_KINDS) break;
    work.slot = *--work.top;
    work.value = *slot_at(work.slot);
  }
  if (copying && pairs) kept = cursor.next - home->next, *home = cursor;
  *(copying ? &tracer->copied : &tracer->marked) += kept;
  tracer->top = work.top;
  return hard;
}

static NEVER_INLINE uintptr_t copy_pairs(struct tracer *tracer, uintptr_t slot) {
  return streak(tracer, slot, true, true);
}

static NEVER_INLINE uintptr_t copy_objects(struct tracer *tracer, uintptr_t slot) {
  return streak(tracer, slot, true, false);
}

static NEVER_INLINE uintptr_t mark_pairs(struct tracer *tracer, uintptr_t slot) {
  return streak(tracer, slot, false, true);
}

static NEVER_INLINE uintptr_t mark_objects(struct tracer *tracer, uintptr_t slot) {
  return streak(tracer, slot, false, false);
}

uintptr_t trace_streaks(struct tracer *tracer) {
  uintptr_t hard = 0;
  while (!hard && !(tracer->top[-1] & ITEM_KINDS)) {
    uintptr_t slot = *--tracer->top, start = start_of(&tracer->format, *slot_at(slot));
    unsigned how = treatment(table_leaf(&tracer->heap->table, start), start);
    bool pairs = is_pair(&tracer->format, *slot_at(slot));
    if (how == ENTRY_MOVING)
      hard = pairs ? copy_pairs(tracer, slot) : copy_objects(tracer, slot);
    else if (how == ENTRY_IN_PLACE)
      hard = pairs ? mark_pairs(tracer, slot) : mark_objects(tracer, slot);
    else if (how)
      hard = slot;
  }
  return hard;
}
