/* The objects that a model's threads share: numbered tokens, each a pair of two records. Threads
 * swap them through mailboxes and pass them through a lock-free stack, and at the end every token
 * that was made must be somewhere. */
#include "model/program.h"

enum { STACK_TOP = MAILBOXES };

static bibop_value *words(const struct program *p, enum kind kind, bibop_value object) {
  return payload_of(p->embedding.how, kind, object);
}

static bibop_value *mailbox(const struct program *p, size_t index) {
  return words(p, VECTOR, p->common->board) + index;
}

bool sharing_begin(struct program *p) {
  bibop_value board = p->common->board =
      embedding_new(&p->embedding, p->thread, VECTOR, MAILBOXES + 1,
                    allows_static(p) ? IN_GENERATION : USUAL, BIBOP_STATIC);
  return board && (allows_static(p) || bibop_pin(p->thread, board));
}

/* Words 1 and 2 of a record are raw, and word 0 leads to a second record. */
static uint64_t number_of(struct program *p, bibop_value token) {
  if (!token) return 0;
  const bibop_value *outer = words(p, RECORD, token), *inner = words(p, RECORD, outer[0]);
  if (outer[1] != ~inner[2]) fail(p, "a shared object was damaged");
  return outer[1];
}

static bibop_value make(struct program *p, enum kind kind) {
  bibop_value object = embedding_new(&p->embedding, p->thread, kind, 0, USUAL, 0);
  return allocated(p, object) ? object : 0;
}

static void make_token(struct program *p) {
  bibop_value inner = make(p, RECORD);
  BIBOP_ROOTS(p->thread, inner);
  if (!inner || !(p->token = make(p, RECORD))) return;
  uint64_t number = below(p, 1 << 30);
  words(p, RECORD, inner)[2] = ~number;
  words(p, RECORD, p->token)[0] = inner;
  words(p, RECORD, p->token)[1] = number;
  p->balance += number;
}

static void push_token(struct program *p) {
  bibop_value link = make(p, PAIR), top = bibop_load(mailbox(p, STACK_TOP));
  if (!link) return;
  words(p, PAIR, link)[0] = p->token;
  do words(p, PAIR, link)[1] = top;
  while (!bibop_compare_exchange(p->thread, mailbox(p, STACK_TOP), &top, link));
  p->token = 0;
}

static bool pop_token(struct program *p) {
  bibop_value top = bibop_load(mailbox(p, STACK_TOP));
  while (top &&
         !bibop_compare_exchange(p->thread, mailbox(p, STACK_TOP), &top, words(p, PAIR, top)[1])) {
  }
  if (top) p->token = words(p, PAIR, top)[0];
  return top != 0;
}

void sharing_drop(struct program *p) {
  p->balance -= number_of(p, p->token);
  p->token = 0;
}

void sharing_step(struct program *p) {
  number_of(p, p->token);
  size_t choice = below(p, 8);
  if (choice < 3)
    p->token = bibop_exchange(p->thread, mailbox(p, below(p, MAILBOXES)), p->token);
  else if (p->token)
    (choice < 5 ? push_token : sharing_drop)(p);
  else if (choice < 5 || !pop_token(p))
    make_token(p);
}

void sharing_end(struct program *p) {
  for (size_t i = 0; i < MAILBOXES; i++) {
    p->token = *mailbox(p, i);
    sharing_drop(p);
  }
  while (pop_token(p)) sharing_drop(p);
}
