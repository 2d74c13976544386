/* Arithmetic. GMP works out exact results in malloc memory, and they are then copied to the heap.
 */
#include "numbers.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* GMP aborts on a number that is too large, so these are refused well before. */
#define MAX_BITS ((size_t)1 << 32)

struct rational {
  int32_t numerator_size, denominator_size; /* in limbs; the first has the sign */
  mp_limb_t limbs[];
};

static mpq_t q;
#define Z mpq_numref(q)

__attribute__((constructor)) static void start(void) { mpq_init(q); }

mpq_srcptr view_of(value exact, struct view *view) {
  static const mp_limb_t one = 1;
  if (is_fixnum(exact)) {
    intptr_t n = bibop_fixnum_of(exact);
    view->limb = (mp_limb_t)(n < 0 ? -n : n);
    mpz_roinit_n(mpq_numref(view->q), &view->limb, n < 0 ? -1 : 1);
    mpz_roinit_n(mpq_denref(view->q), &one, 1);
    return view->q;
  }
  if (type_of(exact) != RATIONAL) wrong_type(exact, "a number");
  const struct rational *r = (const struct rational *)bytes(exact);
  mpz_roinit_n(mpq_numref(view->q), r->limbs + r->denominator_size, r->numerator_size);
  mpz_roinit_n(mpq_denref(view->q), r->limbs, r->denominator_size);
  return view->q;
}

static bool is_whole(mpq_srcptr x) { return mpz_cmp_ui(mpq_denref(x), 1) == 0; }

value exact_from(mpq_srcptr x) {
  mpz_srcptr top = mpq_numref(x), bottom = mpq_denref(x);
  if (is_whole(x) && mpz_fits_slong_p(top) &&
      bibop_fixnum_of(fixnum(mpz_get_si(top))) == mpz_get_si(top))
    return fixnum(mpz_get_si(top));
  size_t above = mpz_size(top), below = mpz_size(bottom);
  if (above + below > MAX_BITS / 64) fail(NIL, "%s: the result is too large", who);
  value result = make(RATIONAL, sizeof(struct rational) + (above + below) * sizeof(mp_limb_t));
  struct rational *r = (struct rational *)bytes(result);
  *r = (struct rational){mpz_sgn(top) * (int32_t)above, (int32_t)below};
  memcpy(r->limbs, mpz_limbs_read(bottom), below * sizeof(mp_limb_t));
  memcpy(r->limbs + below, mpz_limbs_read(top), above * sizeof(mp_limb_t));
  return result;
}

/* The integer in Z. */
static value integer_result(void) {
  mpz_set_ui(mpq_denref(q), 1);
  return exact_from(q);
}

double to_double(value number) {
  if (is_flonum(number)) return bibop_flonum_of(number);
  if (is_fixnum(number)) return (double)bibop_fixnum_of(number);
  /* GMP truncates. A quotient of 63 or 64 bits, made odd if it is inexact, rounds correctly. */
  struct view view;
  mpq_srcptr x = view_of(number, &view);
  long shift =
      63 - ((long)mpz_sizeinbase(mpq_numref(x), 2) - (long)mpz_sizeinbase(mpq_denref(x), 2));
  mpz_mul_2exp(Z, mpq_numref(x), (mp_bitcnt_t)(shift > 0 ? shift : 0));
  mpz_mul_2exp(mpq_denref(q), mpq_denref(x), (mp_bitcnt_t)(shift > 0 ? 0 : -shift));
  mpz_tdiv_qr(Z, mpq_denref(q), Z, mpq_denref(q));
  return mpq_sgn(x) * scalbln((double)(mpz_get_ui(Z) | (mpz_sgn(mpq_denref(q)) != 0)), -shift);
}

static value to_exact(value number) {
  if (is_exact(number)) return number;
  if (!isfinite(to_double(number))) wrong_type(number, "finite");
  mpq_set_d(q, to_double(number));
  return exact_from(q);
}

value calculate_slowly(char operation, value a, value b) {
  who = operation == '+' ? "+" : operation == '-' ? "-" : operation == '*' ? "*" : "/";
  if (operation == '/' && b == fixnum(0)) fail(NIL, "/: division by zero");
  if (is_flonum(a) || is_flonum(b)) {
    double x = to_double(a), y = to_double(b);
    return flonum(operation == '+'   ? x + y
                  : operation == '-' ? x - y
                  : operation == '*' ? x * y
                                     : x / y);
  }
  struct view u, v;
  mpq_srcptr x = view_of(a, &u), y = view_of(b, &v);
  if (operation != '/' && is_whole(x) && is_whole(y)) {
    (operation == '+'   ? mpz_add
     : operation == '-' ? mpz_sub
                        : mpz_mul)(Z, mpq_numref(x), mpq_numref(y));
    return integer_result();
  }
  (operation == '+'   ? mpq_add
   : operation == '-' ? mpq_sub
   : operation == '*' ? mpq_mul
                      : mpq_div)(q, x, y);
  return exact_from(q);
}

static bool fits_double(value v) {
  return is_flonum(v) || (is_fixnum(v) && fabs(to_double(v)) < 0x1p53);
}

enum order compare_slowly(value a, value b) {
  bool a_finite = !is_flonum(a) || isfinite(to_double(a)),
       b_finite = !is_flonum(b) || isfinite(to_double(b));
  if ((fits_double(a) && fits_double(b)) || !a_finite || !b_finite) {
    double x = to_double(a), y = to_double(b);
    if (a_finite != b_finite) *(a_finite ? &x : &y) = 0;
    return x < y ? BELOW : x == y ? SAME : x > y ? ABOVE : 0;
  }
  struct view u, v;
  int sign = mpq_cmp(view_of(to_exact(a), &u), view_of(to_exact(b), &v));
  return sign < 0 ? BELOW : sign ? ABOVE : SAME;
}

static bool same_bytes(value a, value b, size_t unit) {
  return length_of(a) == length_of(b) && memcmp(bytes(a), bytes(b), unit * length_of(a)) == 0;
}

bool values_eqv(value a, value b) {
  if (is_flonum(a) && is_flonum(b))
    return memcmp((void *)(a - BIBOP_TAG_FLONUM), (void *)(b - BIBOP_TAG_FLONUM), 8) == 0;
  return a == b || (type_of(a) == RATIONAL && type_of(b) == RATIONAL && same_bytes(a, b, 1));
}

bool atoms_equal(value a, value b) {
  if (type_of(a) == type_of(b) && (type_of(a) == STRING || type_of(a) == BYTEVECTOR))
    return same_bytes(a, b, type_of(a) == STRING ? 4 : 1);
  return values_eqv(a, b);
}

static value fold(char operation, value first, const value *a, size_t n) {
  for (size_t i = 0; i < n; i++) first = calculate(operation, first, a[i]);
  return first;
}

static value ordered(unsigned orders, const value *a, size_t n) {
  bool all = holds(who, BELOW | SAME | ABOVE, a[0], a[0]) || n == 1;
  for (size_t i = 1; i < n; i++) all &= holds(who, orders, a[i - 1], a[i]);
  return boolean(all);
}

PRIMITIVE("+", 0, MANY) {
  return n > 1 ? fold('+', a[0], a + 1, n - 1) : fold('*', fixnum(n != 0), a, n);
}
PRIMITIVE("*", 0, MANY) { return fold('*', fixnum(1), a, n); }
PRIMITIVE("-", 1, MANY) {
  return n > 1 ? fold('-', a[0], a + 1, n - 1) : calculate('*', fixnum(-1), a[0]);
}
PRIMITIVE("/", 1, MANY) {
  return n > 1 ? fold('/', a[0], a + 1, n - 1) : calculate('/', fixnum(1), a[0]);
}
PRIMITIVE("=", 1, MANY) { return ordered(SAME, a, n); }
PRIMITIVE("<", 1, MANY) { return ordered(BELOW, a, n); }
PRIMITIVE(">", 1, MANY) { return ordered(ABOVE, a, n); }
PRIMITIVE("<=", 1, MANY) { return ordered(BELOW | SAME, a, n); }
PRIMITIVE(">=", 1, MANY) { return ordered(ABOVE | SAME, a, n); }

static bool is_integer(value v) {
  struct view view;
  if (is_flonum(v)) return isfinite(to_double(v)) && to_double(v) == trunc(to_double(v));
  return is_fixnum(v) || (is_exact(v) && is_whole(view_of(v, &view)));
}

PRIMITIVE("number?", 1, 1) { return boolean(is_flonum(a[0]) || is_exact(a[0])); }
PRIMITIVE("integer?", 1, 1) { return boolean(is_integer(a[0])); }
PRIMITIVE("exact?", 1, 1) {
  if (!is_flonum(a[0]) && !is_exact(a[0])) wrong_type(a[0], "a number");
  return boolean(is_exact(a[0]));
}
PRIMITIVE("exact", 1, 1) { return to_exact(a[0]); }
PRIMITIVE("inexact", 1, 1) { return is_flonum(a[0]) ? a[0] : flonum(to_double(a[0])); }

static mpz_srcptr integer_view(value v, struct view *view) {
  if (!is_integer(v)) wrong_type(v, "an integer");
  return mpq_numref(view_of(to_exact(v), view));
}

static value like(value result, value a, value b) {
  return is_flonum(a) || is_flonum(b) ? flonum(to_double(result)) : result;
}

static value on_integers(void (*operation)(mpz_ptr, mpz_srcptr, mpz_srcptr), const value *a) {
  struct view u, v;
  mpz_srcptr x = integer_view(a[0], &u), y = integer_view(a[1], &v);
  if (operation != mpz_gcd && !mpz_sgn(y)) fail(NIL, "%s: division by zero", who);
  operation(Z, x, y);
  return like(integer_result(), a[0], a[1]);
}

/* The usual case, which C's operators get right. */
static bool both_natural(const value *a) {
  return is_fixnum(a[0] | a[1]) && (intptr_t)a[0] >= 0 && (intptr_t)a[1] > 0;
}

PRIMITIVE("quotient", 2, 2) {
  return both_natural(a) ? a[0] / a[1] * 8 : on_integers(mpz_tdiv_q, a);
}
PRIMITIVE("remainder", 2, 2) { return both_natural(a) ? a[0] % a[1] : on_integers(mpz_tdiv_r, a); }
PRIMITIVE("floor-quotient", 2, 2) { return on_integers(mpz_fdiv_q, a); }
PRIMITIVE("modulo", 2, 2) { return both_natural(a) ? a[0] % a[1] : on_integers(mpz_fdiv_r, a); }
PRIMITIVE("%gcd", 2, 2) { return on_integers(mpz_gcd, a); }

static value part_of(value number, bool top) {
  struct view view;
  mpq_srcptr x = view_of(to_exact(number), &view);
  mpz_set(Z, top ? mpq_numref(x) : mpq_denref(x));
  return like(integer_result(), number, number);
}

PRIMITIVE("numerator", 1, 1) { return part_of(a[0], true); }
PRIMITIVE("denominator", 1, 1) { return part_of(a[0], false); }

PRIMITIVE("%integer-sqrt", 1, 1) {
  struct view view;
  mpz_srcptr x = integer_view(a[0], &view);
  if (is_flonum(a[0]) || mpz_sgn(x) < 0) wrong_type(a[0], "an exact natural number");
  mpz_sqrt(Z, x);
  return integer_result();
}

/* A result that is not a number, from arguments that are, would have been complex. */
static value real_result(double result, const value *a, size_t n) {
  bool from_numbers = true;
  for (size_t i = 0; i < n; i++) from_numbers &= !isnan(to_double(a[i]));
  if (isnan(result) && from_numbers)
    fail(list_from(n, a), "%s: complex numbers are not supported:", who + (*who == '%'));
  return flonum(result);
}

PRIMITIVE("expt", 2, 2) {
  if (a[1] == fixnum(0)) return like(fixnum(1), a[0], a[0]);
  if (!is_exact(a[0]) || !is_exact(a[1]) || !is_integer(a[1]))
    return real_result(pow(to_double(a[0]), to_double(a[1])), a, n);
  struct view u, v;
  mpq_srcptr x = view_of(a[0], &u);
  mpz_srcptr power = integer_view(a[1], &v);
  size_t bits = mpz_sizeinbase(mpq_numref(x), 2) + mpz_sizeinbase(mpq_denref(x), 2) - 2;
  if (bits && mpz_cmpabs_ui(power, MAX_BITS / 2 / bits) > 0)
    fail(NIL, "expt: the result is too large");
  unsigned long exponent = bits ? mpz_get_ui(power) : 2 - (mpz_get_ui(power) & 1);
  mpz_pow_ui(Z, mpq_numref(x), exponent);
  mpz_pow_ui(mpq_denref(q), mpq_denref(x), exponent);
  return mpz_sgn(power) < 0 ? calculate('/', fixnum(1), exact_from(q)) : exact_from(q);
}

PRIMITIVE("%log", 1, 1) {
  struct view view;
  long exponent = 0;
  if (type_of(a[0]) != RATIONAL || !is_integer(a[0]) || to_double(a[0]) <= DBL_MAX)
    return real_result(log(to_double(a[0])), a, n);
  double fraction = mpz_get_d_2exp(&exponent, integer_view(a[0], &view));
  return flonum(log(fraction) + (double)exponent * M_LN2);
}

PRIMITIVE("%sqrt", 1, 1) { return real_result(sqrt(to_double(a[0])), a, n); }
PRIMITIVE("asin", 1, 1) { return real_result(asin(to_double(a[0])), a, n); }
PRIMITIVE("acos", 1, 1) { return real_result(acos(to_double(a[0])), a, n); }
PRIMITIVE("atan", 1, 2) { return flonum(atan2(to_double(a[0]), n == 2 ? to_double(a[1]) : 1)); }
PRIMITIVE("exp", 1, 1) { return flonum(exp(to_double(a[0]))); }
PRIMITIVE("sin", 1, 1) { return flonum(sin(to_double(a[0]))); }
PRIMITIVE("cos", 1, 1) { return flonum(cos(to_double(a[0]))); }
PRIMITIVE("tan", 1, 1) { return flonum(tan(to_double(a[0]))); }
PRIMITIVE("%floor", 1, 1) { return flonum(floor(to_double(a[0]))); }
PRIMITIVE("%round", 1, 1) { return flonum(nearbyint(to_double(a[0]))); }
