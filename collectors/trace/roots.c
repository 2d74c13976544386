/* See roots.h. Scopes and ranges have no barrier, so every collection reads them all, and most of
 * them lead to no condemned object. One loop passes over those with no call. */
#include "collectors/trace/roots.h"

#include "bibop/conservative/ambiguous_roots.h"
#include "collectors/trace/trace.h"

enum { STACKED_ROOTS = 256, STACK_AHEAD_BYTES = 2048 };

static void count_roots(struct tracer *tracer, size_t count) {
  tracer->slots_visited += count;
  tracer->roots_visited += count;
  tracer->fuel -= (ptrdiff_t)count;
}

/* A root whose entry has none of these needs nothing. */
static segment_entry wanted_bits(const struct tracer *tracer) {
  return table_condemned_bits(tracer->table) | tracer->methods.unmarkable;
}

static void keep_root(struct tracer *tracer, bibop_slot *slot) {
  trace_forward(tracer, slot);
  trace_drain_batch(tracer);
}

void trace_root(void *slot, void *visitor) {
  struct tracer *tracer = visitor;
  count_roots(tracer, 1);
  if (entry_of(tracer->heap, slot_read(slot)) & wanted_bits(tracer)) keep_root(tracer, slot);
}

/* Neighbouring roots mostly point into one leaf, which is `*last`. */
ALWAYS_INLINE void take_root(struct tracer *tracer, const struct leaf **last, segment_entry wanted,
                             bibop_slot *slot) {
  bibop_value value = slot_read(slot);
  if (!is_pointer(&tracer->format, value)) return;
  uintptr_t start = start_of(&tracer->format, value);
  if (unlikely(!*last || (*last)->number != start / LEAF_BYTES) &&
      !(*last = table_leaf(tracer->table, start)))
    return;
  if (likely(!(leaf_entry(*last, start) & wanted))) return;
  if (!tracer->methods.stacks_roots) {
    keep_root(tracer, slot);
    return;
  }
  *tracer->top++ = (uintptr_t)slot;
  if (tracer->top > tracer->work + STACKED_ROOTS) trace_drain(tracer);
}

static void end_roots(struct tracer *tracer, size_t count) {
  count_roots(tracer, count);
  if (tracer->methods.stacks_roots && tracer_has_work(tracer)) trace_drain(tracer);
}

void trace_root_range(bibop_slot *slots, size_t count, void *visitor) {
  struct tracer *tracer = visitor;
  if (tracer->methods.share_roots && tracer->methods.share_roots(tracer, slots, count)) {
    count_roots(tracer, count);
    return;
  }
  const struct leaf *leaf = NULL;
  segment_entry wanted = wanted_bits(visitor);
  for (size_t i = 0; i < count; i++) take_root(visitor, &leaf, wanted, &slots[i]);
  end_roots(visitor, count);
}

/* Outer scopes lie at higher addresses. */
const bibop_scope *trace_root_scopes(const bibop_scope *scope, void *visitor) {
  const struct leaf *leaf = NULL;
  segment_entry wanted = wanted_bits(visitor);
  size_t count = 0;
  for (; scope && scope_is_plain(scope); scope = scope->outer) {
    __builtin_prefetch((void *)((uintptr_t)scope + STACK_AHEAD_BYTES));
    __builtin_prefetch((void *)((uintptr_t)scope + STACK_AHEAD_BYTES + LINE_BYTES));
    for (void *const *slot = scope->slots; is_variable(*slot); slot++, count++)
      take_root(visitor, &leaf, wanted, *slot);
  }
  end_roots(visitor, count);
  return scope;
}

struct pinner {
  struct ambiguous_visitor visitor;
  struct tracer *tracer;
  bool may_drain; /* nothing is moving */
};

static void keep_in_place(struct ambiguous_visitor *visitor, uintptr_t address,
                          bibop_value object) {
  const struct pinner *pinner = (struct pinner *)visitor;
  struct tracer *tracer = pinner->tracer;
  uintptr_t start = start_of(&tracer->format, object);
  struct leaf *leaf = covering_leaf(tracer->table, start);
  segment_entry entry = leaf_entry(leaf, start);
  (void)address;
  if (entry & ENTRY_MOVING) leaf_set_entry(leaf, start, entry_kept_in_place(entry));
  trace_forward(tracer, &object);
  if (pinner->may_drain && tracer->top > tracer->work + STACKED_ROOTS) trace_drain(tracer);
}

/* A word that leads nowhere near a condemned segment costs a small part of what a root does. */
void trace_ambiguous_roots(struct tracer *tracer) {
  enum { WORDS_PER_ROOT = 8 };
  const struct plan *plan = &tracer->plan;
  bool moves = plan->nursery == COPY_NURSERY ||
               (plan->most_moved && plan->oldest == oldest_generation(tracer->heap));
  struct pinner pinner = {
      {keep_in_place, .only_white = true}, tracer, !moves || heap_is_realtime(tracer->heap)};
  ambiguous_roots_visit(tracer->heap, &pinner.visitor);
  count_roots(tracer, pinner.visitor.words / WORDS_PER_ROOT + pinner.visitor.hits);
  if (pinner.visitor.hits) trace_drain_batch(tracer);
}
