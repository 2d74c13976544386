/* The splay workload. At scale 1: 8,000 keys, each with a tree of 63 nodes, 32 arrays and 32
 * strings. */
#include "objects.h"

static pair *payload(int depth, long key) {
  void *first = depth ? (void *)payload(depth - 1, key) : NEW_VECTOR(10);
  ROOTS(first);
  void *rest = depth ? (void *)payload(depth - 1, key) : make_text(36 + key % 12, key);
  return cons(first, rest);
}

/* Top-down, with no allocation. */
static tree *splay_to(tree *n, long key) {
  tree *less = NULL, *more = NULL, *last_less = NULL, *last_more = NULL;
  while (key != n->key) {
    if (key < n->key) {
      tree *child = n->left;
      if (child && key < child->key) {
        SET(n->left, child->right);
        SET(child->right, n);
        n = child;
      }
      if (!n->left) break;
      if (last_more)
        SET(last_more->left, n);
      else
        more = n;
      last_more = n;
      n = n->left;
    } else {
      tree *child = n->right;
      if (child && key > child->key) {
        SET(n->right, child->left);
        SET(child->left, n);
        n = child;
      }
      if (!n->right) break;
      if (last_less)
        SET(last_less->right, n);
      else
        less = n;
      last_less = n;
      n = n->right;
    }
  }
  if (last_less) {
    SET(last_less->right, n->left);
    SET(n->left, less);
  }
  if (last_more) {
    SET(last_more->left, n->right);
    SET(n->right, more);
  }
  return n;
}

uint64_t run_splay(struct job job) {
  begin(job);
  const long keys = scaled(8000), steps = scaled(60000);
  tree *root = NULL;
  pair *p = NULL;
  ROOTS(root, p);
  for (long step = 0; step < steps; step++) {
    long key = below(1 << 30) << 20 | step;
    p = payload(5, key);
    tree *n = NEW(tree);
    *n = (tree){NULL, NULL, p, key};
    if (root) root = splay_to(root, key);
    if (root && key < root->key) {
      n->left = root->left;
      n->right = root;
      SET(root->left, NULL);
    } else if (root) {
      n->right = root->right;
      n->left = root;
      SET(root->right, NULL);
    }
    root = n;
    if (step < keys) continue;
    tree *victim = root; /* the greatest smaller key, or else this one */
    if (root->left)
      for (victim = root->left; victim->right;) victim = victim->right;
    root = splay_to(root, victim->key); /* NOLINT(clang-analyzer-deadcode.DeadStores) */
    for (int depth = 0; depth <= 5; depth++) p = depth ? p->rest : victim->payload;
    note(victim->key + peek(p->rest));
    root = victim->left ? splay_to(victim->left, victim->key) : victim->right;
    if (victim->left) SET(root->right, victim->right);
  }
  return checksum;
}
