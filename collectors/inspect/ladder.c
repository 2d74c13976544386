/* See ladder.h. Each rung has one survey of what is alive. */
#include "collectors/inspect/ladder.h"

#include "bibop/conservative/ambiguous_roots.h"
#include "bibop/conservative/c_stacks.h"
#include "bibop/conservative/object_map.h"
#include "bibop/error.h"
#include "bibop/object.h"
#include "bibop/walk.h"
#include "collectors/inspect/array.h"
#include "collectors/inspect/verify.h"

#include <dlfcn.h>
#include <execinfo.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_FRAMES = 64, FIXED_WORDS = 64, WHERE_BYTES = 160 };

struct adviser {
  struct root_visitor roots;
  struct survey survey;
  struct ambiguous_visitor ambiguous;
  struct bibop_heap *heap;
  struct seen holder;
  size_t bytes;          /* of the holder */
  uint64_t declared;     /* bit i: its word i is a slot */
  struct word_set named; /* the addresses of the named roots */
};

#define ADVISER_OF(pointer, member)                                                                \
  ((struct adviser *)((uintptr_t)(pointer)-offsetof(struct adviser, member)))

static bool has(const struct word_set *set, uintptr_t word) {
  size_t i = 0;
  while (i < set->count && set->words[i] != word) i++;
  return i < set->count;
}

static bool is_news(struct bibop_heap *heap, uintptr_t key) {
  if (has(&heap->advice, key)) return false;
  array_add_word(&heap->advice, key);
  return true;
}

static void report(const struct bibop_heap *heap, const char *rung, const char *where,
                   const char *what, const struct layout *target, const char *need) {
  bibop_error advice;
  error_set(&advice, BIBOP_ERROR_NEXT_RUNG, "without %s: %s %s \"%.40s\", and needs %s", rung,
            where, what, target->name, need);
  heap_report(heap, &advice);
}

static const struct layout *layout_at(const struct bibop_heap *heap, bibop_value value) {
  segment_entry entry = entry_of(heap, value);
  return object_layout(heap, value, object_start(&heap->format, value, entry), entry);
}

/* ---- Slots ---- */

/* Describes a word of the holder. Returns false if one like it has been reported. */
static bool is_new_slot(struct adviser *a, uintptr_t slot, char *where) {
  const struct layout *layout = a->holder.layout;
  uintptr_t offset = slot - a->holder.start;
  bool is_outside = offset >= a->bytes, is_in_tail = !layout->trace && offset >= layout->shape.size;
  if (is_outside || is_in_tail)
    (void)snprintf(where, WHERE_BYTES, "type \"%.60s\", in %s,", layout->name,
                   is_outside ? "a slot that is bare or lies outside the object" : "its tail");
  else
    (void)snprintf(where, WHERE_BYTES, "type \"%.60s\", at offset %zu,", layout->name,
                   offset - layout->offset);
  return is_news(a->heap, mix_bits((uintptr_t)layout) +
                              (is_outside || is_in_tail ? 0 : min_size(offset, KIB)));
}

static void check_store(void *slot, void *adviser) {
  struct adviser *a = adviser;
  bibop_value value = *(bibop_slot *)slot;
  char where[WHERE_BYTES];
  if (entry_holds_objects(entry_of(a->heap, value)) &&
      verify_lacks_barrier(a->heap, a->holder.start, (uintptr_t)slot,
                           start_of(&a->heap->format, value)) &&
      is_new_slot(a, (uintptr_t)slot, where))
    report(a->heap, "barrier=off", where, "was given a younger", layout_at(a->heap, value),
           (uintptr_t)slot - a->holder.start < a->bytes ? "bibop_store" : "bibop_touch");
}

static void check_stores(uintptr_t first, uintptr_t end, void *adviser) {
  for (; first < end; first += WORD_BYTES) check_store(slot_at(first), adviser);
}

static bool sight_stores(struct survey *survey, const struct sighting *sighting) {
  struct adviser *a = ADVISER_OF(survey, survey);
  a->holder = sighting->object;
  a->bytes = sighting->bytes;
  if (!a->holder.layout) return true;
  walk_object(a->heap, a->holder.layout, a->holder.start, check_store, check_stores, a);
  walk_weak_tail(a->holder.layout, a->holder.start, check_stores, a);
  return true;
}

static void declare_slot(void *slot, void *adviser) {
  struct adviser *a = adviser;
  size_t word = ((uintptr_t)slot - a->holder.start) / WORD_BYTES;
  if (word < FIXED_WORDS) a->declared |= UINT64_C(1) << word;
}

static void ignore_range(uintptr_t first, uintptr_t end, void *adviser) {
  (void)first, (void)end, (void)adviser;
}

/* The layout of the object that a word points into, boxed or bare, if that could ever move. */
static const struct layout *movable_at(struct bibop_heap *heap, bibop_value value) {
  static const struct layout unknown = {.name = "an object"};
  uintptr_t word = round_down(value & heap->format.address_mask, WORD_BYTES);
  segment_entry entry = table_entry(&heap->table, word);
  if (!entry_holds_objects(entry) || entry & ENTRY_LARGE ||
      entry_generation(entry) == BIBOP_STATIC ||
      (entry_metatype(entry) == BIBOP_FIXED && !heap_is_realtime(heap)))
    return NULL;
  if (!heap->table.maps_objects) return &unknown;
  uintptr_t start = object_map_find(heap, word, entry);
  return start ? indirect_layout(heap, start) : NULL;
}

/* A tail of bytes is left out, since it is not zeroed. */
static bool sight_hidden_pointers(struct survey *survey, const struct sighting *sighting) {
  struct adviser *a = ADVISER_OF(survey, survey);
  const struct layout *layout = (a->holder = sighting->object).layout, *target = NULL;
  if (!layout || table_entry(&a->heap->table, a->holder.start) & (ENTRY_BUILTIN | ENTRY_REGION))
    return true;
  a->bytes = sighting->bytes;
  a->declared = layout->bare_pointers;
  walk_object(a->heap, layout, a->holder.start, declare_slot, ignore_range, a);
  char where[WHERE_BYTES];
  for (size_t i = 0; i < min_size(layout->shape.size / WORD_BYTES, FIXED_WORDS); i++)
    if (!(a->declared >> i & 1) && (target = movable_at(a->heap, slot_at(a->holder.start)[i])) &&
        is_new_slot(a, a->holder.start + i * WORD_BYTES, where))
      report(a->heap, "moving=off", where, "has an undeclared pointer into", target,
             "a slot in its layout, or an offset in place of the pointer");
  return true;
}

/* ---- Roots ---- */

static void name_address(const char *what, uintptr_t address, char *where) {
  Dl_info info = {0};
  dladdr((void *)address, &info);
  (void)snprintf(where, WHERE_BYTES, "%.50s at %.60s+%#zx%s%.30s", what,
                 info.dli_fname ? basename(info.dli_fname) : "",
                 address - (uintptr_t)info.dli_fbase, info.dli_sname ? " in " : "",
                 info.dli_sname ? info.dli_sname : "");
}

/* Where the function whose frame has `address` is to go on: the last return address below that. The
 * registers count as the innermost frame's outside the library. 0 if it is on no frame. */
static uintptr_t owner_of(uintptr_t address) {
  void *returns[MOST_FRAMES];
  size_t count = (size_t)backtrace(returns, MOST_FRAMES), next = 1;
  uintptr_t at = (uintptr_t)__builtin_frame_address(0);
  if (address - at > 1024 * MIB) return 0;
  while (next < count && (uintptr_t)returns[next - 1] != *slot_at(at + WORD_BYTES)) next++;
  for (at += 2 * WORD_BYTES; at < address && next < count; at += WORD_BYTES)
    next += read_ambiguous(at) == (uintptr_t)returns[next];
  Dl_info own = {0}, info = {0};
  dladdr(returns[0], &own);
  for (size_t i = next - 1; i < count; i++)
    if (dladdr(returns[i], &info) && info.dli_fbase != own.dli_fbase) return (uintptr_t)returns[i];
  return (uintptr_t)returns[next - 1];
}

static void report_root(struct adviser *a, const char *name, uintptr_t key,
                        const struct layout *target, const char *need) {
  char where[WHERE_BYTES];
  if (!is_news(a->heap, mix_bits(key ? key : (uintptr_t)name) ^ (uintptr_t)target)) return;
  if (key)
    name_address(name, key, where);
  else
    (void)snprintf(where, sizeof where, "%s", name);
  report(a->heap, "conservative", where, "holds a", target, need);
}

/* The verifier comes to the stacks last, so nothing else keeps such an object. A stack has too many
 * stale copies of other pointers for those to be reported. */
static bool sight_roots(struct survey *survey, const struct sighting *sighting) {
  struct adviser *a = ADVISER_OF(survey, survey);
  if (sighting->holder || !sighting->ambiguous || sighting->ambiguous->place >= IN_STATICS)
    return true;
  uintptr_t owner = sighting->ambiguous->place == IN_OWN_FRAMES ? owner_of(sighting->slot) : 0;
  report_root(a, owner ? "a variable of the function" : sighting->root, owner ? owner - 1 : 0,
              sighting->object.layout, "a root, such as BIBOP_ROOTS, if it is still to be used");
  return true;
}

static void note_named(void *slot, void *adviser) {
  array_add_word(&((struct adviser *)adviser)->named, (uintptr_t)slot);
}

static int in_order(const void *a, const void *b) {
  return (*(const uintptr_t *)a > *(const uintptr_t *)b) -
         (*(const uintptr_t *)a < *(const uintptr_t *)b);
}

static void check_data(struct ambiguous_visitor *visitor, uintptr_t address, bibop_value object) {
  struct adviser *a = ADVISER_OF(visitor, ambiguous);
  if (visitor->place < IN_STATICS ||
      (a->named.count && bsearch(&address, a->named.words, a->named.count, WORD_BYTES, in_order)))
    return;
  report_root(a, visitor->name, visitor->place == IN_STATICS ? address : 0,
              layout_at(a->heap, object), "bibop_add_roots or a root tracer");
}

static void check_data_roots(struct adviser *a) {
  heap_visit_roots(a->heap, BIBOP_STATIC, &a->roots);
  if (a->named.count) qsort(a->named.words, a->named.count, WORD_BYTES, in_order);
  a->ambiguous.visit = check_data;
  ambiguous_roots_visit(a->heap, &a->ambiguous);
  os_free(a->named.words);
}

/* The first call loads a library. */
void ladder_prepare(void) {
  KEEP_ERRNO();
  backtrace(&(void *){NULL}, 1);
}

void ladder_advise(struct bibop_heap *heap) {
  assert_world_stopped(heap);
  KEEP_ERRNO();
  const bibop_options *options = &heap->options;
  struct adviser a = {{.visit = note_named, .visit_bare = note_named, .data = options->data},
                      .heap = heap};
  a.survey.sight = options->no_barrier     ? sight_stores
                   : options->no_moving    ? sight_hidden_pointers
                   : options->conservative ? sight_roots
                                           : NULL;
  if (a.survey.sight && verify_survey(heap, &a.survey, &(bibop_error){0}) &&
      a.survey.sight == sight_roots)
    check_data_roots(&a);
}
