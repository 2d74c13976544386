/* A cache in which each new object takes the place of one at random. Most of a nursery then
 * survives, and the old generation fills with gaps, so a heap that sizes itself tenures and
 * recycles. */
#include "model/program.h"

enum { AT_ONCE = 4, MOST_WORDS = 60 };

static void add(struct program *p) {
  struct wish wish = pick_wish(p);
  bibop_tail tail = traits[wish.kind].tail;
  if (tail) wish.length += below(p, MOST_WORDS) * (tail == BIBOP_TAIL_BYTES ? 8 : 1);
  struct node *node = make_node(p, wish), *hoard = p->held[HOARD].node;
  if (node) store(p, hoard, below(p, hoard->count), (struct word){node, 0});
}

/* The policy itself seldom has guests move out to a younger generation, but a request does. */
static void evict(struct program *p) { compare_after_request(p, bibop_collect(p->thread, 0)); }

void hoard_step(struct program *p) {
  if (!p->held[HOARD].node)
    hold(p, HOARD,
         (struct word){make_node(p, (struct wish){VECTOR, .length = p->config->hoard}), 0});
  size_t guests = p->guests;
  for (size_t i = 0; p->held[HOARD].node && i < AT_ONCE; i++) add(p);
  if (p->guests != guests && !below(p, 10000)) evict(p);
}
