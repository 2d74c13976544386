/* See shadow.h. */
#include "model/shadow.h"

#include <stdlib.h>

struct node *shadow_add(struct shadow *shadow, enum kind kind, size_t length, bibop_value value) {
  size_t count = payload_words(kind, length);
  struct node *node = calloc(1, sizeof *node + count * sizeof(struct word));
  if (!node) abort();
  *node = (struct node){
      .next = shadow->nodes, .kind = kind, .length = length, .count = count, .value = value};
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
  } else if ((found ^ node->value) & UINT64_C(0xffff000000000007)) {
    shadow->failure = "a pointer lost its tag";
  } else {
    node->seen = shadow->comparison;
    node->value = found;
    node->next_to_visit = shadow->to_visit;
    shadow->to_visit = node;
  }
}

void shadow_begin(struct shadow *shadow) {
  shadow->comparison++;
  shadow->live_bytes = 0;
  for (struct node *node = shadow->nodes; node; node = node->next)
    if (node->is_static) shadow_compare(shadow, (struct word){node, 0}, node->value);
}

void shadow_end(struct shadow *shadow) {
  while (shadow->to_visit && !shadow->failure) {
    struct node *node = shadow->to_visit;
    shadow->to_visit = node->next_to_visit;
    if (!node->is_static) shadow->live_bytes += object_bytes(shadow->how, node->kind, node->length);
    const bibop_value *words = payload_of(shadow->how, node->kind, node->value);
    for (size_t i = 0; i < node->count; i++) shadow_compare(shadow, node->words[i], words[i]);
  }
  for (struct node **link = &shadow->nodes, *node; !shadow->failure && (node = *link);) {
    if (node->seen == shadow->comparison) {
      link = &node->next;
    } else {
      *link = node->next;
      free(node);
    }
  }
}
