/* What the hosts of sanitized.sh share. Each is a set of scenes, and its argument names one. */
#ifndef TESTS_PROGRAMS_HOST_H
#define TESTS_PROGRAMS_HOST_H

#include <bibop.h>
#include <bibop_code.h>
#include <bibop_region.h>
#include <bibop_weak.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define require(condition)                                                                         \
  ((condition) ? (void)0 : (printf("line %d: %s\n", __LINE__, #condition), exit(1)))

struct pair {
  struct pair *next;
  void *item;
};

struct scene {
  const char *name;
  void (*play)(bibop_thread *t);
};

static bibop_heap *heap;
static bibop_type pair_type, vector_type;

static inline void *present(void *object) {
  require(object);
  return object;
}

static inline bibop_thread *open_heap(const bibop_options *options) {
  bibop_thread *t = present(bibop_attach(heap = bibop_heap_create(options, NULL)));
  pair_type = bibop_define(t, &(bibop_layout){"pair", sizeof(struct pair), .pointers = 3});
  vector_type =
      bibop_define(t, &(bibop_layout){"vector", 8, .tail = BIBOP_TAIL_VALUES, .length.bits = 64});
  return t;
}

/* Word 0 is the length. */
static inline void **new_vector(bibop_thread *t, size_t length) {
  return present(bibop_new_array(t, vector_type, length));
}

static inline void collect(bibop_thread *t) { require(bibop_collect(t, BIBOP_OLDEST)); }

/* The scenes end with one that has no name. */
static inline int play(const struct scene *scenes, const char *name) {
  while (scenes->name && name && strcmp(scenes->name, name) != 0) scenes++;
  require(scenes->name && name);
  scenes->play(open_heap(NULL));
  puts("played");
  return fflush(stdout);
}

#endif
