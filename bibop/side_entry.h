/* An entry of a side table. What its two words of data mean depends on the kind of its table, so
 * they are reached only through the accessors here, which assert that kind.
 *
 * Threads with passes may use the same hash or pin at once: see Note [Passes] in side_table.h.
 * Those accesses are relaxed atomics, since a word publishes nothing but itself, and a collection
 * reads it only after each thread has taken the heap's lock to stop. */
#ifndef BIBOP_SIDE_ENTRY_H
#define BIBOP_SIDE_ENTRY_H

#include "segtable/system/assert.h"
#include "segtable/system/base.h"

#include "bibop_types.h"

struct concrete_type;
struct region;

enum side_kind {
  SIDE_HASHES = 1,
  SIDE_PINS,
  SIDE_TYPES,
  SIDE_REGIONS, /* hashes of objects in regions, and weak cells whose keys are in regions */
  SIDE_TABLES,  /* weak tables that are worth shrinking */
  SIDE_FINALIZERS,
  SIDE_LINKS,
  SIDE_TOGGLES
};

struct side_entry {
  struct side_entry *next_in_bucket, *next_in_generation;
  uintptr_t start;
  uint64_t first_word; /* 0 if the entry is unset */
  bibop_value second_word;
#if BIBOP_CHECKS
  enum side_kind kind; /* its table's */
#endif
};

#if BIBOP_CHECKS
#define assert_side_kind(side, kinds)                                                              \
  assert_that((kinds) >> (side)->kind & 1, "the entry is of the right kind of side table")
#else
#define assert_side_kind(side, kinds) ((void)0)
#endif

static inline uint64_t side_word(const struct side_entry *side) {
  return __atomic_load_n(&side->first_word, __ATOMIC_RELAXED);
}

static inline bool side_swap_word(struct side_entry *side, uint64_t expected, uint64_t word) {
  return __atomic_compare_exchange_n(&side->first_word, &expected, word, false, __ATOMIC_RELAXED,
                                     __ATOMIC_RELAXED);
}

/* An entry is unset when it is made. Pruning frees those that are unset. */
static inline bool side_is_set(const struct side_entry *side) { return side_word(side) != 0; }
static inline void side_unset(struct side_entry *side) { side->first_word = 0; }

/* ---- Identity hashes ---- */

/* Set in the hash of an object, and in that of no other value. */
#define OBJECT_HASH (UINT64_C(1) << 63)

static inline uint64_t side_hash(const struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_HASHES | 1 << SIDE_REGIONS);
  assert_that(!side_is_set(side) || side_word(side) & OBJECT_HASH, "the entry holds a hash");
  return side_word(side);
}

/* Does nothing if another thread has just set it. */
static inline void side_set_hash(struct side_entry *side, uint64_t hash) {
  assert_side_kind(side, 1 << SIDE_HASHES | 1 << SIDE_REGIONS);
  assert_that(hash & OBJECT_HASH, "the hash is an object's");
  side_swap_word(side, 0, hash);
}

/* ---- Pins ---- */

static inline uint64_t side_pin_count(const struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_PINS);
  return side_word(side);
}

/* The tagged pointer to the object, which is a root while the count is not 0. */
static inline bibop_value side_pinned_value(const struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_PINS);
  return side->second_word;
}

static inline bibop_value *side_pinned_slot(struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_PINS);
  return &side->second_word;
}

/* Adds a pin or undoes one, and returns false if there is none to undo. The value is set each time:
 * an entry left by a region's former object has that one's tag. */
static inline bool side_count_pin(struct side_entry *side, bibop_value value, bool pin) {
  for (uint64_t count; (count = side_pin_count(side)) || pin;) {
    if (!side_swap_word(side, count, pin ? count + 1 : count - 1)) continue;
    __atomic_store_n(&side->second_word, value, __ATOMIC_RELAXED);
    return true;
  }
  return false;
}

/* ---- The recorded types of tag-free objects ---- */

static inline const struct concrete_type *side_type(const struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_TYPES);
  return (const struct concrete_type *)side->first_word;
}

static inline void side_set_type(struct side_entry *side, const struct concrete_type *type) {
  assert_side_kind(side, 1 << SIDE_TYPES);
  side->first_word = (uintptr_t)type;
}

/* ---- The region that holds a weak cell's key ---- */

static inline const struct region *side_key_region(const struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_REGIONS);
  return (const struct region *)side->first_word;
}

static inline void side_set_key_region(struct side_entry *side, const struct region *region) {
  assert_side_kind(side, 1 << SIDE_REGIONS);
  side->first_word = (uintptr_t)region;
}

/* ---- Weak tables: the entry says only that its object is one ---- */

static inline void side_set_table(struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_TABLES);
  side->first_word = 1;
}

/* ---- libgc's finalizers ---- */

typedef void side_finalizer_function(void *object, void *data);

static inline side_finalizer_function *side_finalizer(const struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_FINALIZERS);
  return (side_finalizer_function *)side->first_word;
}

static inline uintptr_t side_finalizer_data(const struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_FINALIZERS);
  return side->second_word;
}

static inline void side_set_finalizer(struct side_entry *side, side_finalizer_function *function,
                                      uintptr_t data) {
  assert_side_kind(side, 1 << SIDE_FINALIZERS);
  side->first_word = (uintptr_t)function;
  side->second_word = data;
}

/* ---- libgc's disappearing links: `start` is the address of the link itself ---- */

static inline uintptr_t side_link_object(const struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_LINKS);
  return side->first_word;
}

static inline bool side_link_is_in_heap(const struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_LINKS);
  return side->second_word != 0;
}

static inline void side_set_link(struct side_entry *side, uintptr_t object, bool is_in_heap) {
  assert_side_kind(side, 1 << SIDE_LINKS);
  side->first_word = object;
  side->second_word = is_in_heap;
}

/* ---- libgc's toggle references ---- */

static inline bool side_toggle_is_strong(const struct side_entry *side) {
  assert_side_kind(side, 1 << SIDE_TOGGLES);
  return side->second_word != 0;
}

static inline void side_set_toggle(struct side_entry *side, bool is_strong) {
  assert_side_kind(side, 1 << SIDE_TOGGLES);
  side->first_word = 1;
  side->second_word = is_strong;
}

#endif
