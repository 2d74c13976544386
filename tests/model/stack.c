/* Calls, returns and continuations. Running frames are roots, and each sealed piece is a node of
 * the graph. No frame leads into a region, since a sealed one could never be made to let go. */
#include "model/program.h"

#include <bibop_code.h>
#include <string.h>

/* A piece's words: its header, its size, and then those of its node. */
enum { HEADER_WORDS = 4, SIZE = 1, FIRST_OF_NODE = 2 };
/* A node's words: the older piece, the extent of the frames, and the frames. */
enum { REST, EXTENT, FRAMES };
enum { MOST_ARGUMENTS = 3, USUAL_ROOM = 512 };

/* What lies behind each return point. */
static const struct frame {
  uint64_t live;
  uint32_t words, code_offset;
} frames[] = {{0, 1, 0}, {1 << 1, 2, 0}, {1 << 1 | 1 << 4, 6, 0}, {UINT64_C(0x8100000422), 40, 0}};

/* A word that is not live looks exactly like a pointer, but must not change. */
static void write_word(struct program *p, size_t index, bool is_live) {
  struct word word = pick_word(p);
  if (!is_live) word = (struct word){NULL, value_of(word)};
  if (word.node && word.node->region) word = (struct word){0};
  p->calls.words[index] = word;
  p->calls.stack->base[index] = value_of(word);
}

static void move_top(struct program *p, size_t depth) {
  struct calls *calls = &p->calls;
  calls->stack->top = calls->stack->base + (calls->depth = depth);
  calls->stack->arguments = calls->arguments = below(p, MOST_ARGUMENTS + 1);
  for (size_t i = 1; i <= calls->arguments; i++) write_word(p, depth + i, true);
}

/* Moves the oldest `sealed` words of frames to nodes. Only the pieces tell where they were cut. */
static void follow_sealing(struct program *p, size_t sealed) {
  struct calls *calls = &p->calls;
  struct word older = calls->rest, *link = &calls->rest;
  bibop_value value = calls->stack->rest;
  for (size_t end = sealed, words; end > 0; end -= words) {
    const bibop_value *piece = own_words(p, value);
    words = (uint32_t)piece[FIRST_OF_NODE + EXTENT];
    if (!words || words > end) {
      fail(p, "a sealed piece has frames that the stack did not");
      return;
    }
    struct node *node = shadow_add(&p->shadow, p->embedding.how, VECTOR, FRAMES + words + 1, value);
    node->own = BIBOP_STACK;
    node->bytes = piece[SIZE];
    node->payload = (intptr_t)((bibop_value)(piece + FIRST_OF_NODE) - value);
    node->words[EXTENT].bits = piece[FIRST_OF_NODE + EXTENT];
    memcpy(node->words + FRAMES, calls->words + end - words, (words + 1) * sizeof(struct word));
    *link = (struct word){node, 0};
    link = &node->words[REST];
    value = piece[FIRST_OF_NODE + REST];
  }
  *link = older;
  calls->depth -= sealed;
  memmove(calls->words + 1, calls->words + 1 + sealed,
          (calls->depth + calls->arguments) * sizeof(struct word));
}

/* After a call that may have sealed frames, and that must leave at most `most` words of them. */
static bool sealed(struct program *p, bool done, size_t most) {
  size_t depth = (size_t)(p->calls.stack->top - p->calls.stack->base);
  if (depth > p->calls.depth || (done ? depth > most : depth != p->calls.depth))
    fail(p, "a stack's top is in the wrong place");
  else
    follow_sealing(p, p->calls.depth - depth);
  return allocated_in_parts(p, done);
}

/* Asking for more than half of the running piece widens it. */
static bool overflow(struct program *p, size_t words) {
  bibop_stack *stack = p->calls.stack;
  bool done = bibop_stack_overflow(p->thread, stack, words);
  return sealed(p, done, (size_t)(stack->limit - stack->base) - words);
}

static bool call(struct program *p) {
  struct calls *calls = &p->calls;
  const struct frame *frame = &frames[below(p, sizeof frames / sizeof *frames)];
  size_t words = frame->words + 1 + MOST_ARGUMENTS;
  if (!below(p, 8)) words += below(p, (below(p, 50) ? USUAL_ROOM : MOST_STACK_WORDS / 2) - words);
  if ((words > USUAL_ROOM || calls->stack->top + words > calls->stack->limit) &&
      !overflow(p, words))
    return false;
  for (size_t i = 1; i < frame->words; i++) write_word(p, calls->depth + i, frame->live >> i & 1);
  size_t top = calls->depth + frame->words;
  calls->words[top] = (struct word){NULL, (bibop_value)(frame + 1)};
  calls->stack->base[top] = calls->words[top].bits;
  move_top(p, top);
  return true;
}

static bool underflow(struct program *p) {
  struct calls *calls = &p->calls;
  const struct node *piece = calls->rest.node;
  bool done = bibop_stack_underflow(p->thread, calls->stack);
  if (!piece) {
    if (done || bibop_last_error(p->thread)->status) fail(p, "a stack went on beyond its end");
    compare_if_collected(p);
    return false;
  }
  if (done) {
    calls->depth = piece->count - FRAMES - 1;
    memmove(calls->words + 1 + calls->depth, calls->words + 1,
            calls->arguments * sizeof(struct word));
    memcpy(calls->words + 1, piece->words + FRAMES + 1, calls->depth * sizeof(struct word));
    calls->rest = piece->words[REST];
    unnamed_leave(p, piece->value); /* it may be a spare now */
  }
  return allocated_in_parts(p, done);
}

/* The frame's words and the arguments are checked as they go. */
static bool return_once(struct program *p) {
  struct calls *calls = &p->calls;
  if (!calls->depth && !underflow(p)) return false;
  size_t depth = calls->depth - ((const struct frame *)calls->words[calls->depth].bits - 1)->words;
  for (size_t i = depth + 1; i <= calls->depth + calls->arguments; i++)
    if (calls->stack->base[i] != value_of(calls->words[i])) fail(p, "a frame's word changed");
  move_top(p, depth);
  return true;
}

static void capture(struct program *p) {
  if (!sealed(p, bibop_stack_capture(p->thread, p->calls.stack), 0)) return;
  hold(p, CONTINUATION, p->calls.rest);
  if (p->calls.rest.node && !below(p, 4)) attach(p, p->calls.rest.node);
}

static struct word pick_continuation(struct program *p) {
  struct node *node = pick_node(p);
  if (node && node->own == BIBOP_STACK && node->kind == VECTOR) return (struct word){node, 0};
  return below(p, 2) ? p->held[CONTINUATION] : (struct word){0};
}

void stack_resume(struct program *p, struct word rest) {
  struct calls *calls = &p->calls;
  bool done = bibop_stack_resume(p->thread, calls->stack, value_of(rest));
  if (done) {
    memmove(calls->words + 1, calls->words + 1 + calls->depth,
            calls->arguments * sizeof(struct word));
    calls->depth = 0;
    calls->rest = rest;
  }
  allocated_in_parts(p, done);
}

void stack_step(struct program *p) {
  size_t choice = below(p, 16);
  if (choice < 14) {
    bool (*move)(struct program *) = choice < 6 ? call : return_once;
    for (size_t count = below(p, 6) ? below(p, 8) : below(p, 80); count > 0 && move(p);) count--;
  } else if (choice < 15) {
    capture(p);
  } else {
    stack_resume(p, pick_continuation(p));
  }
}

size_t stack_compare(struct program *p) {
  const struct calls *calls = &p->calls;
  const bibop_stack *stack = calls->stack;
  if (stack->top != stack->base + calls->depth) fail(p, "a stack's top is in the wrong place");
  shadow_compare(&p->shadow, calls->rest, stack->rest);
  for (size_t i = 0; i <= calls->depth + calls->arguments; i++)
    shadow_compare(&p->shadow, calls->words[i], stack->base[i]);
  if (stack->base == calls->frozen_base) return 0;
  return 8 * (HEADER_WORDS + (size_t)(stack->limit - stack->base));
}
