/* Kinds of object, and the program's mark procedures. A block's kind is one more than libgc's
 * number for it, since kind 0 belongs to the inline area of the precise API. */
#ifndef LIBGC_KINDS_H
#define LIBGC_KINDS_H

#include "api/libgc/abi.h"
#include "bibop/classes/size_classes.h"
#include "collectors/conservative/descriptor.h"

enum {
  ATOMIC = 1 + GC_I_PTRFREE,
  NORMAL = 1 + GC_I_NORMAL,
  UNCOLLECTABLE,
  ATOMIC_UNCOLLECTABLE,
  TYPED,       /* its last word is its descriptor */
  TYPED_ARRAY, /* it ends with a struct elements */
  FIRST_NEW_KIND
};

extern struct kind kinds[KIND_COUNT];
extern GC_mark_proc procedures[GC_MAX_MARK_PROCS];

ALWAYS_INLINE bool is_uncollectable(unsigned kind) {
  return kind == UNCOLLECTABLE || kind == ATOMIC_UNCOLLECTABLE;
}

enum { KIND_NAME_BYTES = GC_TYPE_DESCR_LEN };
void kind_name(unsigned kind, char name[KIND_NAME_BYTES]);

/* Converts libgc's number for a kind to a block's kind, and fails if there is no such kind. */
unsigned kind_numbered(int number);

#endif
