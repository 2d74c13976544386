/* What must hold after a collection. */
#include "model/program.h"

/* The sizes of the library's own objects, as docs/limits.md gives them. */
enum { GUARDIAN_BYTES = 40, RUNNING_PIECE_BYTES = 32 + 8192 };

static void compare_roots(struct program *p) {
  unnamed_compare(p);
  for (size_t i = 0; i < SORT; i++)
    if (p->pinned[i])
      shadow_compare(&p->shadow, (struct word){p->pinned[i], 0}, p->pinned[i]->value);
  for (size_t i = 0; i < ROOTS; i++)
    shadow_compare(&p->shadow, p->roots[i],
                   i < HANDLED ? p->values[i] : bibop_handle_get(p->handles[i - HANDLED]));
  for (size_t i = 0; i < HELD; i++) shadow_compare(&p->shadow, p->held[i], p->held_values[i]);
  for (size_t i = 0; i < BARE_ROOTS; i++)
    shadow_compare_bare(&p->shadow, p->bare[i], p->bare_pointers[i]);
}

static void compare(struct program *p, bool requested, bool regardless) {
  if (p->shadow.failure) return;
  bibop_stats stats;
  bibop_get_stats(p->thread, &stats);
  bibop_value saved = guardian_take(p);
  if (stats.meetings == p->meetings) {
    p->collections = stats.collections;
    if (saved) fail(p, "a guardian was filled outside a collection");
    if (saved || !regardless) return;
  }
  /* An old cycle keeps some of what died while it marked. One that is under way ends before the
   * collection that a request brings. */
  uint64_t cycles = stats.concurrent_collections - p->old_cycles;
  bool full = p->shadow.is_realtime
                  ? requested
                  : stats.full_collections - p->full_collections > cycles && (requested || !cycles);
  /* Any word may keep a dead object in a conservative heap. */
  bool exact = full && !is_conservative(p);
  p->meetings = stats.meetings;
  p->full_collections = stats.full_collections;
  p->old_cycles = stats.concurrent_collections;

  shadow_begin(&p->shadow);
  compare_roots(p);
  size_t own_bytes = p->is_frozen ? 0 : GUARDIAN_BYTES + RUNNING_PIECE_BYTES;
  if (!allows_static(p)) own_bytes += object_bytes(p->embedding.how, VECTOR, MAILBOXES + 1);
  own_bytes += stack_compare(p);
  tables_compare(p);
  shadow_follow(&p->shadow);
  own_bytes += guardian_compare(p, saved, stats.collections, exact);
  shadow_end(&p->shadow, exact);
  tables_settle(p);
  /* A weak table shrinks after the full collection that finds it mostly dead. */
  size_t counted = stats.live_bytes - p->shadow.live_bytes - own_bytes, before = p->table_bytes;
  p->table_bytes = tables_bytes(p);
  if (!full || p->config->threads > 1) return;
  if ((ptrdiff_t)counted < (ptrdiff_t)p->table_bytes || (exact && counted > before))
    fail(p, "the live bytes differ after a full collection");
  if (exact) mortals_compare(p);
}

void compare_if_collected(struct program *p) { compare(p, false, false); }
void compare_now(struct program *p) { compare(p, false, true); }

/* There is no collection while a stopped thread has had no memory to capture its stack in. */
bool compare_after_request(struct program *p, bool done) {
  bool may_be_refused = is_conservative(p) && p->config->arm;
  require(p, done || (may_be_refused && bibop_last_error(p->thread)->status == BIBOP_ERROR_MEMORY));
  compare(p, done, p->shadow.has_no_collector);
  return done;
}
