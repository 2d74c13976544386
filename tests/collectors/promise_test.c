/* The promise of docs/memory.md, checked throughout random mixes of all that takes memory. */
#include "support/fixture.h"

#include <bibop_weak.h>
#include <stdlib.h>

TestSuite(promise, .fini = close_heap, .timeout = 300);

enum { MULTIPLE = 5, WINDOW = 40, HOLDINGS = 4, ROUNDS = 8, MOST_NOTES = 4 * ROUNDS * HOLDINGS };

#define CONSTANT (48 * MIB)

/* What docs/limits.md gives for each. */
enum { PAIR = 16, SIDE_ENTRY = 56, HANDLE = 24, TABLE_ENTRY = 64, REGISTRATION = 64 };

enum kind { LIST, THINNED, BUFFERS, HUGE, HASHED, PINNED, HANDLES, WEAK_KEYS, GUARDED, KINDS };

struct holding {
  enum kind kind;
  size_t count, bytes;
  bibop_handle **handles;
};

static struct holding holdings[HOLDINGS];
/* A table stays after its keys have gone. */
static struct {
  bibop_value held[HOLDINGS], tables[HOLDINGS], guardian, garbage_table, ring;
} roots;

/* So much was alive until so much had been allocated. */
static struct note {
  size_t bytes;
  uint64_t until;
} notes[MOST_NOTES];

static size_t note_count, outside, least_bound, most_charged;
static uint64_t seed, state;

static size_t draw(size_t below) {
  state = state * 6364136223846793005U + 1442695040888963407U;
  return (state >> 33) % below;
}

static size_t alive(void) {
  size_t bytes = MIB; /* for the garbage of the moment */
  for (size_t i = 0; i < HOLDINGS; i++) bytes += holdings[i].bytes;
  return bytes;
}

static void note_alive(void) {
  cr_assert_lt(note_count, MOST_NOTES);
  notes[note_count++] = (struct note){alive(), stats().allocated_bytes};
}

static void check(void) {
  bibop_stats now = stats();
  if (now.charged_bytes > most_charged) most_charged = now.charged_bytes;
  size_t lately = alive();
  for (size_t i = 0; i < note_count; i++)
    if (now.allocated_bytes - notes[i].until < WINDOW * most_charged && notes[i].bytes > lately)
      lately = notes[i].bytes;
  size_t bound = MULTIPLE * lately + CONSTANT;
  if (bound < least_bound) least_bound = bound;
  if (now.charged_bytes > bound)
    cr_assert_fail("seed %zu: %zu MiB beside %zu alive", (size_t)seed, now.charged_bytes / MIB,
                   lately / MIB);
}

/* Everything that the heap has made resident is charged. */
static void check_process(void) {
  size_t handles = 0;
  for (size_t i = 0; i < HOLDINGS; i++)
    if (holdings[i].handles) handles += holdings[i].count * sizeof(void *);
  if (!SANITIZED)
    cr_assert_lt(rss_bytes(), outside + handles + stats().charged_bytes + 16 * MIB, "seed %zu",
                 (size_t)seed);
}

static void take_the_dead(void) {
  while (bibop_guardian_take(t, roots.guardian, NULL)) {
  }
}

static void drop(size_t index) {
  struct holding *holding = &holdings[index];
  note_alive();
  for (bibop_value cell = roots.held[index]; holding->kind == PINNED && cell != NIL;
       cell = CDR(cell))
    require(bibop_unpin(t, cell));
  for (size_t i = 0; holding->handles && i < holding->count; i++)
    bibop_handle_free(t, holding->handles[i]);
  free(holding->handles);
  roots.held[index] = NIL;
  *holding = (struct holding){0};
}

static void add_one(size_t index, size_t number) {
  struct holding *holding = &holdings[index];
  bibop_value item = holding->kind == BUFFERS ? new_bytes(60 * KIB) : NIL;
  bibop_value cell = cons(item, holding->handles ? NIL : roots.held[index]);
  if (holding->handles)
    require((holding->handles[number] = bibop_handle_new(t, cell)));
  else
    roots.held[index] = cell;
  if (holding->kind == HASHED) require(bibop_identity_hash(t, cell));
  if (holding->kind == PINNED) require(bibop_pin(t, cell));
  if (holding->kind == WEAK_KEYS) require(bibop_table_set(t, roots.tables[index], cell, NIL));
  if (holding->kind == GUARDED) require(bibop_guard(t, roots.guardian, cell, NIL));
}

/* Under the real-time collector the survivors hold on to all their blocks. */
static void thin_out(size_t index) {
  for (bibop_value cell = roots.held[index], next = cell; cell != NIL; cell = next) {
    for (int i = 0; i < 64 && next != NIL; i++) next = CDR(next);
    bibop_store(t, &CDR(cell), next);
  }
  note_alive();
  if (!is_realtime()) holdings[index].bytes /= 64;
}

static void hold(size_t index, enum kind kind, size_t bytes) {
  static const size_t each[KINDS] = {[LIST] = PAIR,
                                     [THINNED] = PAIR,
                                     [BUFFERS] = 64 * KIB,
                                     [HUGE] = 1,
                                     [HASHED] = PAIR + SIDE_ENTRY,
                                     [PINNED] = PAIR + SIDE_ENTRY,
                                     [HANDLES] = PAIR + HANDLE,
                                     [WEAK_KEYS] = PAIR + SIDE_ENTRY + TABLE_ENTRY,
                                     [GUARDED] = PAIR + REGISTRATION};
  struct holding *holding = &holdings[index];
  *holding = (struct holding){kind, kind == HUGE ? 0 : bytes / each[kind], bytes, NULL};
  if (kind == HUGE) roots.held[index] = new_bytes(bytes);
  if (kind == HANDLES) require((holding->handles = calloc(holding->count, sizeof(void *))));
  if (kind == WEAK_KEYS) require((roots.tables[index] = bibop_table_new(t, true)));
  for (size_t i = 0; i < holding->count; i++) {
    add_one(index, i);
    if (i * each[kind] % MIB < each[kind]) check();
  }
  if (kind == THINNED) thin_out(index);
}

enum garbage { PLAIN, PROMOTED, WITH_HASHES, WITH_PINS, AS_KEYS, WITH_GUARDS, COLLECTED, WAYS };

static void make_garbage(enum garbage way, size_t mib) {
  enum { PAIRS = 8192, RING = 32768 };
  for (size_t i = 0; i < mib * PAIRS; i++) {
    new_bytes(MIB / PAIRS - PAIR - 8);
    bibop_value pair = cons(NIL, NIL);
    if (way == PROMOTED) bibop_store(t, &slots_of(roots.ring)[draw(RING)], pair);
    if (way == WITH_HASHES) require(bibop_identity_hash(t, pair));
    if (way == WITH_PINS) require(bibop_pin(t, pair) && bibop_unpin(t, pair));
    if (way == AS_KEYS) require(bibop_table_set(t, roots.garbage_table, pair, NIL));
    if (way == WITH_GUARDS) require(bibop_guard(t, roots.guardian, pair, pair));
    if (i % (PAIRS / 2)) continue;
    if (way == COLLECTED && !is_realtime()) collect(0);
    take_the_dead();
    check();
  }
}

/* Quickly, as nothing is written. */
static void let_the_window_pass(void) {
  for (size_t i = 0; i <= WINDOW * (most_charged / MIB + 1); i++) {
    for (int k = 0; k < 16; k++) new_bytes(64 * KIB);
    take_the_dead();
    check();
  }
}

static void run(uint64_t first) {
  const char *offset = getenv("TEST_SEED");
  seed = state = first + (offset ? strtoull(offset, NULL, 0) : 0);
  least_bound = SIZE_MAX;
  outside = rss_bytes();
  open_heap("workers=1");
  cr_assert(bibop_add_roots(t, "holdings", &roots, sizeof roots / sizeof(bibop_value)));
  for (size_t i = 0; i < HOLDINGS; i++) roots.held[i] = NIL;
  require((roots.guardian = bibop_guardian_new(t)) &&
          (roots.garbage_table = bibop_table_new(t, true)));
  roots.ring = new_vector(32768);
  for (int round = 0; round < ROUNDS; round++) {
    for (size_t changes = 1 + draw(2); changes > 0; changes--) {
      size_t index = draw(HOLDINGS);
      drop(index);
      hold(index, draw(KINDS), (1 + draw(draw(2) ? 80 : 4)) * MIB);
    }
    make_garbage(draw(WAYS), draw(60));
    check_process();
    if (round % 4 < 3) continue;
    for (size_t i = 0; i < HOLDINGS; i++)
      if (holdings[i].bytes > 4 * MIB) drop(i);
    least_bound = SIZE_MAX;
    let_the_window_pass();
    check_process();
    cr_assert_lt(least_bound, MULTIPLE * (4 * MIB * HOLDINGS + 2 * MIB) + CONSTANT);
  }
  verify();
  for (size_t i = 0; i < HOLDINGS; i++) drop(i);
}

Test(promise, holds_for_one_seed) { run(1); }
Test(promise, for_another) { run(2); }
Test(promise, and_for_a_third) { run(3); }
