/* A debug object has a header before the program's bytes, which says where it was made, and guard
 * bytes on either side of them. A bit in the segment table says which objects those are, so stale
 * bytes are never taken for a header. */
#ifndef API_LIBGC_DEBUG_GUARDS_H
#define API_LIBGC_DEBUG_GUARDS_H

#include "bibop/classes/interior_pointers.h"

struct debug_header {
  const char *file;
  int line;
  uint32_t checksum; /* of the file, the line and the size */
  size_t bytes;
  unsigned char guard[WORD_BYTES];
};

extern bool guards_are_in_use;

/* What to allocate for so many bytes of the program's. */
static inline size_t guarded_bytes(size_t bytes) {
  return sizeof(struct debug_header) + round_up(min_size(bytes, MAX_BYTES), WORD_BYTES) +
         WORD_BYTES;
}

/* Makes a new object a debug one, and returns the program's part. */
void *guards_add(void *object, size_t bytes, const char *file, int line);

/* NULL unless it is a debug object whose header can be trusted. */
const struct debug_header *guards_header(const struct place *place);

/* Reports a debug object whose guards have been overwritten, and mends them. Returns its header, or
 * NULL if it is no debug object. */
const struct debug_header *guards_check(const struct place *place);

/* For an object that is being freed. */
void guards_forget(const struct place *place);

/* After marking: the first with the world stopped, and the second just before the sweep. */
void guards_check_all(void);
void guards_forget_dead(void);

#endif
