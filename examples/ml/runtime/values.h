/* The two representations.
 *
 *                  tag-free                          tagged
 *   int, char      64 bits                           63 bits, and a 0
 *   word           63 bits, and a 0                  the same
 *   real, wide word  64 bits                         a pointer
 *   pointer        the address of word 0             that address plus 1
 *   tuple, ref     its parts                         a header, and its parts
 *   constructor    its argument's parts, after its   a header with its index, and those parts
 *                  index if there is a choice
 *   array, string  its length, and its elements      a header with its length, and its elements
 *   vector         as an array                       as a tuple
 *   closure        its code, and what it captures    a header, and the same
 *
 * A constructor with no argument is a small int. An exception is a closure whose code is never run:
 * it captures the number that its declaration made, and its argument. */
#ifndef ML_RUNTIME_VALUES_H
#define ML_RUNTIME_VALUES_H

#include "source.h"

#include <bibop_region.h>
#include <bibop_tag_free.h>

typedef bibop_value word;

extern bibop_thread *thread;
extern unsigned tagged; /* 0 or 1 */

/* A header has a variant's index in its low 16 bits, then one of these, and then a length. */
enum object_kind { FIELDS, MUTABLE_FIELDS, BYTES };
enum { SHAPE_SHIFT = 16, LENGTH_SHIFT = 18, LEAST_ADDRESS = 4096 };

struct description {
  bibop_description public;
  bool has_variables, has_identity;
};

/* A closure's word 0 points at `entry`. */
struct code {
  const bibop_description *closure;
  const uint32_t *entry;
  const char *name;
};

/* What the VM itself raises. The Basis declares them first, in this order. */
enum failure { NO_FAILURE, BIND, MATCH, DIV, OVERFLOW, DOMAIN, SIZE, SUBSCRIPT, FAIL };

static inline word from_int(int64_t number) { return (word)number << tagged; }
static inline int64_t to_int(word value) { return (int64_t)value >> tagged; }
static inline word *words_of(word object) { return (word *)(object - tagged); }
static inline word *fields_of(word object) { return words_of(object) + tagged; }
static inline char *bytes_of(word string) { return (char *)(words_of(string) + 1); }
static inline size_t size_of(word sequence) { return *words_of(sequence) >> tagged * LENGTH_SHIFT; }

static inline word header_of(enum object_kind shape, size_t length) {
  return length << LENGTH_SHIFT | (word)shape << SHAPE_SHIFT;
}

static inline const struct code *code_of(word closure) {
  return (const struct code *)(*fields_of(closure) - offsetof(struct code, entry));
}

void values_start(void);
_Noreturn void fail_in_heap(void);

/* Outside the heap. A constant record holds no pointer into it. */
word constant_string(const char *bytes, size_t size);
word constant_record(size_t count, const word *fields);

/* A root. The description is NULL for tagged values. */
word *new_global(const struct description *description);

/* Tag-free equality follows the type, and tagged equality the headers. */
bool are_equal(word a, word b, const bibop_description *type, const bibop_environment *environment);

#endif
