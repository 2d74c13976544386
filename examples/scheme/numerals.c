/* Numbers as text. */
#include "numbers.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_EXACT_EXPONENT = 1000000 };

static mpq_t q;

__attribute__((constructor)) static void start(void) { mpq_init(q); }

static char *text_space(size_t size) { return (char *)bytes(make(BYTEVECTOR, size)); }

static size_t digit_count(const char *text, int radix) {
  size_t count = 0;
  for (int c; (c = tolower((unsigned char)text[count])); count++)
    if ((isdigit(c) ? c - '0' : islower(c) ? c - 'a' + 10 : radix) >= radix) break;
  return count;
}

/* The digits of a decimal without its point, times a power of ten. */
static value exact_decimal(const char *text, size_t whole, size_t fraction, long exponent) {
  if (exponent > MAX_EXACT_EXPONENT || exponent < -MAX_EXACT_EXPONENT) return FALSE;
  char *digits = text_space(whole + fraction + 1);
  memcpy(digits, text, whole);
  memcpy(digits + whole, text + whole + 1, fraction);
  digits[whole + fraction] = 0;
  exponent -= (long)fraction;
  mpz_set_str(mpq_numref(q), digits, 10);
  mpz_ui_pow_ui(mpq_denref(q), 10, (unsigned long)labs(exponent));
  if (exponent > 0)
    mpz_mul(mpq_numref(q), mpq_numref(q), mpq_denref(q)), mpz_set_ui(mpq_denref(q), 1);
  mpq_canonicalize(q);
  return exact_from(q);
}

static value parse_unsigned(const char *text, int radix, bool exact) {
  size_t whole = digit_count(text, radix),
         below = text[whole] == '/' ? digit_count(text + whole + 1, radix) : 0;
  if (whole && !text[below ? whole + 1 + below : whole]) {
    if (mpq_set_str(q, text, radix) || !mpz_sgn(mpq_denref(q))) return FALSE;
    mpq_canonicalize(q);
    return exact_from(q);
  }
  size_t fraction = text[whole] == '.' ? digit_count(text + whole + 1, 10) : 0;
  const char *end = text + whole + (text[whole] == '.') + fraction, *exponent = "0";
  if (*end == 'e' || *end == 'E') {
    exponent = end + 1;
    const char *digits = exponent + (*exponent == '+' || *exponent == '-');
    if (digit_count(digits, 10)) end = digits + digit_count(digits, 10);
  }
  if (radix != 10 || *end || !(whole + fraction)) return FALSE;
  return exact ? exact_decimal(text, whole, fraction, strtol(exponent, NULL, 10))
               : flonum(strtod(text, NULL));
}

value parse_number(const char *text, int radix) {
  int exactness = 0;
  for (bool has_radix = false; text[0] == '#'; text += 2) {
    int c = tolower((unsigned char)text[1]);
    if ((c == 'e' || c == 'i') && !exactness) {
      exactness = c;
      continue;
    }
    radix = c == 'x' ? 16 : c == 'd' ? 10 : c == 'o' ? 8 : c == 'b' ? 2 : 0;
    if (!radix || has_radix) return FALSE;
    has_radix = true;
  }
  bool has_sign = *text == '+' || *text == '-', special = has_sign && exactness != 'e';
  value number = special && !strcasecmp(text + 1, "inf.0") ? flonum(INFINITY)
                 : special && !strcasecmp(text + 1, "nan.0")
                     ? flonum(NAN)
                     : parse_unsigned(text + has_sign, radix, exactness == 'e');
  if (number == FALSE) return FALSE;
  if (exactness == 'i') number = flonum(to_double(number));
  return *text == '-' ? calculate('*', fixnum(-1), number) : number;
}

bool looks_complex(const char *text) {
  size_t length = strlen(text);
  if (!length || strspn(text, "0123456789+-./e@i") != length || !strchr("0123456789+-.", *text))
    return false;
  return strchr(text, '@') ? strpbrk(text, "0123456789") != NULL
                           : strchr(text, 'i') == text + length - 1 && strpbrk(text, "+-");
}

/* The fewest digits that read back as the same number. */
static value flonum_text(double x) {
  if (!isfinite(x)) return string_from(isnan(x) ? "+nan.0" : x > 0 ? "+inf.0" : "-inf.0");
  char text[64];
  int decimals = 0;
  while (snprintf(text, sizeof text, "%.*e", decimals, x), strtod(text, NULL) != x) decimals++;
  char *e = strchr(text, 'e');
  int exponent = (int)strtol(e + 1, NULL, 10);
  if (exponent < -7 || exponent >= 21)
    (void)snprintf(e, 8, "e%d", exponent);
  else if (exponent < 15 || decimals > exponent)
    (void)snprintf(text, sizeof text, "%.*f", decimals > exponent ? decimals - exponent : 1, x);
  else { /* %f would print more digits than are needed, where zeroes belong */
    char *point = text + (x < 0) + 1;
    memmove(point, point + 1, (size_t)decimals);
    memset(point + decimals, '0', (size_t)(exponent - decimals));
    memcpy(point + exponent, ".0", 3);
  }
  return string_from(text);
}

static int radix_of(const value *a, size_t n) {
  size_t radix = n > 1 ? expect_below(a[1], 37) : 10;
  if (radix < 2) wrong_type(a[1], "a radix");
  return (int)radix;
}

PRIMITIVE("string->number", 1, 2) {
  const char *text = c_string(a[0]);
  return strlen(text) == length_of(a[0]) ? parse_number(text, radix_of(a, n)) : FALSE;
}

PRIMITIVE("number->string", 1, 2) {
  int radix = radix_of(a, n);
  if (is_flonum(a[0]) && radix != 10) wrong_type(a[1], "10, the only radix for an inexact number");
  if (is_flonum(a[0])) return flonum_text(bibop_flonum_of(a[0]));
  struct view view;
  mpq_srcptr x = view_of(a[0], &view);
  char *text =
      text_space(mpz_sizeinbase(mpq_numref(x), radix) + mpz_sizeinbase(mpq_denref(x), radix) + 3);
  return string_from(mpq_get_str(text, radix, x));
}
