/* The segment table (paper, section 3): how each 4 KiB of the address space is treated.
 *
 * A small directory, indexed by address bits, leads to leaves that are made on demand and cover
 * 64 MiB each. Leaves whose addresses share a directory slot are chained, so the table spans all
 * 64 bits, reserves nothing and never moves. An address with no leaf, or a zero entry, is a hole.
 */
#ifndef SEGTABLE_TABLE_H
#define SEGTABLE_TABLE_H

#include "segtable/list.h"
#include "segtable/system/base.h"

#define SEGMENT_BYTES (4 * KIB)
#define SEGMENT_WORDS (SEGMENT_BYTES / WORD_BYTES)
#define CARD_BYTES KIB
#define SEGMENT_CARDS (SEGMENT_BYTES / CARD_BYTES)
#define LEAF_BYTES (64 * MIB)
#define LEAF_SEGMENTS (LEAF_BYTES / SEGMENT_BYTES)
/* A bitmap has a bit for each word, so one of its 64-bit groups covers this much. */
#define GROUP_BYTES (64 * WORD_BYTES)

enum { DIRECTORY_SLOTS = 4096, CARD_CLEAN = 0xff };

/* All that the copy loop reads about a segment. */
typedef uint16_t segment_entry;
enum {
  ENTRY_GENERATION = 0xf,
  /* A condemned segment, one that is being collected, has one or both of these two. */
  ENTRY_MOVING = 1 << 4,   /* an object here may have been forwarded */
  ENTRY_IN_PLACE = 1 << 5, /* an object here is marked, not copied */
  ENTRY_CONDEMNED = ENTRY_MOVING | ENTRY_IN_PLACE,
  ENTRY_LARGE = 1 << 6,    /* part of a run that holds one object */
  ENTRY_WRITTEN = 1 << 7,  /* belongs to a region, and has had a dirty card */
  ENTRY_RECYCLED = 1 << 7, /* belongs to none: see Note [Guests] in bibop/spaces/recycling.h */
  ENTRY_FRESH = 1 << 8,    /* being allocated in: probably sparse, and perhaps not yet valid */
  ENTRY_AWAITED = 1 << 9,  /* in a collection: an ephemeron waits for an object here */
  ENTRY_REGION = 1 << 10,  /* BIBOP_REGION, as one bit to test */
  ENTRY_METATYPE_SHIFT = 11,
  ENTRY_BUILTIN = BIBOP_WEAK_PAIR << ENTRY_METATYPE_SHIFT, /* the metatype gives the layout */
  ENTRY_TAG_FREE = BIBOP_ONE_TYPE << ENTRY_METATYPE_SHIFT
};

/* A free segment has no generation. Those bits of its entry say which set it is in instead, so that
 * runs of different sets never merge. */
enum free_set {
  FREE_WARM,                   /* backed by pages */
  FREE_QUARANTINED,            /* poisoned or blacklisted, and not yet to be reused */
  FREE_VACANT,                 /* this and the next: kept by bibop/regions/region_pages.h */
  FREE_COLD = FREE_VACANT + 2, /* backed by no page */
  FREE_IN_LIMBO                /* see Note [Dying objects] in bibop/tracked/rosters.h */
};

/* Consecutive segments with one owner. The record of the first stands for them all. */
struct run {
  struct link link;
  uintptr_t address;
  size_t count;
};

/* A segment's place in the lists of cardmark/cards.h. */
struct dirty_segment {
  struct link link;
  uintptr_t address;
  struct link *list; /* NULL when all its cards are clean */
};

/* A segment of a block of bibop/classes/size_classes.h. */
struct block_part {
  _Alignas(4) uint8_t size_class;
  uint8_t kind;
  uint8_t offset; /* how many of the block's segments precede it */
};

/* Every bit of a free segment is zero. */
enum bitmap {
  BITS_FORWARDED, /* in a collection: the object starting here has moved */
  BITS_MARKED, /* in a collection: the object starting here stays; see collectors/trace/marks.h */
  /* These two last from one collection to the next, and spare the marker a look at the object. */
  BITS_END,          /* this is an object's last word */
  BITS_POINTER_FREE, /* the object starting here has no pointers, and its BITS_END is set */
  BITS_SLOT,         /* in a dirty card: this slot is to be swept */
  BITS_OBJECT,       /* in a dirty card: the object starting here is to be swept */
  /* The verifier's: the first word, and every word, of the objects that it has checked. */
  BITS_SEEN,
  BITS_COVERED,
  BITS_REACHED,  /* in place of BITS_MARKED: see Note [Condemned by age] */
  BITS_OCCUPIED, /* only if the table maps objects: see bibop/conservative/object_map.h */
  BITMAP_COUNT,
  /* In a segment that nothing is leaving: this word is in a gap, as bibop/spaces/gaps.h has it; or,
   * in a block of bibop/classes/size_classes.h, cell i is free. */
  BITS_VACANT = BITS_FORWARDED,
  BITS_GUEST = BITS_SEEN /* in a collection: this word of a recycled segment is not an old one */
};

/* The extra groups stagger the bitmaps. An object's bits are read and written together, and a
 * processor can mistake addresses that differ by a multiple of 4 KiB for the same one. */
#define BITMAP_GROUPS (LEAF_BYTES / GROUP_BYTES + 56)

/* A page of these arrays costs memory only once it is written. */
struct leaf {
  uintptr_t number; /* address / LEAF_BYTES */
  struct leaf *next;
  segment_entry entries[LEAF_SEGMENTS];
  uint8_t cards[LEAF_SEGMENTS * SEGMENT_CARDS];
  uint8_t owners[LEAF_SEGMENTS]; /* in a parallel collection: the worker that claimed it, or 0 */
  /* The words that were dead when the segment was last marked, and have not been reused. */
  uint16_t free_words[LEAF_SEGMENTS];
  union { /* a heap has size classes or old cycles, never both */
    struct block_part blocks[LEAF_SEGMENTS];
    uint32_t evacuation_sets[LEAF_SEGMENTS]; /* see collectors/generational/evacuation.h */
  };
  uint64_t labels[LEAF_SEGMENTS]; /* for typed segments, regions, and lists of blocks */
  struct run runs[LEAF_SEGMENTS];
  union { /* a lean table has no cards */
    struct dirty_segment dirty[LEAF_SEGMENTS];
    uint64_t cell_flags[LEAF_SEGMENTS][4]; /* a bit for each cell of the block that starts here */
  };
  _Alignas(64) uint64_t bits[BITMAP_COUNT][BITMAP_GROUPS];
};

struct table {
  struct leaf *directory[DIRECTORY_SLOTS];
  uintptr_t lowest, highest; /* the bounds of all that it has covered */
  /* These two are set before it covers anything. */
  bool maps_objects;
  bool is_lean;           /* its leaves end after BITS_MARKED, which saves addresses */
  unsigned condemned_age; /* a generation, or 0: see Note [Condemned by age] */
};

/* Makes the leaves for a range. The range stays a hole until it is filled. */
bool table_cover(struct table *table, uintptr_t address, size_t count);
void table_destroy(struct table *table);

/* These take `count` segments, which the table must cover. */
void table_fill(struct table *table, uintptr_t address, size_t count, segment_entry entry);
void table_clear_bits(struct table *table, enum bitmap bitmap, uintptr_t address, size_t count);
void table_clear_free_words(struct table *table, uintptr_t address, size_t count);
/* Gives back the pages of the table that describe only these free segments. It may erase their run
 * records. */
void table_purge(struct table *table, uintptr_t address, size_t count);
/* Makes free segments holes again, and gives back all the pages that describe only them. */
void table_uncover(struct table *table, uintptr_t address, size_t count);

/* Makes resident the pages of the table that describe these segments, without changing them. */
void table_touch(struct table *table, uintptr_t address, size_t count);
/* The same, but only for the pages that marking and the barrier write at random. */
void table_touch_scattered(struct table *table, uintptr_t address, size_t count);

/* For check functions: whether `run` is the table's record of its first segment, and has at least
 * one segment, and all of them have `entry`. */
bool table_has_run(const struct table *table, const struct run *run, segment_entry entry);

ALWAYS_INLINE struct leaf *table_leaf(const struct table *table, uintptr_t address) {
  uintptr_t number = address / LEAF_BYTES;
  /* Acquire, since another thread may just have added this leaf for memory of its own. */
  struct leaf *leaf =
      __atomic_load_n(&table->directory[number % DIRECTORY_SLOTS], __ATOMIC_ACQUIRE);
  if (likely(leaf && leaf->number == number)) return leaf;
  while (leaf && leaf->number != number) leaf = leaf->next;
  return leaf;
}

/* The leaf of an address that is known to have one. */
ALWAYS_INLINE struct leaf *covering_leaf(const struct table *table, uintptr_t address) {
  struct leaf *leaf = table_leaf(table, address);
  assert_that(leaf, "the table covers the address");
  if (!leaf) __builtin_unreachable();
  return leaf;
}

ALWAYS_INLINE size_t segment_index(uintptr_t address) {
  return address / SEGMENT_BYTES % LEAF_SEGMENTS;
}

#define assert_in_leaf(leaf, address)                                                              \
  assert_that((leaf)->number == (address) / LEAF_BYTES, "the leaf covers the address")

/* Relaxed: the worker that owns a segment may change its flags, but the others only ask whether it
 * is condemned. */
ALWAYS_INLINE segment_entry leaf_entry(const struct leaf *leaf, uintptr_t address) {
  assert_in_leaf(leaf, address);
  return __atomic_load_n(&leaf->entries[segment_index(address)], __ATOMIC_RELAXED);
}

/* Release, for leaf_acquire_entry. */
ALWAYS_INLINE void leaf_set_entry(struct leaf *leaf, uintptr_t address, segment_entry entry) {
  assert_in_leaf(leaf, address);
  __atomic_store_n(&leaf->entries[segment_index(address)], entry, __ATOMIC_RELEASE);
}

/* For flags that two threads change at once. */
ALWAYS_INLINE void leaf_set_flags(struct leaf *leaf, uintptr_t address, segment_entry flags) {
  assert_in_leaf(leaf, address);
  __atomic_fetch_or(&leaf->entries[segment_index(address)], flags, __ATOMIC_RELEASE);
}

ALWAYS_INLINE void leaf_clear_flags(struct leaf *leaf, uintptr_t address, segment_entry flags) {
  assert_in_leaf(leaf, address);
  __atomic_fetch_and(&leaf->entries[segment_index(address)], (segment_entry)~flags,
                     __ATOMIC_RELEASE);
}

/* For a segment that a running thread may just have taken. A reader that sees ENTRY_FRESH cleared
 * also sees the objects that were made while it was set. */
ALWAYS_INLINE segment_entry leaf_acquire_entry(const struct leaf *leaf, uintptr_t address) {
  return __atomic_load_n(&leaf->entries[segment_index(address)], __ATOMIC_ACQUIRE);
}

ALWAYS_INLINE uint8_t leaf_owner(const struct leaf *leaf, uintptr_t address) {
  return __atomic_load_n(&leaf->owners[segment_index(address)], __ATOMIC_RELAXED);
}

ALWAYS_INLINE segment_entry table_entry(const struct table *table, uintptr_t address) {
  const struct leaf *leaf = table_leaf(table, address);
  return leaf ? leaf_acquire_entry(leaf, address) : 0;
}

static inline struct run *table_run(const struct table *table, uintptr_t address) {
  return &covering_leaf(table, address)->runs[segment_index(address)];
}

static inline size_t segments_for(size_t bytes) {
  return round_up(bytes, SEGMENT_BYTES) / SEGMENT_BYTES;
}

static inline size_t run_bytes(const struct run *run) { return run->count * SEGMENT_BYTES; }

static inline segment_entry make_entry(bibop_metatype metatype, unsigned generation,
                                       unsigned flags) {
  assert_that(generation <= ENTRY_GENERATION, "the generation fits its bits");
  return (segment_entry)((unsigned)metatype << ENTRY_METATYPE_SHIFT | generation | flags);
}

static inline segment_entry make_free_entry(enum free_set set) {
  return make_entry(BIBOP_FREE, set, 0);
}

ALWAYS_INLINE bibop_metatype entry_metatype(segment_entry entry) {
  return (bibop_metatype)(entry >> ENTRY_METATYPE_SHIFT);
}

ALWAYS_INLINE unsigned entry_generation(segment_entry entry) { return entry & ENTRY_GENERATION; }
ALWAYS_INLINE bool entry_holds_objects(segment_entry entry) {
  return entry_metatype(entry) > BIBOP_FREE;
}

ALWAYS_INLINE bool entry_is_recycled(segment_entry entry) {
  return (entry & (ENTRY_REGION | ENTRY_RECYCLED)) == ENTRY_RECYCLED;
}

/* Note [Condemned by age]
 * Minor collections go on while the oldest generation is marked, and each trace must leave the
 * other's segments alone. So the old segments get no flag, and have a bitmap of marks to
 * themselves. While their marker works, and only then, `condemned_age` names their generation. A
 * trace reads entries and marks through the next four functions. */

ALWAYS_INLINE bool entry_is_of_age(segment_entry entry, unsigned generation) {
  return (entry & (ENTRY_GENERATION | ENTRY_FRESH | ENTRY_REGION)) == generation &&
         entry_holds_objects(entry);
}

ALWAYS_INLINE segment_entry entry_as_traced(const struct table *table, segment_entry entry) {
  return unlikely(table->condemned_age) && entry_is_of_age(entry, table->condemned_age)
             ? entry | ENTRY_IN_PLACE
             : entry;
}

/* An entry that has none of these bits is not condemned. */
ALWAYS_INLINE segment_entry table_condemned_bits(const struct table *table) {
  return table->condemned_age ? ENTRY_GENERATION : ENTRY_CONDEMNED;
}

ALWAYS_INLINE enum bitmap table_marks(const struct table *table) {
  return table->condemned_age ? BITS_REACHED : BITS_MARKED;
}

static inline segment_entry entry_kept_in_place(segment_entry entry) {
  return (segment_entry)((entry & ~ENTRY_MOVING) | ENTRY_IN_PLACE);
}

static inline segment_entry entry_in_generation(segment_entry entry, unsigned generation) {
  return (segment_entry)((entry & ~(unsigned)ENTRY_GENERATION) | generation);
}

#define assert_in_use(table, address)                                                              \
  assert_that(entry_holds_objects(table_entry(table, address)), "the segment is in use")

ALWAYS_INLINE uint8_t *leaf_card(struct leaf *leaf, uintptr_t address) {
  assert_in_leaf(leaf, address);
  return &leaf->cards[address % LEAF_BYTES / CARD_BYTES];
}

ALWAYS_INLINE uint64_t *leaf_group(struct leaf *leaf, enum bitmap bitmap, uintptr_t address) {
  return &leaf->bits[bitmap][address % LEAF_BYTES / GROUP_BYTES];
}

ALWAYS_INLINE unsigned bit_index(uintptr_t address) { return address / WORD_BYTES % 64; }

enum { SEGMENT_GROUPS = SEGMENT_BYTES / GROUP_BYTES };

/* The bits set in one segment's groups. The baseline of x86-64 has no instruction for this. */
static inline size_t segment_count_bits(const uint64_t *groups) {
  uint64_t sums = 0;
  for (size_t i = 0; i < SEGMENT_GROUPS; i++) {
    uint64_t bits = groups[i] - (groups[i] >> 1 & UINT64_C(0x5555555555555555));
    bits = (bits & UINT64_C(0x3333333333333333)) + (bits >> 2 & UINT64_C(0x3333333333333333));
    sums += (bits + (bits >> 4)) & UINT64_C(0x0f0f0f0f0f0f0f0f);
  }
  sums = (sums + (sums >> 8)) & UINT64_C(0x00ff00ff00ff00ff);
  return sums * UINT64_C(0x0001000100010001) >> 48;
}

/* One thread at a time writes a group, but others may read it. A reader that sees a forwarded bit
 * must also see the forwarding address, which is written first. */
ALWAYS_INLINE uint64_t group_read(const uint64_t *group) {
  return __atomic_load_n(group, __ATOMIC_ACQUIRE);
}
ALWAYS_INLINE void group_write(uint64_t *group, uint64_t bits) {
  __atomic_store_n(group, bits, __ATOMIC_RELEASE);
}

ALWAYS_INLINE bool leaf_bit(struct leaf *leaf, enum bitmap bitmap, uintptr_t address) {
  return group_read(leaf_group(leaf, bitmap, address)) >> bit_index(address) & 1;
}

ALWAYS_INLINE void leaf_set_bit(struct leaf *leaf, enum bitmap bitmap, uintptr_t address) {
  assert_in_leaf(leaf, address);
  uint64_t *group = leaf_group(leaf, bitmap, address);
  group_write(group, *group | UINT64_C(1) << bit_index(address));
}

/* Between collections: the generation of the object that a word is in. */
static inline unsigned table_generation(const struct table *table, uintptr_t address) {
  segment_entry entry = table_entry(table, address);
  bool is_guest =
      entry_is_recycled(entry) && !leaf_bit(covering_leaf(table, address), BITS_MARKED, address);
  return is_guest ? 0 : entry_generation(entry);
}

/* Skips zeros, or ones if `skipped` is all ones. Returns the first other bit, or else `end`, which
 * is a multiple of 64. */
ALWAYS_INLINE size_t skip_bits(const uint64_t *groups, size_t from, size_t end, uint64_t skipped) {
  for (; from < end; from = round_down(from, 64) + 64) {
    uint64_t others = (groups[from / 64] ^ skipped) >> from % 64;
    if (others) return from + lowest_bit(others);
  }
  return end;
}

ALWAYS_INLINE void table_change_bits(struct table *table, enum bitmap bitmap, uintptr_t address,
                                     size_t bytes, bool on) {
  assert_aligned(address, WORD_BYTES);
  assert_aligned(bytes, WORD_BYTES);
  for (uintptr_t end = address + bytes, step; address < end; address += step) {
    step = min_size(end - address, GROUP_BYTES - address % GROUP_BYTES);
    uint64_t *group = leaf_group(covering_leaf(table, address), bitmap, address),
             bits = UINT64_MAX >> (64 - step / WORD_BYTES) << bit_index(address);
    *group = on ? *group | bits : *group & ~bits;
  }
}

/* Set and clear the bits for every word of a covered range. */
static inline void table_set_bits(struct table *table, enum bitmap bitmap, uintptr_t address,
                                  size_t bytes) {
  table_change_bits(table, bitmap, address, bytes, true);
}

static inline void table_clear_range(struct table *table, enum bitmap bitmap, uintptr_t address,
                                     size_t bytes) {
  table_change_bits(table, bitmap, address, bytes, false);
}

/* The part of a range of segments that lies in one leaf. A range is walked with
 * `for (struct span s = {.end = address, .left = count}; span_next(table, &s);)`. */
struct span {
  struct leaf *leaf;
  uintptr_t address, end;
  size_t index, count, left;
};

static inline bool span_next(const struct table *table, struct span *span) {
  if (!span->left) return false;
  assert_aligned(span->end, SEGMENT_BYTES);
  span->address = span->end;
  span->leaf = covering_leaf(table, span->address);
  span->index = segment_index(span->address);
  span->count = min_size(span->left, LEAF_SEGMENTS - span->index);
  span->end += span->count * SEGMENT_BYTES;
  span->left -= span->count;
  return true;
}

#endif
