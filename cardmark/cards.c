/* See Note [Remembered slots] in cards.h. A clean card has no bit set. */
#include "cardmark/cards.h"

#include <string.h>

#define CARD_GROUPS (CARD_BYTES / GROUP_BYTES)

enum { BATCH_SLOTS = 256 };

#define assert_remembered_kind(kind)                                                               \
  assert_that((kind) == BITS_SLOT || (kind) == BITS_OBJECT, "the bitmap is one of the cards' two")

static struct link *waiting_list(struct cards *cards) { return &cards->lists[0]; }
static struct link *generation_list(struct cards *cards, unsigned generation) {
  assert_that(generation < BIBOP_STATIC, "the generation is one that is collected");
  return &cards->lists[generation + 1];
}

void cards_init(struct cards *cards, struct table *table) {
  cards->table = table;
  for (size_t i = 0; i <= BIBOP_STATIC; i++) list_init(&cards->lists[i]);
}

/* Puts a segment on `list`, unless it is on one that is swept sooner. */
static void enlist(struct leaf *leaf, uintptr_t address, struct link *list) {
  struct dirty_segment *segment = &leaf->dirty[segment_index(address)];
  if (segment->list && segment->list <= list) return;
  if (segment->list) list_remove(&segment->link);
  segment->address = round_down(address, SEGMENT_BYTES);
  segment->list = list;
  list_append(list, &segment->link);
}

ALWAYS_INLINE void dirty_card(struct cards *cards, struct leaf *leaf, uintptr_t address,
                              unsigned generation) {
  uint8_t *card = leaf_card(leaf, address);
  if (*card <= generation) return;
  *card = (uint8_t)generation;
  if ((leaf_entry(leaf, address) & (ENTRY_REGION | ENTRY_WRITTEN)) == ENTRY_REGION)
    leaf_set_flags(leaf, address, ENTRY_WRITTEN);
  enlist(leaf, address, generation_list(cards, generation));
}

/* The leaf of an address whose stores are remembered, or NULL. */
ALWAYS_INLINE struct leaf *older_leaf(const struct cards *cards, uintptr_t address) {
  struct leaf *leaf = table_leaf(cards->table, address);
  segment_entry entry = leaf ? leaf_entry(leaf, address) : 0;
  return entry_generation(entry) > cards->ignored && entry_holds_objects(entry) ? leaf : NULL;
}

/* The first two loops have no branch that could go wrong, so their cache misses overlap. */
static void note_batch(struct cards *cards, void *const *slots, size_t count) {
  struct leaf *leaves[BATCH_SLOTS];
  uintptr_t old[BATCH_SLOTS];
  size_t kept = 0;
  for (size_t i = 0; i < count; i++) {
    uintptr_t slot = old[kept] = (uintptr_t)slots[i];
    struct leaf *leaf = leaves[kept] = table_leaf(cards->table, slot);
    if (unlikely(!leaf)) continue;
    segment_entry entry = leaf_entry(leaf, slot);
    kept += (size_t)(entry_generation(entry) > cards->ignored) & (size_t)entry_holds_objects(entry);
  }
  for (size_t i = 0; i < kept; i++)
    *leaf_group(leaves[i], old[i] % WORD_BYTES == LOGGED_OBJECT ? BITS_OBJECT : BITS_SLOT,
                old[i]) |= UINT64_C(1) << bit_index(old[i]);
  for (size_t i = 0; i < kept; i++) dirty_card(cards, leaves[i], old[i], 0);
}

void cards_note_slots(struct cards *cards, void *const *slots, size_t count) {
  for (size_t i = 0; i < count; i += BATCH_SLOTS)
    note_batch(cards, slots + i, min_size(count - i, BATCH_SLOTS));
}

void cards_catch_up(struct cards *cards) {
  if (cards->backlog.count) cards_note_slots(cards, cards->backlog.slots, cards->backlog.count);
  cards->backlog.count = 0;
}

static uintptr_t next_card(uintptr_t address) {
  return round_down(address, CARD_BYTES) + CARD_BYTES;
}

void cards_note_range(struct cards *cards, uintptr_t first, size_t bytes) {
  for (uintptr_t at = first, end = first + bytes; at < end; at = next_card(at)) {
    struct leaf *leaf = older_leaf(cards, at);
    if (!leaf) continue;
    table_set_bits(cards->table, BITS_SLOT, at, min_size(end, next_card(at)) - at);
    dirty_card(cards, leaf, at, 0);
  }
}

void cards_note_object(struct cards *cards, uintptr_t start) {
  if (older_leaf(cards, start)) cards_remember(cards, BITS_OBJECT, start, 0);
}

void cards_remember(struct cards *cards, enum bitmap kind, uintptr_t address, unsigned generation) {
  assert_remembered_kind(kind);
  assert_aligned(address, WORD_BYTES);
  assert_in_use(cards->table, address);
  struct leaf *leaf = covering_leaf(cards->table, address);
  leaf_set_bit(leaf, kind, address);
  dirty_card(cards, leaf, address, generation);
}

bool cards_remembers(const struct cards *cards, enum bitmap kind, uintptr_t address,
                     unsigned generation) {
  assert_remembered_kind(kind);
  assert_that(generation < BIBOP_STATIC, "the generation is one that is collected");
  struct leaf *leaf = table_leaf(cards->table, address);
  if (!leaf || !leaf_bit(leaf, kind, address) || *leaf_card(leaf, address) > generation)
    return false;
  const struct link *list = leaf->dirty[segment_index(address)].list;
  return list && list <= &cards->lists[generation + 1];
}

void cards_defer(struct cards *cards, enum bitmap kind, uintptr_t first, size_t bytes) {
  assert_remembered_kind(kind);
  table_set_bits(cards->table, kind, first, bytes);
  for (uintptr_t at = first; at < first + bytes; at = next_card(at)) {
    struct leaf *leaf = covering_leaf(cards->table, at);
    assert_in_use(cards->table, at);
    *leaf_card(leaf, at) = 0;
    enlist(leaf, at, waiting_list(cards));
  }
}

/* The segments' `list` fields still name the generation's list. That is harmless: at worst a store
 * moves one of them to the list of a younger generation. */
void cards_make_wait(struct cards *cards, unsigned generation) {
  list_splice(waiting_list(cards), generation_list(cards, generation));
}

/* Appends the addresses that a card's bits stand for. */
ALWAYS_INLINE size_t read_bits(struct leaf *leaf, enum bitmap kind, uintptr_t card, bool clear,
                               uintptr_t *addresses, size_t count) {
  uint64_t *groups = leaf_group(leaf, kind, card);
  for (size_t i = 0; i < CARD_GROUPS; i++) {
    uint64_t bits = groups[i];
    /* Writing only where a bit was set leaves unused pages of the bitmap untouched. */
    if (bits && clear) groups[i] = 0;
    for (; bits; bits &= bits - 1)
      addresses[count++] = card + i * GROUP_BYTES + lowest_bit(bits) * WORD_BYTES;
  }
  return count;
}

static void harvest_segment(struct cards *cards, struct dirty_segment *segment, unsigned oldest,
                            struct card_harvest *harvest) {
  assert_that(segment->list, "the segment is dirty");
  uintptr_t address = segment->address;
  struct leaf *leaf = covering_leaf(cards->table, address);
  list_remove(&segment->link);
  segment->list = NULL;
  harvest->entry = leaf_entry(leaf, address);
  harvest->cards = harvest->slot_count = harvest->object_count = 0;
  for (uintptr_t at = address; at < address + SEGMENT_BYTES; at += CARD_BYTES) {
    uint8_t *card = leaf_card(leaf, at);
    if (*card == CARD_CLEAN) continue;
    if (*card > oldest) {
      enlist(leaf, at, generation_list(cards, *card));
      continue;
    }
    *card = CARD_CLEAN;
    harvest->cards++;
    harvest->slot_count = read_bits(leaf, BITS_SLOT, at, true, harvest->slots, harvest->slot_count);
    harvest->object_count =
        read_bits(leaf, BITS_OBJECT, at, true, harvest->objects, harvest->object_count);
  }
}

void cards_clean(struct cards *cards, uintptr_t address, size_t count) {
  struct card_harvest discarded;
  for (struct span s = {.end = address, .left = count}; span_next(cards->table, &s);)
    for (size_t i = s.index; i < s.index + s.count; i++)
      if (s.leaf->dirty[i].list)
        harvest_segment(cards, &s.leaf->dirty[i], BIBOP_STATIC, &discarded);
}

void cards_begin(struct cards *cards, unsigned oldest, unsigned target) {
  struct card_harvest discarded;
  for (unsigned generation = 0; generation <= oldest; generation++)
    LIST_EACH (struct dirty_segment, segment, generation_list(cards, generation)) {
      struct leaf *leaf = covering_leaf(cards->table, segment->address);
      segment_entry entry = leaf_entry(leaf, segment->address);
      if (!(entry & ENTRY_CONDEMNED))
        enlist(leaf, segment->address, waiting_list(cards));
      else if (entry_generation(entry) <= target)
        harvest_segment(cards, segment, BIBOP_STATIC, &discarded);
    }
}

static struct dirty_segment *next_waiting(const struct cards *cards) {
  assert_that(cards->waiting <= BIBOP_STATIC, "every waiting list exists");
  struct dirty_segment *segment = NULL;
  for (unsigned i = 0; !segment && i <= cards->waiting; i++) segment = list_first(&cards->lists[i]);
  return segment;
}

bool cards_harvest(struct cards *cards, unsigned oldest, struct card_harvest *harvest) {
  struct dirty_segment *segment = next_waiting(cards);
  if (segment) harvest_segment(cards, segment, oldest, harvest);
  return segment != NULL;
}

segment_entry cards_next_with_only_slots(const struct cards *cards) {
  const struct dirty_segment *segment = next_waiting(cards);
  if (!segment) return 0;
  struct leaf *leaf = covering_leaf(cards->table, segment->address);
  uint64_t objects = 0;
  for (size_t i = 0; i < SEGMENT_GROUPS; i++)
    objects |= leaf_group(leaf, BITS_OBJECT, segment->address)[i];
  return objects ? 0 : leaf_entry(leaf, segment->address);
}

void cards_each(const struct cards *cards, enum bitmap kind, bibop_visit *visit, void *data) {
  assert_remembered_kind(kind);
  uintptr_t addresses[CARD_BYTES / WORD_BYTES];
  for (size_t i = 0; i <= BIBOP_STATIC; i++)
    LIST_EACH (struct dirty_segment, segment, &cards->lists[i])
      for (uintptr_t at = segment->address; at < segment->address + SEGMENT_BYTES;
           at += CARD_BYTES) {
        size_t count = read_bits(covering_leaf(cards->table, at), kind, at, false, addresses, 0);
        for (size_t k = 0; k < count; k++) visit((void *)addresses[k], data);
      }
}

/* CARD_CLEAN if all the segment's cards are. */
static unsigned youngest_card(struct leaf *leaf, uintptr_t segment) {
  size_t youngest = CARD_CLEAN;
  for (size_t i = 0; i < SEGMENT_CARDS; i++)
    youngest = min_size(youngest, leaf_card(leaf, segment)[i]);
  return (unsigned)youngest;
}

void cards_stop_waiting(struct cards *cards) {
  for (struct dirty_segment *segment; (segment = list_pop(waiting_list(cards)));) {
    struct leaf *leaf = covering_leaf(cards->table, segment->address);
    segment->list = generation_list(cards, youngest_card(leaf, segment->address));
    list_append(segment->list, &segment->link);
  }
}

static bool card_has_bits(struct leaf *leaf, uintptr_t card) {
  uint64_t bits = 0;
  for (size_t i = 0; i < CARD_GROUPS; i++)
    bits |= leaf_group(leaf, BITS_SLOT, card)[i] | leaf_group(leaf, BITS_OBJECT, card)[i];
  return bits != 0;
}

/* Adds the list's length to `listed`. */
static const char *check_list(const struct cards *cards, size_t index, size_t *listed) {
  const struct link *list = &cards->lists[index];
  const char *fault = list_check(list);
  if (fault) return fault;
  LIST_EACH (struct dirty_segment, segment, list) {
    struct leaf *leaf = table_leaf(cards->table, segment->address);
    if (!leaf || segment != &leaf->dirty[segment_index(segment->address)])
      return "a dirty segment's record has the wrong address";
    if (!entry_holds_objects(leaf_entry(leaf, segment->address)))
      return "a segment that holds no objects is listed as dirty";
    unsigned youngest = youngest_card(leaf, segment->address);
    if (youngest == CARD_CLEAN) return "a segment whose cards are all clean is listed as dirty";
    /* A waiting segment may have any cards, and may name the list that cards_make_wait emptied. */
    if (index ? segment->list != list || youngest != index - 1 : !segment->list)
      return "a dirty segment is not on the list for its youngest card";
    ++*listed;
  }
  return NULL;
}

/* Adds the leaf's dirty segments to `dirty`. The cards of a hole mean nothing. */
static const char *check_leaf(struct leaf *leaf, size_t *dirty) {
  for (size_t i = 0; i < LEAF_SEGMENTS; i++) {
    uintptr_t segment = leaf->number * LEAF_BYTES + i * SEGMENT_BYTES;
    if (!leaf_entry(leaf, segment)) continue;
    for (uintptr_t at = segment; at < segment + SEGMENT_BYTES; at += CARD_BYTES) {
      unsigned card = *leaf_card(leaf, at);
      if (card == CARD_CLEAN && card_has_bits(leaf, at))
        return "a clean card has a remembered slot or object";
      if (card != CARD_CLEAN && card >= BIBOP_STATIC)
        return "a dirty card names no generation that is collected";
    }
    bool is_dirty = youngest_card(leaf, segment) != CARD_CLEAN;
    if (is_dirty != (leaf->dirty[i].list != NULL))
      return "a segment's cards and its record disagree on whether it is dirty";
    *dirty += is_dirty;
  }
  return NULL;
}

const char *cards_check(const struct cards *cards) {
  const char *fault = NULL;
  size_t listed = 0, dirty = 0;
  for (size_t i = 0; !fault && i <= BIBOP_STATIC; i++) fault = check_list(cards, i, &listed);
  for (size_t i = 0; i < DIRECTORY_SLOTS; i++)
    for (struct leaf *leaf = cards->table->directory[i]; leaf && !fault; leaf = leaf->next)
      fault = check_leaf(leaf, &dirty);
  if (fault) return fault;
  return listed == dirty ? NULL : "a segment with a dirty card is on no list";
}
