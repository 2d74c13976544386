/* As much of Criterion as the threaded tests use, for ThreadSanitizer builds. Criterion's own
 * runner maps memory at random addresses, which ThreadSanitizer forbids. */
#ifndef TESTS_PLAIN_CRITERION_H
#define TESTS_PLAIN_CRITERION_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

struct plain_test {
  const char *name;
  void (*run)(void), (*fini)(void);
  bool disabled;
  unsigned timeout;
};

void plain_add(struct plain_test test);

#define TestSuite(suite, ...) static const struct plain_test suite##_suite = {#suite, __VA_ARGS__}

#define Test(suite, test, ...)                                                                     \
  static void suite##_##test(void);                                                                \
  __attribute__((constructor)) static void add_##suite##_##test(void) {                            \
    struct plain_test made = {#suite "::" #test, .run = suite##_##test, __VA_ARGS__};              \
    made.fini = suite##_suite.fini;                                                                \
    made.timeout = suite##_suite.timeout;                                                          \
    plain_add(made);                                                                               \
  }                                                                                                \
  static void suite##_##test(void)

#define cr_assert_fail(...)                                                                        \
  (fprintf(stderr, "%s:%d: failed. ", __FILE__, __LINE__), fprintf(stderr, " " __VA_ARGS__),       \
   abort())
#define cr_skip_test(why) exit(0)
#define cr_assert(condition, ...) ((condition) ? (void)0 : cr_assert_fail(__VA_ARGS__))
#define cr_assert_not(a, ...) cr_assert(!(a), __VA_ARGS__)
#define cr_assert_null(a, ...) cr_assert(!(a), __VA_ARGS__)
#define cr_assert_str_empty(a, ...) cr_assert(!*(a), __VA_ARGS__)
#define cr_assert_eq(a, b, ...) cr_assert((a) == (b), __VA_ARGS__)
#define cr_assert_lt(a, b, ...) cr_assert((a) < (b), __VA_ARGS__)
#define cr_assert_gt(a, b, ...) cr_assert((a) > (b), __VA_ARGS__)
#define cr_assert_geq(a, b, ...) cr_assert((a) >= (b), __VA_ARGS__)

#endif
