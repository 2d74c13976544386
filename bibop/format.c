/* Checks the embedder's descriptions and compiles them. */
#include "bibop/format.h"

#include "bibop/error.h"
#include "segtable/system/os.h"

#include <string.h>

#define MAX_FIXED_BYTES ((size_t)1 << 30)
#define MAX_DISPLACEMENT 2048

static const bibop_format plain_structs = {
    .header_tags = 1,
    .header_before_pointer = true,
    .type = {.bits = 16},
    .length = {.shift = 16, .bits = 48},
};

static bool field_fits(bibop_field field) {
  return field.shift < 64 && field.shift + field.bits <= 64;
}
static uint64_t field_mask(bibop_field field) { return low_bits(field.bits) << field.shift; }
static size_t code_table_bytes(const struct format *format) {
  return (TAG_COUNT + format->code_mask + 1) * sizeof(struct layout);
}

static const char *fault_in_fixed_part(const bibop_layout *d, size_t offset, bool has_header) {
  size_t words = d->size / WORD_BYTES;
  uint64_t first = d->pointer_map && words ? d->pointer_map[0] : d->pointers;
  if (d->size > MAX_FIXED_BYTES) return "its fixed part is over 1 GiB";
  if (!offset && d->size < (has_header ? WORD_BYTES : 1))
    return has_header ? "its size does not cover its header" : "its size is 0";
  if (d->pointers & ~low_bits(words)) return "a pointer bit lies beyond its size";
  if (has_header && !offset && first & 1) return "its header is marked as a pointer";
  if (!!d->pointers + !!d->pointer_map + !!d->trace > 1)
    return "give only one of pointers, pointer_map and trace";
  if (!has_header && (d->trace || d->pointer_map))
    return "a trace function or a pointer map needs a header";
  if (d->bare_pointers & ~low_bits(min_size(words, 64 - offset / WORD_BYTES)) ||
      d->bare_pointers & (first | !offset))
    return "a bare pointer lies beyond its size or its first 63 words, or is its header or a value";
  if (d->alignment && (d->alignment > MAX_ALIGNMENT || d->alignment & (d->alignment - 1)))
    return "its alignment is not a power of two up to 64";
  if (!has_header &&
      (d->bare_pointers || d->alignment > WORD_BYTES || d->on_free || d->tail == BIBOP_TAIL_WEAK))
    return "bare pointers, an alignment, a free callback or a weak tail need a header";
  return NULL;
}

static const char *fault_in_tail(const bibop_layout *d, const struct format *format,
                                 bool has_header) {
  if (d->tail == BIBOP_TAIL_NONE)
    return d->element_size || d->length.bits ? "it has a length or an element size, but no tail"
                                             : NULL;
  if ((unsigned)d->tail > BIBOP_TAIL_WEAK) return "its tail is of no known kind";
  if (d->element_size > MAX_FIXED_BYTES) return "its elements are over 1 GiB";
  if (d->tail != BIBOP_TAIL_BYTES && (d->size | d->element_size) % WORD_BYTES)
    return "a tail of values needs a size and an element size that are multiples of 8";
  if (d->tail == BIBOP_TAIL_VALUES && d->trace) return "give a tail of values or trace, not both";
  if (!d->length.bits && (d->length.offset || d->length.shift))
    return "its length field has no bits";
  if (!d->length.bits)
    return d->size_of || (has_header && format->length.bits)
               ? NULL
               : "its tail needs a length field, in the layout or in the format";
  if (!field_fits(d->length) || d->length.offset % WORD_BYTES || d->length.offset >= d->size)
    return "its length field is not within an aligned word of its fixed part; give the word's "
           "offset, and a shift";
  return NULL;
}

static void compile_tail(struct shape *shape, const bibop_layout *d, const struct format *format,
                         size_t offset) {
  bibop_field length = d->length.bits ? d->length : format->length;
  size_t unit = d->tail == BIBOP_TAIL_BYTES ? 1 : WORD_BYTES;
  shape->element_size = (uint32_t)(d->element_size ? d->element_size : unit);
  shape->length_offset = d->length.bits ? (uint32_t)(offset + length.offset) : 0;
  shape->length_shift = length.shift;
  shape->length_mask = low_bits(length.bits);
  if (d->tail == BIBOP_TAIL_VALUES) shape->flags |= SHAPE_VALUE_TAIL;
  if (d->tail == BIBOP_TAIL_WEAK) shape->flags |= SHAPE_WEAK_TAIL;
}

/* Zeroed memory that lasts as long as the format. The list keeps it visible to leak checkers, which
 * do not scan the mapped table of types. */
static void *keep(struct format *format, size_t bytes, bibop_error *error) {
  void **block = checked_calloc(error, sizeof *block + bytes, "a layout");
  if (!block) return NULL;
  *block = format->blocks;
  format->blocks = block;
  return block + 1;
}

/* The pointer map of a layout whose bits do not fit shape.pointers. Bit 0 is the object's start. */
static uint64_t *compile_map(struct format *format, const bibop_layout *d, size_t offset,
                             bibop_error *error) {
  size_t skipped = offset / WORD_BYTES, words = d->size / WORD_BYTES;
  uint64_t *map = keep(format, ((words + skipped) / 64 + 1) * sizeof *map, error);
  const uint64_t *given = d->pointer_map ? d->pointer_map : &d->pointers;
  for (size_t i = 0; map && i < (d->pointer_map ? words : 64); i++)
    map[(i + skipped) / 64] |= (given[i / 64] >> i % 64 & 1) << (i + skipped) % 64;
  return map;
}

static bool compile(struct layout *layout, const bibop_layout *d, struct format *format,
                    bool has_header, bibop_error *error) {
  if (!d || !d->name) return refuse(error, "a layout needs a name");
  if (!check_reserved(error, d->reserved, sizeof d->reserved, "bibop_layout")) return false;
  size_t offset = has_header ? format->header_offset : 0;
  const char *fault = fault_in_fixed_part(d, offset, has_header);
  if (!fault) fault = fault_in_tail(d, format, has_header);
  if (fault) return refuse(error, "layout \"%s\": %s", d->name, fault);

  struct layout made = {.offset = offset,
                        .size_of = d->size_of,
                        .trace = d->trace,
                        .bare_pointers = d->bare_pointers << offset / WORD_BYTES,
                        .alignment = max_size(d->alignment, WORD_BYTES),
                        .on_free = d->on_free};
  struct shape *shape = &made.shape;
  bool mapped = d->pointer_map || (offset && d->pointers >> 63);
  shape->size = (uint32_t)(offset + d->size);
  for (uint64_t rest = mapped ? 0 : d->pointers; rest; rest &= rest - 1)
    shape->pointers |= UINT64_C(1) << (63 - lowest_bit(rest) - offset / WORD_BYTES);
  if (d->tail != BIBOP_TAIL_NONE) compile_tail(shape, d, format, offset);
  if (d->size_of) shape->flags |= SHAPE_SIZED;
  if (mapped) shape->flags |= SHAPE_INDIRECT;
  if (d->trace || d->bare_pointers) shape->flags |= SHAPE_INDIRECT | SHAPE_WHOLE;
  if (made.alignment > WORD_BYTES) shape->flags |= SHAPE_ALIGNED;
  if (d->on_free) shape->flags |= SHAPE_MORTAL;
  bool has_values =
      shape->pointers || shape->flags & (SHAPE_VALUE_TAIL | SHAPE_WEAK_TAIL | SHAPE_INDIRECT);
  shape->metatype = !has_values    ? BIBOP_POINTER_FREE
                    : d->immutable ? BIBOP_IMMUTABLE
                                   : BIBOP_MUTABLE;
  shape->is_record = has_values && !(shape->flags & ~SHAPE_SPECIAL) && !shape->element_size;
  if (!shape->element_size && !d->size_of)
    shape->size = (uint32_t)round_up(shape->size, WORD_BYTES);

  if (mapped && !(made.pointer_map = compile_map(format, d, offset, error))) return false;
  if (!(made.name = keep(format, strlen(d->name) + 1, error))) return false;
  memcpy(made.name, d->name, strlen(d->name));
  *layout = made;
  return true;
}

static const char *fault_in_format(const bibop_format *d) {
  bool any_pointer = d->header_tags;
  for (size_t tag = 0; tag < TAG_COUNT; tag++) {
    if (d->headerless[tag] && d->header_tags >> tag & 1) return "a tag is both headerless and not";
    if (d->displacements[tag] % WORD_BYTES || d->displacements[tag] > MAX_DISPLACEMENT)
      return "a displacement is not a multiple of 8 up to 2048";
    any_pointer |= d->headerless[tag] != NULL;
  }
  if (!any_pointer) return "no tag is a pointer";
  if (!field_fits(d->type) || !field_fits(d->length) || d->type.offset || d->length.offset)
    return "the type and length fields must lie within the header word";
  if (d->type.bits > 16) return "the type field is over 16 bits";
  if (field_mask(d->type) & field_mask(d->length)) return "the type and length fields overlap";
  if (!d->box_min && !d->box_max && !d->address_bits) return NULL;
  if (max_size(d->box_min, SEGMENT_BYTES) >= d->box_max) return "box_min must be below box_max";
  return d->address_bits < 47 || d->address_bits > 64 ? "address_bits must be from 47 to 64" : NULL;
}

bool format_init(struct format *format, const bibop_format *description, bibop_error *error) {
  const bibop_format *d = description ? description : &plain_structs;
  if (!check_reserved(error, d->reserved, sizeof d->reserved, "bibop_format")) return false;
  const char *fault = fault_in_format(d);
  if (fault) return refuse(error, "format: %s", fault);
  /* Nothing lies in the first segment, so NULL and small constants need no look-up. */
  uint64_t pointer_min = max_size(d->box_min, SEGMENT_BYTES);
  *format = (struct format){
      .pointer_min = pointer_min,
      .box_span = (d->box_max ? d->box_max : UINT64_MAX) - pointer_min + 1,
      .address_mask = low_bits(d->address_bits ? d->address_bits : 64),
      .code_mask = low_bits(d->type.bits),
      .code_shift = d->type.shift,
      .header_offset = d->header_before_pointer ? WORD_BYTES : 0,
      .header_tags = d->header_tags,
      .length = d->length,
      .broken = d->broken,
      .free_code = 1,
  };
  if (!(format->headerless = os_map_sparse(code_table_bytes(format))))
    return error_set(error, BIBOP_ERROR_MEMORY, "out of memory for the table of types");
  format->by_code = format->headerless + TAG_COUNT;
  for (uint8_t tag = 0; tag < (uint8_t)TAG_COUNT; tag++) {
    if (d->headerless[tag] || d->header_tags >> tag & 1) format->spans[tag] = format->box_span;
    format->offsets[tag] =
        (uint16_t)(tag + d->displacements[tag] + (d->headerless[tag] ? 0 : format->header_offset));
    format->reach = (uint16_t)max_size(format->reach, format->offsets[tag] + WORD_BYTES);
    if (!d->headerless[tag]) continue;
    if (!compile(&format->headerless[tag], d->headerless[tag], format, false, error)) return false;
    format->by_tag[tag] = &format->headerless[tag];
    const struct shape *shape = &format->headerless[tag].shape;
    if (shape->size == 2 * WORD_BYTES && shape->pointers == PAIR_POINTERS && !shape->element_size &&
        !shape->flags)
      format->pair_tags |= (uint8_t)(1 << tag);
  }
  unsigned builtin_tag = d->header_tags ? lowest_bit(d->header_tags) : 0;
  while (!format->spans[builtin_tag]) builtin_tag++;
  format->builtin_bias = (d->box_min & ~format->address_mask) + format->offsets[builtin_tag];
  return true;
}

void format_destroy(struct format *format) {
  for (void **block = format->blocks, **next; block; block = next) {
    next = *block;
    os_free(block);
  }
  os_unmap(format->headerless, code_table_bytes(format));
}

static bool choose_code(struct format *format, size_t *code, bibop_error *error) {
  if (!format->header_tags) return refuse(error, "the format has no tag for objects with a header");
  if (*code == ANY_CODE) {
    /* Code 0 goes last, so that a header that was never written names no type. */
    while (format->free_code <= format->code_mask && format->by_code[format->free_code].name)
      format->free_code++;
    *code = format->free_code & format->code_mask;
    return !format->by_code[*code].name || refuse(error, "every type code of the format is taken");
  }
  if (*code > format->code_mask)
    return refuse(error, "type code %zu does not fit the format's type field", *code);
  const char *holder = format->by_code[*code].name;
  return !holder || refuse(error, "type code %zu is taken by \"%s\"", *code, holder);
}

bibop_type format_define(struct format *format, size_t code, const bibop_layout *description,
                         bibop_error *error) {
  if (!choose_code(format, &code, error) ||
      !compile(&format->by_code[code], description, format, true, error))
    return (bibop_type){0};

  return (bibop_type){.header = code << format->code_shift,
                      .size = shape_type_size(&format->by_code[code].shape),
                      .offset = format->header_offset};
}
