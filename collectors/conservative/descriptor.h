/* Where an object's pointers may be. Programs make descriptors themselves, so the encoding is that
 * of libgc's gc_mark.h. */
#ifndef COLLECTORS_CONSERVATIVE_DESCRIPTOR_H
#define COLLECTORS_CONSERVATIVE_DESCRIPTOR_H

#include "segtable/system/base.h"

/* The low two bits say what the rest is. */
enum {
  DESCRIPTOR_LENGTH,    /* any word of so many bytes */
  DESCRIPTOR_BITMAP,    /* a bit for each word, from the top down */
  DESCRIPTOR_PROCEDURE, /* the number of a mark procedure, and above that its environment */
  DESCRIPTOR_INDIRECT,  /* the real one's offset in the object; or, if negative, in its type */
  DESCRIPTOR_TAG = 3,
  PROCEDURE_SHIFT = 2,
  PROCEDURE_COUNT = 64,
  ENVIRONMENT_SHIFT = 8,
  INDIRECT_BIAS = 16
};

/* Two forms of our own pass for procedures. A program may choose any number for one of its own, so
 * these also have the top bit. */
#define OWN_DESCRIPTOR(number)                                                                     \
  (UINT64_C(1) << 63 | (number) << PROCEDURE_SHIFT | DESCRIPTOR_PROCEDURE)
#define DESCRIPTOR_ELEMENTS OWN_DESCRIPTOR(6)    /* the object ends with a struct elements */
#define DESCRIPTOR_LONG_BITMAP OWN_DESCRIPTOR(7) /* its environment is a struct long_bitmap */

struct elements {
  size_t count, bytes;
  uintptr_t descriptor;
};

struct long_bitmap {
  const struct long_bitmap *older;
  size_t words;
  uint64_t bits[]; /* from the bottom up */
};

/* What the objects of a block have in common. */
struct kind {
  uintptr_t descriptor,
      size_mask; /* an object's size, under the mask, is added to the descriptor */
  bool clears, is_defined;
  bool is_uncollectable;
  bool is_always_scanned; /* what even a dead one points to is kept */
};

ALWAYS_INLINE uintptr_t kind_descriptor(const struct kind *kind, size_t bytes) {
  return kind->descriptor + (bytes & kind->size_mask);
}

#endif
