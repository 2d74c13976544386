/* Words that a conservative collector must find for itself. Some are all that holds an object,
 * which must then stay alive and in place. The others are strays, which must do no harm. */
#include "model/program.h"

#include <bibop_conservative.h>

#define BOX_BITS UINT64_C(0xffff000000000000)

static volatile bibop_value static_words[MODEL_MAX_THREADS][PLACE_WORDS];
static _Thread_local volatile bibop_value thread_words[PLACE_WORDS];

bool unnamed_begin(struct program *p, volatile bibop_value *on_stack) {
  struct unnamed *unnamed = &p->unnamed;
  if (!is_conservative(p) || unnamed->roots) return true;
  unnamed->places = p->common->options.no_statics ? IN_STATIC_DATA : PLACES;
  unnamed->words[ON_STACK] = on_stack;
  unnamed->words[IN_RANGE] = unnamed->range;
  unnamed->words[IN_STATIC_DATA] = static_words[p->number];
  unnamed->words[IN_THREAD_DATA] = thread_words;
  unnamed->roots =
      bibop_add_ambiguous_roots(p->thread, "unnamed", unnamed->range, sizeof unnamed->range);
  return unnamed->roots != NULL;
}

/* Half of the time, in a format that has a box. */
static bibop_value maybe_box(struct program *p, uintptr_t address) {
  return address | (below(p, 2) ? p->embedding.how->tags[PAIR] & BOX_BITS : 0);
}

/* Only its words are known to be a part of an object of the library's. */
static bibop_value disguise(struct program *p, const struct node *node) {
  size_t choice = below(p, 5);
  if (!choice || node->pieces) return node->value;
  uintptr_t words = (uintptr_t)words_of(node), end = words + 8 * node->count;
  uintptr_t start = node->own ? words : end - node->bytes;
  if (choice == 1 && !node->own) return maybe_box(p, node->value - node->tag);
  return maybe_box(p, choice == 2 ? end : start + below(p, end - start));
}

/* Where an object has died, or near one that lives: in a gap, or the room of some thread's area. */
static bibop_value stray(struct program *p) {
  const struct node *node = below(p, 2) ? pick_node(p) : NULL;
  bibop_value near = node ? node->value : p->shadow.former[below(p, FORMER_VALUES)];
  size_t reach = below(p, 2) ? 0 : below(p, 2) ? 128 : 16384;
  return maybe_box(p, (near & ~BOX_BITS) - reach + below(p, 2 * reach + 1));
}

void unnamed_leave(struct program *p, bibop_value stale) {
  if (is_conservative(p)) p->unnamed.words[below(p, p->unnamed.places)][PLACE_WORDS - 1] = stale;
}

struct node *unnamed_pick(struct program *p) {
  size_t place = below(p, p->unnamed.places);
  return p->unnamed.nodes[place][below(p, PLACE_WORDS)];
}

/* Some words seldom change, so that their objects grow old, and outlast any stale copy. The last is
 * for unnamed_leave. */
void unnamed_step(struct program *p) {
  size_t place = below(p, p->unnamed.places), index = below(p, PLACE_WORDS - 1);
  struct node **held = &p->unnamed.nodes[place][index];
  if (*held && is_lasting(index) && below(p, 20)) return;
  struct node *node = below(p, 3) ? pick_or_make(p).node : NULL;
  p->unnamed.words[place][index] = node ? disguise(p, node) : stray(p);
  *held = node;
}

void unnamed_compare(struct program *p) {
  for (size_t place = 0; place < p->unnamed.places; place++)
    for (size_t i = 0; i < PLACE_WORDS; i++) {
      struct node *node = p->unnamed.nodes[place][i];
      if (!node) continue;
      if (bibop_metatype_of(p->thread, node->value) <= BIBOP_FREE)
        fail(p, "an object that an unnamed word holds has moved or died");
      shadow_compare(&p->shadow, (struct word){node, 0}, node->value);
    }
}

void unnamed_drop(struct program *p) {
  for (size_t place = 0; place < p->unnamed.places; place++)
    for (size_t i = 0; i < PLACE_WORDS; i++) {
      p->unnamed.nodes[place][i] = NULL;
      p->unnamed.words[place][i] = 0;
    }
}
