/* Plain C structs in a heap on the lower rungs of the ladder. */
#ifndef TESTS_RUNGS_H
#define TESTS_RUNGS_H

#include "support/fixture.h"

#define NEVER_INLINE __attribute__((noinline))

struct node {
  struct node *next;
  long value;
  char bytes[24];
};

extern bibop_type node_type;

/* Opens `heap` and `t`, and defines node_type. */
void open_plain(bibop_options options, const char *text);

/* Runs `test` in a new heap on each conservative rung that the collector has. */
void on_each_rung(void (*test)(void));

struct node *new_node(long value, struct node *next);

/* A list of the numbers from 0, and its check. */
struct node *new_nodes(long count);
void check_nodes(const struct node *list, long count);

/* An address that no scan takes for one. */
static inline uintptr_t hide(const void *pointer) {
  uintptr_t hidden = ~(uintptr_t)pointer;
  __asm__("" : "+r"(hidden));
  return hidden;
}

static inline void *unhide(uintptr_t hidden) {
  __asm__ volatile("" : "+r"(hidden));
  return (void *)~hidden;
}

/* Clears the stack below the caller, where the frames that have returned left pointers. */
void wipe_stack(void);

/* Collects in each way, and reuses what that frees. */
void shake(void);

#endif
