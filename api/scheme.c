/* The representation that bibop_scheme.h describes. */
#include "bibop_scheme.h"

const bibop_format *bibop_scheme_format(void) {
  static const bibop_layout pair = {.name = "pair", .size = sizeof(bibop_pair), .pointers = 3};
  static const bibop_layout flonum = {.name = "flonum", .size = sizeof(double)};
  static const bibop_format format = {
      .header_tags = 1 << 3 | 1 << 4 | 1 << 5 | 1 << BIBOP_TAG_OBJECT,
      .headerless = {[BIBOP_TAG_PAIR] = &pair, [BIBOP_TAG_FLONUM] = &flonum},
      .broken = BIBOP_BROKEN,
      .type = {.bits = BIBOP_LENGTH_SHIFT},
      .length = {.shift = BIBOP_LENGTH_SHIFT, .bits = 64 - BIBOP_LENGTH_SHIFT},
  };
  return &format;
}

bibop_value bibop_cons_slow(bibop_thread *thread, bibop_value car, bibop_value cdr) {
  BIBOP_ROOTS(thread, car, cdr);
  bibop_pair *pair = bibop_alloc(thread, sizeof *pair);
  if (!pair) return 0;
  *pair = (bibop_pair){car, cdr};
  return (bibop_value)pair | BIBOP_TAG_PAIR;
}
