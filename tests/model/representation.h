/* The same kinds of object, in each of the ways that a runtime might represent them. */
#ifndef TESTS_REPRESENTATION_H
#define TESTS_REPRESENTATION_H

#include <bibop_region.h>

enum kind {
  PAIR,
  FLOAT,
  RECORD,
  WIDE,
  VECTOR,
  BYTES,
  /* The rest are variants, each tagged like one of the plain kinds above. */
  BARE_RECORD,
  ALIGNED_RECORD,
  ALIGNED_VECTOR,
  ALIGNED_BYTES,
  MORTAL_RECORD,
  MORTAL_BYTES,
  WEAK_VECTOR,
  KIND_COUNT,
  PLAIN_KINDS = BARE_RECORD
};

extern const struct traits {
  const char *name;
  enum kind like;
  bibop_tail tail;
  size_t words;  /* before the tail */
  uint64_t bare; /* bit i: word i holds a bare pointer */
  size_t alignment;
} traits[KIND_COUNT];

static inline bool is_special(enum kind kind) { return kind > BARE_RECORD; }
static inline bool is_mortal(enum kind kind) {
  return kind == MORTAL_RECORD || kind == MORTAL_BYTES;
}

struct representation {
  const char *name;
  const bibop_format *(*format)(void); /* returns NULL for plain C structs */
  bibop_value tags[PLAIN_KINDS];       /* added to an untagged pointer */
  bibop_value immediate_tag;           /* added to a multiple of 8 */
  bool header_inside;                  /* the untagged pointer points at the header */
  bool headerless;                     /* pairs and floats have no header */
  bool length_word;                    /* a length lies in a word of its own */
  bool callbacks;                      /* one type, with size and trace functions */
};

enum { REPRESENTATION_COUNT = 5 };
extern const struct representation representations[REPRESENTATION_COUNT];

/* Makes the values of a representation with a format point some way beyond their objects' starts.
 */
void displace(struct representation *how, bibop_format *format, uint64_t seed);

static inline bibop_value tag_of(const struct representation *how, enum kind kind) {
  return how->tags[traits[kind].like];
}

static inline bool has_header(const struct representation *how, enum kind kind) {
  return !how->headerless || kind > FLOAT;
}

struct embedding {
  const struct representation *how;
  bibop_type types[KIND_COUNT];
  void (*on_free[KIND_COUNT])(void *data, void *object);
  bool is_parsed; /* the collector reads even the headers of objects that nothing points to */
  bibop_at at;    /* for IN_REGION */
};

bool embedding_define(struct embedding *embedding, bibop_thread *thread);

/* Ways to allocate. A generation is only for IN_GENERATION. */
enum route { USUAL, IN_GROUP, IN_GENERATION, FIXED, IN_REGION };

/* Returns an object whose slots all hold 0 and whose other words are unset, or 0. */
bibop_value embedding_new(const struct embedding *embedding, bibop_thread *thread, enum kind kind,
                          size_t length, enum route route, unsigned generation);

/* An object's words, after any header and length. */
bibop_value *payload_of(const struct representation *how, enum kind kind, bibop_value object);
size_t payload_words(enum kind kind, size_t length);
/* A slot holds a value, strongly or weakly, or else a bare pointer. */
bool word_is_slot(enum kind kind, size_t word);

static inline bool word_is_bare(enum kind kind, size_t word) {
  return word < 64 && traits[kind].bare >> word & 1;
}

size_t object_bytes(const struct representation *how, enum kind kind, size_t length);

#endif
