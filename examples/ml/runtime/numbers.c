/* The primitives on numbers that are no instructions. */
#include "runtime/primitives.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* A real or a wide word. */
static word to_bits(word value) { return tagged ? words_of(value)[1] : value; }
static word from_bits(word bits) { return tagged ? string_from(&bits, sizeof bits) : bits; }

static double to_real(word value) {
  double real = 0;
  memcpy(&real, &(word){to_bits(value)}, sizeof real);
  return real;
}

static word from_real(double real) {
  word bits = 0;
  memcpy(&bits, &real, sizeof bits);
  return from_bits(bits);
}

static word whole(double real) {
  double limit = tagged ? 0x1p62 : 0x1p63;
  if (isnan(real)) return raise_failure(DOMAIN);
  return real >= -limit && real < limit ? from_int((int64_t)real) : raise_failure(OVERFLOW);
}

static word negate(const word *a) {
  return a[0] == (word)INT64_MIN ? raise_failure(OVERFLOW) : -a[0];
}
static word absolute(const word *a) { return (int64_t)a[0] < 0 ? negate(a) : a[0]; }
static word largest_int(const word *a) { return (void)a, from_int(INT64_MAX >> tagged); }
static word real_of_int(const word *a) { return from_real((double)to_int(a[0])); }

static word wide_of_word(const word *a) { return from_bits(a[0] >> 1); }
static word word_of_wide(const word *a) { return to_bits(a[0]) << 1; }

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define SAME_IN_C(X, name) X(name, from_real(name(x)))
// clang-format off
#define ON_REALS(X)                                                                                \
  X(Floor, whole(floor(x))) X(Ceil, whole(ceil(x))) X(Round, whole(nearbyint(x)))                  \
  X(Trunc, whole(trunc(x))) X(negate, from_real(-x)) X(isNegative, from_int(signbit(x) != 0))      \
  X(exponent, from_int(exponent_of(x))) X(scale, from_real(scalbln(x, to_int(a[1]))))              \
  X(pow, from_real(pow(x, to_real(a[1])))) X(atan2, from_real(atan2(x, to_real(a[1]))))            \
  X(fmod, from_real(fmod(x, to_real(a[1])))) X(nextafter, from_real(nextafter(x, to_real(a[1]))))  \
  SAME_IN_C(X, fabs) SAME_IN_C(X, floor) SAME_IN_C(X, ceil) SAME_IN_C(X, nearbyint)                \
  SAME_IN_C(X, trunc) SAME_IN_C(X, sqrt) SAME_IN_C(X, sin) SAME_IN_C(X, cos) SAME_IN_C(X, tan)     \
  SAME_IN_C(X, asin) SAME_IN_C(X, acos) SAME_IN_C(X, atan) SAME_IN_C(X, exp) SAME_IN_C(X, log)     \
  SAME_IN_C(X, log10) SAME_IN_C(X, sinh) SAME_IN_C(X, cosh) SAME_IN_C(X, tanh)

#define ON_WIDE_WORDS(X)                                                                           \
  X(add, from_bits(x + y)) X(subtract, from_bits(x - y)) X(multiply, from_bits(x * y))             \
  X(div, y ? from_bits(x / y) : raise_failure(DIV))                                                \
  X(mod, y ? from_bits(x % y) : raise_failure(DIV)) X(less, from_int(x < y))                       \
  X(and, from_bits(x & y)) X(or, from_bits(x | y)) X(xor, from_bits(x ^ y))                        \
  X(left, from_bits(y < 64 ? x << y : 0)) X(right, from_bits(y < 64 ? x >> y : 0))                 \
  X(signedRight, from_bits((word)((int64_t)x >> (y < 64 ? y : 63))))
// clang-format on
/* NOLINTEND(bugprone-macro-parentheses) */

static int exponent_of(double real) {
  int exponent = 0;
  (void)frexp(real, &exponent);
  return exponent;
}

#define AS_WIDE_FUNCTION(suffix, result)                                                           \
  static word wide_##suffix(const word *a) {                                                       \
    word x = to_bits(a[0]), y = to_bits(a[1]);                                                     \
    return result;                                                                                 \
  }
ON_WIDE_WORDS(AS_WIDE_FUNCTION)

#define AS_FUNCTION(suffix, result)                                                                \
  static word real_##suffix(const word *a) {                                                       \
    double x = to_real(a[0]);                                                                      \
    return result;                                                                                 \
  }
ON_REALS(AS_FUNCTION)

/* ML writes ~ for a minus, and E5 for e+05. */
static word numeral_from(char *text) {
  char *exponent = strchr(text, 'e');
  if (exponent) (void)sprintf(exponent, "E%ld", strtol(exponent + 1, NULL, 10));
  for (char *sign; (sign = strchr(text, '-'));) *sign = '~';
  return string_from(text, strlen(text));
}

static word int_to_string(const word *a) {
  char text[32];
  (void)snprintf(text, sizeof text, "%lld", (long long)to_int(a[0]));
  return numeral_from(text);
}

/* Its arguments are printf's letter, a number of digits, and the real. */
static word format_real(const word *a) {
  char text[640], style = (char)to_int(a[0]);
  double real = to_real(a[2]);
  if (to_int(a[1]) < (style == 'g') || to_int(a[1]) > 300) return raise_failure(SIZE);
  int digits = (int)to_int(a[1]);
  if (isnan(real)) return string_from("nan", 3);
  (void)snprintf(text, sizeof text,
                 style == 'e'   ? "%.*e"
                 : style == 'f' ? "%.*f"
                                : "%.*g",
                 digits, real);
  if (style == 'g' && (strstr(text, "e-05") || strstr(text, "e-06"))) {
    int length = snprintf(text, sizeof text, "%.*f", digits + (strstr(text, "e-05") ? 4 : 5), real);
    while (text[--length] == '0') text[length] = 0;
  }
  if (style == 'g' && !strpbrk(text, ".en")) memcpy(text + strlen(text), ".0", 3);
  return numeral_from(text);
}

static word read_real(const word *a) {
  char *text = c_string(a[0]);
  double real = strtod(text, NULL);
  free(text);
  return from_real(real);
}

#define AS_ENTRY(suffix, result) IN_C("_real_" #suffix, real_##suffix)
#define AS_WIDE_ENTRY(suffix, result) IN_C("_wide_" #suffix, wide_##suffix)

// clang-format off
const struct primitive number_primitives[] = {
    IN_C("_negate", negate) IN_C("_abs", absolute) IN_C("_maxInt", largest_int)
    IN_C("real", real_of_int) IN_C("_intToString", int_to_string)
    IN_C("_formatReal", format_real) IN_C("_readReal", read_real)
    IN_C("_wideOfWord", wide_of_word) IN_C("_wordOfWide", word_of_wide)
    ON_REALS(AS_ENTRY) ON_WIDE_WORDS(AS_WIDE_ENTRY) {0}};
// clang-format on
