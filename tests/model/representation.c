/* See representation.h. */
#include "model/representation.h"

#include <bibop_scheme.h>
#include <string.h>

#define NAN_BOX UINT64_C(0xfffc000000000000)
#define NAN_BOX_2 UINT64_C(0xfffd000000000000)

static const bibop_format *plain_format(void) { return NULL; }

static const bibop_format *ocaml_format(void) {
  static const bibop_format format = {.header_tags = 1,
                                      .header_before_pointer = true,
                                      .type = {.bits = 8},
                                      .length = {.shift = 10, .bits = 54}};
  return &format;
}

static const bibop_format *nan_format(void) {
  static const bibop_format format = {.header_tags = 1,
                                      .type = {.shift = 32, .bits = 12},
                                      .box_min = NAN_BOX,
                                      .box_max = NAN_BOX_2 + (UINT64_C(1) << 48) - 1,
                                      .address_bits = 48};
  return &format;
}

static const bibop_format *callback_format(void) {
  static const bibop_format format = {.header_tags = 1};
  return &format;
}

const struct representation representations[REPRESENTATION_COUNT] = {
    {"scheme",
     bibop_scheme_format,
     {1, 2, 3, 4, 7, 5},
     6,
     .header_inside = true,
     .headerless = true},
    {"structs", plain_format, {0}, 0, .header_inside = false},
    {"ocaml", ocaml_format, {0}, 1, .header_inside = false},
    {"nan",
     nan_format,
     {NAN_BOX, NAN_BOX, NAN_BOX, NAN_BOX_2, NAN_BOX, NAN_BOX_2},
     0,
     .header_inside = true,
     .length_word = true},
    {"callbacks", callback_format, {0}, 1, .header_inside = true, .callbacks = true},
};

const struct traits traits[KIND_COUNT] = {
    [PAIR] = {"pair", PAIR, .words = 2},
    [FLOAT] = {"float", FLOAT, .words = 1},
    [RECORD] = {"record", RECORD, .words = 5},
    [WIDE] = {"wide", WIDE, .words = 70},
    [VECTOR] = {"vector", VECTOR, .tail = BIBOP_TAIL_VALUES},
    [BYTES] = {"bytes", BYTES, .tail = BIBOP_TAIL_BYTES},
    [BARE_RECORD] = {"bare record", RECORD, .words = 5, .bare = 1 << 1 | 1 << 4},
    [ALIGNED_RECORD] = {"aligned record", RECORD, .words = 5, .alignment = 64},
    [ALIGNED_VECTOR] = {"aligned vector", VECTOR, BIBOP_TAIL_VALUES, .alignment = 64},
    [ALIGNED_BYTES] = {"aligned bytes", BYTES, BIBOP_TAIL_BYTES, .alignment = 16},
    [MORTAL_RECORD] = {"mortal record", RECORD, .words = 5, .alignment = 16},
    [MORTAL_BYTES] = {"mortal bytes", BYTES, BIBOP_TAIL_BYTES, .words = 2},
    [WEAK_VECTOR] = {"weak vector", VECTOR, BIBOP_TAIL_WEAK, .words = 1},
};

void displace(struct representation *how, bibop_format *format, uint64_t seed) {
  static const uint16_t distances[] = {8, 2048, 16, 200, 24};
  for (size_t tag = 0; tag < 8; tag++)
    if (format->headerless[tag] || format->header_tags >> tag & 1)
      format->displacements[tag] = distances[(seed + tag) % (sizeof distances / sizeof *distances)];
  for (enum kind kind = 0; kind < PLAIN_KINDS; kind++)
    how->tags[kind] += format->displacements[how->tags[kind] % 8];
}

size_t payload_words(enum kind kind, size_t length) {
  bibop_tail tail = traits[kind].tail;
  return traits[kind].words + (tail == BIBOP_TAIL_BYTES ? (length + 7) / 8 : tail ? length : 0);
}

bool word_is_slot(enum kind kind, size_t word) {
  enum kind like = traits[kind].like;
  return like == PAIR || like == VECTOR || ((like == RECORD || like == WIDE) && word % 3 == 0) ||
         word_is_bare(kind, word);
}

/* Words from the untagged pointer to the payload. */
static size_t prefix_words(const struct representation *how, enum kind kind) {
  return (size_t)(how->header_inside && has_header(how, kind)) +
         (how->length_word && traits[kind].tail);
}

bibop_value *payload_of(const struct representation *how, enum kind kind, bibop_value object) {
  return (bibop_value *)(object - tag_of(how, kind)) + prefix_words(how, kind);
}

size_t object_bytes(const struct representation *how, enum kind kind, size_t length) {
  return 8 * (!how->header_inside + prefix_words(how, kind) + payload_words(kind, length));
}

/* With callbacks the first word holds a kind and a length, which bibop is not told about. */
static size_t callback_size(const void *object) {
  bibop_value first = *(const bibop_value *)object;
  return 8 * (1 + payload_words(first % 256, first / 256));
}

static void callback_trace(void *object, bibop_visit *visit, void *visitor) {
  bibop_value *words = object;
  for (size_t i = 0; i < payload_words(words[0] % 256, words[0] / 256); i++)
    if (word_is_slot(words[0] % 256, i)) visit(&words[1 + i], visitor);
}

static bibop_type define_kind(const struct embedding *embedding, bibop_thread *thread,
                              enum kind kind) {
  const struct representation *how = embedding->how;
  size_t prefix = prefix_words(how, kind), words = payload_words(kind, 0);
  uint64_t map[2] = {0};
  for (size_t i = 0; i < words; i++)
    map[(prefix + i) / 64] |= (uint64_t)(word_is_slot(kind, i) && !word_is_bare(kind, i))
                              << (prefix + i) % 64;
  bibop_layout layout = {.name = traits[kind].name,
                         .size = 8 * (prefix + words),
                         .immutable = kind == RECORD,
                         .tail = traits[kind].tail,
                         .bare_pointers = traits[kind].bare << prefix,
                         .alignment = traits[kind].alignment,
                         .on_free = embedding->on_free[kind]};
  if (kind == WIDE)
    layout.pointer_map = map;
  else
    layout.pointers = map[0];
  if (layout.tail && how->length_word)
    layout.length = (bibop_field){.offset = 8, .shift = 3, .bits = 40};
  return how->format == ocaml_format ? bibop_define_as(thread, 256 - KIND_COUNT + kind, &layout)
                                     : bibop_define(thread, &layout);
}

bool embedding_define(struct embedding *embedding, bibop_thread *thread) {
  static const bibop_layout any = {
      .name = "any", .size = 8, .size_of = callback_size, .trace = callback_trace};
  const struct representation *how = embedding->how;
  if (how->callbacks) return bibop_define(thread, &any).size;
  for (enum kind kind = 0; kind < KIND_COUNT; kind++)
    if (has_header(how, kind) &&
        !(embedding->types[kind] = define_kind(embedding, thread, kind)).size)
      return false;
  return true;
}

/* Initialises as a compiler would, writing the header itself. */
static void *write_header(const struct embedding *embedding, bibop_value *start, enum kind kind,
                          size_t length) {
  const struct representation *how = embedding->how;
  memset(start, 0, object_bytes(how, kind, length));
  start[0] = how->callbacks ? kind + length * 256 : embedding->types[kind].header;
  if (traits[kind].tail && how->length_word)
    start[1] = length << 3;
  else if (!how->callbacks)
    start[0] |= length << (how->format == ocaml_format ? 10 : 16);
  return start + !how->header_inside;
}

static bibop_value *allocate_raw(const struct embedding *embedding, bibop_thread *thread,
                                 size_t bytes, enum route route, unsigned generation) {
  if (route == IN_GENERATION) return bibop_alloc_in(thread, generation, bytes);
  if (route == IN_REGION) return bibop_region_alloc(thread, embedding->at, bytes);
  if (route == FIXED) return bibop_alloc_fixed(thread, bytes);
  if (route == USUAL) return bibop_alloc(thread, bytes);
  /* The object is the second of a group, whose first is not even initialised if it need not be. */
  if (!bibop_make_room(thread, 24 + bytes)) return NULL;
  bibop_value *first = bibop_take(thread, 24);
  if (embedding->is_parsed)
    write_header(embedding, first, BYTES, 24 - object_bytes(embedding->how, BYTES, 0));
  return bibop_take(thread, bytes);
}

static void *new_by_hand(const struct embedding *embedding, bibop_thread *thread, enum kind kind,
                         size_t length, enum route route, unsigned generation) {
  size_t bytes = object_bytes(embedding->how, kind, length);
  bibop_value *start = allocate_raw(embedding, thread, bytes, route, generation);
  return start ? write_header(embedding, start, kind, length) : NULL;
}

bibop_value embedding_new(const struct embedding *embedding, bibop_thread *thread, enum kind kind,
                          size_t length, enum route route, unsigned generation) {
  bibop_type type = embedding->types[kind];
  void *object = NULL;
  if (!type.size || route == IN_GROUP)
    object = new_by_hand(embedding, thread, kind, length, route, generation);
  else if (route == IN_REGION)
    object = traits[kind].tail ? bibop_region_new_array(thread, embedding->at, type, length)
                               : bibop_region_new(thread, embedding->at, type);
  else if (route == FIXED)
    object = bibop_new_fixed(thread, type, length);
  else if (route == IN_GENERATION)
    object = bibop_new_in(thread, generation, type, length);
  else
    object = traits[kind].tail ? bibop_new_array(thread, type, length) : bibop_new(thread, type);
  return object ? (bibop_value)object + tag_of(embedding->how, kind) : 0;
}
