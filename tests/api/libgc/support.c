/* See support.h. */
#include "api/libgc/support.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_WATCHED = 16 * MANY };

static void **watched; /* from malloc, which no collector scans */
static size_t watched_count;

bool is_bibop(void) { return dlsym(RTLD_DEFAULT, "bibop_libgc_get_stats") != NULL; }

void check_library(void) {
  const char *wanted = getenv("TEST_LIBGC");
  cr_assert(!wanted || is_bibop() == (strcmp(wanted, "bibop") == 0));
}

void *watch(void *object) {
  if (!watched) watched = calloc(MOST_WATCHED, sizeof *watched);
  if (!watched || !object || watched_count == MOST_WATCHED) abort();
  watched[watched_count] = object;
  GC_general_register_disappearing_link(&watched[watched_count++], object);
  return object;
}

APART void wipe_stack(void) {
  volatile char below[16 * KIB];
  for (size_t i = 0; i < sizeof below; i++) below[i] = 0;
}

void collect(void) {
  wipe_stack();
  GC_gcollect();
}

size_t survivors(void) {
  collect();
  size_t count = 0;
  for (size_t i = 0; i < watched_count; i++) count += watched[i] != NULL;
  return count;
}

void churn(size_t bytes) {
  for (size_t made = 0, i = 0, size; made < bytes; made += size, i++) {
    size = i % 512 == 511 ? 5000 + i % 7 * 3000 : i % 2 ? sizeof(struct node) : 1 + i % 97 * 3;
    void *object = i % 3 ? GC_malloc(size) : GC_malloc_atomic(size);
    if (!object) abort();
    memset(object, 0xee, size);
    GC_reachable_here(object);
  }
}

struct node *new_list(size_t length) {
  struct node *list = NULL;
  while (length-- > 0) {
    struct node *node = GC_NEW(struct node);
    if (!node) abort();
    *node = (struct node){list, length};
    list = node;
  }
  return list;
}

bool is_whole(const struct node *list, size_t length) {
  size_t count = 0;
  for (; list && list->number == count; list = list->next) count++;
  return !list && count == length;
}

pthread_t start(void *(*run)(void *), void *argument) {
  pthread_t thread;
  GC_INIT();
  cr_assert(!GC_pthread_create(&thread, NULL, run, argument));
  return thread;
}

void join(pthread_t thread) {
  void *message = NULL;
  cr_assert(!GC_pthread_join(thread, &message) && !message, "%s", (char *)message);
}

static FILE *captured;
static int saved_output, saved_errors;

void capture_begin(void) {
  cr_assert(captured = tmpfile());
  saved_output = dup(STDOUT_FILENO);
  saved_errors = dup(STDERR_FILENO);
  dup2(fileno(captured), STDOUT_FILENO);
  dup2(fileno(captured), STDERR_FILENO);
}

const char *capture_end(void) {
  static char text[256 * KIB];
  dup2(saved_output, STDOUT_FILENO);
  dup2(saved_errors, STDERR_FILENO);
  ssize_t length = pread(fileno(captured), text, sizeof text - 1, 0);
  cr_assert(length >= 0 && !fclose(captured));
  text[length] = 0;
  return text;
}
