/* See kinds.h. */
#include "api/libgc/kinds.h"

#include "api/libgc/report.h"
#include "api/libgc/start.h"

#include <stdio.h>

_Static_assert(DESCRIPTOR_LENGTH == GC_DS_LENGTH && DESCRIPTOR_BITMAP == GC_DS_BITMAP &&
                   DESCRIPTOR_INDIRECT == GC_DS_PER_OBJECT &&
                   INDIRECT_BIAS == GC_INDIR_PER_OBJ_BIAS,
               "the marker reads libgc's descriptors");
_Static_assert(GC_MAKE_PROC(1, 1) ==
                       (1 << ENVIRONMENT_SHIFT | 1 << PROCEDURE_SHIFT | DESCRIPTOR_PROCEDURE) &&
                   PROCEDURE_COUNT == GC_MAX_MARK_PROCS,
               "and those of its mark procedures");

struct kind kinds[KIND_COUNT] = {
    [ATOMIC] = {.is_defined = true},
    [NORMAL] = {GC_DS_LENGTH, SIZE_MAX, .clears = true, .is_defined = true},
    [UNCOLLECTABLE] = {GC_DS_LENGTH, SIZE_MAX, .clears = true, .is_defined = true,
                       .is_uncollectable = true},
    [ATOMIC_UNCOLLECTABLE] = {.is_defined = true, .is_uncollectable = true},
    [TYPED] = {-WORD_BYTES | GC_DS_PER_OBJECT, SIZE_MAX, .clears = true, .is_defined = true},
    [TYPED_ARRAY] = {DESCRIPTOR_ELEMENTS, .clears = true, .is_defined = true},
};

GC_mark_proc procedures[GC_MAX_MARK_PROCS];

unsigned kind_numbered(int number) {
  unsigned kind = (unsigned)number + 1;
  if (kind >= KIND_COUNT || !kinds[kind].is_defined) fail("there is no such kind of object");
  return kind;
}

void kind_name(unsigned kind, char name[KIND_NAME_BYTES]) {
  static const char *const names[FIRST_NEW_KIND] = {
      "", "atomic", "normal", "uncollectable", "atomic uncollectable", "typed", "typed array"};
  if (kind < FIRST_NEW_KIND)
    (void)snprintf(name, KIND_NAME_BYTES, "%s", names[kind]);
  else
    (void)snprintf(name, KIND_NAME_BYTES, "kind %u", kind - 1);
}

/* The library keeps its free cells elsewhere, so these lists stay empty. */
void **GC_new_free_list_inner(void) {
  static void *lists[SEGMENT_BYTES / GC_GRANULE_BYTES + 1];
  return lists;
}

void **GC_new_free_list(void) { return GC_new_free_list_inner(); }

unsigned GC_new_kind_inner(void **free_lists, GC_word descriptor, int add_size, int clear) {
  (void)free_lists;
  unsigned kind = FIRST_NEW_KIND;
  while (kinds[kind].is_defined)
    if (++kind == KIND_COUNT) fail("GC_new_kind: there are too many kinds");
  /* Cells that are scanned are always cleared, so that marking never reads stale contents. */
  kinds[kind] = (struct kind){descriptor, add_size ? SIZE_MAX : 0,
                              .clears = clear || descriptor || add_size, .is_defined = true};
  return kind - 1;
}

unsigned GC_new_kind(void **free_lists, GC_word descriptor, int add_size, int clear) {
  lock();
  unsigned number = GC_new_kind_inner(free_lists, descriptor, add_size, clear);
  unlock();
  return number;
}

unsigned GC_new_proc_inner(GC_mark_proc procedure) {
  static unsigned count = GC_RESERVED_MARK_PROCS;
  if (count == GC_MAX_MARK_PROCS) fail("GC_new_proc: there are too many mark procedures");
  procedures[count] = procedure;
  return count++;
}

unsigned GC_new_proc(GC_mark_proc procedure) {
  lock();
  unsigned number = GC_new_proc_inner(procedure);
  unlock();
  return number;
}
