/* Allocating, freeing, and what keeps an object. */
#include "api/libgc/support.h"

#include <errno.h>
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>
#include <string.h>

TestSuite(objects, .init = check_library, .timeout = 300);

static bool is_zero(const char *bytes, size_t count) {
  while (count > 0 && !bytes[count - 1]) count--;
  return !count;
}

Test(objects, each_is_aligned_zeroed_and_found_from_inside_with_no_call_to_init) {
  for (size_t bytes = 0; bytes < 300 * KIB; bytes += 1 + bytes / 50)
    for (int i = 0; i < 8; i++) {
      char *object = GC_malloc(bytes);
      if ((uintptr_t)object % 16 || GC_size(object) <= bytes || !is_zero(object, bytes) ||
          GC_base(object + bytes) != object || !GC_is_heap_ptr(object))
        cr_assert_fail("%zu bytes", bytes);
      memset(object, 0xee, bytes);
    }
  cr_assert(GC_get_gc_no() > 2 && !GC_base(&errno) && !GC_is_heap_ptr(&errno) && !GC_base(NULL));
}

static char *pointers[MANY];

static APART void point_into(size_t bytes, size_t offset) {
  for (size_t i = 0; i < MANY; i++) pointers[i] = (char *)watch(GC_malloc(bytes)) + offset;
  GC_reachable_here(pointers);
}

Test(objects, a_pointer_just_past_the_end_keeps_one) {
  const size_t sizes[] = {8, 16, 48, 128, 2048, 4096, 8192, 40 * KIB};
  for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
    point_into(sizes[i], sizes[i]);
    size_t count = survivors();
    cr_assert(count >= MANY && count < MANY + FEW, "%zu of %zu bytes", count, sizes[i]);
  }
}

Test(objects, without_interior_pointers_only_registered_displacements_do) {
  GC_set_all_interior_pointers(0);
  GC_INIT();
  GC_register_displacement(3);
  for (size_t bytes = 16; bytes < 64 * KIB; bytes *= 32) {
    point_into(bytes, 3);
    cr_assert_geq(survivors(), MANY);
    point_into(bytes, 5);
    cr_assert_lt(survivors(), FEW);
  }
  cr_assert_eq(GC_size(GC_malloc(32)), 32);
}

Test(objects, but_any_pointer_on_the_stack_does) {
  GC_set_all_interior_pointers(0);
  char *volatile inside[MANY];
  for (size_t i = 0; i < MANY; i++) inside[i] = (char *)watch(GC_malloc(i * 40 + 40)) + i * 40 + 21;
  cr_assert_eq(survivors(), MANY);
  cr_assert(inside[0]);
}

static APART void *fill_holder(void **holder, size_t first, size_t step) {
  for (size_t i = 0; i < MANY; i++) holder[first + i * step] = watch(GC_malloc(24));
  return holder;
}

Test(objects, an_atomic_one_is_not_scanned) {
  void *holder = fill_holder(GC_malloc_atomic(MANY * sizeof(void *)), 0, 1);
  cr_assert_lt(survivors(), FEW);
  GC_reachable_here(holder);
}

Test(objects, an_uncollectable_one_is_a_root_until_it_is_freed) {
  static GC_hidden_pointer hidden[MANY];
  for (size_t i = 0; i < MANY; i++) {
    void **holder = GC_malloc_uncollectable(8 + i % 5 * 3000);
    *holder = watch(GC_malloc(24));
    hidden[i] = GC_HIDE_POINTER(holder);
  }
  GC_hidden_pointer text = GC_HIDE_POINTER(memcpy(GC_malloc_atomic_uncollectable(5), "kept", 5));
  churn(32 * MIB);
  cr_assert_eq(survivors(), MANY);
  if (is_bibop()) cr_assert_gt(GC_get_non_gc_bytes(), MANY * 6000);
  for (size_t i = 0; i < MANY; i++) GC_free(GC_REVEAL_POINTER(hidden[i]));
  cr_assert_lt(survivors(), FEW);
  cr_assert_str_eq(GC_REVEAL_POINTER(text), "kept");
}

/* The dead objects' cells still hold what they pointed to. */
Test(objects, a_stale_pointer_to_a_free_cell_keeps_nothing) {
  static GC_hidden_pointer hidden[MANY];
  static void *neighbours[MANY], *children[MANY];
  BIBOP_ONLY();
  for (size_t i = 0; i < MANY; i++) {
    void **parent = GC_malloc(56);
    parent[3] = children[i] = watch(GC_malloc(24));
    hidden[i] = GC_HIDE_POINTER(parent);
    neighbours[i] = GC_malloc(56);
  }
  collect();
  for (size_t i = 0; i < MANY; i++) children[i] = GC_REVEAL_POINTER(hidden[i]);
  cr_assert_lt(survivors(), FEW);
  GC_reachable_here(children);
  GC_reachable_here(neighbours);
}

Test(objects, what_is_freed_is_used_again_with_no_collection) {
  GC_disable();
  for (size_t i = 0; i < 200000; i++) {
    size_t bytes = i % 100 ? 1 + i % 700 : 100 * KIB;
    char *object = GC_malloc(bytes);
    if (!is_zero(object, bytes)) cr_assert_fail();
    GC_free(memset(object, 0xee, bytes));
  }
  GC_free(NULL);
  cr_assert_lt(GC_get_heap_size(), 8 * MIB);
}

Test(objects, realloc_keeps_the_contents_and_the_kind_and_zeroes_the_rest) {
  char *object = NULL;
  for (size_t bytes = 1, before = 0; bytes < 3 * MIB; before = bytes, bytes += 1 + bytes / 3) {
    object = GC_realloc(object, bytes);
    cr_assert((!before || object[before - 1] == 7) && is_zero(object + before, bytes - before));
    memset(object, 7, bytes);
  }
  object = GC_realloc(GC_realloc(object, 1000), 900);
  object = GC_realloc(object, 1000);
  cr_assert(object[899] == 7 && is_zero(object + 900, 100) && !GC_realloc(object, 0));
  cr_assert_eq(GC_get_kind_and_size(GC_realloc(GC_malloc_atomic(8), 9000), NULL), GC_I_PTRFREE);
}

Test(objects, strings_are_copied_and_alignments_kept) {
  cr_assert_str_eq(GC_strdup("segment"), "segment");
  cr_assert_str_eq(GC_strndup("segment", 3), "seg");
  cr_assert_null(GC_strdup(NULL));
  void *object = NULL;
  for (size_t alignment = 8; alignment <= 4096; alignment *= 2)
    for (size_t bytes = 1; bytes < 20000; bytes *= 3)
      if (GC_posix_memalign(&object, alignment, bytes) || (uintptr_t)object % alignment ||
          GC_base((char *)object + bytes - 1) != GC_base(object))
        cr_assert_fail("%zu bytes aligned to %zu", bytes, alignment);
  cr_assert_eq(GC_posix_memalign(&object, 24, 8), EINVAL);
}

Test(objects, an_alignment_need_not_be_a_power_of_two) {
  for (size_t i = 0; i < MANY; i++) {
    char *object = GC_memalign(48, 100);
    cr_assert(object && (uintptr_t)object % 48 == 0 && GC_base(object + 99) == GC_base(object));
  }
}

Test(objects, a_list_of_many_is_linked_by_word_0_and_lasts_while_it_is_held) {
  GC_set_all_interior_pointers(0);
  GC_INIT();
  for (size_t bytes = 16; bytes < 12 * KIB; bytes += bytes < 400 ? 16 : 3200) {
    void *list = NULL, *last = NULL;
    size_t count = 0;
    GC_generic_malloc_many(bytes, GC_I_NORMAL, &list);
    churn(MIB);
    collect();
    churn(MIB);
    for (char *each = list; each; last = each, each = GC_NEXT(each), count++)
      if (GC_base(each) != each || GC_size(each) < bytes || !is_zero(each + 8, bytes - 8))
        cr_assert_fail("%zu bytes", bytes);
    cr_assert(count >= 1 && last);
  }
}

Test(objects, the_inline_allocator_works) {
  static void *lists[GC_TINY_FREELISTS];
  GC_set_all_interior_pointers(0);
  GC_INIT();
  void *list = NULL;
  for (size_t i = 2 * MIB; i-- > 0;) GC_CONS(list, list, i, lists);
  cr_assert(is_whole(list, 2 * MIB));
}

/* Each cell's first word leads on, so all that their second words point to waits on the mark stack.
 */
Test(objects, marking_finishes_when_its_stack_is_full) {
  enum { LENGTH = 400000 };
  GC_set_all_interior_pointers(0);
  for (size_t words = 2; words <= 4; words += 2)
    for (size_t link = 0; link < 2; link++) {
      void **list = NULL;
      for (size_t i = 0; i < LENGTH; i++) {
        void **cell = GC_malloc(words * sizeof *cell);
        cell[link] = list;
        cell[1 - link] = new_list(2);
        list = cell;
      }
      collect();
      churn(48 * MIB);
      for (; list; list = list[link])
        if (!is_whole(list[1 - link], 2)) cr_assert_fail();
    }
}

/* ---- Descriptors and kinds ---- */

static APART void make_typed(size_t words, size_t pointer, size_t other) {
  GC_word bits[4] = {0};
  GC_set_bit(bits, pointer);
  GC_descr descriptor = GC_make_descriptor(bits, words);
  for (size_t i = 0; i < MANY; i++) {
    void **object = GC_malloc_explicitly_typed(words * sizeof *object, descriptor);
    object[pointer] = watch(GC_malloc(24));
    object[other] = watch(GC_malloc(24));
    pointers[i] = (char *)object;
  }
}

static void expect_many(void) {
  size_t count = survivors();
  cr_assert(count >= MANY && count < MANY + FEW, "%zu", count);
}

Test(objects, a_typed_one_has_pointers_only_where_its_descriptor_says) {
  GC_INIT();
  const size_t cases[][3] = {{2, 1, 0}, {3, 2, 1}, {62, 61, 5}, {63, 62, 0}, {200, 130, 129}};
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    make_typed(cases[i][0], cases[i][1], cases[i][2]);
    expect_many();
  }
}

Test(objects, so_has_each_element_of_a_typed_array) {
  GC_INIT();
  void **array =
      GC_calloc_explicitly_typed(MANY, 3 * sizeof *array, GC_make_descriptor(&(GC_word){2}, 3));
  fill_holder(fill_holder(array, 1, 3), 2, 3);
  expect_many();
  GC_reachable_here(array);
}

static struct GC_ms_entry *mark_chosen_word(GC_word *object, struct GC_ms_entry *top,
                                            struct GC_ms_entry *limit, GC_word chosen) {
  return GC_MARK_AND_PUSH((void *)object[chosen], top, limit, (void **)&object[chosen]);
}

static APART void make_of_kind(GC_word descriptor, GC_word second_word) {
  int kind = (int)GC_new_kind(GC_new_free_list(), descriptor, 0, 1);
  for (size_t i = 0; i < MANY; i++) {
    GC_word *object = GC_generic_malloc(i % 50 ? 40 : 20000, kind);
    object[1] = second_word;
    object[2] = (GC_word)watch(GC_malloc(24));
    object[3] = (GC_word)watch(GC_malloc(24));
    pointers[i] = (char *)object;
  }
  cr_assert_eq(GC_get_kind_and_size(pointers[0], NULL), kind);
}

Test(objects, a_new_kind_is_marked_by_its_procedure_its_length_or_a_descriptor_inside_it) {
  GC_INIT();
  make_of_kind(GC_MAKE_PROC(GC_new_proc(mark_chosen_word), 3), 0);
  expect_many();
  make_of_kind(24 | GC_DS_LENGTH, 0);
  expect_many();
  make_of_kind(8 | GC_DS_PER_OBJECT, (GC_word)1 << 60 | GC_DS_BITMAP);
  expect_many();
}
