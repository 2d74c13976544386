/* See shadow.h. */
#include "model/shadow.h"

#include <stdlib.h>
#include <string.h>

struct node *shadow_add(struct shadow *shadow, const struct representation *how, enum kind kind,
                        size_t length, bibop_value value) {
  size_t count = payload_words(kind, length);
  struct node *node = reallocarray(NULL, 1, sizeof *node + count * sizeof(struct word));
  if (!node) abort();
  memset(node->words, 0, count * sizeof(struct word));
  *node = (struct node){.next = shadow->nodes,
                        .kind = kind,
                        .count = count,
                        .bytes = object_bytes(how, kind, length),
                        .payload = (intptr_t)((bibop_value)payload_of(how, kind, value) - value),
                        .tag = tag_of(how, kind),
                        .value = value};
  return shadow->nodes = node;
}

void shadow_destroy(struct shadow *shadow) {
  for (struct node *node = shadow->nodes, *next; node; node = next) {
    next = node->next;
    free(node);
  }
}

void shadow_compare(struct shadow *shadow, struct word expected, bibop_value found) {
  struct node *node = expected.node;
  if (!node) {
    if (found != expected.bits) shadow->failure = "a word that is no heap pointer changed";
  } else if (node->seen == shadow->comparison) {
    if (found != node->value) shadow->failure = "two pointers to one object differ";
  } else if ((node->is_fixed || shadow->never_moves) && found != node->value) {
    shadow->failure = "a fixed object moved";
  } else if ((found ^ node->value) & UINT64_C(0xffff000000000007)) {
    shadow->failure = "a pointer lost its tag";
  } else if (!is_aligned(node, found)) {
    shadow->failure = "an object lost its alignment";
  } else if (node->ticket && __atomic_load_n(&node->ticket->callbacks, __ATOMIC_RELAXED)) {
    shadow->failure = "on_free was called for a live object";
  } else {
    node->seen = shadow->comparison;
    node->value = found;
    node->next_to_visit = shadow->to_visit;
    shadow->to_visit = node;
  }
}

void shadow_compare_bare(struct shadow *shadow, struct word expected, bibop_value found) {
  shadow_compare(shadow, expected, found + (expected.node ? expected.node->tag : 0));
}

void shadow_begin(struct shadow *shadow) {
  shadow->comparison++;
  shadow->live_bytes = 0;
  for (struct node *node = shadow->nodes; node; node = node->next)
    if (node->is_static) shadow_compare(shadow, (struct word){node, 0}, node->value);
}

static bool is_unseen(const struct shadow *shadow, struct word word) {
  return word.node && word.node->seen != shadow->comparison;
}

static void compare_words(struct shadow *shadow, const struct node *node, size_t first) {
  for (size_t i = first; i < node->count; i++)
    (word_is_bare(node->kind, i) ? shadow_compare_bare : shadow_compare)(shadow, node->words[i],
                                                                         words_of(node)[i]);
}

static void visit(struct shadow *shadow, struct node *node) {
  struct node **waiting = NULL;
  if (!node->is_static) shadow->live_bytes += node->bytes;
  /* A static weak tail is found by its cards, and those are strong. */
  if (node->kind == WEAK_VECTOR && !node->is_static) {
    shadow_compare(shadow, node->words[0], words_of(node)[0]);
    waiting = &shadow->weak_vectors;
  } else if (node->own != BIBOP_EPHEMERON) {
    compare_words(shadow, node, node->own == BIBOP_WEAK_PAIR);
  }
  if (node->own == BIBOP_EPHEMERON || node->own == BIBOP_WEAK_PAIR) waiting = &shadow->weak;
  if (!waiting) return;
  node->next_to_visit = *waiting;
  *waiting = node;
}

void shadow_follow(struct shadow *shadow) {
  while (shadow->to_visit && !shadow->failure) {
    for (struct node *node; !shadow->failure && (node = shadow->to_visit);) {
      shadow->to_visit = node->next_to_visit;
      visit(shadow, node);
    }
    for (struct node **link = &shadow->weak, *node; (node = *link);) {
      if (is_unseen(shadow, node->words[0])) {
        link = &node->next_to_visit;
      } else {
        *link = node->next_to_visit;
        compare_words(shadow, node, 0);
      }
    }
  }
}

/* For a weak word whose object is dead. That may outlast a partial collection, and must then be
 * whole. Returns whether the word has broken. */
static bool settle_word(struct shadow *shadow, struct node *node, size_t index, bool full) {
  if (words_of(node)[index] != shadow->broken) {
    if (full) shadow->failure = "a weak pointer outlived its object";
    return false;
  }
  if (shadow->has_no_collector) shadow->failure = "a weak pointer broke with no collector";
  if (node->words[index].node->is_guarded)
    shadow->failure = "a weak pointer to a guarded object broke";
  node->words[index] = (struct word){NULL, shadow->broken};
  return true;
}

static void settle_weak(struct shadow *shadow, bool full) {
  struct node *node = shadow->weak;
  shadow->weak = node->next_to_visit;
  if (settle_word(shadow, node, 0, full) && node->own == BIBOP_EPHEMERON)
    node->words[1] = node->words[0];
  compare_words(shadow, node, 0);
}

static void settle_weak_vector(struct shadow *shadow, bool full) {
  struct node *node = shadow->weak_vectors;
  shadow->weak_vectors = node->next_to_visit;
  for (size_t i = 1; i < node->count; i++)
    if (is_unseen(shadow, node->words[i]))
      shadow->broken_slots += settle_word(shadow, node, i, full);
  compare_words(shadow, node, 1);
}

void shadow_end(struct shadow *shadow, bool full) {
  for (shadow_follow(shadow); !shadow->failure && (shadow->weak || shadow->weak_vectors);
       shadow_follow(shadow))
    (shadow->weak ? settle_weak : settle_weak_vector)(shadow, full);
  for (struct node **link = &shadow->nodes, *node; !shadow->failure && (node = *link);) {
    if (node->seen == shadow->comparison || node->is_guarded) {
      link = &node->next;
    } else {
      *link = node->next;
      shadow->former[node->value / 8 % FORMER_VALUES] = node->value;
      free(node);
    }
  }
}
