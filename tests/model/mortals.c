/* Objects with a free callback. Each holds the address of a ticket, which outlasts it and counts
 * the calls. A comparison that reaches an object whose ticket has a call fails. */
#include "model/program.h"

#include <stdlib.h>

enum { TICKET = 1 }; /* the word that has it */

static uint64_t checksum(enum kind kind, const bibop_value *words, size_t count) {
  uint64_t sum = 0;
  for (size_t i = 0; i < count; i++)
    if (!word_is_slot(kind, i)) sum = sum * 31 + words[i];
  return sum;
}

static void note_death(struct common *common, enum kind kind, void *object) {
  const bibop_value *words =
      payload_of(&common->how, kind, (bibop_value)object + tag_of(&common->how, kind));
  struct ticket *ticket = (struct ticket *)words[TICKET];
  if (!ticket || checksum(kind, words, ticket->count) != ticket->checksum)
    __atomic_store_n(&common->fault, "on_free was given a damaged object", __ATOMIC_RELAXED);
  if (!ticket) return;
  __atomic_add_fetch(&ticket->callbacks, 1, __ATOMIC_RELAXED);
  __atomic_add_fetch(&ticket->owner->freed, 1, __ATOMIC_RELAXED);
}

static void free_record(void *common, void *object) { note_death(common, MORTAL_RECORD, object); }
static void free_bytes(void *common, void *object) { note_death(common, MORTAL_BYTES, object); }

void mortals_begin(struct program *p) {
  p->embedding.on_free[MORTAL_RECORD] = free_record;
  p->embedding.on_free[MORTAL_BYTES] = free_bytes;
}

void mortals_add(struct program *p, struct node *node) {
  struct ticket *ticket = node->ticket = reallocarray(NULL, 1, sizeof *ticket);
  if (!ticket) abort();
  words_of(node)[TICKET] = node->words[TICKET].bits = (bibop_value)ticket;
  *ticket = (struct ticket){p->mortals.tickets, &p->mortals, node->count,
                            .checksum = checksum(node->kind, words_of(node), node->count)};
  p->mortals.tickets = ticket;
  p->mortals.made++;
}

void mortals_compare(struct program *p) {
  size_t alive = 0;
  for (const struct node *node = p->shadow.nodes; node; node = node->next)
    alive += node->ticket != NULL;
  if (alive + __atomic_load_n(&p->mortals.freed, __ATOMIC_RELAXED) != p->mortals.made)
    fail(p, "a full collection did not call on_free once for each dead object");
}

const char *mortals_end(struct mortals *mortals) {
  const char *fault = NULL;
  for (struct ticket *ticket = mortals->tickets, *next; ticket; ticket = next) {
    if (ticket->callbacks != 1)
      fault = ticket->callbacks ? "on_free was called twice" : "on_free was never called";
    next = ticket->next;
    free(ticket);
  }
  return fault;
}
