/* See evacuation.h. Sets are numbered from 1, and a segment that is in none has the number 0. */
#include "collectors/generational/evacuation.h"

#include "bibop/object.h"
#include "bibop/walk.h"
#include "collectors/trace/trace.h"

/* The live data of a set, which takes a fraction of a millisecond to move. */
#define SET_BYTES (32 * KIB)

enum { SET_SLOTS = 8192, INDEX_LENGTH = 2 * SET_SLOTS, PAGE_SLOTS = SEGMENT_WORDS - 2 };

/* One segment from the pool. */
struct slot_page {
  struct slot_page *next;
  size_t count;
  bibop_slot *slots[PAGE_SLOTS];
};

struct evacuation_set {
  struct slot_page *pages;
  size_t slot_count;
};

struct move {
  uintptr_t from, to;
  bibop_value value; /* of the copy */
  size_t size;
};

struct evacuation {
  size_t set_count, next_set;
  struct cursor cursors[METATYPE_COUNT];
  bool is_starved; /* the pool has refused it a segment for copies */
  /* The moves of the set that is being emptied, and a hash table of their numbers, from 1. An
   * original cannot hold its forwarding address, since its first word may be a recorded slot. */
  size_t move_count;
  struct move moves[SET_SLOTS];
  uint16_t index[INDEX_LENGTH];
  struct evacuation_set sets[]; /* by number */
};

/* The debugging modes make sets small, so that small tests have several. */
static size_t set_number(const struct bibop_heap *heap, size_t bytes_before) {
  return 1 + bytes_before / (heap_is_debugged(heap) ? SET_BYTES / 4 : SET_BYTES);
}

static bool is_sparse(const struct plan *plan, const struct leaf *leaf, size_t index) {
  bibop_metatype metatype = entry_metatype(leaf->entries[index]);
  return leaf->free_words[index] >= plan->sparse_words &&
         (metatype == BIBOP_MUTABLE || metatype == BIBOP_IMMUTABLE ||
          metatype == BIBOP_POINTER_FREE);
}

/* Writing only what changes leaves unused pages of the table untouched. */
void evacuation_survey(const struct bibop_heap *heap, const struct plan *plan,
                       const struct run *run, size_t *sparse_bytes) {
  assert_locked(heap);
  assert_that(plan->sparse_words, "a segment with no gaps is not sparse");
  for (struct span s = {.end = run->address, .left = run->count}; span_next(&heap->table, &s);)
    for (size_t i = s.index; i < s.index + s.count; i++) {
      uint32_t set = is_sparse(plan, s.leaf, i) ? (uint32_t)set_number(heap, *sparse_bytes) : 0;
      if (s.leaf->evacuation_sets[i] != set) s.leaf->evacuation_sets[i] = set;
      if (set) *sparse_bytes += SEGMENT_BYTES - s.leaf->free_words[i] * WORD_BYTES;
    }
}

static size_t evacuation_bytes(size_t set_count) {
  return sizeof(struct evacuation) + (1 + set_count) * sizeof(struct evacuation_set);
}

void evacuation_begin(struct tracer *marker) {
  struct bibop_heap *heap = marker->heap;
  assert_locked(heap);
  assert_that(!marker->evacuation, "the last evacuation has ended");
  size_t set_count = set_number(heap, marker->plan.most_moved), bytes = evacuation_bytes(set_count);
  if (!marker->plan.most_moved || !pool_charge(&heap->pool, bytes)) return;
  assert_that(heap_is_on_top_rung(heap), "every root is named, and objects may move");
  if (!(marker->evacuation = os_map_sparse(bytes))) {
    pool_refund(&heap->pool, bytes);
    return;
  }
  marker->evacuation->set_count = set_count;
  marker->evacuation->next_set = 1;
}

static void free_pages(struct pool *pool, struct evacuation_set *set) {
  for (struct slot_page *page; (page = set->pages); pool_give(pool, (uintptr_t)page, 1))
    set->pages = page->next;
}

void evacuation_end(struct tracer *marker) {
  struct evacuation *evacuation = marker->evacuation;
  if (!evacuation) return;
  struct pool *pool = &marker->heap->pool;
  size_t bytes = evacuation_bytes(evacuation->set_count);
  for (size_t i = evacuation->next_set; i <= evacuation->set_count; i++)
    free_pages(pool, &evacuation->sets[i]);
  os_unmap(evacuation, bytes);
  pool_refund(pool, bytes);
  marker->evacuation = NULL;
}

/* ---- Recording ---- */

/* A thread that defers counts on the margin until its next poll: see api/out_of_memory.h. */
static bool add_page(struct tracer *marker, struct evacuation_set *set) {
  struct bibop_heap *heap = marker->heap;
  exclude_mutators(marker, true);
  struct run *run = pool_secure(&heap->pool, heap->margin.bytes + SEGMENT_BYTES)
                        ? pool_take(&heap->pool, 1, 1, FIT_FILL_GAPS,
                                    make_entry(BIBOP_POINTER_FREE, BIBOP_STATIC, 0))
                        : NULL;
  struct slot_page *page = run ? (struct slot_page *)run->address : NULL;
  exclude_mutators(marker, false);
  if (!page) return false;
  page->next = set->pages;
  page->count = 0;
  set->pages = page;
  return true;
}

/* A static object's slots are left out, since every meeting visits them again. */
static bool record(struct tracer *marker, struct evacuation_set *set, bibop_slot *slot) {
  if (set->slot_count == SET_SLOTS ||
      entry_generation(table_entry(marker->table, (uintptr_t)slot)) == BIBOP_STATIC)
    return false;
  if ((!set->pages || set->pages->count == PAGE_SLOTS) && !add_page(marker, set)) return false;
  set->pages->slots[set->pages->count++] = slot;
  set->slot_count++;
  return true;
}

void evacuation_note(struct tracer *marker, bibop_slot *slot, bibop_value value) {
  struct evacuation *evacuation = marker->evacuation;
  uintptr_t start = start_of(&marker->format, value);
  struct leaf *leaf = is_pointer(&marker->format, value) ? table_leaf(marker->table, start) : NULL;
  if (!leaf) return;
  uint32_t *number = &leaf->evacuation_sets[segment_index(start)];
  if (*number < evacuation->next_set || *number > evacuation->set_count) return;
  if (!slot || !record(marker, &evacuation->sets[*number], slot)) *number = 0;
}

/* ---- Moving ---- */

bool evacuation_has_set(struct tracer *marker) {
  struct evacuation *evacuation = marker->evacuation;
  assert_world_stopped(marker->heap);
  if (!evacuation || evacuation->is_starved) return false;
  while (evacuation->next_set <= evacuation->set_count &&
         !evacuation->sets[evacuation->next_set].pages)
    evacuation->next_set++;
  return evacuation->next_set <= evacuation->set_count;
}

/* The layout of a value's object if that is to move now, or else NULL. A recorded slot may have
 * been written since, and the segment may have been refilled. Rosters hold addresses. */
static const struct layout *layout_if_moving(const struct tracer *marker, bibop_value value) {
  uintptr_t start = start_of(&marker->format, value);
  struct leaf *leaf = is_pointer(&marker->format, value) ? table_leaf(marker->table, start) : NULL;
  if (!leaf || leaf->evacuation_sets[segment_index(start)] != marker->evacuation->next_set ||
      !is_sparse(&marker->plan, leaf, segment_index(start)) || !leaf_bit(leaf, BITS_REACHED, start))
    return NULL;
  const struct layout *layout = layout_of(&marker->format, value, start);
  return layout->on_free || layout->shape.flags & SHAPE_WEAK_TAIL ? NULL : layout;
}

/* Room for a copy, or 0. After one refusal nothing more moves, since a slot that was passed over
 * would be left behind. */
static uintptr_t take_room(struct tracer *marker, const struct layout *layout, size_t size) {
  struct evacuation *evacuation = marker->evacuation;
  if (evacuation->is_starved) return 0;
  bool is_aligned = layout->shape.flags & SHAPE_ALIGNED;
  size_t bytes = size + (is_aligned ? layout->alignment - WORD_BYTES : 0);
  struct cursor *cursor = &evacuation->cursors[layout->shape.metatype];
  uintptr_t to = cursor_allocate(cursor, bytes);
  if (!to)
    to = spaces_extend(&marker->heap->spaces, cursor,
                       make_entry(layout->shape.metatype, marker->plan.target, 0), bytes);
  evacuation->is_starved = !to;
  return to && is_aligned ? layout_align(layout, to) : to;
}

/* Points a slot at the place that its object is to be copied to. */
static void redirect(struct tracer *marker, bibop_slot *slot) {
  struct evacuation *evacuation = marker->evacuation;
  const struct layout *layout = layout_if_moving(marker, *slot);
  if (!layout) return;
  uintptr_t from = start_of(&marker->format, *slot);
  size_t at = mix_bits(from) % INDEX_LENGTH;
  while (evacuation->index[at] && evacuation->moves[evacuation->index[at] - 1].from != from)
    at = (at + 1) % INDEX_LENGTH;
  if (!evacuation->index[at]) {
    size_t size = object_size(layout, from);
    uintptr_t to = take_room(marker, layout, size);
    if (!to) return;
    evacuation->moves[evacuation->move_count++] = (struct move){from, to, *slot - from + to, size};
    evacuation->index[at] = (uint16_t)evacuation->move_count;
  }
  *slot += evacuation->moves[evacuation->index[at] - 1].to - from;
}

static void copy(struct tracer *marker, const struct move *move) {
  struct bibop_heap *heap = marker->heap;
  struct side_entry *hash = side_table_find(&heap->hashes, move->from);
  if (hash) side_table_move(&heap->hashes, hash, move->to);
  copy_words(move->to, move->from, move->size);
  table_clear_range(marker->table, BITS_REACHED, move->from, WORD_BYTES);
  if (heap_is_debugged(heap)) memset((void *)move->from, POISON_BYTE, move->size);
  marker->copied += move->size;
}

/* Every slot is redirected before any object is copied, since some lie in those objects. */
void evacuation_move_set(struct tracer *marker) {
  struct evacuation *evacuation = marker->evacuation;
  struct evacuation_set *set = &evacuation->sets[evacuation->next_set];
  assert_world_stopped(marker->heap);
  assert_that(set->pages && !tracer_has_work(marker), "there is a set, and nothing is grey");
  for (const struct slot_page *page = set->pages; page; page = page->next) {
    for (size_t i = 0; i < page->count; i++) __builtin_prefetch(page->slots[i], 1);
    for (size_t i = 0; i < page->count; i++) redirect(marker, page->slots[i]);
  }
  free_pages(&marker->heap->pool, set);
  evacuation->next_set++;
  for (size_t i = 0; i < evacuation->move_count; i++) copy(marker, &evacuation->moves[i]);
  for (size_t i = 0; i < evacuation->move_count; i++)
    trace_forward(marker, &evacuation->moves[i].value);
  evacuation->move_count = 0;
  memset(evacuation->index, 0, sizeof evacuation->index);
}
