/* These suites are linked with the system's libgc, and run on that and again under bibop-run. So
 * what they expect is what libgc does. A stray word may keep a few objects, so they watch many. */
#ifndef TESTS_LIBGC_SUPPORT_H
#define TESTS_LIBGC_SUPPORT_H

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#include <gc/gc.h>

#include <criterion/criterion.h>
#include <stdbool.h>
#include <stdint.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define APART __attribute__((noinline)) /* so that its variables are gone when it returns */

enum { MANY = 500 };
#define FEW ((size_t)(is_bibop() ? 25 : 150))

/* Fails the test unless the library is the one that TEST_LIBGC names. */
void check_library(void);
bool is_bibop(void);

#define BIBOP_ONLY()                                                                               \
  if (!is_bibop()) cr_skip_test("libgc promises less")

/* Returns its argument, which then counts for `survivors` for as long as it lives. */
void *watch(void *object);

/* Collects, and counts the watched objects that live. */
size_t survivors(void);
void collect(void);

/* Clears what calls that have returned left on the stack. */
void wipe_stack(void);

/* Makes this many bytes of garbage, in many sizes, and writes all over it. */
void churn(size_t bytes);

struct node {
  struct node *next;
  size_t number;
};

/* A list of the numbers from 0, and whether one still is. */
struct node *new_list(size_t length);
bool is_whole(const struct node *list, size_t length);

/* A thread returns NULL for success, or else a message. */
pthread_t start(void *(*run)(void *), void *argument);
void join(pthread_t thread);

/* The second returns what has been written to stdout and stderr since the first. */
void capture_begin(void);
const char *capture_end(void);

#endif
