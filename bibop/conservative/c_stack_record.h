/* The records of C stacks. Their operations are in c_stacks.h. */
#ifndef BIBOP_CONSERVATIVE_C_STACK_RECORD_H
#define BIBOP_CONSERVATIVE_C_STACK_RECORD_H

#include "segtable/list.h"
#include "segtable/system/os_thread.h"

enum { NEWEST_WORDS = 64 };

/* A thread's own stack, or a coroutine's. It is suspended while it has a `top`. */
struct bibop_c_stack {
  struct link link;
  struct os_range range;
  bool is_running;
  uintptr_t top;
  bibop_scope *scope;
  void *fake_stack;
  /* The words at `top` when it was left: the registers, and frames that may have returned before
   * the switch itself. */
  size_t newest_count;
  bibop_value newest[NEWEST_WORDS];
};

/* What a stopped thread had in its registers, stack and thread-local data that may be pointers. */
struct capture {
  bibop_value *words;
  size_t count, capacity;
  uintptr_t top; /* of its stack then, or 0 */
  void *fake_stack;
  enum { CAPTURED, CAPTURE_LACKED_MEMORY, CAPTURE_WAS_OFF_STACK } result;
};

#endif
