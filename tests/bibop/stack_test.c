/* Stacks, driven as a VM would drive them. A frame is a return address, a live value, a dead one,
 * and a raw word. */
#include "support/threads.h"

#include <bibop_code.h>
#include <setjmp.h>

enum { FRAME_WORDS = 4, RETURN_POINT = 24 };

static bibop_stack *stack;
static bibop_value code;

static void make_stack(void) {
  unsigned char bytes[RETURN_POINT + 1] = {0};
  bibop_frame_describe(bytes + RETURN_POINT, RETURN_POINT, FRAME_WORDS, (uint64_t[]){1 << 1});
  cr_assert(bibop_add_roots(t, "code", &code, 1));
  cr_assert(code = bibop_code_new(t, &(bibop_code){.bytes = bytes, .size = sizeof bytes}));
  cr_assert(stack = bibop_stack_new(t, 0, NULL));
}

static void open_stack(const char *options) {
  open_heap(options);
  make_stack();
}

TestSuite(stack, .fini = close_heap, .timeout = 300);

static bibop_value return_address(void) {
  return (bibop_value)bibop_code_bytes(t, code) + RETURN_POINT;
}

static void push(bibop_value live) {
  stack->top[1] = live;
  stack->arguments = 1;
  if (stack->top + FRAME_WORDS + 2 > stack->limit &&
      !bibop_stack_overflow(t, stack, FRAME_WORDS + 2))
    cr_assert_fail();
  stack->top[2] = stack->top[3] = stack->top[1];
  stack->top += FRAME_WORDS;
  *stack->top = return_address();
  stack->arguments = 0;
}

static bibop_value pop(void) {
  if (stack->top == stack->base && !bibop_stack_underflow(t, stack)) cr_assert_fail();
  if (*stack->top != return_address()) cr_assert_fail("a return address did not follow its code");
  stack->top -= FRAME_WORDS;
  return stack->top[1];
}

Test(stack, only_live_slots_are_traced_and_return_addresses_follow_their_code) {
  open_stack("verify");
  push(new_list(3));
  bibop_value *frame = stack->top - FRAME_WORDS, was = frame[1], old_code = code,
              dead = new_list(1000);
  frame[2] = dead;
  collect(BIBOP_OLDEST);
  cr_assert((code == old_code) == is_realtime() && (frame[1] == was) == is_realtime());
  cr_assert(frame[2] == dead && frame[3] == was);
  cr_assert_lt(stats().live_bytes, 9000);
  cr_assert_eq(bibop_metatype_of(t, (bibop_value)frame + BIBOP_TAG_PAIR), BIBOP_STACK);
  check_list(pop(), 3);
  cr_assert_not(bibop_stack_underflow(t, stack));
  cr_assert_eq(bibop_last_error(t)->status, BIBOP_OK);
}

Test(stack, a_frame_alone_keeps_its_code_alive) {
  open_stack("verify");
  push(NIL);
  cr_assert(bibop_stack_capture(t, stack));
  code = NIL;
  collect(BIBOP_OLDEST);
  cr_assert(bibop_stack_underflow(t, stack));
  cr_assert_eq(bibop_metatype_of(t, *stack->top + BIBOP_TAG_PAIR), BIBOP_CODE);
}

Test(stack, a_mask_may_be_of_any_length) {
  GENERATIONAL_ONLY();
  enum { WORDS = 3000 };
  static unsigned char fields[BIBOP_FRAME_BYTES(WORDS)];
  uint64_t mask[WORDS / 64 + 1] = {0};
  for (size_t i = 7; i < WORDS; i += 7) mask[i / 64] |= UINT64_C(1) << i % 64;
  bibop_frame_describe(fields + sizeof fields, 0, WORDS, mask);
  open_stack("verify");
  cr_assert(bibop_stack_overflow(t, stack, WORDS + 1));
  bibop_value list = new_list(2);
  for (size_t i = 1; i < WORDS; i++) stack->top[i] = list;
  *(stack->top += WORDS) = (bibop_value)(fields + sizeof fields);
  cr_assert(bibop_stack_capture(t, stack));
  collect(BIBOP_OLDEST);
  /* A narrower stack widens to take the frame. */
  bibop_stack *other = bibop_stack_new(t, 0, NULL);
  cr_assert(bibop_stack_resume(t, other, stack->rest) && bibop_stack_underflow(t, other));
  for (size_t i = 1; i < WORDS; i++) cr_assert_eq(other->base[i] == list, i % 7 != 0);
  check_list(other->base[WORDS / 7 * 7], 2);
}

Test(stack, minor_collections_do_not_sweep_ten_million_old_frames_again) {
  GENERATIONAL_ONLY();
  enum { DEPTH = 10000000 };
  open_stack("");
  for (intptr_t i = 0; i < DEPTH; i++) push(cons(bibop_fixnum(i), NIL));
  collect(BIBOP_OLDEST);
  uint64_t before = stats().slots_visited;
  for (int i = 0; i < 10; i++) {
    push(new_list(10));
    collect(0);
  }
  cr_assert_lt(stats().slots_visited - before, 10 * 1000);
  for (int i = 0; i < 10; i++) check_list(pop(), 10);
  for (intptr_t i = DEPTH; i-- > 0;)
    if (CAR(pop()) != bibop_fixnum(i)) cr_assert_fail();
}

Test(stack, calling_and_returning_at_any_depth_does_not_thrash) {
  open_stack("");
  for (int depth = 0; depth < 600; depth++) {
    push(NIL);
    uint64_t before = stats().allocated_bytes;
    for (int i = 0; i < 100; i++) push(NIL), push(NIL), pop(), pop(), push(pop());
    cr_assert_lt(stats().allocated_bytes - before, 16 * KIB);
  }
}

Test(stack, a_hundred_thousand_fibers_hold_the_only_references) {
  enum { FIBERS = 100000 };
  open_stack("");
  bibop_value fibers = new_vector(FIBERS);
  BIBOP_ROOTS(t, fibers);
  for (intptr_t i = 0; i < FIBERS; i++) {
    push(new_list(1 + i % 5));
    if (!bibop_stack_capture(t, stack)) cr_assert_fail();
    bibop_store(t, &slots_of(fibers)[i], stack->rest);
    bibop_stack_resume(t, stack, 0);
  }
  collect(BIBOP_OLDEST);
  cr_assert_lt(stats().live_bytes, FIBERS * 140);
  for (intptr_t i = 0; i < 2 * FIBERS; i++) {
    bibop_stack_resume(t, stack, slots_of(fibers)[i % FIBERS]);
    check_list(pop(), 1 + i % 5);
    churn(64);
  }
}

Test(stack, a_malformed_frame_or_continuation_is_an_error) {
  static const uint64_t zero_size[2];
  open_stack("");
  cr_assert_not(bibop_stack_resume(t, stack, code));
  expect_error(BIBOP_ERROR_ARGUMENT, "not a continuation");
  *++stack->top = (bibop_value)(zero_size + 2);
  cr_assert_not(bibop_stack_underflow(t, stack));
  cr_assert_not(bibop_stack_capture(t, stack));
  expect_error(BIBOP_ERROR_ARGUMENT, "frame's size");
  cr_assert_not(bibop_verify(t));
  expect_error(BIBOP_ERROR_CORRUPT, "frame whose size");
}

Test(stack, a_stack_that_goes_up_and_down_reuses_its_pieces) {
  enum { DEPTH = 4000 };
  open_stack("");
  for (int round = 0; round < 200; round++) {
    for (intptr_t i = 0; i < DEPTH; i++) push(bibop_fixnum(round + i));
    for (intptr_t i = DEPTH; i-- > 0;)
      if (pop() != bibop_fixnum(round + i)) cr_assert_fail();
  }
  cr_assert_lt(stats().allocated_bytes, (size_t)2 * DEPTH * FRAME_WORDS * 8);
}

Test(stack, but_not_those_that_were_captured) {
  enum { DEPTH = 4000 };
  open_stack("");
  for (intptr_t i = 0; i < DEPTH; i++) push(bibop_fixnum(i));
  cr_assert(bibop_stack_capture(t, stack));
  bibop_value continuation = stack->rest;
  BIBOP_ROOTS(t, continuation);
  for (int round = 0; round < 2; round++) {
    for (intptr_t i = DEPTH; i-- > 0;) cr_assert_eq(pop(), bibop_fixnum(i));
    for (intptr_t i = 0; i < DEPTH; i++) push(NIL);
    cr_assert(bibop_stack_resume(t, stack, continuation));
  }
}

/* The list makes the nursery survive, and so be promoted with no trace. */
Test(stack, nor_those_that_have_been_promoted) {
  enum { DEPTH = 4000 };
  open_stack("");
  bibop_value list = NIL;
  BIBOP_ROOTS(t, list);
  for (int round = 0; round < 5; round++) {
    for (intptr_t i = 0; i < DEPTH; i++) push(NIL);
    for (intptr_t i = 0; i < DEPTH; i++) pop();
    for (uint64_t before = stats().meetings; stats().meetings == before;) list = cons(NIL, list);
    for (intptr_t i = 0; i < DEPTH; i++) push(cons(NIL, NIL));
    verify();
    for (intptr_t i = 0; i < DEPTH; i++) pop();
  }
}

static jmp_buf escape;

static bool raise_exception(void *data, bibop_thread *thread, size_t bytes) {
  (void)data, (void)thread, (void)bytes;
  longjmp(escape, 1);
}

/* The running piece is so wide that memory runs out between two pieces of one overflow. */
Test(stack, a_runaway_recursion_that_is_left_by_longjmp_keeps_nothing_alive) {
  open_with((bibop_options){.format = bibop_scheme_format(), .on_out_of_memory = raise_exception},
            "heap-limit=16M");
  make_stack();
  require(bibop_stack_overflow(t, stack, 64 * KIB));
  if (!setjmp(escape))
    for (;;) push(NIL);
  bibop_scope_unwind(t, NULL);
  stack->arguments = 0;
  require(bibop_stack_resume(t, stack, 0));
  collect(BIBOP_OLDEST);
  cr_assert_lt(stats().live_bytes, MIB + 64 * KIB);
  for (intptr_t i = 0; i < 100000; i++) push(bibop_fixnum(i));
  for (intptr_t i = 100000; i-- > 0;)
    if (pop() != bibop_fixnum(i)) cr_assert_fail();
}

static void *poll_seldom(void *unused) {
  for (t = bibop_attach(heap); stage < 1; nap(30000)) bibop_poll(t);
  bibop_detach(t);
  return unused;
}

/* A thread marks its own scopes before a meeting, and goes on if the others are late. */
Test(stack, frames_survive_real_time_meetings_that_are_given_up) {
  enum { DEPTH = 20000 };
  open_stack("collector=realtime");
  require(bibop_stack_overflow(t, stack, 8 * KIB));
  pthread_t other = start(poll_seldom, NULL);
  for (intptr_t round = 0; round < 300; round++) {
    for (intptr_t i = 0; i < DEPTH; i++) push(cons(bibop_fixnum(round + i), NIL));
    if (round % 3 == 0) require(bibop_stack_capture(t, stack));
    churn((size_t)round % 4 * 64 * KIB);
    for (intptr_t i = DEPTH; i-- > 0;)
      if (CAR(pop()) != bibop_fixnum(round + i)) cr_assert_fail();
  }
  stage = 1;
  join(other);
}
