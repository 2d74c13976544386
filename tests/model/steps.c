/* What the program does at each step. */
#include "model/program.h"

/* Reserves just what some objects take, and makes them. No collection may end meanwhile. */
static void allocate_reserved(struct program *p) {
  enum { MOST = 40, GROUP_SLACK = 24 };
  struct wish wishes[MOST];
  size_t count = 0, bytes[2] = {0};
  for (size_t tries = below(p, MOST); tries-- > 0;) {
    struct wish wish = pick_wish(p);
    size_t cost = object_bytes(p->embedding.how, wish.kind, wish.length) +
                  (wish.route == IN_GROUP ? GROUP_SLACK : 0);
    if (is_special(wish.kind)) continue;
    if (p->shadow.is_realtime ? wish.generation == BIBOP_STATIC
                              : wish.route > IN_GROUP || cost >= BIBOP_LARGE_BYTES)
      continue;
    wishes[count++] = wish;
    bytes[cost >= BIBOP_LARGE_BYTES] += cost;
  }
  if (!allocated(p, bibop_reserve(p->thread, bytes[0], bytes[1]))) return;
  uint64_t meetings = p->meetings;
  for (size_t i = 0; i < count; i++)
    if (!grant(p, wishes[i]) || !bibop_poll(p->thread)) fail(p, "a reserved allocation failed");
  if (p->meetings != meetings) fail(p, "a thread that had reserved was stopped");
  require(p, bibop_release(p->thread));
  p->reservations++;
}

static void guard_a_root(struct program *p) {
  guard(p, rooted_node(p, below(p, 2) ? FLOAT : BYTES));
}

static void renew_handle(struct program *p) {
  size_t index = below(p, SORT);
  bibop_handle *handle = bibop_handle_new(p->thread, value_of(p->roots[HANDLED + index]));
  if (handle) {
    bibop_handle_free(p->thread, p->handles[index]);
    p->handles[index] = handle;
  }
  allocated(p, handle);
}

static void repin(struct program *p) {
  struct node **pinned = &p->pinned[below(p, SORT)], *node = pick_node(p);
  if (*pinned) require(p, bibop_unpin(p->thread, (*pinned)->value));
  *pinned = node && bibop_pin(p->thread, node->value) ? node : NULL;
}

/* A static part that a table has let go of would keep objects alive, unknown to the graph. */
static void freeze(struct program *p) {
  tables_drop(p);
  regions_unwind(p, 0);
  if (!compare_after_request(p, bibop_freeze(p->thread)) || p->shadow.has_no_collector) return;
  p->is_frozen = true;
  p->calls.frozen_base = p->calls.stack->base;
  for (struct node *node = p->shadow.nodes; node; node = node->next) {
    /* Nothing says where a guarded object is that only a stray word has kept. */
    node->is_static = node->seen == p->shadow.comparison;
    node->has_static_guard = node->is_guarded;
  }
}

static void graph_step(struct program *p) {
  static void (*const rarer[])(struct program *) = {make_weak, make_code, make_continuation,
                                                    guard_a_root, make_pieces};
  size_t choice = below(p, 1000);
  if (choice < 250 && p->config->regions) {
    regions_step(p);
  } else if (choice < 520) {
    grant(p, pick_wish(p));
  } else if (choice < 640) {
    rarer[below(p, sizeof rarer / sizeof *rarer)](p);
  } else if (choice < 660) {
    struct node *node = pick_node(p);
    if (node) check_hash(p, node);
  } else if (choice < 665) {
    repin(p);
  } else if (choice < 668) {
    step_aside(p);
  } else if (choice < 670) {
    allocate_reserved(p);
  } else if (choice < 720 && p->config->threads > 1) {
    sharing_step(p);
  } else if (choice < 850) {
    store_somewhere(p, pick_word(p));
  } else if (choice < 950) {
    copy_or_fill(p, pick_node(p));
  } else if (choice < 955) {
    set_bare_root(p, below(p, BARE_ROOTS), pick_or_make(p));
  } else if (choice < 997 || (p->config->hoard && below(p, 100))) {
    /* A hoard makes a request slow, and too many of them would leave the policy nothing to do. */
    size_t root = below(p, ROOTS);
    if (!is_lasting(root) || !below(p, 50)) set_root(p, root, pick_word(p));
  } else if (choice < 999) {
    /* A request can end a cycle, and it is those that are under way that matter. */
    if (!(p->shadow.is_realtime || p->shadow.has_old_cycles) || !below(p, 8))
      compare_after_request(p,
                            bibop_collect(p->thread, (unsigned)below(p, p->config->generations)));
  } else if (below(p, 40) || p->config->lent_bytes || p->config->threads > 1 || !allows_static(p)) {
    verify_step(p);
  } else {
    freeze(p);
  }
}

/* Once memory has been refused, the program gives up what dropping roots does not free. */
static void shed(struct program *p) {
  for (size_t i = 0; i < HELD; i++) hold(p, i, (struct word){0});
  for (size_t i = 0; i < BARE_ROOTS; i++) set_bare_root(p, i, (struct word){0});
  unnamed_drop(p);
  tables_drop(p);
  stack_resume(p, (struct word){0});
}

void step(struct program *p) {
  size_t failures = p->failed_allocations;
  safepoints_keep_up(p);
  size_t choice = below(p, 1000);
  if (choice < 80 || (p->config->mostly_weak && choice >= 400))
    weak_step(p);
  else if (choice < 120)
    tables_step(p);
  else if (choice < 130)
    stack_step(p);
  else if (choice < 133)
    renew_handle(p);
  else if (choice < 136)
    safepoints_step(p);
  else if (choice < 200 && is_conservative(p))
    unnamed_step(p);
  else if (choice >= 600 && p->config->hoard)
    hoard_step(p);
  else
    graph_step(p);
  drop_operands(p);
  if (p->failed_allocations != failures) shed(p);
}
