/* See guards.h. The bit is atomic, since threads make and free neighbours with no lock. It is set
 * only once the header is whole, and a thread may be stopped anywhere. */
#include "api/libgc/debug/guards.h"

#include "api/libgc/abi.h"
#include "api/libgc/start.h"

#include <string.h>

enum { GUARD_BYTE = 0xa5 };

bool guards_are_in_use;

static uint64_t *group_of(const struct place *place) {
  uintptr_t block = interior_block(&the_heap.table, place->start)->address;
  struct leaf *leaf = covering_leaf(&the_heap.table, block);
  return &leaf->cell_flags[segment_index(block)]
                          [place->marks - leaf_group(leaf, BITS_MARKED, block)];
}

static bool is_guarded(const struct place *place) {
  return place->start && __atomic_load_n(group_of(place), __ATOMIC_RELAXED) & place->bit;
}

void guards_forget(const struct place *place) {
  if (is_guarded(place)) __atomic_and_fetch(group_of(place), ~place->bit, __ATOMIC_RELAXED);
}

static uint32_t checksum_of(const struct debug_header *header) {
  uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
  return (uint32_t)((((uintptr_t)header->file * odd + (unsigned)header->line) * odd +
                     header->bytes + 1) *
                        odd >>
                    32);
}

/* As in libgc, the rest of the object's last word is the program's. */
static unsigned char *trailing_guard(struct debug_header *header) {
  return (unsigned char *)header + guarded_bytes(header->bytes) - WORD_BYTES;
}

static void write_guards(struct debug_header *header) {
  header->checksum = checksum_of(header);
  memset(header->guard, GUARD_BYTE, sizeof header->guard);
  memset(trailing_guard(header), GUARD_BYTE, WORD_BYTES);
}

void *guards_add(void *object, size_t bytes, const char *file, int line) {
  struct debug_header *header = object;
  struct place place = place_of(object);
  if (!guards_are_in_use) __atomic_store_n(&guards_are_in_use, true, __ATOMIC_RELAXED);
  *header = (struct debug_header){file ? file : "unknown", line, .bytes = bytes};
  write_guards(header);
  __atomic_or_fetch(group_of(&place), place.bit, __ATOMIC_RELEASE);
  return header + 1;
}

const struct debug_header *guards_header(const struct place *place) {
  const struct debug_header *header = (const struct debug_header *)place->start;
  return is_guarded(place) && header->checksum == checksum_of(header) &&
                 guarded_bytes(header->bytes) <= place->bytes
             ? header
             : NULL;
}

static const void *find_damage(const unsigned char *guard) {
  for (size_t i = 0; i < WORD_BYTES; i++)
    if (guard[i] != GUARD_BYTE) return guard + i;
  return NULL;
}

const struct debug_header *guards_check(const struct place *place) {
  if (!is_guarded(place)) return NULL;
  struct debug_header *header = (struct debug_header *)place->start;
  const void *damage = header;
  if (!guards_header(place))
    *header = (struct debug_header){"unknown", .bytes = place->bytes - guarded_bytes(0)};
  else if (!(damage = find_damage(header->guard)))
    damage = find_damage(trailing_guard(header));
  if (!damage) return header;
  GC_err_printf("bibop: smashed location at %p, in or near object at %p (%s:%d, sz= %zu)\n", damage,
                (void *)(header + 1), header->file, header->line, header->bytes);
  write_guards(header);
  return header;
}

static void check(const struct place *place, void *unused) {
  (void)unused;
  guards_check(place);
}

void guards_check_all(void) {
  assert_suspended();
  if (!guards_are_in_use) return;
  mark_each_dead(&the_marking, UINT32_MAX, check, NULL);
  LIST_EACH (struct run, block, &home_of(&the_heap)->runs)
    interior_each(&the_classes, block->address, CELLS_MARKED, check, NULL);
}

static void forget(const struct place *place, void *unused) {
  (void)unused;
  guards_forget(place);
}

void guards_forget_dead(void) {
  if (guards_are_in_use) mark_each_dead(&the_marking, UINT32_MAX, forget, NULL);
}
