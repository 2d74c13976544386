/* What a word that is not known to be a pointer keeps, and what it does not. Verify mode poisons
 * what is freed, so a lost object shows. */
#include "support/rungs.h"

#include <bibop_conservative.h>
#include <bibop_inspect.h>
#include <bibop_region.h>
#include <bibop_weak.h>
#include <stdlib.h>
#include <string.h>

TestSuite(ambiguous, .fini = close_heap, .timeout = 300);

enum { WORDS = 600 };

static size_t live_nodes(void) {
  bibop_census_row rows[8] = {0}; /* or what the stack had there would be roots */
  size_t count = 8;
  wipe_stack();
  require(bibop_census(t, BIBOP_BY_TYPE, rows, &count));
  for (size_t i = 0; i < count; i++)
    if (strcmp(rows[i].name, "node") == 0) return rows[i].objects;
  return 0;
}

static NEVER_INLINE void hold_in_variables(void) {
  struct node *a = new_nodes(10), *b = new_nodes(20), *c = new_nodes(30), *d = new_nodes(40),
              *e = new_nodes(50), *f = new_nodes(60), *g = new_nodes(70);
  shake();
  const struct node *all[] = {a, b, c, d, e, f, g};
  for (long i = 0; i < 7; i++) check_nodes(all[i], 10 * (i + 1));
}

Test(ambiguous, variables_in_registers_and_frames_are_roots) { on_each_rung(hold_in_variables); }

static uintptr_t *new_range(void) {
  uintptr_t *words = calloc(WORDS, sizeof *words);
  cr_assert(words);
  return words;
}

/* Each is followed by garbage, so that a pointer past its end has no other way to keep it. */
static NEVER_INLINE void point_into(uintptr_t *words, size_t length, int birth) {
  for (size_t i = 0; i < WORDS; i++) {
    void **vector = birth == 0   ? bibop_new_array(t, vector_type, length)
                    : birth == 1 ? bibop_new_fixed(t, vector_type, length)
                                 : bibop_new_in(t, 1, vector_type, length);
    require(vector);
    struct node *list = new_nodes(2);
    bibop_store(t, &vector[0], list);
    words[i] = (uintptr_t)vector + (i % 3 ? i * 37 % (length * 8) : length * 8);
  }
}

static void hold_by_inner_pointers(void) {
  static const size_t lengths[] = {1, 5, 100, 511, 1023, 1535, 2000};
  uintptr_t *words = new_range();
  bibop_roots *range = bibop_add_ambiguous_roots(t, "words", words, WORDS * sizeof *words);
  require(range);
  for (size_t k = 0; k < 3 * sizeof lengths / sizeof *lengths; k++) {
    size_t length = lengths[k / 3];
    point_into(words, length, (int)(k % 3));
    shake();
    for (size_t i = 0; i < WORDS; i++)
      check_nodes(*(struct node **)(words[i] - (i % 3 ? i * 37 % (length * 8) : length * 8)), 2);
  }
  bibop_remove_roots(t, range);
  cr_assert_lt(live_nodes(), 50);
  free(words);
}

Test(ambiguous, a_pointer_into_an_object_or_just_past_it_keeps_it_in_place) {
  on_each_rung(hold_by_inner_pointers);
}

static NEVER_INLINE void note_garbage(uintptr_t *hidden) {
  for (size_t i = 0; i < WORDS; i++) hidden[i] = hide(&new_node(1, new_nodes(20))->value);
}

static void point_at_the_dead(void) {
  uintptr_t *words = new_range(), *survivors = new_range();
  require(bibop_add_ambiguous_roots(t, "survivors", survivors, WORDS * sizeof *words));
  bibop_defer(t, true);
  for (size_t i = 0; i < WORDS; i++) {
    survivors[i] = (uintptr_t)new_nodes(1);
    words[i] = hide(&new_node(1, new_nodes(20))->value);
  }
  bibop_defer(t, false);
  wipe_stack();
  collect(BIBOP_OLDEST);
  for (size_t i = 0; i < WORDS; i++) words[i] = (uintptr_t)unhide(words[i]);
  require(bibop_add_ambiguous_roots(t, "stale", words, WORDS * sizeof *words));
  collect(BIBOP_OLDEST);
  cr_assert_lt(live_nodes(), WORDS + 200);
  shake();
  for (size_t i = 0; i < WORDS; i++) check_nodes((struct node *)survivors[i], 1);
  close_heap();
  free(words);
  free(survivors);
}

Test(ambiguous, a_pointer_to_a_gap_keeps_nothing) { on_each_rung(point_at_the_dead); }

static void point_everywhere(void) {
  uintptr_t *words = new_range(), state = 1;
  note_garbage(words);
  uintptr_t near = (uintptr_t)unhide(words[0]);
  require(bibop_add_ambiguous_roots(t, "stray", words, WORDS * sizeof *words));
  struct node *list = new_nodes(1000);
  bibop_value guardian = bibop_guardian_new(t), table = bibop_table_new(t, true);
  for (int round = 0; round < 30; round++) {
    for (size_t i = 0; i < WORDS; i++) {
      state = state * 6364136223846793005U + 1442695040888963407U;
      words[i] = near + (state >> 33) % (2 * MIB) - MIB / 2;
      bibop_value key = (bibop_value)new_nodes(3);
      require(bibop_new_array(t, bytes_type, i % 50 ? i : 20 * i));
      if (i % 20) continue;
      require(bibop_guard(t, guardian, key, key) && bibop_table_set(t, table, key, key));
    }
    collect(round % 3 ? 0 : BIBOP_OLDEST);
    for (bibop_value dead; bibop_guardian_take(t, guardian, &dead);)
      check_nodes((struct node *)dead, 3);
  }
  check_nodes(list, 1000);
  close_heap();
  free(words);
}

Test(ambiguous, stray_words_break_nothing) { on_each_rung(point_everywhere); }

static struct node *volatile in_static;
static _Thread_local struct node *volatile in_thread_local;

static NEVER_INLINE void fill_globals(void) {
  in_static = new_nodes(1000);
  in_thread_local = new_nodes(2000);
}

static void hold_in_globals(void) {
  fill_globals();
  shake();
  check_nodes(in_static, 1000);
  check_nodes(in_thread_local, 2000);
}

Test(ambiguous, static_and_thread_local_data_are_roots) { on_each_rung(hold_in_globals); }

static size_t count_heads(void) {
  static struct node *volatile heads[WORDS];
  for (size_t i = 0; i < WORDS; i++) heads[i] = new_nodes(1);
  return heads[0] ? live_nodes() : 0;
}

Test(ambiguous, unless_statics_are_off) {
  open_plain((bibop_options){0}, "conservative statics=off");
  cr_assert_lt(count_heads(), 50);
  close_heap();
  open_plain((bibop_options){0}, "conservative");
  cr_assert_geq(count_heads(), WORDS);
}

Test(ambiguous, a_boxed_word_counts_as_a_bare_one_does) {
  static const uintptr_t box = 0xfffc000000000000;
  static const bibop_format format = {.header_tags = 1,
                                      .type = {.bits = 16},
                                      .length = {.shift = 16, .bits = 48},
                                      .box_min = 0xfffc000000000000,
                                      .box_max = 0xfffcffffffffffff,
                                      .address_bits = 48};
  open_with((bibop_options){.format = &format}, "conservative verify");
  uintptr_t *words = new_range();
  require(bibop_add_ambiguous_roots(t, "words", words, WORDS * sizeof *words));
  for (size_t i = 0; i < WORDS; i++) {
    char *bytes = bibop_new_array(t, bytes_type, 24);
    require(bytes && bibop_new_array(t, bytes_type, 24));
    memset(bytes + 8, (int)i, 24);
    words[i] = (uintptr_t)bytes + i % 33 + (i % 2 ? box : 0);
  }
  collect(0);
  collect(BIBOP_OLDEST);
  for (size_t i = 0; i < WORDS; i++)
    if (((char *)(words[i] & ~box) - i % 33)[31] != (char)i) cr_assert_fail("%zu is lost", i);
  close_heap();
  free(words);
}

static NEVER_INLINE size_t count_moved(void) {
  enum { COUNT = 20000 };
  static uintptr_t before[COUNT];
  struct node *list = new_nodes(COUNT);
  size_t i = 0, moved = 0;
  for (const struct node *n = list; n; n = n->next) before[i++] = hide(n);
  shake();
  i = 0;
  for (const struct node *n = list; n; n = n->next) moved += before[i++] != hide(n);
  return moved;
}

Test(ambiguous, what_no_word_points_to_may_move) {
  GENERATIONAL_ONLY();
  open_plain((bibop_options){0}, "conservative nursery=8M");
  cr_assert_gt(count_moved(), 15000);
}

Test(ambiguous, unless_moving_is_off) {
  open_plain((bibop_options){0}, "conservative moving=off nursery=8M");
  cr_assert_eq(count_moved(), 0);
}

static void keep_one_in_a_hundred(void) {
  struct node *list = NULL;
  BIBOP_ROOTS(t, list);
  for (long i = 4000000; i-- > 0;) {
    struct node *node = new_node(i / 100, list);
    if (i % 100 == 0) list = node;
  }
  check_nodes(list, 40000);
}

static void check_peak_on_each_rung(bibop_concurrency concurrent, size_t most) {
  static const char *const rungs[] = {"moving=off", "conservative moving=off",
                                      "conservative moving=off barrier=off"};
  GENERATIONAL_ONLY();
  for (size_t i = 0; i < sizeof rungs / sizeof *rungs; i++) {
    open_plain((bibop_options){.concurrent = concurrent}, rungs[i]);
    keep_one_in_a_hundred();
    cr_assert_lt(stats().peak_resident_bytes, most, "%s", rungs[i]);
    close_heap();
  }
}

Test(ambiguous, a_heap_that_never_moves_fills_its_gaps) {
  check_peak_on_each_rung(BIBOP_CONCURRENT_OFF, 20 * MIB);
}

/* How late a cycle ends depends on the machine, so this bound is that of docs/memory.md. With no
 * gap filled, the heap would be four times as large. */
Test(ambiguous, and_so_it_does_with_old_cycles) {
  check_peak_on_each_rung(BIBOP_CONCURRENT_AUTO, 48 * MIB);
}

static void write_plainly(void) {
  struct node *old = new_nodes(1), *born_static = bibop_new_in(t, BIBOP_STATIC, node_type, 0);
  static uintptr_t frozen;
  frozen = hide(new_nodes(1));
  old->next = unhide(frozen);
  require(born_static && bibop_freeze(t));
  old = new_nodes(1);
  collect(BIBOP_OLDEST);
  old->next = new_nodes(10);
  born_static->next = new_nodes(20);
  ((struct node *)unhide(frozen))->next = new_nodes(30);
  shake();
  check_nodes(old->next, 10);
  check_nodes(born_static->next, 20);
  check_nodes(((struct node *)unhide(frozen))->next, 30);
  cr_assert_eq(stats().collections, stats().full_collections);
}

Test(ambiguous, with_no_barrier_plain_stores_are_enough_even_in_static_objects) {
  GENERATIONAL_ONLY();
  open_plain((bibop_options){0}, "conservative moving=off barrier=off verify");
  write_plainly();
}

static NEVER_INLINE void make_weak_pairs(bibop_value *pairs, uintptr_t *words) {
  for (size_t i = 0; i < WORDS; i++) {
    struct node *key = new_nodes(1);
    void **pair = bibop_new_array(t, vector_type, 2);
    require(pair);
    pair[0] = key;
    words[i] = i % 2 ? (uintptr_t)key->bytes : 0;
    require((pairs[i] = bibop_weak_pair(t, (bibop_value)pair)));
  }
}

static void hold_weakly(void) {
  uintptr_t *words = new_range(), *pairs = new_range();
  require(bibop_add_ambiguous_roots(t, "keys", words, WORDS * sizeof *words) &&
          bibop_add_ambiguous_roots(t, "pairs", pairs, WORDS * sizeof *pairs));
  make_weak_pairs(pairs, words);
  shake();
  size_t broken = 0;
  for (size_t i = 0; i < WORDS; i++) {
    const struct node *key = *(struct node **)pairs[i];
    if (i % 2 && (uintptr_t)key->bytes != words[i]) cr_assert_fail("key %zu is lost", i);
    broken += !key;
  }
  cr_assert_gt(broken, WORDS / 2 - 20);
  close_heap();
  free(words);
  free(pairs);
}

Test(ambiguous, weak_pairs_break_only_if_no_word_holds_the_key) { on_each_rung(hold_weakly); }

static void expect_refusal(bibop_options options, const char *text, const char *first,
                           const char *second) {
  bibop_error error;
  options.ignore_environment = true;
  cr_assert(bibop_options_parse(&options, text, &error));
  cr_assert_null(bibop_heap_create(&options, &error));
  expect_text(error.message, first);
  expect_text(error.message, second);
}

Test(ambiguous, what_cannot_work_is_refused_by_name) {
  expect_refusal((bibop_options){0}, "barrier=off collector=realtime", "barrier=off", "realtime");
  expect_refusal((bibop_options){.tag_free = true}, "conservative", "conservative", "tag-free");
  expect_refusal((bibop_options){.tag_free = true}, "moving=off", "moving=off", "tag-free");
  expect_refusal((bibop_options){.format = bibop_scheme_format()}, "conservative", "conservative",
                 "headerless");
  open_plain((bibop_options){0}, "conservative");
  cr_assert_null(bibop_region_define(t, &(bibop_region_options){.name = "r"}));
  expect_error(BIBOP_ERROR_ARGUMENT, "conservative");
  cr_assert_null(bibop_add_ambiguous_roots(t, "in the heap", new_nodes(1), 8));
  close_heap();
  open_plain((bibop_options){0}, is_realtime() ? "" : "barrier=off");
  cr_assert_null(bibop_add_ambiguous_roots(t, "range", &heap, 8));
  expect_error(BIBOP_ERROR_ARGUMENT, "conservative");
  if (is_realtime()) return;
  cr_assert_not(bibop_freeze(t) || bibop_new_in(t, BIBOP_STATIC, node_type, 0));
  expect_error(BIBOP_ERROR_ARGUMENT, "barrier=off");
}

static void open_under(const char *environment, bibop_options options) {
  setenv("BIBOP_OPTIONS", environment, 1);
  cr_assert((heap = bibop_heap_create(&options, NULL)) && (t = bibop_attach(heap)));
  node_type = bibop_define(t, &(bibop_layout){"node", sizeof(struct node), .pointers = 1});
}

Test(ambiguous, the_environment_moves_a_program_down_the_ladder_and_never_up) {
  open_under("conservative=off, moving=on, barrier=on, statics=off, verify",
             (bibop_options){.conservative = true, .no_moving = true, .no_barrier = true});
  hold_in_globals();
  cr_assert_eq(count_moved(), 0);
  write_plainly();
  close_heap();
  open_under("conservative, no-moving, barrier=off", (bibop_options){0});
  cr_assert_eq(count_moved(), 0);
  cr_assert_eq(stats().collections, stats().full_collections);
}

Test(ambiguous, the_verifier_names_an_object_that_changed_its_size) {
  GENERATIONAL_ONLY();
  open_plain((bibop_options){0}, "conservative");
  bibop_value *vector = bibop_new_array(t, vector_type, 4);
  vector[-1] += 100 << 16;
  cr_assert_not(bibop_verify(t));
  expect_error(BIBOP_ERROR_CORRUPT, "size is not the one that was allocated");
}
