/* The program's guardian, which it empties after every call that may collect.
 *
 * Under every collector a registration reaches its guardian at one instant, within such a call, at
 * which its object is not strongly reachable. The graph does not change during the call, so the
 * comparison that follows it sees the graph of that instant. All that die in one collection come
 * at the same instant, so no collection fills the guardian in two calls. */
#include "model/program.h"

#include <bibop_weak.h>

enum { REGISTRATION_BYTES = 64 };

/* Only objects with no pointers are guarded, since the graph cannot follow one that is dead. */
void guard(struct program *p, struct node *node) {
  if (!node || (node->kind != FLOAT && traits[node->kind].like != BYTES) || node->is_guarded ||
      node->region)
    return;
  check_hash(p, node);
  if (!node->hash) return;
  hold(p, KEY, (struct word){node, 0});
  if (!allocated(p, bibop_guard(p->thread, p->guardian, node->value, node->value))) return;
  node->is_guarded = true;
  node->next_guarded = p->guarded;
  p->guarded = node;
}

bibop_value guardian_take(struct program *p) {
  bibop_value saved = 0;
  return bibop_guardian_take(p->thread, p->guardian, &saved) ? saved : 0;
}

static struct node *unguard(struct program *p, bibop_value value) {
  uint64_t hash = bibop_identity_hash(p->thread, value);
  struct node **link = &p->guarded, *node;
  while ((node = *link) && node->hash != hash) link = &node->next_guarded;
  if (!node) return NULL;
  *link = node->next_guarded;
  node->is_guarded = false;
  return node;
}

/* Finds the earliest collection that can have filled the guardian. A cycle does so before it counts
 * as ended. */
static void find_collection(struct program *p, uint64_t collections) {
  p->saved_by = 1 + (p->saved_by > p->collections ? p->saved_by : p->collections);
  if (p->saved_by > collections + (p->shadow.is_realtime || p->shadow.has_old_cycles))
    fail(p, "one collection filled a guardian at two instants");
}

size_t guardian_compare(struct program *p, bibop_value first, uint64_t collections, bool full) {
  size_t bytes = 0;
  for (const struct node *node = p->guarded; node; node = node->next_guarded)
    if (!node->has_static_guard) bytes += REGISTRATION_BYTES;
  for (bibop_value saved = first; saved; saved = guardian_take(p), p->saved++) {
    struct node *node = unguard(p, saved);
    if (!node || node->seen == p->shadow.comparison) {
      fail(p, node ? "a guardian handed out an object that is alive"
                   : "a guardian handed out an object that was not registered");
      return 0;
    }
    shadow_compare(&p->shadow, (struct word){node, 0}, saved);
  }
  if (first) find_collection(p, collections);
  /* What one collection has saved is alive in the next, and so are the values that it is key to. */
  if (collections + p->shadow.has_old_cycles > p->collections + 1) shadow_follow(&p->shadow);
  p->collections = collections;
  for (const struct node *node = p->guarded; node && full; node = node->next_guarded)
    if (node->seen != p->shadow.comparison) fail(p, "a guardian missed a dead object");
  return bytes;
}
