/* The embedder's description of its values (paper, section 2), in the form that the collector
 * interprets. Inside the library an object is known by its start: the address of its first word,
 * header included. */
#ifndef BIBOP_FORMAT_H
#define BIBOP_FORMAT_H

#include "segtable/table.h"

enum { TAG_COUNT = 8, MAX_ALIGNMENT = 64 };

/* The part of a layout that the copy loop reads. Offsets count from the start. */
struct shape {
  uint64_t pointers; /* bit 63 - i: word i holds a value */
  uint32_t size; /* of the fixed part, in whole words if no tail follows; 0 for an undefined type */
  uint32_t element_size; /* 0 if there is no tail */
  uint64_t length_mask;  /* applied after length_shift */
  uint32_t length_offset;
  uint8_t length_shift;
  uint8_t metatype; /* where survivors go */
  uint8_t flags;
  bool is_record; /* it has `pointers`, and its shape alone says where, and how long it is */
};

enum {
  SHAPE_VALUE_TAIL = 1,
  SHAPE_SIZED = 2,    /* its layout has size_of */
  SHAPE_INDIRECT = 4, /* its layout has a trace function, a pointer map or bare pointers */
  SHAPE_WHOLE = 8, /* it has the first or the last, and so is remembered whole and not by slots */
  SHAPE_ALIGNED = 16, /* to more than a word */
  SHAPE_WEAK_TAIL = 32,
  SHAPE_MORTAL = 64, /* its layout has on_free */
  SHAPE_SPECIAL = SHAPE_ALIGNED | SHAPE_WEAK_TAIL | SHAPE_MORTAL
};

#define PAIR_POINTERS (UINT64_C(3) << 62)

typedef void builtin_trace(const struct bibop_heap *heap, uintptr_t start, bibop_visit *visit,
                           void *visitor);

struct layout {
  struct shape shape;
  char *name;
  size_t offset; /* from the start to the untagged pointer */
  uint64_t *pointer_map;
  size_t (*size_of)(const void *object);
  bibop_trace *trace;
  builtin_trace *builtin_trace;
  uint64_t bare_pointers; /* bit i: word i */
  size_t alignment;
  void (*on_free)(void *data, void *object);
  size_t unused[3]; /* a power of two makes indexing a shift */
};

struct format {
  uint64_t spans[TAG_COUNT]; /* by tag: how many values from pointer_min up are pointers */
  uint64_t pointer_min, address_mask;
  uint64_t box_span; /* how many values from pointer_min up have the box, whatever their tags */
  uint16_t offsets[TAG_COUNT];            /* from the start to the value */
  uint16_t reach;                         /* a word more than the greatest of those */
  const struct layout *by_tag[TAG_COUNT]; /* NULL if the header gives the layout */
  struct layout *by_code;                 /* never moves */
  uint64_t code_mask;
  uint8_t code_shift;
  uint8_t header_offset; /* from a header to the untagged pointer */
  uint8_t header_tags;
  uint8_t pair_tags; /* tags of headerless pairs, which the copy loop favours */
  bibop_field length;
  bibop_value builtin_bias; /* from the start of a built-in object to its value */
  bibop_value broken;
  void **blocks;             /* the names and maps of its layouts */
  size_t free_code;          /* no code from 1 up to here is free */
  struct layout *headerless; /* by tag; by_code follows it in one mapping */
};

/* `description` is NULL for plain C structs. format_destroy is safe after a failure too. */
bool format_init(struct format *format, const bibop_format *description, bibop_error *error);
void format_destroy(struct format *format);

#define ANY_CODE SIZE_MAX
bibop_type format_define(struct format *format, size_t code, const bibop_layout *description,
                         bibop_error *error);

/* What bibop_type.size is. */
static inline uint32_t shape_type_size(const struct shape *shape) {
  return (uint32_t)round_up(shape->size, WORD_BYTES) +
         (shape->flags & SHAPE_SPECIAL ? BIBOP_SPECIAL : 0);
}

/* Whether a word has the form of a pointer. It may still point into a hole. */
ALWAYS_INLINE bool is_pointer(const struct format *format, bibop_value value) {
  return value - format->pointer_min < format->spans[value % TAG_COUNT];
}

ALWAYS_INLINE uintptr_t start_of(const struct format *format, bibop_value pointer) {
  return (pointer & format->address_mask) - format->offsets[pointer % TAG_COUNT];
}

/* The first start at or after `room` that gives an object its alignment. */
static inline uintptr_t layout_align(const struct layout *layout, uintptr_t room) {
  return round_up(room + layout->offset, layout->alignment) - layout->offset;
}

/* Visits a slot that holds a bare pointer, by way of a temporary with the value. */
static inline void visit_bare(const struct format *format, void *slot, bibop_visit *visit,
                              void *visitor) {
  uintptr_t pointer = slot_read(slot);
  if (pointer < SEGMENT_BYTES || pointer & (~format->address_mask | (WORD_BYTES - 1))) return;
  bibop_value value = pointer - format->header_offset + format->builtin_bias, was = value;
  visit(&value, visitor);
  if (value != was) *(bibop_slot *)slot = pointer + (value - was);
}

ALWAYS_INLINE const struct layout *layout_of_header(const struct format *format,
                                                    bibop_value header) {
  return &format->by_code[header >> format->code_shift & format->code_mask];
}

ALWAYS_INLINE const struct layout *layout_of(const struct format *format, bibop_value pointer,
                                             uintptr_t start) {
  const struct layout *layout = format->by_tag[pointer % TAG_COUNT];
  return layout ? layout : layout_of_header(format, *slot_at(start));
}

#endif
