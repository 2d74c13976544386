/* See c_stacks.h. */
#include "bibop/conservative/c_stacks.h"

#include "segtable/system/os.h"

enum { FIRST_CAPACITY = 256 };

void c_stacks_join(struct thread *thread) {
  thread->c_stack = &thread->own_stack;
  thread->own_stack.is_running = true;
  if (thread->heap->options.conservative) thread->own_stack.range = os_find_stack();
}

/* The first thread's stack may have been allowed to grow since it was looked up. */
static bool holds(struct thread *thread, uintptr_t top) {
  struct os_range *range = &thread->c_stack->range;
  if (thread->c_stack == &thread->own_stack && top < range->first) *range = os_find_stack();
  return range->first <= top && top < range->end;
}

bool c_stacks_is_at_home(struct thread *thread) {
  assert_own_thread(thread);
  return holds(thread, (uintptr_t)__builtin_frame_address(0));
}

static void suspend(uintptr_t top, void *data) {
  struct thread *thread = data;
  struct bibop_c_stack *stack = thread->c_stack;
  stack->top = top;
  stack->newest_count = 0;
  if (!thread->heap->options.conservative) return;
  stack->fake_stack = os_fake_stack();
  stack->newest_count = min_size((stack->range.end - top) / WORD_BYTES, NEWEST_WORDS);
  for (size_t i = 0; i < stack->newest_count; i++)
    stack->newest[i] = read_ambiguous(top + i * WORD_BYTES);
}

void c_stacks_switch(struct thread *thread, struct bibop_c_stack *to) {
  assert_that(!to->is_running, "no thread is on the stack");
  os_spill_registers(suspend, thread);
  thread->c_stack->is_running = false;
  thread->c_stack->scope = thread->public.scope;
  /* A scope that ends puts back the one before it, in the thread that it names. */
  for (bibop_scope *scope = to->scope; scope && scope->thread != &thread->public;
       scope = scope->outer)
    scope->thread = &thread->public;
  thread->public.scope = to->scope;
  thread->c_stack = to;
  to->is_running = true;
  to->scope = NULL;
  to->top = 0;
}

void c_stacks_abandon(struct thread *thread) {
  thread->c_stack->is_running = false;
  thread->c_stack = &thread->own_stack;
  thread->own_stack.is_running = true;
  thread->own_stack.top = thread->capture.top = 0;
  thread->public.scope = thread->own_stack.scope = NULL;
}

void c_stacks_visit_frames(struct os_range frames, void *fake_stack, os_visit_range *visit,
                           void *data) {
  visit(frames, data);
  struct os_range fake = {0};
  for (uintptr_t at = frames.first; fake_stack && at + WORD_BYTES <= frames.end; at += WORD_BYTES) {
    bibop_value word = read_ambiguous(at);
    if (word - fake.first >= fake.end - fake.first && os_find_fake_frame(fake_stack, word, &fake))
      visit(fake, data);
  }
}

void c_stacks_visit_suspended(const struct bibop_c_stack *stack, os_visit_range *visit,
                              void *data) {
  if (!stack->top) return;
  uintptr_t newest = (uintptr_t)stack->newest, bytes = stack->newest_count * WORD_BYTES;
  c_stacks_visit_frames((struct os_range){newest, newest + bytes}, stack->fake_stack, visit, data);
  c_stacks_visit_frames((struct os_range){stack->top, stack->range.end}, stack->fake_stack, visit,
                        data);
}

struct own_visit {
  const struct thread *thread;
  os_visit_range *visit;
  void *data;
};

static void visit_from(uintptr_t top, void *data) {
  const struct own_visit *own = data;
  c_stacks_visit_frames((struct os_range){top, own->thread->c_stack->range.end}, os_fake_stack(),
                        own->visit, own->data);
}

void c_stacks_visit_own(struct thread *thread, os_visit_range *visit, void *data) {
  assert_own_thread(thread);
  os_spill_registers(visit_from, &(struct own_visit){thread, visit, data});
  if (!thread->heap->options.no_statics) os_each_thread_local_range(visit, data);
}

static bool resize(struct capture *capture, size_t capacity) {
  bibop_value *words = os_realloc(capture->words, capacity * sizeof *words);
  if (!words) return false;
  capture->words = words;
  capture->capacity = capacity;
  return true;
}

/* A word may point a little beyond its object. */
static void capture_range(struct os_range range, void *data) {
  struct thread *thread = data;
  struct capture *capture = &thread->capture;
  const struct bibop_heap *heap = thread->heap;
  os_allow_reading(range);
  for (uintptr_t at = round_up(range.first, WORD_BYTES); at + WORD_BYTES <= range.end;
       at += WORD_BYTES) {
    bibop_value word = read_ambiguous(at), address = word & heap->format.address_mask;
    if (address < SEGMENT_BYTES || (!table_entry(&heap->table, address) &&
                                    !table_entry(&heap->table, address - SEGMENT_BYTES)))
      continue;
    if (capture->count == capture->capacity &&
        !resize(capture, max_size(2 * capture->capacity, FIRST_CAPACITY))) {
      capture->result = CAPTURE_LACKED_MEMORY;
      return;
    }
    capture->words[capture->count++] = word;
  }
}

void c_stacks_capture(struct thread *thread) {
  struct capture *capture = &thread->capture;
  capture->count = 0;
  capture->result = c_stacks_is_at_home(thread) ? CAPTURED : CAPTURE_WAS_OFF_STACK;
  capture->top = capture->result == CAPTURED ? (uintptr_t)__builtin_frame_address(0) : 0;
  capture->fake_stack = os_fake_stack();
  if (capture->top) c_stacks_visit_own(thread, capture_range, thread);
  if (capture->capacity / 4 > max_size(capture->count, FIRST_CAPACITY))
    resize(capture, capture->capacity / 2);
}

void c_stacks_visit_stopped(const struct thread *thread, os_visit_range *visit, void *data) {
  const struct capture *capture = &thread->capture;
  uintptr_t words = (uintptr_t)capture->words;
  visit((struct os_range){words, words + capture->count * WORD_BYTES}, data);
  if (capture->top)
    c_stacks_visit_frames((struct os_range){capture->top, thread->c_stack->range.end},
                          capture->fake_stack, visit, data);
}
