/* See stacks.h. */
#include "api/libgc/threads/stacks.h"

#include "api/libgc/abi.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/mutator.h"
#include "bibop/conservative/c_stacks.h"

#include <string.h>

#define CLEARED_BYTES (4 * KIB)
#define MOST_UNKNOWN_BYTES (8 * MIB) /* that are taken for a stack whose end nobody has given */

static void mark_words(struct os_range range, void *unused) {
  (void)unused;
  mark_range(&the_marking, range.first, range.end, true);
}

static void mark_frames(const struct mutator *mutator, uintptr_t first, uintptr_t end) {
  c_stacks_visit_frames((struct os_range){first, end}, mutator->fake_stack, mark_words, NULL);
}

/* A coroutine's stack ends within its object, if it is one of ours, and else within its mapping.
 * That may take in a neighbour, which a blocked thread is free to unmap, so this scans a copy. */
static void mark_unannounced(const struct frames *frames) {
  static uintptr_t copy[SEGMENT_WORDS];
  struct place object = place_of((void *)frames->top);
  mark_word(&the_marking, object.start);
  mark_range(&the_marking, frames->top,
             max_size(frames->registers_end, object.start + object.bytes), true);
  if (object.start) return;
  uintptr_t end = min_size(os_mapping_end(frames->top), frames->top + MOST_UNKNOWN_BYTES);
  for (uintptr_t at = round_down(frames->registers_end, WORD_BYTES);
       at < end && !GC_is_heap_ptr((void *)at);) {
    size_t bytes = SEGMENT_BYTES - at % SEGMENT_BYTES;
    if (!os_copy_if_mapped(copy, at, bytes)) return;
    mark_range(&the_marking, (uintptr_t)copy, (uintptr_t)copy + bytes, true);
    at += bytes;
  }
}

/* A thread may be running on a signal stack, or on a coroutine's stack that it has not announced.
 * Where it left its own stack is then unknown, so all of that is scanned. */
static void mark_stack(struct mutator *mutator) {
  if (mutator->stack_grows) mutator->stack_low = os_mapped_from(0, mutator->stack_low + 1);
  const struct frames *frames = &mutator->frames;
  uintptr_t bottom = (uintptr_t)*mutator->bottom, low = mutator->stack_low,
            high = mutator->stack_high;
  bool top_is_on_own_stack = !frames->other_end && low < frames->top && frames->top < high;
  bool bottom_is_on_own_stack = low < bottom && bottom <= high;
  /* On the thread's own stack this scans to the system's bound, since the bottom that a program
   * gives often misses a frame. */
  if (top_is_on_own_stack || (!bottom_is_on_own_stack && !frames->other_end)) {
    mark_frames(mutator, frames->top, top_is_on_own_stack ? high : bottom);
    return;
  }
  if (frames->other_end)
    mark_frames(mutator, frames->top, frames->other_end);
  else
    mark_unannounced(frames);
  mark_frames(mutator, low, high);
}

void stacks_mark(void) {
  assert_suspended();
  LIST_EACH (struct mutator, mutator, &mutators)
    if (!mutator->has_vanished) mark_stack(mutator);
}

static NEVER_INLINE __attribute__((no_sanitize("address"))) void *clear_below(void *result) {
  char below[CLEARED_BYTES];
  explicit_bzero(below, sizeof below);
  return result;
}

/* Only the thread's own stack is known to have room. */
void *GC_clear_stack(void *result) {
  const struct mutator *self = current;
  uintptr_t here = (uintptr_t)__builtin_frame_address(0);
  bool has_room = self && here < self->stack_high &&
                  here > self->stack_low + (self->stack_grows ? 0 : 2 * CLEARED_BYTES);
  return has_room ? clear_below(result) : result;
}

void *stacks_clear_now_and_then(void *result) {
  enum { PERIOD = 8 };
  return current && ++current->refills % PERIOD == 0 ? GC_clear_stack(result) : result;
}
