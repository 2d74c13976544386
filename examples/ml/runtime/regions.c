/* See regions.h. Frames move, so a finite region lies in a block outside them, and blocks are kept
 * for reuse by their size. */
#include "runtime/regions.h"

#include <stdio.h>

/* The option verify poisons only a region's pages, so a finite one is always overwritten here. */
enum { POISON = 0xde };

struct block {
  struct block *next;
  size_t words, depth; /* of the stack below its region */
  word memory[];
};

bibop_region *global_region;
bibop_at next_place;

static struct block *in_use, *spare[MOST_FINITE_WORDS + 1];
static size_t depth;

static const struct kinds {
  const struct kinds *next;
  bibop_region_kind *kind;
} * kinds;

static bibop_region_kind *kind_called(const char *name) {
  bibop_region_kind *kind = bibop_region_define(thread, &(bibop_region_options){.name = name});
  if (!kind) fail_in_heap();
  return (kinds = NEW(struct kinds, kinds, kind))->kind;
}

size_t regions_sum_of_peaks(void) {
  size_t sum = 0;
  for (const struct kinds *each = kinds; each; each = each->next) {
    bibop_region_stats stats;
    bibop_region_get_stats(thread, each->kind, &stats);
    sum += stats.peak_bytes;
  }
  return sum;
}

void regions_start(void) {
  if (!(global_region = bibop_region_push(thread, kind_called("r0, the global region"))))
    fail_in_heap();
}

static bibop_region *push_finite(const struct region_plan *plan) {
  size_t words = plan->words ? plan->words : 1;
  struct block *block = spare[words] ? spare[words] : keep(sizeof *block + words * sizeof(word));
  spare[words] = block->next;
  *block = (struct block){in_use, words, depth};
  in_use = block;
  uint64_t all_but_header = (UINT64_MAX >> (64 - words)) - 1;
  return bibop_region_push_finite(thread, plan->kind, block->memory, words * sizeof(word),
                                  plan->has_fields ? all_but_header : 0);
}

word regions_push(struct region_plan *plan) {
  if (!plan->kind) {
    char name[256];
    (void)snprintf(name, sizeof name, "r%u, %s", plan->number, source_place(plan->line));
    plan->kind = kind_called(name);
  }
  bibop_region *region =
      is_finite(plan) ? push_finite(plan) : bibop_region_push(thread, plan->kind);
  if (!region) fail_in_heap();
  depth++;
  return bibop_at_top(region).bits;
}

size_t regions_depth(void) { return depth; }

void regions_unwind(size_t wanted) {
  if (!bibop_region_unwind(thread, 1 + (depth = wanted))) fail_in_heap();
  for (struct block *block; (block = in_use) && block->depth >= depth;) {
    memset(block->memory, POISON, block->words * sizeof(word));
    in_use = block->next;
    block->next = spare[block->words];
    spare[block->words] = block;
  }
}
