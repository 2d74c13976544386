/* The heap limit. */
#include "support/fixture.h"

#include <bibop_code.h>
#include <bibop_weak.h>

TestSuite(limit, .fini = close_heap, .timeout = 300);

/* Keeps one pair in four until that fails, and returns how many it kept. */
static intptr_t fill_up(bibop_value *list) {
  for (intptr_t kept = 0;; kept++) {
    bibop_value pair = NIL;
    for (int i = 0; pair && i < 4; i++) pair = bibop_cons(t, bibop_fixnum(kept), *list);
    if (!pair) return kept;
    *list = pair;
  }
}

static void fill_up_and_recover(size_t limit) {
  size_t rss = rss_bytes();
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  for (int round = 0; round < 2; round++) {
    uint64_t collections = stats().full_collections;
    intptr_t kept = fill_up(&list);
    expect_error(BIBOP_ERROR_MEMORY, "out of memory");
    cr_assert_gt((size_t)kept * sizeof(bibop_pair), limit / 5 * 4);
    cr_assert_lt(stats().full_collections - collections, 30);
    cr_assert(stats().limit_bytes == limit && stats().charged_bytes <= limit);
    if (!SANITIZED) cr_assert_lt(rss_bytes(), rss + limit + MIB);
    /* There is room left to handle the error in. */
    check_list(new_list(1000), 1000);
    verify();
    for (; kept-- > 0; list = CDR(list))
      if (CAR(list) != bibop_fixnum(kept)) cr_assert_fail();
  }
}

Test(limit, live_data_grows_to_the_limit_and_then_fails_whole) {
  open_heap("heap-limit=32M");
  fill_up_and_recover(32 * MIB);
}

Test(limit, scattered_survivors_are_compacted_to_make_room) {
  GENERATIONAL_ONLY();
  open_heap("heap-limit=32M");
  bibop_value list = new_list(24 * MIB / sizeof(bibop_pair));
  BIBOP_ROOTS(t, list);
  collect(BIBOP_OLDEST);
  for (bibop_value cell = list; cell != NIL; cell = CDR(cell))
    bibop_store(t, &CDR(cell), CDR(CDR(cell)));
  new_bytes(15 * MIB);
  cr_assert_leq(stats().charged_bytes, 32 * MIB);
  verify();
}

static size_t extend(bibop_value *list) {
  size_t added = 0;
  for (bibop_value pair; (pair = bibop_cons(t, NIL, *list)); added++) *list = pair;
  expect_error(BIBOP_ERROR_MEMORY, "out of memory");
  return added;
}

/* Every segment keeps a survivor, so only compaction makes room. The first quarter of the list
 * becomes the sparsest, and is pinned if `pin`. */
static void fill_thin_out_and_refill(bool defer, bool pin) {
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  bibop_defer(t, defer);
  size_t length = extend(&list), seen = 0;
  bibop_defer(t, false);
  for (bibop_value cell = list; cell != NIL; cell = CDR(cell)) {
    for (int i = seen < length / 4 ? 3 : 1; i > 0 && CDR(cell) != NIL; i--, seen++)
      bibop_store(t, &CDR(cell), CDR(CDR(cell)));
    if (++seen < length / 4 && pin && seen % 256 == 0) cr_assert(bibop_pin(t, cell));
  }
  cr_assert_gt(extend(&list), length / 4);
  verify();
}

Test(limit, a_full_heap_recovers_when_its_sparsest_segments_are_pinned) {
  GENERATIONAL_ONLY();
  open_heap("heap-limit=16M");
  fill_thin_out_and_refill(false, true);
}

Test(limit, a_full_heap_recovers_however_many_workers_it_may_have) {
  open_heap("heap-limit=8M workers=64");
  fill_thin_out_and_refill(false, false);
}

Test(limit, a_heap_that_filled_up_while_deferring_recovers) {
  open_heap("heap-limit=16M");
  fill_thin_out_and_refill(true, false);
}

Test(limit, a_heap_that_used_up_its_lent_memory_recovers) {
  static char memory[8 << 20];
  open_with((bibop_options){.format = bibop_scheme_format(), .backing = BIBOP_BACKING_EMBEDDER},
            "");
  cr_assert(bibop_add_memory(t, memory, sizeof memory));
  fill_thin_out_and_refill(false, false);
}

/* A collection that copied until nothing was free would have emptied no segment. */
Test(limit, a_heap_of_new_objects_in_no_order_recovers) {
  enum { SLOTS = 100000 };
  open_heap("heap-limit=8M");
  bibop_value table = new_vector(SLOTS);
  BIBOP_ROOTS(t, table);
  bibop_defer(t, true);
  size_t count = 0;
  for (bibop_value number, pair;
       (number = bibop_flonum(t, 1)) &&
       (pair = bibop_cons(t, number, slots_of(table)[count * 7919 % SLOTS]));
       count++)
    if (count % 3) bibop_store(t, &slots_of(table)[count * 7919 % SLOTS], pair);
  bibop_defer(t, false);
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  cr_assert_gt(extend(&list), count / 5);
}

/* The objects straddle segments, and a trace meets them in no order. */
Test(limit, a_table_that_is_overwritten_at_random_keeps_working_near_the_limit) {
  enum { SLOTS = 250000 };
  open_heap("heap-limit=16M");
  bibop_value table = new_vector(SLOTS);
  BIBOP_ROOTS(t, table);
  for (size_t i = 0, random = 1; i < (size_t)5 * SLOTS; i++) {
    random = random * 6364136223846793005U + 1;
    bibop_value record = new_bytes(32);
    bibop_store(t, &slots_of(table)[i < SLOTS ? i : (random >> 33) % SLOTS], record);
  }
  collect(BIBOP_OLDEST);
  cr_assert_eq(stats().live_bytes, 8 + SLOTS * 48);
}

Test(limit, records_outside_the_segments_count_too) {
  open_heap("heap-limit=4M");
  size_t handles = 0;
  while (handles < MIB && bibop_handle_new(t, NIL)) handles++;
  expect_error(BIBOP_ERROR_MEMORY, "handle");
  cr_assert(handles > 100000 && handles < 4 * MIB / 24);
}

static bibop_value cache;
static int calls;

static bool drop_cache_then_raise_limit(void *data, bibop_thread *thread, size_t bytes) {
  (void)data, (void)bytes;
  cache = NIL;
  return ++calls == 1 || (calls == 2 && bibop_set_heap_limit(thread, 64 * MIB));
}

Test(limit, the_callback_may_drop_data_or_raise_the_limit_or_give_up) {
  open_with((bibop_options){.format = bibop_scheme_format(),
                            .on_out_of_memory = drop_cache_then_raise_limit},
            "heap-limit=16M");
  cr_assert(bibop_add_roots(t, "cache", &cache, 1));
  cache = new_bytes(10 * MIB);
  cr_assert(bibop_alloc(t, 10 * MIB) && calls == 1);
  cr_assert(bibop_alloc(t, 40 * MIB) && calls == 2);
  cr_assert(!bibop_alloc(t, 80 * MIB) && calls == 3);
  expect_error(BIBOP_ERROR_MEMORY, "65536 KiB");
  cr_assert_not(bibop_set_heap_limit(t, 100));
}

Test(limit, native_code_gets_the_room_that_dead_data_had) {
  static const char bytes[16 * KIB];
  open_heap("heap-limit=12M");
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  fill_up(&list);
  list = NIL;
  for (int i = 0; i < 500; i++) {
    bibop_value code = bibop_code_new(t, &(bibop_code){bytes, sizeof bytes, .native = true});
    cr_assert(code, "%s", bibop_last_error(t)->message);
    list = cons(code, list);
  }
  list = NIL;
  new_bytes(8 * MIB);
}

/* Returns what counts against the limit beside segments, once an allocation has failed. */
static size_t records_when_full(const char *options) {
  open_heap(options);
  size_t records = 0;
  {
    bibop_value list = new_list(200000);
    BIBOP_ROOTS(t, list);
    while (stats().full_collections < 3) new_list(100000);
    cr_assert(stats().concurrent_collections || strstr(options, "concurrent=off"));
    cr_assert_null(bibop_alloc(t, 31 * MIB));
    records = stats().charged_bytes - stats().resident_bytes;
  }
  close_heap();
  return records;
}

/* Otherwise what fits under a limit would depend on the cores, and on the clock. */
Test(limit, a_full_heap_keeps_nothing_for_old_cycles_or_helpers) {
  GENERATIONAL_ONLY();
  size_t alone = records_when_full("heap-limit=32M workers=1 concurrent=off");
  cr_assert_lt(records_when_full("heap-limit=32M workers=1 concurrent"), alone + 64 * KIB);
  cr_assert_lt(records_when_full("heap-limit=32M workers=4 concurrent"), alone + 64 * KIB);
}

Test(limit, the_hashes_and_pins_of_dead_objects_bring_collections_on) {
  open_heap("heap-limit=4M");
  bibop_value table = bibop_table_new(t, true);
  BIBOP_ROOTS(t, table);
  for (int i = 0; i < 900000; i++) {
    bibop_value key = cons(NIL, NIL);
    if (i < 300000   ? !bibop_identity_hash(t, key)
        : i < 600000 ? !bibop_pin(t, key) || !bibop_unpin(t, key)
                     : !bibop_table_set(t, table, key, NIL))
      cr_assert_fail("step %d: %s", i, bibop_last_error(t)->message);
  }
}

Test(limit, a_table_collects_to_make_room_for_a_hash) {
  open_heap("heap-limit=4M");
  bibop_value table = bibop_table_new(t, false), list = NIL, key = NIL;
  BIBOP_ROOTS(t, table, list, key);
  list = new_list(100000);
  key = cons(NIL, NIL);
  for (; list != NIL && bibop_identity_hash(t, list); list = CDR(list)) {
  }
  cr_assert_eq(bibop_identity_hash(t, key), 0);
  cr_assert(bibop_table_set(t, table, key, NIL) && bibop_table_get(t, table, key, NULL));
}

Test(limit, a_heap_shrinks_to_a_lowered_limit) {
  open_heap("heap-limit=128M");
  bibop_value kept = new_list(MIB);
  BIBOP_ROOTS(t, kept);
  new_list(3 * MIB);
  cr_assert(bibop_set_heap_limit(t, 32 * MIB));
  churn(MIB);
  cr_assert_leq(stats().charged_bytes, 32 * MIB);
  cr_assert(bibop_pin(t, kept) && bibop_handle_new(t, kept));
  check_list(kept, MIB);
}

/* Each survivor keeps pages of the table that also describe its dead neighbours. */
Test(limit, the_table_around_scattered_survivors_counts_too) {
  enum { COUNT = 40000, STRIDE = 20 };
  open_heap("workers=1");
  size_t rss = rss_bytes();
  bibop_value all = new_vector(COUNT);
  BIBOP_ROOTS(t, all);
  for (size_t i = 0; i < COUNT; i++) {
    bibop_value vector = new_vector(BIBOP_LARGE_BYTES / 8);
    bibop_store(t, &slots_of(all)[i], vector);
  }
  collect(BIBOP_OLDEST);
  for (size_t i = 0; i < COUNT; i++)
    if (i % STRIDE)
      bibop_store(t, &slots_of(all)[i], NIL);
    else
      bibop_store(t, slots_of(slots_of(all)[i]), all);
  while (bibop_idle(t, UINT64_MAX)) {
  }
  cr_assert_gt(stats().charged_bytes, stats().resident_bytes / 2 * 3);
  if (!SANITIZED) cr_assert_lt(rss_bytes(), rss + stats().charged_bytes + 2 * MIB);
}
