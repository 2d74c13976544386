/* Checks of a program's pointer arithmetic and stores. */
#include "api/libgc/kinds.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"

static void refuse_two_objects(void *a, void *b) {
  GC_err_printf("bibop: %p and %p are not in the same object\n", a, b);
  fail("GC_same_obj has failed");
}

static void refuse_displacement(void *pointer) {
  GC_err_printf("bibop: %p would keep no object alive\n", pointer);
  fail("GC_is_valid_displacement has failed");
}

static void refuse_slot(void *slot) {
  (void)slot;
  fail("GC_is_visible: the address is not that of a word of an object");
}

void (*GC_same_obj_print_proc)(void *, void *) = refuse_two_objects;
void (*GC_is_valid_displacement_print_proc)(void *) = refuse_displacement;
void (*GC_is_visible_print_proc)(void *) = refuse_slot;

void *GC_same_obj(void *a, void *b) {
  if (place_of(a).start != place_of(b).start) GC_same_obj_print_proc(a, b);
  return a;
}

void *GC_is_valid_displacement(void *pointer) {
  uintptr_t start = place_of(pointer).start, displacement = (uintptr_t)pointer - start;
  bool is_allowed = GC_all_interior_pointers || (displacement < MOST_DISPLACEMENT &&
                                                 the_marking.rules.displacements[displacement]);
  if (start ? !is_allowed : GC_is_heap_ptr(pointer)) GC_is_valid_displacement_print_proc(pointer);
  return pointer;
}

/* Any address outside the heap is accepted, as it is by libgc when built with threads. */
void *GC_is_visible(void *slot) {
  if ((uintptr_t)slot % WORD_BYTES || (GC_is_heap_ptr(slot) && !GC_base(slot)))
    GC_is_visible_print_proc(slot);
  return slot;
}

void *GC_pre_incr(void **pointer, ptrdiff_t bytes) {
  void *moved = GC_same_obj((char *)*pointer + bytes, *pointer);
  return *pointer = GC_all_interior_pointers ? moved : GC_is_valid_displacement(moved);
}

void *GC_post_incr(void **pointer, ptrdiff_t bytes) {
  void *before = *pointer;
  GC_pre_incr(pointer, bytes);
  return before;
}

void GC_debug_ptr_store_and_dirty(void *slot, const void *value) {
  *(void **)GC_is_visible(slot) = GC_is_valid_displacement((void *)value);
}
