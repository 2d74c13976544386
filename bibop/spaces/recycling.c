/* See recycling.h. A list of blocks runs through the labels of their first segments. */
#include "bibop/spaces/recycling.h"

#include "bibop/spaces/gaps.h"

#include <string.h>

/* A block's gaps must come to this for each segment, which a minor collection has to sweep. */
#define SEGMENT_WORTH 256
/* A longer object may pass over many gaps, which are left for the shorter ones. */
#define SHORT_BYTES 128

/* A label holds the next block's address, and below that its own block's length and, in units of
 * CARD_BYTES, what was free when it was offered. */
enum { BLOCK_SEGMENTS = 16, COUNT_BITS = 5 };

static uint64_t *label_of(const struct table *table, uintptr_t block) {
  return &covering_leaf(table, block)->labels[segment_index(block)];
}

static size_t offered_bytes(uint64_t label) {
  return (label % SEGMENT_BYTES >> COUNT_BITS) * CARD_BYTES;
}

static void push_block(const struct table *table, uintptr_t *list, struct run block,
                       size_t free_bytes) {
  *label_of(table, block.address) = *list | free_bytes / CARD_BYTES << COUNT_BITS | block.count;
  *list = block.address;
}

bool recycling_next(const struct table *table, uintptr_t *list, struct run *block) {
  if (!*list) return false;
  uint64_t label = *label_of(table, *list);
  *block = (struct run){.address = *list, .count = label & low_bits(COUNT_BITS)};
  *list = round_down(label, SEGMENT_BYTES);
  return true;
}

static size_t count_gaps(struct leaf *leaf, uintptr_t segment) {
  const uint64_t *vacant = leaf_group(leaf, BITS_VACANT, segment);
  uint64_t firsts[SEGMENT_GROUPS];
  for (size_t i = 0; i < SEGMENT_GROUPS; i++)
    firsts[i] = vacant[i] & ~(vacant[i] << 1 | (i ? vacant[i - 1] >> 63 : 0));
  return segment_count_bits(firsts);
}

/* A block lies in one leaf, and begins and ends with segments that have gaps. */
void recycling_offer(struct spaces *spaces, uintptr_t address, size_t count, size_t gap_worth) {
  const struct table *table = spaces->pool->table;
  bibop_metatype metatype = entry_metatype(table_entry(table, address));
  if (metatype != BIBOP_MUTABLE) gap_worth = 0; /* no inline path allocates there */
  for (struct span s = {.end = address, .left = count}; span_next(table, &s);)
    for (size_t first = 0, length = 0; first < s.count; first += max_size(length, 1)) {
      const uint16_t *free_words = &s.leaf->free_words[s.index + first];
      struct run block = {.address = s.address + first * SEGMENT_BYTES};
      size_t bytes = 0, gaps = 0;
      length = free_words[0] ? min_size(s.count - first, BLOCK_SEGMENTS) : 0;
      for (size_t i = 0; i < length; i++) {
        if (!free_words[i]) continue;
        block.count = i + 1;
        bytes += free_words[i] * WORD_BYTES;
        if (gap_worth) gaps += count_gaps(s.leaf, block.address + i * SEGMENT_BYTES);
      }
      if (!bytes || bytes < block.count * SEGMENT_WORTH + gaps * gap_worth) continue;
      push_block(table, &spaces->recyclable[metatype], block, bytes);
      spaces->recyclable_bytes += round_down(bytes, CARD_BYTES);
    }
}

void recycling_withdraw(struct spaces *spaces) {
  memset(spaces->recyclable, 0, sizeof spaces->recyclable);
  spaces->recyclable_bytes = 0;
}

/* See Note [Guests]. The gaps no longer count as their generation's. */
static bool take_block(struct spaces *spaces, bibop_metatype metatype, struct cursor *walk,
                       size_t *taken) {
  const struct table *table = spaces->pool->table;
  struct run block = {0};
  if (!recycling_has_block(spaces, metatype)) return false;
  recycling_next(table, &spaces->recyclable[metatype], &block);
  spaces->recyclable_bytes -= offered_bytes(*label_of(table, block.address));
  push_block(table, &spaces->recycled, block, 0);
  *walk = (struct cursor){block.address, block.address + run_bytes(&block)};
  struct leaf *leaf = covering_leaf(table, block.address);
  /* Only the block's new owner may write its bitmaps. */
  struct cursor *old =
      &spaces->generations[entry_generation(leaf_entry(leaf, block.address))].cursors[metatype];
  if (old->next < walk->end && walk->next < old->end) *old = (struct cursor){0};
  for (uintptr_t segment = walk->next; segment < walk->end; segment += SEGMENT_BYTES) {
    segment_entry entry = leaf_entry(leaf, segment);
    assert_that(entry_metatype(entry) == metatype && !(entry & (ENTRY_CONDEMNED | ENTRY_RECYCLED)),
                "the block is as it was offered");
    uint16_t *free_words = &leaf->free_words[segment_index(segment)];
    *gap_bytes_of(spaces, entry) -= *free_words * WORD_BYTES;
    *taken += *free_words * WORD_BYTES;
    spaces->recycled_bytes += *free_words * WORD_BYTES;
    *free_words = 0;
    for (size_t i = 0; i < SEGMENT_GROUPS; i++)
      leaf_group(leaf, BITS_MARKED, segment)[i] = ~leaf_group(leaf, BITS_VACANT, segment)[i];
    leaf_set_flags(leaf, segment, ENTRY_RECYCLED);
  }
  STORE_FENCE(); /* a marker that finds a pointer to a guest must also see the flag */
  return true;
}

static bool find_in_block(const struct table *table, struct cursor *walk, size_t bytes,
                          struct cursor *gap) {
  if (walk->next == walk->end) return false;
  struct leaf *leaf = covering_leaf(table, walk->next);
  uintptr_t base = round_down(walk->next, LEAF_BYTES);
  const uint64_t *vacant = leaf->bits[BITS_VACANT];
  size_t at = (walk->next - base) / WORD_BYTES, end = (walk->end - base) / WORD_BYTES;
  for (size_t stop; (at = skip_bits(vacant, at, end, 0)) < end; at = stop) {
    stop = skip_bits(vacant, at, end, UINT64_MAX);
    if ((stop - at) * WORD_BYTES < bytes) continue;
    *gap = (struct cursor){walk->next = base + at * WORD_BYTES, base + stop * WORD_BYTES};
    return true;
  }
  walk->next = walk->end;
  return false;
}

bool recycling_find(const struct table *table, struct recycler *recycler, size_t bytes,
                    struct cursor *gap) {
  if (bytes > SHORT_BYTES) return find_in_block(table, &recycler->for_long, bytes, gap);
  if (find_in_block(table, &recycler->for_short, bytes, gap)) return true;
  recycler->for_short = recycler->left_over;
  recycler->left_over = (struct cursor){0};
  return find_in_block(table, &recycler->for_short, bytes, gap);
}

/* One block at a time, so that an object that fits nowhere does not use them all up. */
bool recycling_fetch(struct spaces *spaces, struct recycler *recycler, bibop_metatype metatype,
                     size_t bytes, struct cursor *gap, size_t *taken) {
  const struct table *table = spaces->pool->table;
  if (recycling_find(table, recycler, bytes, gap)) return true;
  struct cursor *walk = bytes > SHORT_BYTES ? &recycler->for_long : &recycler->for_short;
  if (bytes >= BIBOP_LARGE_BYTES || !take_block(spaces, metatype, walk, taken)) return false;
  if (bytes > SHORT_BYTES) {
    recycler->left_over = recycler->long_block;
    recycler->long_block = *walk;
  }
  return find_in_block(table, walk, bytes, gap);
}

uintptr_t recycling_allocate(struct spaces *spaces, bibop_metatype metatype, size_t bytes,
                             size_t *taken) {
  struct cursor gap;
  if (!recycling_fetch(spaces, &spaces->recyclers[metatype], metatype, bytes, &gap, taken))
    return 0;
  recycling_fill(spaces->pool->table, gap.next, gap.next + bytes);
  return gap.next;
}

size_t recycling_close(struct spaces *spaces, size_t *taken) {
  const struct table *table = spaces->pool->table;
  size_t words = 0;
  struct run block;
  if (spaces->recycled) memset(spaces->recyclers, 0, sizeof spaces->recyclers);
  for (uintptr_t list = spaces->recycled; recycling_next(table, &list, &block);) {
    uint64_t *vacant = leaf_group(covering_leaf(table, block.address), BITS_VACANT, block.address);
    for (size_t i = 0; i < block.count; i++)
      words += segment_count_bits(vacant + i * SEGMENT_GROUPS);
    memset(vacant, 0, block.count * SEGMENT_GROUPS * sizeof *vacant);
  }
  *taken = excess(*taken, words * WORD_BYTES);
  size_t guests = spaces->recycled_bytes - words * WORD_BYTES;
  spaces->recycled_bytes = 0;
  return guests;
}
