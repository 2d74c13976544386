/* Writes to objects, by every call that is valid for each, in the heap and in its shadow alike. */
#include "model/program.h"

#include <bibop_code.h>
#include <string.h>

enum way { STORE, EXCHANGE, COMPARE_EXCHANGE, COPY, FILL, TOUCH, WAYS, ASSIGN };

static bool has_key_in_region(const struct node *node) {
  return is_weak(node) && node->words[0].node && node->words[0].node->region;
}

/* A weak key in a region may be refused, and must then go. */
static void touch(struct program *p, struct node *node) {
  bool done = bibop_touch(p->thread, node->value);
  if (!has_key_in_region(node)) {
    require(p, done);
    return;
  }
  require(p, judged_key(p, node->words[0], done) ||
                 bibop_last_error(p->thread)->status == BIBOP_ERROR_MEMORY);
  if (!done) store(p, node, 0, (struct word){0});
}

static enum way pick_way(struct program *p, const struct node *node, struct word word) {
  bool needs_no_barrier = node->is_finite || (node->region && (!word.node || word.node->region));
  if (p->common->options.no_barrier || (needs_no_barrier && below(p, 2))) return ASSIGN;
  /* One barrier can make up for another's fault, so each run has a way that it mostly uses. */
  enum way way = (enum way)((below(p, 3) ? p->config->seed : below(p, WAYS)) % WAYS);
  /* A piece is no object, and neither is what lies outside the heap. A long touch is slow. */
  if (way == TOUCH && (node->pieces || node->is_finite || (node->count >= 100 && below(p, 30))))
    return STORE;
  return way;
}

/* A comparison that fails must write nothing, and must tell what would succeed. */
static bool compare_and_exchange(struct program *p, bibop_value *slot, bibop_value old,
                                 bibop_value value) {
  bibop_value expected = below(p, 2) ? old : ~old;
  if (expected != old && bibop_compare_exchange(p->thread, slot, &expected, value)) return false;
  return expected == old && bibop_compare_exchange(p->thread, slot, &expected, value);
}

static void write_slot(struct program *p, enum way way, bibop_value *slot, bibop_value old,
                       bibop_value value) {
  switch (way) {
  case STORE: bibop_store(p->thread, slot, value); break;
  case EXCHANGE:
    if (bibop_exchange(p->thread, slot, value) != old) fail(p, "an exchange found another value");
    break;
  case COMPARE_EXCHANGE:
    if (!compare_and_exchange(p, slot, old, value)) fail(p, "a comparison found another value");
    break;
  case COPY: require(p, bibop_copy(p->thread, slot, &value, 1)); break;
  case FILL: require(p, bibop_fill(p->thread, slot, value, 1)); break;
  default: *slot = value;
  }
}

static void store_bare(struct program *p, struct node *node, size_t index, struct word word) {
  bibop_value *slot = &words_of(node)[index];
  node->words[index] = word;
  enum way way = pick_way(p, node, word);
  if (way == ASSIGN || way == TOUCH)
    *slot = pointer_of(word);
  else
    bibop_store_bare(p->thread, (void *)(node->value - node->tag), slot, (void *)pointer_of(word));
  if (way == TOUCH) touch(p, node);
}

void store(struct program *p, struct node *node, size_t index, struct word word) {
  if (node->own == BIBOP_STACK) return;
  word = word_for(p, node, index, word);
  if (word_is_bare(node->kind, index)) {
    store_bare(p, node, index, word);
    return;
  }
  bibop_value old = value_of(node->words[index]);
  node->words[index] = word;
  if (node->own == BIBOP_CODE) {
    require(p, bibop_code_link(p->thread, node->value, index, value_of(word)));
    return;
  }
  enum way way = pick_way(p, node, word);
  write_slot(p, way, &words_of(node)[index], old, value_of(word));
  if (way == TOUCH || (!index && has_key_in_region(node))) touch(p, node);
}

void store_somewhere(struct program *p, struct word word) {
  struct node *node = pick_node(p);
  if (!node || !node->count) return;
  size_t index = below(p, node->count);
  /* The first slot holds the deep chains together. */
  if (word_is_slot(node->kind, index) && (index || !below(p, 30))) store(p, node, index, word);
}

static bool is_all_slots(const struct node *node) {
  return node && (traits[node->kind].like == VECTOR || node->kind == PAIR) &&
         node->own != BIBOP_STACK;
}

void copy_or_fill(struct program *p, struct node *to) {
  struct node *from = below(p, 2) ? to : pick_node(p);
  if (!is_all_slots(to) || !is_all_slots(from) || to->own == BIBOP_CODE) return;
  if (to->kind == WEAK_VECTOR && p->config->regions) return;
  size_t count = below(p, 1 + (to->count < from->count ? to->count : from->count));
  size_t at = below(p, to->count - count + 1), source = below(p, from->count - count + 1);
  if (to->kind == PAIR && !to->own && !at && below(p, 30)) return;
  bool is_plain = p->common->options.no_barrier;
  if (below(p, 3)) {
    if (is_plain)
      memmove(words_of(to) + at, words_of(from) + source, count * sizeof(bibop_value));
    else
      require(p, bibop_copy(p->thread, words_of(to) + at, words_of(from) + source, count));
    memmove(to->words + at, from->words + source, count * sizeof(struct word));
  } else {
    struct word word = pick_word(p);
    for (size_t i = 0; is_plain && i < count; i++) words_of(to)[at + i] = value_of(word);
    if (!is_plain) require(p, bibop_fill(p->thread, words_of(to) + at, value_of(word), count));
    for (size_t i = 0; i < count; i++) to->words[at + i] = word;
  }
  if (count && !at && has_key_in_region(to)) touch(p, to);
}
