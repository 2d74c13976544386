/* Stacks: one running piece, and behind it a chain of small sealed ones.
 *
 * The running piece is a large object, so it never moves, and its frames are roots. Sealed pieces
 * never change, so they need no barrier, age like other objects, and can be shared by
 * continuations. They are small so that returning brings back a whole piece, and no frame that has
 * returned keeps anything alive. An overflow leaves the newest frames where they can be returned to
 * for free, so a program that calls and returns at the boundary does not thrash.
 *
 * Note [Spare pieces]
 * A piece that an overflow made is the stack's own until a capture shares it, a collection or a
 * meeting comes, or anything visits the roots that lead to it. Until then it is young, and no
 * marker has seen it. So once it has been returned to, it can be written again with no barrier. */
#include "bibop_code.h"

#include "api/allocate.h"
#include "api/builtin/builtin.h"
#include "bibop/error.h"
#include "bibop/frames.h"
#include "bibop/thread.h"

#include <string.h>

#define MAX_RUNNING_WORDS ((size_t)BIBOP_TYPED_FRAME - 1)

enum { PIECE_WORDS = 128, MIN_RUNNING_WORDS = BIBOP_LARGE_BYTES / WORD_BYTES };

struct stack {
  struct bibop_roots roots;
  const struct format *format;
  bibop_value running;
  bibop_stack public;
  /* See Note [Spare pieces]. The chain from `own` begins with `own_count` such pieces. */
  uint64_t visits, epoch;
  bibop_value own;
  size_t own_count;
  bibop_value spares; /* linked by values, since an ambiguous root can have one traced */
};

static struct stack *stack_of(bibop_stack *public) {
  return (struct stack *)((uintptr_t) public - offsetof(struct stack, public));
}

static size_t piece_bytes(size_t words) { return sizeof(struct piece) + (words + 1) * WORD_BYTES; }

static size_t capacity_of(const bibop_stack *stack) { return (size_t)(stack->limit - stack->base); }

static void visit_stack(void *data, bibop_visit *visit, void *visitor) {
  struct stack *stack = data;
  bibop_stack *s = &stack->public;
  stack->visits++;
  visit(&stack->running, visitor);
  visit(&s->rest, visitor);
  for (size_t i = 1; i <= s->arguments; i++) visit(&s->top[i], visitor);
  if (!frames_visit(stack->format, s->base, s->top, visit, visitor))
    ((struct root_visitor *)visitor)->fault = "a stack has a frame whose size is 0 or too large";
}

/* Makes the running piece hold at least `words`. */
static bool widen(struct thread *thread, struct stack *stack, size_t words) {
  bibop_stack *s = &stack->public;
  if (words <= capacity_of(s)) return true;
  if (words > MAX_RUNNING_WORDS)
    return refuse(&thread->error, "%zu words of stack are too many", words);
  size_t size = sizeof(struct piece) + words * WORD_BYTES, depth = (size_t)(s->top - s->base);
  struct piece *piece = allocate_builtin(thread, BIBOP_STACK, size);
  if (!piece) return false;
  *piece = (struct piece){.size = size};
  memcpy(piece->words, s->base, (depth + 1 + s->arguments) * WORD_BYTES);
  stack->running = builtin_value(stack->format, piece);
  s->base = piece->words;
  s->limit = s->base + words;
  s->top = s->base + depth;
  return true;
}

bibop_stack *bibop_stack_new(bibop_thread *thread, size_t words, const void *underflow) {
  struct thread *self = thread_of(thread);
  bibop_value first = (bibop_value)underflow;
  struct stack made = {{.name = "a stack", .trace = visit_stack},
                       &self->heap->format,
                       .public = {.top = &first, .base = &first, .limit = &first}};
  /* The piece is allocated first: the out-of-memory handler need not return, and the record would
   * leak. */
  if (!widen(self, &made, max_size(words, MIN_RUNNING_WORDS))) return NULL;
  struct stack *stack = checked_calloc(&self->error, sizeof *stack, "a stack");
  if (!stack) return NULL;
  *stack = made;
  stack->roots.data = stack;
  heap_add_roots(self->heap, &stack->roots);
  return &stack->public;
}

void bibop_stack_free(bibop_thread *thread, bibop_stack *stack) {
  if (stack) bibop_remove_roots(thread, &stack_of(stack)->roots);
}

void bibop_stack_claim(bibop_thread *thread, bibop_stack *stack) {
  if (stack) bibop_claim_roots(thread, &stack_of(stack)->roots);
}

/* The lowest frame boundary at most `words` below `top`, or NULL if a frame is malformed. */
static bibop_value *descend(struct thread *thread, const bibop_stack *stack, bibop_value *top,
                            size_t words) {
  for (size_t size; top > stack->base; top -= size, words -= size) {
    size = frame_words(*top);
    if (!size || size > (size_t)(top - stack->base)) {
      error_set(&thread->error, BIBOP_ERROR_ARGUMENT,
                "a frame's size of %zu words does not fit its stack", size);
      return NULL;
    }
    if (size > words) break;
  }
  return top;
}

/* Slides what lies above `cut` down to the base. */
static void slide(bibop_stack *stack, const bibop_value *cut) {
  size_t depth = (size_t)(stack->top - cut);
  memmove(stack->base + 1, cut + 1, (depth + stack->arguments) * WORD_BYTES);
  stack->top = stack->base + depth;
}

/* Forgets the stack's own pieces if they no longer are, and returns whether they still were. The
 * count of meetings changes only while this thread is stopped. */
static bool keep_own_pieces(const struct thread *thread, struct stack *stack) {
  uint64_t epoch = stack->visits + thread->heap->stats.meetings;
  if (epoch == stack->epoch) return true;
  stack->epoch = epoch;
  stack->own_count = 0;
  stack->spares = 0;
  return false;
}

static struct piece *new_piece(struct thread *thread, struct stack *stack, size_t words,
                               bool is_own) {
  size_t size = piece_bytes(is_own ? max_size(words, PIECE_WORDS) : words);
  struct piece *piece = size == piece_bytes(PIECE_WORDS) && stack->spares
                            ? builtin_object(stack->format, stack->spares)
                            : NULL;
  if (piece)
    stack->spares = piece->rest;
  else if (!(piece = allocate_builtin(thread, BIBOP_STACK, size)))
    return NULL;
  *piece = (struct piece){0, size, stack->public.rest, (uint32_t)words,
                          (uint32_t)capacity_of(&stack->public)};
  return piece;
}

/* A real-time cycle may mark what a scope holds with no meeting, and no visit to the stack. */
static bool is_marked(const struct thread *thread, bibop_value piece) {
  uintptr_t start = (uintptr_t)builtin_object(&thread->heap->format, piece);
  return piece && leaf_bit(covering_leaf(&thread->heap->table, start), BITS_MARKED, start);
}

/* Moves the frames below `cut` to sealed pieces. The stack changes only once they all exist.
 * Until then a scope holds them, since the out-of-memory handler need not return. */
static bool seal(struct thread *thread, struct stack *stack, bibop_value *cut, bool is_own) {
  bibop_stack *s = &stack->public;
  bool is_undisturbed = true;
  bibop_value newest = 0, oldest = 0;
  BIBOP_ROOTS(&thread->public, newest, oldest);
  keep_own_pieces(thread, stack);
  /* The new pieces lead to the earlier ones, so those stay its own only if all goes well. */
  size_t count = 0, earlier = stack->own == s->rest ? stack->own_count : 0;
  stack->own_count = 0;
  for (bibop_value *top = cut, *bottom; top > s->base; top = bottom, count++) {
    bottom = descend(thread, s, top, max_size(PIECE_WORDS, frame_words(*top)));
    struct piece *piece = bottom ? new_piece(thread, stack, (size_t)(top - bottom), is_own) : NULL;
    if (!piece) return false;
    memcpy(piece->words, bottom, (piece->top + 1) * WORD_BYTES);
    bibop_value value = builtin_value(stack->format, piece);
    /* A marker that has seen one piece can reach every later one. After a collection the marks are
     * not read, since another thread may be recycling the pieces' block. */
    is_undisturbed = keep_own_pieces(thread, stack) && is_undisturbed &&
                     !is_marked(thread, newest) && !is_marked(thread, oldest);
    struct piece *before = builtin_object(stack->format, oldest);
    if (!oldest)
      newest = value;
    else if (is_undisturbed)
      before->rest = value;
    else
      bibop_store(&thread->public, &before->rest, value);
    oldest = value;
  }
  stack->own_count = is_own && is_undisturbed ? count + earlier : 0;
  if (count) s->rest = newest;
  stack->own = s->rest;
  slide(s, cut);
  return true;
}

bool bibop_stack_overflow(bibop_thread *thread, bibop_stack *stack, size_t words) {
  struct thread *self = thread_of(thread);
  words = min_size(max_size(words, stack->arguments + 1), MAX_RUNNING_WORDS);
  if (!widen(self, stack_of(stack), 2 * words)) return false;
  if (words <= (size_t)(stack->limit - stack->top)) return true;
  bibop_value *cut = descend(self, stack, stack->top, capacity_of(stack) / 8);
  return cut && seal(self, stack_of(stack), cut, true);
}

static void drop_piece(const struct thread *thread, struct stack *stack, struct piece *piece) {
  bool is_own =
      keep_own_pieces(thread, stack) && stack->own_count && stack->own == stack->public.rest;
  stack->own_count = is_own ? stack->own_count - 1 : 0;
  stack->own = stack->public.rest = piece->rest;
  if (!is_own || piece->size != piece_bytes(PIECE_WORDS)) return;
  piece->rest = stack->spares;
  stack->spares = builtin_value(stack->format, piece);
}

bool bibop_stack_underflow(bibop_thread *thread, bibop_stack *stack) {
  struct thread *self = thread_of(thread);
  if (stack->top != stack->base) return refuse(&self->error, "the running piece still has frames");
  if (!stack->rest) return no_error(&self->error);
  struct piece *piece = builtin_object(&self->heap->format, stack->rest);
  if (!widen(self, stack_of(stack), max_size(piece->room, piece->top + 1 + stack->arguments)))
    return false;
  piece = builtin_object(&self->heap->format, stack->rest);
  stack->top = stack->base + piece->top;
  memmove(stack->top + 1, stack->base + 1, stack->arguments * WORD_BYTES);
  memcpy(stack->base + 1, piece->words + 1, piece->top * WORD_BYTES);
  drop_piece(self, stack_of(stack), piece);
  return true;
}

bool bibop_stack_capture(bibop_thread *thread, bibop_stack *stack) {
  return seal(thread_of(thread), stack_of(stack), stack->top, false);
}

bool bibop_stack_resume(bibop_thread *thread, bibop_stack *stack, bibop_value continuation) {
  if (continuation &&
      !check_builtin(thread_of(thread), continuation, 1 << BIBOP_STACK, "a continuation"))
    return false;
  stack->rest = continuation;
  stack_of(stack)->own_count = 0;
  slide(stack, stack->top);
  return true;
}
