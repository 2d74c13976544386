/* Numbers: fixnums, flonums, and RATIONAL objects for every other exact number. */
#ifndef SCHEME_NUMBERS_H
#define SCHEME_NUMBERS_H

#include "objects.h"

#include <gmp.h>

static inline bool is_exact(value v) { return is_fixnum(v) || type_of(v) == RATIONAL; }

/* GMP reads a number where it lies in the heap, through a view that must not be written. */
struct view {
  mpq_t q;
  mp_limb_t limb;
};
mpq_srcptr view_of(value exact, struct view *view);
value exact_from(mpq_srcptr x);
double to_double(value number);

enum order { BELOW = 1, SAME = 2, ABOVE = 4 };

value calculate_slowly(char operation, value a, value b);
enum order compare_slowly(value a, value b); /* 0 for a NaN */

static inline value calculate(char operation, value a, value b) {
  intptr_t x = (intptr_t)a, y = (intptr_t)b, result = 0;
  if (is_fixnum(a | b) && operation != '/' &&
      !(operation == '+'   ? __builtin_add_overflow(x, y, &result)
        : operation == '-' ? __builtin_sub_overflow(x, y, &result)
                           : __builtin_mul_overflow(x >> 3, y, &result)))
    return (value)result;
  return calculate_slowly(operation, a, b);
}

static inline bool holds(const char *name, unsigned orders, value a, value b) {
  if (is_fixnum(a | b)) return orders & ((intptr_t)a < (intptr_t)b ? BELOW : a == b ? SAME : ABOVE);
  who = name;
  return orders & compare_slowly(a, b);
}

bool values_eqv(value a, value b);
bool atoms_equal(value a, value b); /* equal?, for all but pairs and vectors */

/* FALSE if the text is no number. */
value parse_number(const char *text, int radix);
bool looks_complex(const char *text);

#endif
