/* Alignment, free callbacks, weak tails, bare pointers and displaced values. */
#include "support/rungs.h"

#include <bibop_region.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

TestSuite(special, .fini = close_heap, .timeout = 300);

enum { COUNT = 1200 };

static bibop_type define(bibop_layout layout) {
  bibop_type type = bibop_define(t, &layout);
  require(type.size);
  return type;
}

static void *new_object(bibop_type type, size_t length) {
  void *object = bibop_new_array(t, type, length);
  require(object);
  return object;
}

static void on_every_rung(void (*test)(void)) {
  open_plain((bibop_options){0}, "verify");
  test();
  close_heap();
  on_each_rung(test);
}

/* ---- Alignment ---- */

static void align_every_size(void) {
  for (size_t alignment = 16; alignment <= 64; alignment *= 2) {
    bibop_type type = define((bibop_layout){"aligned", sizeof(struct node), .pointers = 1,
                                            .tail = BIBOP_TAIL_BYTES, .alignment = alignment});
    struct node **all = new_object(vector_type, COUNT);
    BIBOP_ROOTS(t, all);
    for (size_t i = 0; i < COUNT; i++) {
      size_t length = i % 10 ? i % 200 : BIBOP_LARGE_BYTES - 150 + i / 10;
      struct node *node = i % 7 == 0   ? bibop_new_fixed(t, type, length)
                          : i % 7 == 1 ? bibop_new_in(t, 1, type, length)
                                       : bibop_new_array(t, type, length);
      require(node);
      bibop_store(t, &all[i], node);
      node = new_nodes(2);
      bibop_store(t, &all[i]->next, node);
    }
    for (int round = 0; round < 2; round++, shake())
      for (size_t i = 0; i < COUNT; i++) {
        if ((uintptr_t)all[i] % alignment) cr_assert_fail("%p", (void *)all[i]);
        check_nodes(all[i]->next, 2);
      }
  }
}

Test(special, an_aligned_object_stays_so_wherever_it_goes) { on_every_rung(align_every_size); }

/* ---- Free callbacks ---- */

static atomic_uchar freed[100 * COUNT];
static atomic_size_t freed_count;
static _Thread_local bool pause_is_on;

static void note_free(void *data, void *object) {
  const struct node *node = object;
  if (node->bytes[23] != (char)node->value || freed[node->value]++ || (data && pause_is_on))
    abort();
  freed_count++;
}

static bibop_type define_mortal(void) {
  freed_count = 0;
  for (size_t i = 0; i < sizeof freed; i++) freed[i] = 0;
  return define((bibop_layout){"mortal", sizeof(struct node), .pointers = 1,
                               .tail = BIBOP_TAIL_BYTES, .on_free = note_free});
}

static NEVER_INLINE struct node *new_mortal(bibop_type type, long number) {
  struct node *node = new_object(type, number % 500 ? 0 : 10000);
  node->bytes[23] = (char)(node->value = number);
  return node;
}

static void free_all_but_a_tenth(void) {
  bibop_type type = define_mortal();
  struct node **kept = new_object(vector_type, COUNT);
  BIBOP_ROOTS(t, kept);
  for (long i = 0; i < 10 * COUNT; i++) {
    struct node *node = new_mortal(type, i);
    if (i % 10 == 0) bibop_store(t, &kept[i / 10], node);
  }
  shake();
  cr_assert_gt(freed_count, 9 * COUNT - 20);
  for (size_t i = 0; i < COUNT; i++)
    if (freed[10 * i] || kept[i]->value != 10 * (long)i) cr_assert_fail("%zu was freed", i);
  require(bibop_fill(t, kept, 0, COUNT / 2));
  shake();
  cr_assert_gt(freed_count, 9 * COUNT + COUNT / 2 - 20);
}

Test(special, a_free_callback_runs_once_for_each_dead_object) {
  on_every_rung(free_all_but_a_tenth);
}

Test(special, and_for_the_rest_as_the_heap_is_destroyed) {
  open_plain((bibop_options){0}, "");
  bibop_type type = define_mortal();
  require(bibop_handle_new(t, (bibop_value)new_mortal(type, 0)) && bibop_freeze(t));
  for (long i = 1; i < COUNT; i++) require(bibop_handle_new(t, (bibop_value)new_mortal(type, i)));
  cr_assert_eq(freed_count, 0);
  close_heap();
  cr_assert_eq(freed_count, COUNT);
}

static void watch_pauses(void *data, const bibop_event *event) {
  (void)data;
  if (event->kind == BIBOP_EVENT_BEGIN || event->kind == BIBOP_EVENT_PAUSE)
    pause_is_on = event->kind == BIBOP_EVENT_BEGIN && !is_realtime();
}

static bibop_type shared_type;

static void *make_mortals(void *first) {
  t = bibop_attach(heap);
  struct node *kept = NULL;
  {
    BIBOP_ROOTS(t, kept);
    for (long i = (long)first; i < 100 * COUNT; i += 3) {
      struct node *node = new_mortal(shared_type, i);
      node->next = i % 3000 < 3 ? NULL : kept;
      if (i % 2) kept = node;
    }
  }
  bibop_detach(t);
  return NULL;
}

Test(special, it_runs_after_the_pause_while_other_threads_allocate) {
  static const char *const options[] = {"nursery=64K", "nursery=64K moving=off"};
  for (size_t k = 0; k < 2; k++) {
    open_plain((bibop_options){.on_event = watch_pauses, .data = &heap}, options[k]);
    shared_type = define_mortal();
    pthread_t others[3];
    bibop_block(t, true);
    for (size_t i = 0; i < 3; i++) pthread_create(&others[i], NULL, make_mortals, (void *)i);
    for (size_t i = 0; i < 3; i++) pthread_join(others[i], NULL);
    bibop_block(t, false);
    collect(BIBOP_OLDEST);
    cr_assert_eq(freed_count, 100 * COUNT);
    close_heap();
  }
}

static void count_free(void *data, void *object) { (void)data, (void)object, freed_count++; }

Test(special, dead_mortals_are_not_promoted_and_fit_under_a_limit) {
  open_plain((bibop_options){0}, "heap-limit=6M");
  bibop_type type = define((bibop_layout){"mortal", 8, .on_free = count_free});
  for (long i = 0; i < 3000000; i++) require(bibop_new(t, type));
  cr_assert_gt(freed_count, 2500000);
  if (!is_realtime()) cr_assert_lt(stats().copied_bytes + stats().marked_bytes, MIB);
}

static size_t size_in_first_word(const void *object) {
  if (!*(const size_t *)object) abort();
  return *(const size_t *)object;
}

/* The area has room for the object, but the limit leaves none for the list that it goes on. */
Test(special, no_collection_sees_one_before_it_has_its_size) {
  open_plain((bibop_options){0}, "");
  bibop_type type =
      define((bibop_layout){"sized", 8, .size_of = size_in_first_word, .on_free = count_free});
  struct node *list = new_nodes(200000);
  BIBOP_ROOTS(t, list);
  collect(BIBOP_OLDEST);
  list = NULL;
  require(bibop_make_room(t, 64) && bibop_set_heap_limit(t, 4 * MIB));
  size_t *object = new_object(type, 48);
  *object = 56;
  cr_assert_lt(stats().used_bytes, 4 * MIB);
  verify();
}

/* ---- Weak tails ---- */

static NEVER_INLINE void fill_weakly(struct node ***weak, struct node ***strong, size_t length) {
  for (size_t i = 0; i < length; i++) {
    struct node *list = new_nodes(2);
    bibop_store(t, &(*weak)[1 + i], list);
    bibop_store(t, &(*strong)[i], i % 2 ? list : NULL);
  }
}

static void break_half(void) {
  bibop_type type = define((bibop_layout){"weak", 8, .pointers = 1, .tail = BIBOP_TAIL_WEAK});
  struct node **weak = NULL, **strong = NULL, *fixed_part = NULL;
  BIBOP_ROOTS(t, weak, strong);
  for (size_t length = 100; length < 10000; length *= 20) {
    weak = new_object(type, length);
    strong = new_object(vector_type, length);
    fixed_part = new_nodes(5);
    bibop_store(t, &weak[0], fixed_part);
    /* The second time the array is old. */
    for (int round = 0; round < 2; round++) {
      fill_weakly(&weak, &strong, length);
      shake();
      size_t broken = 0;
      for (size_t i = 0; i < length; i++) {
        if (i % 2 && weak[1 + i] != strong[i]) cr_assert_fail("slot %zu is wrong", i);
        if (weak[1 + i]) check_nodes(weak[1 + i], 2);
        broken += !weak[1 + i];
      }
      cr_assert_gt(broken, length / 2 - 10);
      check_nodes(weak[0], 5);
    }
  }
}

Test(special, a_weak_tail_follows_the_living_and_drops_the_dead) { on_every_rung(break_half); }

/* ---- Bare pointers and displacements ---- */

static const bibop_format boxed = {.header_tags = 1,
                                   .type = {.bits = 16},
                                   .length = {.shift = 16, .bits = 48},
                                   .box_min = 0xfffc000000000000,
                                   .box_max = 0xfffcffffffffffff,
                                   .address_bits = 48};

struct instance {
  bibop_value header;
  struct instance *bare;
  long number;
  bibop_value fields[];
};

static struct instance *new_instance(bibop_type type, long number) {
  struct instance *instance = new_object(type, 1);
  instance->number = number;
  return instance;
}

Test(special, bare_slots_and_roots_are_pointers_among_boxes) {
  open_with((bibop_options){.format = &boxed}, "stress verify");
  bibop_type type = define((bibop_layout){"instance", sizeof(struct instance),
                                          .bare_pointers = BIBOP_POINTER(struct instance, bare),
                                          .tail = BIBOP_TAIL_VALUES});
  static struct instance *globals[2];
  require(bibop_add_bare_roots(t, "globals", globals, 2));
  globals[1] = new_instance(type, -1);
  struct instance *last = globals[1], *field = NULL;
  BIBOP_BARE_ROOTS(t, last, field);
  for (long i = 0; i < 100; i++) {
    field = new_instance(type, -i);
    struct instance *next = new_instance(type, i);
    next->fields[0] = boxed.box_min + (bibop_value)field;
    bibop_store_bare(t, last, &last->bare, next);
    last = next;
  }
  collect(BIBOP_OLDEST);
  last = globals[1];
  for (long i = 0; i < 100; i++) {
    last = last->bare;
    field = (struct instance *)(last->fields[0] - boxed.box_min);
    cr_assert(last->number == i && field->number == -i);
  }
}

struct string {
  struct string *twin;
  long length;
  char chars[16];
};

Test(special, a_value_may_point_a_fixed_distance_into_its_object) {
  enum { DISTANCE = offsetof(struct string, chars) };
  static const bibop_format format = {.header_tags = 1,
                                      .header_before_pointer = true,
                                      .type = {.bits = 16},
                                      .length = {.shift = 16, .bits = 48},
                                      .displacements = {DISTANCE}};
  open_with((bibop_options){.format = &format}, "stress verify");
  bibop_type type = define((bibop_layout){"string", sizeof(struct string), .bare_pointers = 1});
  char *vector = (char *)new_object(vector_type, 50) + DISTANCE;
  BIBOP_ROOTS(t, vector);
  for (int i = 0; i < 50; i++) {
    struct string *string = new_object(type, 0);
    memset(string->chars, i, sizeof string->chars);
    string->twin = string;
    bibop_store(t, (char **)(vector - DISTANCE) + i, string->chars);
  }
  collect(BIBOP_OLDEST);
  for (int i = 0; i < 50; i++) {
    char *chars = ((char **)(vector - DISTANCE))[i];
    cr_assert(chars[15] == i && ((struct string *)(chars - DISTANCE))->twin->chars == chars);
  }
}

static void expect_refusal(bibop_layout layout, const char *text) {
  cr_assert_eq(bibop_define(t, &layout).size, 0);
  expect_error(BIBOP_ERROR_ARGUMENT, text);
}

Test(special, what_makes_no_sense_is_refused) {
  open_plain((bibop_options){0}, "");
  expect_refusal((bibop_layout){"a", 8, .alignment = 128}, "alignment");
  expect_refusal((bibop_layout){"a", 8, .alignment = 24}, "alignment");
  expect_refusal((bibop_layout){"a", 8, .bare_pointers = 2}, "bare pointer");
  expect_refusal((bibop_layout){"a", 8, .pointers = 1, .bare_pointers = 1}, "bare pointer");
  expect_refusal((bibop_layout){"a", 4, .tail = BIBOP_TAIL_WEAK}, "multiples of 8");
  bibop_type aligned = define((bibop_layout){"aligned", 8, .alignment = 16});
  cr_assert_null(bibop_region_define(t, &(bibop_region_options){"only", .only = aligned}));
  bibop_region *region =
      bibop_region_push(t, bibop_region_define(t, &(bibop_region_options){.name = "r"}));
  cr_assert_null(bibop_region_new(t, bibop_at_top(region), aligned));
  expect_error(BIBOP_ERROR_ARGUMENT, "cannot be in a region");
  bibop_error error;
  bibop_format format = {.header_tags = 1, .displacements = {4}};
  cr_assert_null(bibop_heap_create(&(bibop_options){.format = &format}, &error));
  expect_text(error.message, "displacement");
}
