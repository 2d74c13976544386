/* Built-in objects: those whose layouts the library defines. Each kind has segments to itself, so
 * its metatype gives its layout, whatever the embedder's format is. */
#ifndef BIBOP_BUILTIN_H
#define BIBOP_BUILTIN_H

#include "bibop/format.h"
#include "segtable/system/assert.h"
#include "segtable/table.h"

/* A weak pair or an ephemeron. The embedder's object is the last two or three words. */
struct weak_cell {
  struct weak_cell *link; /* not NULL once the present collection has reached the cell */
  bibop_value header;
  bibop_slot key, value;
};

enum internal_kind { GUARDIAN = 1, REGISTRATION, STRONG_TABLE, WEAK_TABLE, TABLE_PART, PIECES };
enum {
  REGISTERED_OBJECT,
  REGISTERED_REPRESENTATIVE,
  REGISTERED_GUARDIAN,
  REGISTERED_NEXT,
  REGISTERED_SLOTS
};

/* A BIBOP_INTERNAL object: a part of a guardian or a table, or the top of an array of pieces. */
struct internal {
  bibop_value header;
  size_t length;
  uint32_t kind;
  union {
    uint32_t is_busy; /* of a table: see api/builtin/table_buckets.h */
    uint32_t filled;  /* of the buckets that a table is shrinking into: their entries */
  };
  uint64_t datum; /* its meaning depends on `kind`: use the accessors below */
  bibop_slot slots[];
};

/* The entries of an identity table, broken ones too. */
static inline uint64_t *internal_entry_count(struct internal *table) {
  assert_that(table->kind == STRONG_TABLE || table->kind == WEAK_TABLE, "the object is a table");
  return &table->datum;
}

/* What a table mixes into its keys' hashes. */
static inline uint64_t *internal_salt(struct internal *buckets) {
  assert_that(buckets->kind == TABLE_PART && buckets->length > 2,
              "the object is a table's buckets");
  return &buckets->datum;
}

/* Until the buckets that a table is shrinking into take over: how many of its own it has copied. */
static inline uint64_t *internal_copied_buckets(struct internal *successor) {
  return internal_salt(successor);
}

/* In a collection: the registrations that wait for a guardian to be kept. */
static inline bibop_value *internal_waiting(struct internal *guardian) {
  assert_that(guardian->kind == GUARDIAN, "the object is a guardian");
  return &guardian->datum;
}

/* What an entry of a strong table has made of its key's hash. */
static inline uint64_t *internal_key_hash(struct internal *entry) {
  assert_that(entry->kind == TABLE_PART && entry->length == 2, "the object is a table's entry");
  return &entry->datum;
}

/* The size in bytes of an array of pieces. */
static inline uint64_t *internal_array_bytes(struct internal *top) {
  assert_that(top->kind == PIECES, "the object is the top of an array of pieces");
  return &top->datum;
}

struct relocation {
  bibop_value target;
  uint32_t code_offset;
  int32_t item_offset;
  uint32_t mode, unused;
};

/* Its relocations follow its bytes. */
struct code {
  bibop_value header;
  size_t size;         /* of the whole object, a multiple of 16 */
  uintptr_t linked_at; /* where it lay when its relocations were last applied */
  uint32_t byte_count, relocation_count;
  unsigned char bytes[];
};

/* A piece of a stack, with frames in words[0] to words[top], laid out as in a bibop_stack. A sealed
 * piece never changes. */
struct piece {
  bibop_value header;
  size_t size; /* of the whole object */
  bibop_slot rest;
  uint32_t top;
  uint32_t room; /* the size in words of the running piece that its frames were made in */
  bibop_value words[];
};

enum { BUILTIN_METATYPES = 8 };

static inline bool is_weak_cell(segment_entry entry) {
  return entry_metatype(entry) == BIBOP_WEAK_PAIR || entry_metatype(entry) == BIBOP_EPHEMERON;
}

static inline bibop_value builtin_value(const struct format *format, const void *object) {
  return (uintptr_t)object + format->builtin_bias;
}

static inline void *builtin_object(const struct format *format, bibop_value value) {
  return (void *)(value - format->builtin_bias);
}

#endif
