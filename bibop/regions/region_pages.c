/* See region_pages.h. */
#include "bibop/regions/region_pages.h"

#include "segtable/system/os.h"

void region_pages_init(struct region_pages *pages, struct spaces *spaces, struct cards *cards,
                       unsigned generation) {
  *pages = (struct region_pages){spaces, cards, .generation = generation};
  for (unsigned i = 0; i < 2; i++) free_runs_init(&pages->vacant[i], cards->table, VACANT_PAGE(i));
  list_init(&pages->limbo);
}

struct run *region_pages_take(struct region_pages *pages, size_t least, size_t most, unsigned flags,
                              bool reuses) {
  pages->were_used = true;
  segment_entry entry = make_entry(BIBOP_REGION, pages->generation, ENTRY_REGION | flags);
  least = segments_for(least);
  most = max_size(least, segments_for(most));
  struct free_runs *set = &pages->vacant[pages->newer];
  struct run *run = reuses ? free_runs_fit(set, least) : NULL;
  if (reuses && !run) run = free_runs_fit(set = &pages->vacant[!pages->newer], least);
  if (run) {
    free_runs_remove(set, run, min_size(run->count, most));
    table_fill(pages->cards->table, run->address, run->count, entry);
    os_set_addressable(run->address, run_bytes(run), true);
  } else if ((run = pool_take(pages->spaces->pool, least, most, FIT_FILL_GAPS, entry))) {
    pages->spaces->generations[pages->generation].bytes += run_bytes(run);
  }
  return run;
}

void region_pages_vacate(struct region_pages *pages, struct run *run) {
  assert_that(table_entry(pages->cards->table, run->address) & ENTRY_REGION,
              "the run is a region's");
  cards_clean(pages->cards, run->address, run->count);
  table_clear_free_words(pages->cards->table, run->address, run->count);
  os_set_addressable(run->address, run_bytes(run), false);
  free_runs_add(&pages->vacant[pages->newer], run->address, run->count);
}

void region_pages_retire(struct region_pages *pages, struct run *run) {
  assert_that(table_entry(pages->cards->table, run->address) & ENTRY_REGION,
              "the run is a region's");
  list_append(&pages->limbo, &run->link);
  pages->limbo_bytes += run_bytes(run);
}

void region_pages_end_limbo(struct region_pages *pages, size_t bytes) {
  while (pages->limbo_bytes > bytes) {
    struct run *run = list_pop(&pages->limbo);
    pages->limbo_bytes -= run_bytes(run);
    region_pages_vacate(pages, run);
  }
}

void region_pages_release_older(struct region_pages *pages) {
  struct free_runs *set = &pages->vacant[!pages->newer];
  for (struct run *run; (run = free_runs_longest(set));) {
    free_runs_remove(set, run, run->count);
    pages->spaces->generations[pages->generation].bytes -= run_bytes(run);
    pool_give(pages->spaces->pool, run->address, run->count);
  }
}

void region_pages_release(struct region_pages *pages) {
  region_pages_release_older(pages);
  region_pages_turn(pages);
  region_pages_release_older(pages);
}

const char *region_pages_check(const struct region_pages *pages) {
  size_t bytes = 0;
  const char *fault = free_runs_check(&pages->vacant[0]);
  if (!fault) fault = free_runs_check(&pages->vacant[1]);
  if (!fault) fault = runs_check(pages->cards->table, &pages->limbo, pages->generation, &bytes);
  if (fault) return fault;
  return bytes == pages->limbo_bytes ? NULL
                                     : "the runs in limbo do not add up to their count of bytes";
}
