/* A ready-made representation, after section 3 of "Don't Stop the BIBOP".
 *
 *   tag 0           fixnum, of 61 bits
 *   tag 1           pair: two values and no header
 *   tag 2           flonum: a double and no header
 *   tag 3           code, stack piece, guardian or table; also usable as those below
 *   tags 4, 5, 7    object whose first word is a header: type code in bits 0-15, length above
 *   tag 6           any other immediate
 */
#ifndef BIBOP_SCHEME_H
#define BIBOP_SCHEME_H

#include "bibop.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
  BIBOP_TAG_FIXNUM = 0,
  BIBOP_TAG_PAIR = 1,
  BIBOP_TAG_FLONUM = 2,
  BIBOP_TAG_IMMEDIATE = 6,
  BIBOP_TAG_OBJECT = 7,
  BIBOP_LENGTH_SHIFT = 16,
  BIBOP_BROKEN = 0xfe /* what a weak pointer to a dead object becomes */
};

typedef struct bibop_pair {
  bibop_value car, cdr;
} bibop_pair;

/* For bibop_options.format.
 * Any thread. Never collects. Cannot fail. */
BIBOP_API const bibop_format *bibop_scheme_format(void);

/* Add and remove tags.
 * Any thread. Never collects. Cannot fail. */
BIBOP_INLINE bibop_value bibop_fixnum(intptr_t number);
BIBOP_INLINE intptr_t bibop_fixnum_of(bibop_value fixnum);
BIBOP_INLINE bibop_pair *bibop_pair_of(bibop_value pair);
BIBOP_INLINE double bibop_flonum_of(bibop_value flonum);

/* Make a pair or a flonum. bibop_cons keeps its own arguments alive.
 * Own thread. May collect. Fails if there is no memory. */
BIBOP_INLINE bibop_value bibop_cons(bibop_thread *thread, bibop_value car, bibop_value cdr);
BIBOP_INLINE bibop_value bibop_flonum(bibop_thread *thread, double number);
BIBOP_API bibop_value bibop_cons_slow(bibop_thread *thread, bibop_value car, bibop_value cdr);

BIBOP_INLINE bibop_value bibop_fixnum(intptr_t number) { return (bibop_value)number << 3; }

BIBOP_INLINE intptr_t bibop_fixnum_of(bibop_value fixnum) { return (intptr_t)fixnum >> 3; }

BIBOP_INLINE bibop_pair *bibop_pair_of(bibop_value pair) {
  return (bibop_pair *)(pair - BIBOP_TAG_PAIR);
}

BIBOP_INLINE double bibop_flonum_of(bibop_value flonum) {
  return *(double *)(flonum - BIBOP_TAG_FLONUM);
}

BIBOP_INLINE bibop_value bibop_cons(bibop_thread *thread, bibop_value car, bibop_value cdr) {
  if (!bibop_has_room(thread, sizeof(bibop_pair))) return bibop_cons_slow(thread, car, cdr);
  bibop_pair *pair = (bibop_pair *)bibop_bump_(thread, sizeof(bibop_pair));
  pair->car = car;
  pair->cdr = cdr;
  return (bibop_value)pair | BIBOP_TAG_PAIR;
}

BIBOP_INLINE bibop_value bibop_flonum(bibop_thread *thread, double number) {
  double *box = (double *)bibop_alloc(thread, sizeof(double));
  if (!box) return 0;
  *box = number;
  return (bibop_value)box | BIBOP_TAG_FLONUM;
}

#ifdef __cplusplus
}
#endif
#endif
