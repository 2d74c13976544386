/* The program's regions. Before one is emptied, all that is reachable lets go of its objects. Dead
 * objects and weak pointers do not. */
#include "model/program.h"

static enum kind only_kind(unsigned region_kind) {
  return region_kind == ONLY_WIDE ? WIDE : RECORD;
}

bool regions_begin(struct program *p) {
  static const char *const names[] = {"any", "shared", "records", "wide"};
  for (unsigned i = 0; !is_conservative(p) && i < REGION_KINDS; i++) {
    bibop_region_options options = {.name = names[i], .shared = i == SHARED_OBJECTS};
    if (i >= ONLY_RECORDS) options.only = p->embedding.types[only_kind(i)];
    if (!(p->common->region_kinds[i] = bibop_region_define(p->thread, &options))) return false;
  }
  return true;
}

static void let_go_of(struct program *p, const bibop_region *region) {
  for (size_t i = 0; i < ROOTS; i++)
    if (leads_into(p->roots[i], region)) set_root(p, i, (struct word){0});
  for (size_t i = 0; i < BARE_ROOTS; i++)
    if (leads_into(p->bare[i], region)) set_bare_root(p, i, (struct word){0});
  for (size_t i = 0; i < SORT; i++) {
    if (!leads_into((struct word){p->pinned[i], 0}, region)) continue;
    require(p, bibop_unpin(p->thread, p->pinned[i]->value));
    p->pinned[i] = NULL;
  }
  compare_now(p);
  tables_let_go_of(p, region);
  for (struct node *node = p->shadow.nodes; node && !p->shadow.failure; node = node->next) {
    if (node->region == region) continue;
    bool loses_value = node->own == BIBOP_EPHEMERON && leads_into(node->words[0], region);
    for (size_t i = is_weak(node); i < node->count && !loses_value; i++)
      if (leads_into(node->words[i], region)) store(p, node, i, (struct word){0});
    if (is_weak(node) && leads_into(node->words[0], region)) {
      node->words[0] = (struct word){NULL, p->shadow.broken};
      if (loses_value) node->words[1] = node->words[0];
      p->broken_by_regions++;
    }
  }
  for (struct node *node = p->shadow.nodes; node; node = node->next)
    if (node->region == region) node->is_static = false;
  p->emptied++;
}

void regions_unwind(struct program *p, size_t mark) {
  for (size_t depth; (depth = bibop_region_mark(p->thread)) > mark; compare_now(p)) {
    let_go_of(p, p->regions[depth - 1].region);
    require(p, below(p, 2) ? bibop_region_pop(p->thread, p->regions[depth - 1].region)
                           : bibop_region_unwind(p->thread, depth - 1));
  }
}

/* A finite region holds a few records, whose slots are its roots. */
static bibop_region *push_finite(struct program *p, struct pushed *pushed) {
  pushed->kind = below(p, 2) ? ANY_OBJECTS : ONLY_RECORDS;
  bool omits = pushed->kind == ONLY_RECORDS && p->embedding.types[RECORD].size;
  size_t words = object_bytes(p->embedding.how, RECORD, 0) / 8 - omits,
         fields = payload_words(RECORD, 0);
  pushed->finite_records = 1 + below(p, FINITE_WORDS / words);
  uint64_t pointers = 0;
  for (size_t end = words; end <= pushed->finite_records * words; end += words)
    for (size_t i = 0; i < fields; i++)
      pointers |= (uint64_t)word_is_slot(RECORD, i) << (end - fields + i);
  return bibop_region_push_finite(p->thread, p->common->region_kinds[pushed->kind], pushed->memory,
                                  8 * words * pushed->finite_records, pointers);
}

static void push(struct program *p, size_t depth) {
  struct pushed *pushed = &p->regions[depth];
  pushed->kind = (unsigned)below(p, REGION_KINDS);
  pushed->finite_records = pushed->records = 0;
  pushed->region = depth && !below(p, 4)
                       ? push_finite(p, pushed)
                       : bibop_region_push(p->thread, p->common->region_kinds[pushed->kind]);
  allocated(p, pushed->region);
}

static void reset(struct program *p, struct pushed *pushed) {
  let_go_of(p, pushed->region);
  require(p, bibop_region_reset(p->thread, pushed->region));
  pushed->records = 0;
  compare_now(p);
}

/* A new object may lie where one with a hash lay before, so it is often used as a key at once. */
static void allocate(struct program *p, struct pushed *pushed, bool at_bottom) {
  struct wish wish = pick_wish(p);
  wish.route = IN_REGION;
  if (is_special(wish.kind)) wish.kind = traits[wish.kind].like;
  if (pushed->region->omitted || pushed->finite_records)
    wish = (struct wish){only_kind(pushed->kind), .route = IN_REGION};
  if (at_bottom) {
    let_go_of(p, pushed->region);
    pushed->records = 0;
  }
  if (pushed->finite_records && pushed->records == pushed->finite_records) return;
  pushed->records++;
  p->embedding.at = at_bottom ? bibop_at_bottom(pushed->region) : bibop_at_top(pushed->region);
  struct node *node = grant(p, wish);
  if (node && node->is_finite != (pushed->finite_records != 0))
    fail(p, "a region's object lies in the wrong memory");
  if (node && !below(p, 4)) tables_use_key(p, (struct word){node, 0});
  if (at_bottom) compare_now(p);
}

void regions_step(struct program *p) {
  if (p->is_short) regions_unwind(p, 0);
  p->is_short = false;
  size_t depth = bibop_region_mark(p->thread), choice = below(p, 400);
  if (!depth || (choice < 4 && depth < MOST_REGIONS)) {
    push(p, depth);
    return;
  }
  size_t index = below(p, depth);
  /* The outermost lives long, and so is collected. */
  if (choice == 4 || choice == 5)
    regions_unwind(p, index || !below(p, 10) ? index : depth);
  else if (choice == 6 && index)
    reset(p, &p->regions[index]);
  else
    allocate(p, &p->regions[index], (choice == 7 || choice == 8) && index);
}
