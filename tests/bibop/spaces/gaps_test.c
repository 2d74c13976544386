/* The gaps that dead objects leave among live ones are used again. */
#include "support/threads.h"

#include <bibop_weak.h>
#include <stdlib.h>

TestSuite(gaps, .fini = close_heap, .timeout = 300);

enum { COUNT = 20000 };

static bibop_value numbered(size_t number, size_t length, bool fixed) {
  void *object = (fixed ? bibop_new_fixed : bibop_new_array)(t, vector_type, length);
  require(object);
  bibop_value vector = (bibop_value)object + BIBOP_TAG_OBJECT;
  for (size_t i = 0; i < length; i++) slots_of(vector)[i] = bibop_fixnum((intptr_t)number);
  return vector;
}

static void put_numbered(bibop_value *all, size_t i, size_t length, bool fixed) {
  bibop_value vector = numbered(i, length, fixed);
  bibop_store(t, &slots_of(*all)[i], vector);
}

/* An eighth of the objects die, which is too few for any to be moved, and as many are made. */
static void replace_an_eighth(size_t length, bool fixed) {
  bibop_value all = new_vector(COUNT);
  BIBOP_ROOTS(t, all);
  for (size_t i = 0; i < COUNT; i++) put_numbered(&all, i, length, fixed);
  collect(BIBOP_OLDEST);
  for (size_t i = 0; i < COUNT; i += 8) bibop_store(t, &slots_of(all)[i], NIL);
  collect(BIBOP_OLDEST);
  size_t used = stats().used_bytes, dead = COUNT / 8 * (length + 1) * 8;
  bibop_value stays = slots_of(all)[1];
  for (size_t i = 0; i < COUNT; i += 8) put_numbered(&all, i, length, fixed);
  collect(0);
  cr_assert_lt(stats().used_bytes, used + (fixed ? 256 * KIB : 0) + dead / 4, "%zu words", length);
  cr_assert_eq(slots_of(all)[1], stays);
  verify();
  for (size_t i = 0; i < COUNT; i++)
    for (size_t k = 0; k < length; k++)
      if (slots_of(slots_of(all)[i])[k] != bibop_fixnum((intptr_t)i)) cr_assert_fail();
}

Test(gaps, survivors_of_every_size_fill_them) {
  GENERATIONAL_ONLY();
  static const size_t lengths[] = {4, 20, 100, 300};
  for (size_t i = 0; i < sizeof lengths / sizeof *lengths; i++) {
    open_heap("generations=2 nursery=64M workers=1");
    replace_an_eighth(lengths[i], false);
    close_heap();
  }
}

Test(gaps, fixed_objects_fill_them) {
  GENERATIONAL_ONLY();
  open_heap("generations=2 nursery=64M");
  replace_an_eighth(100, true);
}

Test(gaps, the_verifier_finds_a_pointer_into_one) {
  GENERATIONAL_ONLY();
  open_heap("");
  bibop_value list = new_list(1000), stale = NIL;
  BIBOP_ROOTS(t, list, stale);
  collect(BIBOP_OLDEST);
  bibop_value second = CDR(list);
  bibop_store(t, &CDR(list), CDR(second));
  collect(BIBOP_OLDEST);
  verify();
  stale = second;
  cr_assert_not(bibop_verify(t));
  expect_error(BIBOP_ERROR_CORRUPT, "points to freed memory");
}

/* ---- Guests: new objects in the gaps of the oldest generation ---- */

/* A record is a vector of its number, of a length that the number gives, but for its second slot.
 * That holds NIL or another record. */
enum { HOSTS = 12000, CHILD = 1, LEAST_LENGTH = 20, LENGTHS = 40, FEW = 50 };

static _Thread_local uint64_t seed = 1;
static _Thread_local bibop_value hosts; /* a vector of records, most of them old */

static size_t draw(size_t below) {
  seed = seed * 6364136223846793005U + 1442695040888963407U;
  return (seed >> 33) % below;
}

static size_t length_for(size_t number) { return LEAST_LENGTH + number % LENGTHS; }

static bibop_value new_record(size_t number, bool fixed) {
  bibop_value record = numbered(number, length_for(number), fixed);
  slots_of(record)[CHILD] = NIL;
  return record;
}

static bibop_value *child_of(bibop_value record) { return &slots_of(record)[CHILD]; }
static bibop_value *host(size_t i) { return &slots_of(hosts)[i]; }

static void check_record(bibop_value record, size_t number) {
  if (record % 8 != BIBOP_TAG_OBJECT) cr_assert_fail("record %zu is no object", number);
  for (size_t i = 0; i < length_for(number); i++)
    if (i != CHILD && slots_of(record)[i] != bibop_fixnum((intptr_t)number))
      cr_assert_fail("slot %zu of record %zu is wrong", i, number);
}

static void replace_host(size_t i) {
  bibop_value record = new_record(i, false);
  bibop_store(t, host(i), record);
}

static void check_hosts(void) {
  for (size_t i = 0; i < HOSTS; i++) check_record(*host(i), i);
  verify();
}

/* Any other new object lies in a segment whose metatype says that it is new. */
static bool is_guest(bibop_value value) {
  return bibop_generation_of(t, value) == 0 && bibop_metatype_of(t, value) == BIBOP_MUTABLE;
}

static bibop_value new_guest(size_t number) {
  bibop_value record = new_record(number, false);
  if (!is_guest(record)) cr_assert_fail("record %zu is no guest", number);
  return record;
}

/* Replaces hosts, so that the nursery survives and leaves gaps, until a nursery begins in those. */
static void await_recycling(void) {
  for (int i = 0; i < 200; i++) {
    for (uint64_t before = stats().collections; stats().collections == before;)
      for (int k = 0; k < 16; k++) replace_host(draw(HOSTS));
    if (is_guest(new_record(0, false))) return;
  }
  cr_assert_fail("no object has been allocated in a gap");
}

static bibop_roots *make_hosts(void) {
  hosts = NIL;
  bibop_roots *roots = bibop_add_roots(t, "hosts", &hosts, 1);
  require(roots);
  hosts = new_vector(HOSTS);
  for (size_t i = 0; i < HOSTS; i++) replace_host(i);
  return roots;
}

static void open_recycling(void) {
  GENERATIONAL_ONLY();
  open_heap("verify workers=1");
  make_hosts();
  await_recycling();
}

/* Fills the gaps again, over any object that has been lost. */
static void collect_and_overwrite(unsigned generation) {
  collect(generation);
  for (size_t i = 0; i < 1000; i++) new_record(i, i % 4 == 0);
}

static size_t old_host(size_t from) {
  while (bibop_generation_of(t, *host(from)) != 2) from++;
  return from;
}

Test(gaps, a_guest_is_young_and_ages_like_any_other_object) {
  open_recycling();
  bibop_value guest = new_guest(7), born = guest;
  BIBOP_ROOTS(t, guest);
  collect_and_overwrite(0);
  cr_assert(guest != born && bibop_generation_of(t, guest) == 1);
  collect_and_overwrite(1);
  cr_assert_eq(bibop_generation_of(t, guest), 2);
  check_record(guest, 7);
  check_hosts();
}

Test(gaps, a_guest_that_is_to_join_the_oldest_generation_stays_where_it_is) {
  open_recycling();
  bibop_value guest = new_guest(7), born = guest;
  BIBOP_ROOTS(t, guest);
  collect_and_overwrite(1);
  cr_assert(guest == born && bibop_generation_of(t, guest) == 2);
  check_record(guest, 7);
  check_hosts();
}

/* `holder` cannot move, so it grows old at once, while its child is still young. */
static void keep_a_younger_child(bibop_value holder) {
  bibop_value born = holder, child = NIL;
  BIBOP_ROOTS(t, holder, child);
  cr_assert_eq(bibop_generation_of(t, holder), 0);
  child = new_record(2, false);
  bibop_store(t, child_of(holder), child);
  child = NIL;
  collect_and_overwrite(0);
  cr_assert(holder == born && bibop_generation_of(t, holder) == 2);
  cr_assert_eq(bibop_generation_of(t, *child_of(holder)), 1);
  for (unsigned i = 0; i < 4; i++) {
    collect_and_overwrite(i % 2);
    check_record(holder, 1);
    check_record(*child_of(holder), 2);
  }
}

Test(gaps, a_pinned_guest_keeps_a_younger_object) {
  open_recycling();
  bibop_value guest = new_guest(1);
  require(bibop_pin(t, guest));
  keep_a_younger_child(guest);
  require(bibop_unpin(t, guest));
  collect(BIBOP_OLDEST);
  check_hosts();
}

Test(gaps, so_does_a_fixed_one) {
  GENERATIONAL_ONLY();
  open_heap("verify nursery=1M");
  bibop_value all = new_vector(1000);
  BIBOP_ROOTS(t, all);
  for (size_t i = 0; i < 1000; i++) put_numbered(&all, i, LEAST_LENGTH + 1, true);
  for (size_t i = 0; i < 1000; i += 2) bibop_store(t, &slots_of(all)[i], NIL);
  collect(BIBOP_OLDEST);
  keep_a_younger_child(new_record(1, true));
}

/* A plain write and bibop_touch, and bibop_copy of a range that is logged and of one that is not.
 */
static void write_child(bibop_value holder, bibop_value child, size_t how) {
  bibop_value copy[LEAST_LENGTH] = {0};
  for (size_t i = 0; i < LEAST_LENGTH; i++) copy[i] = i == CHILD ? child : slots_of(holder)[i];
  if (how % 4 == 0) {
    bibop_store(t, child_of(holder), child);
  } else if (how % 4 == 1) {
    *child_of(holder) = child;
    require(bibop_touch(t, holder));
  } else {
    require(bibop_copy(t, slots_of(holder), copy, how % 4 == 2 ? CHILD + 1 : LEAST_LENGTH));
  }
}

static bibop_value new_record_in(unsigned generation, size_t number) {
  void *object = bibop_new_in(t, generation, vector_type, length_for(number));
  require(object);
  bibop_value record = (bibop_value)object + BIBOP_TAG_OBJECT;
  require(bibop_fill(t, slots_of(record), bibop_fixnum((intptr_t)number), length_for(number)));
  bibop_store(t, child_of(record), NIL);
  return record;
}

/* Of each kind in turn: a host, a static record, a guest, and one born in `generation`. */
static bibop_value new_holder(size_t i, unsigned generation) {
  return i % 4 == 0   ? *host(old_host(i * 50))
         : i % 4 == 2 ? new_guest(i)
                      : new_record_in(i % 4 == 1 ? BIBOP_STATIC : generation, i);
}

static void hold_guests(unsigned generation, void (*end_nursery)(void)) {
  static bibop_value holders[FEW];
  open_recycling();
  require(bibop_add_roots(t, "holders", holders, FEW));
  for (size_t i = 0; i < FEW; i++) holders[i] = new_holder(i, generation);
  for (size_t i = 0; i < FEW; i++) write_child(holders[i], new_guest(100 + i), i / 4);
  end_nursery();
  for (unsigned round = 0; round < 4; round++) {
    for (size_t i = 0; i < FEW; i++) check_record(*child_of(holders[i]), 100 + i);
    collect_and_overwrite(round % 3);
  }
  check_hosts();
}

static void collect_nursery(void) { collect_and_overwrite(0); }
static void collect_two(void) { collect_and_overwrite(1); }
static void collect_all(void) { collect_and_overwrite(BIBOP_OLDEST); }
static void freeze(void) { require(bibop_freeze(t)); }

static void fill_nursery(void) {
  for (uint64_t before = stats().collections; stats().collections == before;) new_record(0, false);
}

Test(gaps, every_barrier_and_holder_keeps_a_guest_that_moves) { hold_guests(2, collect_nursery); }
Test(gaps, and_one_that_stays) { hold_guests(2, collect_two); }
Test(gaps, and_one_in_a_full_collection) { hold_guests(2, collect_all); }
Test(gaps, and_one_that_is_frozen) { hold_guests(2, freeze); }
Test(gaps, and_one_in_a_nursery_that_fills_up) { hold_guests(2, fill_nursery); }
Test(gaps, and_if_the_middle_generation_has_come_into_use) { hold_guests(1, fill_nursery); }

Test(gaps, a_frozen_guest_is_static_and_remembers_what_is_stored_in_it) {
  open_recycling();
  bibop_value guest = new_guest(1);
  BIBOP_ROOTS(t, guest);
  freeze();
  cr_assert_eq(bibop_generation_of(t, guest), BIBOP_STATIC);
  write_child(guest, new_record(2, false), 0);
  collect_all();
  check_record(*child_of(guest), 2);
  check_hosts();
}

static bibop_value weak_pair_of(bibop_value key) {
  bibop_value weak = bibop_weak_pair(t, cons(key, NIL));
  require(weak);
  return weak;
}

static void watch_guests(unsigned generation) {
  open_recycling();
  bibop_value lives = new_guest(1), weak[3] = {NIL, NIL, NIL}, guardian = NIL, table = NIL,
              found = NIL;
  BIBOP_ROOTS(t, lives, weak[0], weak[1], weak[2], guardian, table, found);
  uint64_t hash = bibop_identity_hash(t, lives), collections = stats().collections;
  require((guardian = bibop_guardian_new(t)) && (table = bibop_table_new(t, true)));
  weak[0] = weak_pair_of(lives), weak[1] = weak_pair_of(new_guest(2));
  weak[2] = weak_pair_of(new_guest(3));
  require(bibop_guard(t, guardian, lives, lives) &&
          bibop_guard(t, guardian, CAR(weak[2]), CAR(weak[2])) &&
          bibop_table_set(t, table, lives, new_guest(4)) &&
          bibop_table_set(t, table, CAR(weak[1]), new_guest(5)));
  cr_assert_eq(stats().collections, collections);
  collect_and_overwrite(generation);
  cr_assert(CAR(weak[0]) == lives && CAR(weak[1]) == BIBOP_BROKEN);
  cr_assert(bibop_guardian_take(t, guardian, &found) && found == CAR(weak[2]));
  check_record(found, 3);
  cr_assert_not(bibop_guardian_take(t, guardian, NULL));
  cr_assert(bibop_identity_hash(t, lives) == hash && bibop_table_count(t, table) == 1);
  require(bibop_table_get(t, table, lives, &found));
  check_record(found, 4);
  lives = NIL;
  collect_all();
  require(bibop_guardian_take(t, guardian, &found));
  check_record(found, 1);
  cr_assert_eq(bibop_identity_hash(t, found), hash);
}

Test(gaps, weak_pairs_hashes_and_guardians_follow_guests_that_move) { watch_guests(0); }
Test(gaps, and_those_that_stay) { watch_guests(1); }
Test(gaps, and_those_of_a_full_collection) { watch_guests(2); }

/* The barrier takes a guest for an old object, once the thread has gone on to another gap. */
static void drop_guests(unsigned generation) {
  static bibop_value guests[FEW], weak[FEW];
  open_recycling();
  require(bibop_add_roots(t, "guests", guests, FEW) && bibop_add_roots(t, "weak", weak, FEW));
  for (size_t i = 0; i < FEW; i++) guests[i] = new_guest(i);
  for (size_t i = 0; i < FEW; i++) {
    weak[i] = weak_pair_of(new_guest(i));
    write_child(guests[i], CAR(weak[i]), i);
    guests[i] = NIL;
  }
  collect(generation);
  for (size_t i = 0; i < FEW; i++) cr_assert_eq(CAR(weak[i]), BIBOP_BROKEN, "%zu", i);
}

Test(gaps, a_dead_guest_keeps_nothing_alive) { drop_guests(0); }
Test(gaps, nor_does_it_if_the_others_stay) { drop_guests(1); }

Test(gaps, guests_of_mixed_sizes_keep_the_heap_from_growing) {
  open_recycling();
  size_t most = 0, guests = 0, count = (size_t)30 * HOSTS;
  for (size_t i = 0; i < count; i++) {
    size_t used = stats().used_bytes, at = draw(HOSTS);
    uint64_t collections = stats().collections;
    replace_host(at);
    if (used > most) most = used;
    if (!is_guest(*host(at)) || stats().collections != collections) continue;
    guests++;
    if (stats().used_bytes > used) cr_assert_fail("a guest has taken a new segment");
  }
  cr_assert_gt(guests, count / 4);
  cr_assert_lt(most, 20 * MIB);
  check_hosts();
}

/* ---- A random mix, against what each host should hold ---- */

enum { STEPS = 300000, LEAST_GUESTS = 10000 };

struct mix {
  uint64_t seed;
  size_t guests;
  struct {
    size_t child; /* its number, or 0 */
    uint64_t hash;
    bibop_value place; /* if it is pinned or fixed */
    bool is_pinned;
  } expected[HOSTS];
};

static bibop_value exchanged; /* a vector, through which threads pass each other records */

static void check_host(const struct mix *mix, size_t i) {
  bibop_value record = *host(i);
  check_record(record, i);
  if (mix->expected[i].child) check_record(*child_of(record), mix->expected[i].child);
  if ((mix->expected[i].hash && mix->expected[i].hash != bibop_identity_hash(t, record)) ||
      (mix->expected[i].place && mix->expected[i].place != record))
    cr_assert_fail("host %zu has a new hash or place", i);
}

static void renew_host(struct mix *mix, size_t i) {
  bool fixed = draw(16) == 0;
  bibop_value record = draw(40000) ? new_record(i, fixed) : (fixed = false, new_record_in(1, i));
  mix->guests += is_guest(record);
  if (mix->expected[i].is_pinned) require(bibop_unpin(t, *host(i)));
  bibop_store(t, host(i), record);
  mix->expected[i].child = 0;
  mix->expected[i].hash = draw(16) ? 0 : bibop_identity_hash(t, record);
  if ((mix->expected[i].is_pinned = draw(64) == 0)) require(bibop_pin(t, record));
  mix->expected[i].place = fixed || mix->expected[i].is_pinned ? record : 0;
}

static void renew_child(struct mix *mix, size_t i) {
  size_t number = 1 + draw(1000000);
  bibop_value child = new_record(number, draw(16) == 0);
  if (draw(4) == 0) child = bibop_exchange(t, &slots_of(exchanged)[draw(FEW)], child);
  if (!child) return;
  mix->expected[i].child = (size_t)bibop_fixnum_of(slots_of(child)[0]);
  write_child(*host(i), child, draw(4));
}

static void run_mix(struct mix *mix) {
  seed = mix->seed;
  bibop_roots *roots = make_hosts();
  for (size_t step = 0, i = 0; step < STEPS || mix->guests < LEAST_GUESTS; step++) {
    if (step > 20 * STEPS) cr_assert_fail("the mix makes too few guests");
    i = draw(4) ? draw(HOSTS) : i;
    check_host(mix, i);
    (draw(3) ? renew_host : renew_child)(mix, i);
    if (draw(15000) == 0) collect(draw(4) ? 1 : (unsigned)draw(3));
  }
  for (size_t i = 0; i < HOSTS; i++) check_host(mix, i);
  bibop_remove_roots(t, roots);
}

static void *mix_on_a_thread(void *mix) {
  t = bibop_attach(heap);
  run_mix(mix);
  bibop_detach(t);
  return NULL;
}

/* TEST_SEED gives other mixes. */
static void mix_on_threads(const char *options, size_t count) {
  GENERATIONAL_ONLY();
  static struct mix mixes[3];
  pthread_t threads[3];
  const char *text = getenv("TEST_SEED");
  uint64_t first = text ? strtoull(text, NULL, 10) : 1;
  open_heap(options);
  require(bibop_add_roots(t, "exchanged", &exchanged, 1));
  exchanged = new_vector(FEW);
  for (size_t i = 0; i < count; i++) {
    mixes[i].seed = first + i * 1000003;
    threads[i] = start(mix_on_a_thread, &mixes[i]);
  }
  for (size_t i = 0; i < count; i++) join(threads[i]);
  verify();
}

Test(gaps, a_random_mix_loses_no_guest) { mix_on_threads("verify workers=1", 1); }
Test(gaps, nor_without_the_verifier) { mix_on_threads("workers=1", 1); }
Test(gaps, nor_with_four_generations) { mix_on_threads("verify generations=4 workers=2", 1); }
Test(gaps, nor_on_several_threads) { mix_on_threads("verify workers=2", 3); }
