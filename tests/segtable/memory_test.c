/* Where memory comes from, that it goes back, and that foreign memory is left alone. */
#include "support/fixture.h"

#include <bibop_code.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

TestSuite(memory, .fini = close_heap, .timeout = 300);

static void *map(void *at, size_t bytes, int protection) {
  void *base = mmap(at, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  cr_assert_neq(base, MAP_FAILED);
  return base;
}

static void build_and_drop_a_gibibyte(const char *options) {
  open_heap(options);
  size_t before = rss_bytes();
  bibop_value list = new_list(64 << 20);
  BIBOP_ROOTS(t, list);
  cr_assert_geq(rss_bytes(), 1024 * MIB);
  list = NIL;
  collect(BIBOP_OLDEST);
  cr_assert_lt(stats().resident_bytes, 16 * MIB);
  /* A sanitizer keeps its own record of all that memory. */
  if (!SANITIZED) cr_assert_lt(rss_bytes(), before + 32 * MIB);
}

Test(memory, a_dropped_gibibyte_goes_back_to_the_os) { build_and_drop_a_gibibyte(""); }
Test(memory, a_dropped_gibibyte_goes_back_with_mmap) { build_and_drop_a_gibibyte("backing=mmap"); }

Test(memory, surplus_goes_back_without_a_request) {
  open_heap("");
  new_list(8 << 20);
  cr_assert_geq(stats().resident_bytes, 128 * MIB);
  for (int i = 0; i < 100000; i++) new_bytes(100 * KIB);
  cr_assert_lt(stats().resident_bytes, 32 * MIB);
}

Test(memory, freeing_every_other_large_object_makes_few_mappings) {
  enum { COUNT = 100000 };
  open_heap("");
  size_t before = mapping_count();
  bibop_value all = new_vector(COUNT);
  BIBOP_ROOTS(t, all);
  for (size_t i = 0; i < COUNT; i++) {
    bibop_value bytes = new_bytes(BIBOP_LARGE_BYTES);
    bibop_store(t, &slots_of(all)[i], bytes);
  }
  for (size_t i = 0; i < COUNT; i += 2) bibop_store(t, &slots_of(all)[i], NIL);
  collect(BIBOP_OLDEST);
  cr_assert_lt(stats().used_bytes, (COUNT / 2 + 200) * 12 * KIB);
  cr_assert_lt(mapping_count(), before + 300);
}

Test(memory, vacated_segments_are_reused_at_once) {
  open_heap("nursery=256K");
  churn(64 * MIB);
  cr_assert_geq(stats().collections, 255);
  cr_assert_leq(stats().peak_resident_bytes, 512 * KIB);
}

Test(memory, foreign_memory_between_heap_growths_is_never_touched) {
  enum { ROUNDS = 12, EACH = 6, GRAIN = 64 << 10 };
  static bibop_value data[2] = {11, 12};
  bibop_value foreign[ROUNDS * EACH];
  open_heap("");
  bibop_value holder = new_vector((size_t)ROUNDS * EACH), kept = NIL;
  BIBOP_ROOTS(t, holder, kept);
  for (size_t i = 0; i < (size_t)ROUNDS * EACH; i += EACH) {
    bibop_value list = new_list(200000);
    kept = cons(list, kept);
    void *unmapped = map(NULL, GRAIN, PROT_NONE);
    void *places[EACH] = {memset(malloc(64), 0x5a, 64), memset(sbrk(64), 0x5a, 64),
                          map(NULL, GRAIN, PROT_NONE),  data,
                          (char *)unmapped + GRAIN / 2, (void *)0xdead00000000beef};
    munmap((char *)unmapped + GRAIN / 4, GRAIN / 2);
    for (size_t k = 0; k < EACH; k++) {
      foreign[i + k] =
          ((bibop_value)places[k] & ~(bibop_value)7) + (i % 4 ? BIBOP_TAG_PAIR : BIBOP_TAG_OBJECT);
      bibop_store(t, &slots_of(holder)[i + k], foreign[i + k]);
    }
    collect(i / EACH % 3);
  }
  verify();
  cr_assert_arr_eq(slots_of(holder), foreign, sizeof foreign);
  cr_assert(data[0] == 11 && data[1] == 12);
  for (size_t i = 0; i < (size_t)ROUNDS * EACH; i += EACH, kept = CDR(kept)) {
    check_list(CAR(kept), 200000);
    for (size_t k = 0; k < 2; k++)
      cr_assert_eq(*(uint64_t *)(foreign[i + k] / 8 * 8), 0x5a5a5a5a5a5a5a5a);
    free((void *)(foreign[i] / 8 * 8));
  }
}

Test(memory, a_pointer_just_past_the_heap_is_foreign_even_with_a_hidden_header) {
  char *block = map(NULL, 128 * KIB, PROT_READ | PROT_WRITE);
  open_with((bibop_options){.backing = BIBOP_BACKING_EMBEDDER}, "");
  cr_assert(bibop_add_memory(t, block, 64 * KIB));
  char *after = block + 64 * KIB, *before = block;
  BIBOP_ROOTS(t, after, before);
  for (int i = 0; i < 10000; i++) memset(bibop_new_array(t, bytes_type, 56), 0xff, 56);
  cr_assert(after == block + 64 * KIB && before == block);
  cr_assert_gt(stats().collections, 5);
  cr_assert_eq(stats().copied_bytes + stats().marked_bytes, 0);
}

Test(memory, ranges_are_lent_in_any_order_and_far_apart) {
  open_with((bibop_options){.format = bibop_scheme_format(), .backing = BIBOP_BACKING_EMBEDDER},
            "");
  static char in_data[512 << 10];
  cr_assert(bibop_add_memory(t, in_data + 3, sizeof in_data - 3));
  /* Hints that are 256 GiB apart share a directory slot. */
  for (uintptr_t i = 4; i > 0; i--)
    cr_assert(
        bibop_add_memory(t, map((void *)(i << 38), 512 * KIB, PROT_READ | PROT_WRITE), 512 * KIB));
  bibop_value list = new_list(140000);
  BIBOP_ROOTS(t, list);
  churn(MIB);
  check_list(list, 140000);
  verify();
}

Test(memory, a_bad_range_is_refused) {
  static char block[64 << 10];
  open_with((bibop_options){.backing = BIBOP_BACKING_EMBEDDER}, "");
  cr_assert_not(bibop_add_memory(t, block, 4 * KIB));
  cr_assert_not(bibop_add_memory(t, NULL, MIB));
  cr_assert_not(bibop_add_memory(t, block, SIZE_MAX));
  cr_assert(bibop_add_memory(t, block, 32 * KIB));
  cr_assert_not(bibop_add_memory(t, block + 16 * KIB, 32 * KIB));
  expect_error(BIBOP_ERROR_ARGUMENT, "overlap");
  close_heap();
  open_heap("");
  cr_assert_not(bibop_add_memory(t, block, sizeof block));
  expect_error(BIBOP_ERROR_ARGUMENT, "BIBOP_BACKING_EMBEDDER");
}

static void *give_while_allowed(void *allowance, size_t *bytes) {
  if (*bytes > *(size_t *)allowance) return NULL;
  *(size_t *)allowance -= *bytes;
  return map(NULL, *bytes, PROT_READ | PROT_WRITE);
}

static void use_up_and_recover(size_t allowance, intptr_t refill) {
  size_t usable = allowance / 8 * 7;
  open_with((bibop_options){.format = bibop_scheme_format(),
                            .backing = BIBOP_BACKING_EMBEDDER,
                            .more_memory = give_while_allowed,
                            .data = &allowance},
            "");
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  intptr_t length = 0;
  for (bibop_value pair; (pair = bibop_cons(t, bibop_fixnum(length), list)); length++) list = pair;
  expect_error(BIBOP_ERROR_MEMORY, "out of memory");
  expect_error(BIBOP_ERROR_MEMORY, "the backing gives no more");
  cr_assert_gt(length * 16, usable);
  verify();
  for (; length-- > 0; list = CDR(list))
    if (CAR(list) != bibop_fixnum(length)) cr_assert_fail();
  check_list(new_list(refill), refill);
}

Test(memory, a_full_heap_reports_it_keeps_its_data_and_recovers) {
  use_up_and_recover(8 * MIB, 400000);
}

Test(memory, an_allowance_of_less_than_a_chunk_is_used_whole) {
  use_up_and_recover(3 * MIB, 150000);
}

static size_t address_space(void) {
  size_t pages = 0;
  char line[128];
  FILE *file = fopen("/proc/self/statm", "r");
  if (file && fgets(line, sizeof line, file)) pages = strtoul(line, NULL, 10);
  cr_assert(pages && fclose(file) == 0);
  return pages * (size_t)sysconf(_SC_PAGESIZE);
}

Test(memory, addresses_are_used_again) {
  open_heap("workers=1");
  size_t before = address_space();
  for (int i = 0; i < 200; i++) {
    new_bytes(64 * MIB);
    collect(BIBOP_OLDEST);
  }
  cr_assert_lt(address_space(), before + 256 * MIB);
}

Test(memory, there_can_be_more_heaps_than_jemalloc_has_arenas) {
  enum { COUNT = 4500 };
  static bibop_heap *heaps[COUNT];
  size_t before = rss_bytes();
  for (size_t i = 0; i < COUNT; i++) {
    open_heap("workers=1");
    new_list(100);
    bibop_detach(t);
    heaps[i] = heap;
  }
  if (!SANITIZED) cr_assert_lt(rss_bytes(), before + 192 * KIB * COUNT);
  for (size_t i = 0; i < COUNT - 1; i++) bibop_heap_destroy(heaps[i]);
  if (!SANITIZED) cr_assert_lt(rss_bytes(), before + 16 * KIB * COUNT);
}

/* Whether khugepaged may look at the mapping that holds an address. */
static bool is_advised_huge(uintptr_t address) {
  char line[512], *end = NULL;
  bool is_inside = false;
  FILE *file = fopen("/proc/self/smaps", "r");
  while (file && fgets(line, sizeof line, file) && !(is_inside && !strncmp(line, "VmFlags", 7))) {
    uintptr_t first = strtoul(line, &end, 16);
    if (*end == '-') is_inside = first <= address && address < strtoul(end + 1, NULL, 16);
  }
  cr_assert(is_inside && fclose(file) == 0);
  return strstr(line, " hg");
}

Test(memory, what_has_gone_back_is_not_offered_to_khugepaged) {
  enum { COUNT = 2048, STRIDE = 32 };
  open_heap("");
  bibop_value all = new_vector(COUNT);
  BIBOP_ROOTS(t, all);
  for (size_t i = 0; i < COUNT; i++) {
    bibop_value bytes = new_bytes(60000);
    memset(slots_of(bytes), 1, 60000);
    bibop_store(t, &slots_of(all)[i], bytes);
  }
  for (size_t i = 0; i < COUNT; i++)
    if (i % STRIDE) bibop_store(t, &slots_of(all)[i], NIL);
  collect(BIBOP_OLDEST);
  size_t offered = 0;
  for (size_t i = 0; i < COUNT; i += STRIDE) offered += is_advised_huge(slots_of(all)[i]);
  cr_assert_leq(offered * 2 * MIB, stats().resident_bytes);
}

Test(memory, mlockall_makes_little_more_resident_than_the_heap_uses) {
  if (SANITIZED || mlockall(MCL_FUTURE)) cr_skip_test("memory cannot be locked");
  void *room = mmap(NULL, 1024 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room == MAP_FAILED) cr_skip_test("too little memory can be locked");
  munmap(room, 1024 * MIB);
  size_t before = rss_bytes();
  open_heap("workers=1 heap-limit=16M");
  require(bibop_code_new(t, &(bibop_code){"code", 5, .native = true}));
  new_list(600000);
  cr_assert_lt(rss_bytes(), before + 24 * MIB);
}
