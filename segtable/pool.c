/* Every segment of a chunk is used, quarantined, warm or cold. */
#include "segtable/pool.h"

#include "segtable/system/os.h"
#include "segtable/system/sanitizers.h"

#include <string.h>

#define MIN_CHUNK_BYTES (4 * MIB)
#define MAX_CHUNK_BYTES (64 * MIB)
#define MAX_PROMPT_BYTES (16 * MIB)    /* cleaning its cards takes four page faults */
#define MAPPED_RECORD_BYTES (64 * KIB) /* malloc might keep so much from the OS */
#define QUARANTINED make_free_entry(FREE_QUARANTINED)

/* A region's vacant page counts as taken, though its entry is that of a free segment. */
#define assert_taken(pool, address, count)                                                         \
  assert_that(is_taken(pool, address) && (count) <= (pool)->used, "the run was taken from the "    \
                                                                  "pool")

enum { RESERVE_SHARE = 64, PROMPT_SEGMENTS = 64, MOST_SHUNNED = 2048 };

struct chunk {
  struct link link;
  char *base;
  size_t bytes;
  uintptr_t first; /* its usable segments */
  size_t count;
};

void pool_init(struct pool *pool, struct table *table, struct budget *budget, bool huge_pages) {
  *pool = (struct pool){.table = table, .budget = budget, .allowance = MAX_BYTES};
  pool->huge_pages.allowed = huge_pages;
  free_runs_init(&pool->warm, table, make_free_entry(FREE_WARM));
  free_runs_init(&pool->cold, table, make_free_entry(FREE_COLD));
  pool->cold.fringe = &budget->fringe;
  list_init(&pool->chunks);
  list_init(&pool->quarantine);
}

static bool is_mapped(const struct pool *pool, size_t record_bytes) {
  return pool->shuns_malloc || record_bytes >= MAPPED_RECORD_BYTES;
}

static void *new_record(const struct pool *pool, size_t bytes) {
  return is_mapped(pool, bytes) ? os_map(bytes) : os_calloc(bytes);
}

static void free_record(const struct pool *pool, void *record, size_t bytes) {
  if (is_mapped(pool, bytes))
    os_unmap(record, bytes);
  else
    os_free(record);
}

static bool is_taken(const struct pool *pool, uintptr_t address) {
  segment_entry entry = table_entry(pool->table, address);
  return entry && entry != pool->warm.entry && entry != pool->cold.entry && entry != QUARANTINED;
}

/* Heaps share jemalloc's arena. See Note [What ThreadSanitizer sees] in system/sanitizers.h. */
static void inside_backing(const struct backing *backing, bool inside) {
  if (backing->release) sanitizers_ignore_thread(inside);
}

static void give_back(const struct backing *backing, void *base, size_t bytes) {
  inside_backing(backing, true);
  backing->release(backing->state, base, bytes);
  inside_backing(backing, false);
}

static void release_chunk(struct pool *pool, struct chunk *chunk) {
  KEEP_ERRNO();
  os_set_addressable(chunk->first, chunk->count * SEGMENT_BYTES, true);
  if (pool->backing.release)
    give_back(&pool->backing, chunk->base, chunk->bytes);
  else
    sanitizers_remove_roots(chunk->base, chunk->bytes);
  pool->mapped_bytes -= chunk->bytes;
  list_remove(&chunk->link);
  free_record(pool, chunk, sizeof *chunk);
}

void pool_destroy(struct pool *pool) {
  LIST_EACH (struct chunk, chunk, &pool->chunks) release_chunk(pool, chunk);
  inside_backing(&pool->backing, true);
  if (pool->backing.close) pool->backing.close(pool->backing.state);
  inside_backing(&pool->backing, false);
}

static bool overlaps_a_chunk(const struct pool *pool, uintptr_t base, uintptr_t end) {
  LIST_EACH (struct chunk, chunk, &pool->chunks)
    if (base < (uintptr_t)chunk->base + chunk->bytes && (uintptr_t)chunk->base < end) return true;
  return false;
}

bibop_status pool_add(struct pool *pool, void *base, size_t bytes) {
  uintptr_t first = round_up((uintptr_t)base, SEGMENT_BYTES), end = (uintptr_t)base + bytes;
  size_t count = excess(excess(end, first) / SEGMENT_BYTES, 1);
  bool lent = !pool->backing.release;
  if (!first || !count || bytes > MAX_BYTES ||
      (lent && overlaps_a_chunk(pool, (uintptr_t)base, end)))
    return BIBOP_ERROR_ARGUMENT;
  struct chunk *chunk = new_record(pool, sizeof *chunk);
  if (!chunk || !table_cover(pool->table, first, count + 1)) {
    free_record(pool, chunk, sizeof *chunk);
    return BIBOP_ERROR_MEMORY;
  }
  *chunk = (struct chunk){.base = base, .bytes = bytes, .first = first, .count = count};
  list_push(&pool->chunks, &chunk->link);
  pool->mapped_bytes += bytes;
  pool->acquired_bytes += bytes;
  if (lent)
    sanitizers_add_roots(base, bytes);
  else
    os_prefer_huge_pages(base, bytes, false);
  pool->dry = false;
  free_runs_add(&pool->cold, first, count);
  return BIBOP_OK;
}

static bool acquire_chunk(struct pool *pool, size_t bytes) {
  KEEP_ERRNO();
  struct backing *backing = &pool->backing;
  /* Overcommit would grant this, and the table for it alone could exhaust the machine. */
  if (backing->release && bytes > os_memory_bytes()) return false;
  inside_backing(backing, true);
  void *base = backing->acquire ? backing->acquire(backing->state, &bytes) : NULL;
  inside_backing(backing, false);
  if (!base) return false;
  if (pool_add(pool, base, bytes) == BIBOP_OK) return true;
  if (backing->release) give_back(backing, base, bytes);
  return false;
}

static bool grow(struct pool *pool, size_t count) {
  /* One more segment stays a hole, and lent memory may lose another to alignment. */
  size_t needed = (count + 2) * SEGMENT_BYTES;
  /* After mlockall a whole chunk is resident, so the limit bounds it too. */
  size_t most =
      min_size(pool->prompt ? MAX_PROMPT_BYTES : MAX_CHUNK_BYTES, budget_left(pool->budget));
  size_t usual =
      max_size(MIN_CHUNK_BYTES, round_down(min_size(pool->mapped_bytes / 2, most), SEGMENT_BYTES));
  for (; needed < usual; usual = round_down(usual / 4, SEGMENT_BYTES))
    if (acquire_chunk(pool,
                      pool->is_tight ? usual - (usual - needed) % (count * SEGMENT_BYTES) : usual))
      return true;
  return acquire_chunk(pool, needed);
}

static struct run *choose(const struct free_runs *set, size_t least, size_t most, enum fit fit) {
  struct run *run = NULL;
  if (fit == FIT_LONGEST && !(run = free_runs_fit(set, most))) run = free_runs_longest(set);
  return run && run->count >= least ? run : free_runs_fit(set, least);
}

static struct run *cut(struct free_runs *set, size_t least, size_t most, enum fit fit) {
  struct run *run = choose(set, least, most, fit);
  if (run) free_runs_remove(set, run, min_size(run->count, most));
  return run;
}

static void add_quarantined(struct pool *pool, uintptr_t address, size_t count) {
  table_fill(pool->table, address, count, QUARANTINED);
  struct run *run = table_run(pool->table, address);
  run->address = address;
  run->count = count;
  list_append(&pool->quarantine, &run->link);
  pool->quarantined += count;
}

/* Quarantines blacklisted segments until `cut` would give none, or too many are held back. */
static void shun_blacklisted(struct pool *pool, struct free_runs *set, size_t least, size_t most,
                             enum fit fit) {
  if (!pool->blacklist || !pool->blacklist->has_any) return;
  for (struct run *run; pool->quarantined < MOST_SHUNNED + pool->used / 8 &&
                        (run = choose(set, least, most, fit));) {
    uintptr_t first = run->address;
    size_t count = min_size(run->count, most), clean = 0;
    while (clean < count && !blacklist_has(pool->blacklist, first + clean * SEGMENT_BYTES)) clean++;
    if (clean == count || (set == &pool->cold && budget_left(pool->budget) / SEGMENT_COST <= least))
      return;
    pool->budget->segments += set == &pool->cold;
    free_runs_remove(set, run, clean + 1);
    table_fill(pool->table, first, clean, QUARANTINED);
    add_quarantined(pool, first + clean * SEGMENT_BYTES, 1);
    if (clean) free_runs_add(set, first, clean);
  }
}

/* A huge page may have made the cold neighbours resident too. */
static void purge_memory(struct pool *pool, const struct run *cold, uintptr_t first,
                         uintptr_t end) {
  if (pool->huge_pages.allowed) {
    huge_pages_purge(&pool->huge_pages, first, end);
    first = max_size(round_down(first, HUGE_PAGE_BYTES), round_up(cold->address, os_page_bytes()));
    end = min_size(round_up(end, HUGE_PAGE_BYTES),
                   round_down(cold->address + run_bytes(cold), os_page_bytes()));
  }
  if (pool->backing.purge) pool->backing.purge(pool->backing.state, (void *)first, end - first);
}

/* Adds cold segments, and purges them and the table for them. A page of the table describes many
 * segments, so it may become unused only when several short runs have merged: the purge reaches a
 * page's worth into the neighbours. It spares the merged run's first and last segments, which hold
 * its records. */
static void add_cold(struct pool *pool, uintptr_t first, uintptr_t end) {
  const struct run *run = free_runs_add(&pool->cold, first, (end - first) / SEGMENT_BYTES);
  purge_memory(pool, run, first, end);
  size_t reach = os_page_bytes() / sizeof(struct run) * SEGMENT_BYTES;
  first = max_size(excess(first, reach), run->address + SEGMENT_BYTES);
  end = min_size(end + reach, run->address + run_bytes(run) - SEGMENT_BYTES);
  table_purge(pool->table, first, excess(end, first) / SEGMENT_BYTES);
}

/* Makes a warm run cold. Segments that share an OS page with a neighbour cannot be purged, and go
 * on the list `rest` instead. */
static void purge_run(struct pool *pool, struct run run, struct link *rest) {
  uintptr_t end = run.address + run_bytes(&run), first = run.address, last = end;
  if (pool->backing.purge) {
    first = min_size(round_up(first, os_page_bytes()), end);
    last = max_size(round_down(end, os_page_bytes()), first);
  }
  const uintptr_t edges[2][2] = {{run.address, first}, {last, end}};
  assert_that(pool->budget->segments >= run.count, "the budget counts the warm run");
  pool->budget->segments -= (last - first) / SEGMENT_BYTES;
  table_fill(pool->table, run.address, run.count, QUARANTINED);
  if (first < last) add_cold(pool, first, last);
  for (size_t i = 0; i < 2; i++) {
    if (edges[i][0] == edges[i][1]) continue;
    struct run *edge = table_run(pool->table, edges[i][0]);
    edge->address = edges[i][0];
    edge->count = (edges[i][1] - edges[i][0]) / SEGMENT_BYTES;
    list_push(rest, &edge->link);
  }
}

static void release_empty_chunks(struct pool *pool) {
  LIST_EACH (struct chunk, chunk, &pool->chunks) {
    struct run *run = table_run(pool->table, chunk->first);
    if (table_entry(pool->table, chunk->first) != pool->cold.entry || run->count != chunk->count ||
        pool->prefaulting.address - chunk->first < chunk->count * SEGMENT_BYTES)
      continue;
    free_runs_remove(&pool->cold, run, run->count);
    table_uncover(pool->table, chunk->first, chunk->count + 1);
    release_chunk(pool, chunk);
  }
}

void pool_trim(struct pool *pool, size_t bytes) {
  struct link rest;
  list_init(&rest);
  pool->expected = 0;
  for (size_t surplus; (surplus = excess(pool_resident_bytes(pool), bytes) / SEGMENT_BYTES);) {
    struct run *run = cut(&pool->warm, 1, surplus, FIT_LONGEST);
    if (!run) break;
    purge_run(pool, *run, &rest);
  }
  for (struct run *run; (run = list_pop(&rest));)
    free_runs_add(&pool->warm, run->address, run->count);
  if (pool->backing.release) release_empty_chunks(pool);
}

static size_t missing_for(const struct pool *pool, size_t bytes) {
  return excess(budget_charged(pool->budget) + bytes, budget_allowed(pool->budget));
}

static size_t spare_cost(const struct pool *pool) {
  return pool ? (pool->warm.segments + pool->quarantined) * SEGMENT_COST : 0;
}

/* What the limit leaves, once the free segments of both pools are given back. */
static size_t left_under_limit(const struct pool *pool) {
  return excess(budget_allowed(pool->budget) + spare_cost(pool) + spare_cost(pool->sibling),
                budget_charged(pool->budget));
}

static void trim_to_limit(struct pool *pool, size_t bytes) {
  size_t missing = missing_for(pool, bytes);
  if (!missing) return;
  pool_drain_quarantine(pool, 0);
  pool_trim(pool, excess(pool_resident_bytes(pool), missing + 16 * SEGMENT_BYTES));
}

void pool_fit_limit(struct pool *pool, size_t bytes) {
  trim_to_limit(pool, bytes);
  if (pool->sibling) trim_to_limit(pool->sibling, bytes);
}

/* Returns whether `bytes` more now fit under the limit. */
static bool fit_under_limit(struct pool *pool, size_t bytes) {
  if (bytes <= left_under_limit(pool)) pool_fit_limit(pool, bytes);
  return !missing_for(pool, bytes);
}

static size_t reserve_of(const struct pool *pool) {
  return pool->keeps_reserve ? pool->used / RESERVE_SHARE : 0;
}

static size_t free_segments(const struct pool *pool) {
  return pool->warm.segments + pool->cold.segments + pool->quarantined;
}

size_t pool_free_bytes(const struct pool *pool) {
  size_t count =
      min_size(left_under_limit(pool) / SEGMENT_COST, pool->dry ? free_segments(pool) : SIZE_MAX);
  return excess(count, reserve_of(pool)) * SEGMENT_BYTES;
}

static bool secure_reserve(struct pool *pool, size_t reserve) {
  if (reserve * SEGMENT_COST > left_under_limit(pool)) return false;
  if (free_segments(pool) >= reserve || grow(pool, reserve - free_segments(pool))) return true;
  pool->dry = true;
  return false;
}

bool pool_secure(struct pool *pool, size_t bytes) {
  return secure_reserve(pool, reserve_of(pool) + bytes / SEGMENT_BYTES);
}

/* There is no overdraft while at least half of the reserve is left. */
void pool_begin_compaction(struct pool *pool) {
  assert_that(pool->sibling && !pool->budget->overdraft,
              "the pool has a sibling, and no overdraft");
  size_t reserve = reserve_of(pool) * SEGMENT_COST,
         in_use = budget_charged(pool->budget) - spare_cost(pool) - spare_cost(pool->sibling);
  if (left_under_limit(pool) < reserve / 2)
    pool->budget->overdraft = excess(in_use + reserve, pool->budget->limit);
  pool->keeps_reserve = pool->sibling->keeps_reserve = false;
}

void pool_end_compaction(struct pool *pool) {
  pool->budget->overdraft = 0;
  pool->keeps_reserve = pool->sibling->keeps_reserve = true;
  pool_fit_limit(pool, 0);
}

bool pool_charge(struct pool *pool, size_t bytes) {
  if (bytes + reserve_of(pool) * SEGMENT_COST > left_under_limit(pool) ||
      !fit_under_limit(pool, bytes))
    return false;
  pool->budget->records += bytes;
  return true;
}

void pool_refund(struct pool *pool, size_t bytes) {
  assert_that(bytes <= pool->budget->records, "the bytes were charged");
  pool->budget->records -= bytes;
}

/* About what malloc uses for a record. */
static size_t record_cost(size_t bytes) { return round_up(bytes + WORD_BYTES, 16); }

void *pool_calloc(struct pool *pool, size_t bytes) {
  if (!pool_charge(pool, record_cost(bytes))) return NULL;
  void *record = new_record(pool, bytes);
  if (!record) pool_refund(pool, record_cost(bytes));
  return record;
}

void pool_free(struct pool *pool, void *record, size_t bytes) {
  if (record) pool_refund(pool, record_cost(bytes));
  free_record(pool, record, bytes);
}

static struct run *cut_cold(struct pool *pool, size_t least, size_t most, bool waits) {
  if (!fit_under_limit(pool, least * SEGMENT_COST)) return NULL;
  shun_blacklisted(pool, &pool->cold, least, most, FIT_FILL_GAPS);
  /* A new chunk is charged for some of the table. */
  if (!free_runs_fit(&pool->cold, least) &&
      !(grow(pool, least) && fit_under_limit(pool, least * SEGMENT_COST)))
    return NULL;
  struct run *run = cut(&pool->cold, least,
                        min_size(most, budget_left(pool->budget) / SEGMENT_COST), FIT_FILL_GAPS);
  if (!run) return NULL;
  pool->budget->segments += run->count;
  /* A heap of one chunk gains less than a huge page costs. */
  if (pool->mapped_bytes > MIN_CHUNK_BYTES)
    huge_pages_take(&pool->huge_pages, pool->table, run, pool->mapped_bytes, waits);
  if (!pool->prompt) return run;
  table_touch_scattered(pool->table, run->address, min_size(run->count, PROMPT_SEGMENTS));
  /* Growing takes page faults, and so does the first use of a chunk. Growing early keeps the two
   * out of the same call. */
  if (pool->backing.release && pool->cold.segments < PROMPT_SEGMENTS &&
      budget_left(pool->budget) > MIN_CHUNK_BYTES)
    grow(pool, 1);
  return run;
}

/* Warm runs that are too short make way, so that the pool stays within its allowance. */
static void make_way(struct pool *pool, size_t bytes) {
  size_t resident = pool_resident_bytes(pool);
  if (pool->warm.segments && resident + bytes > pool->allowance)
    pool_trim(pool, excess(max_size(resident, pool->allowance), bytes));
}

static struct run *take(struct pool *pool, size_t least, size_t most, enum fit fit,
                        segment_entry entry) {
  shun_blacklisted(pool, &pool->warm, least, most, fit);
  struct run *run = cut(&pool->warm, least, most, fit);
  if (!run) {
    make_way(pool, least * SEGMENT_BYTES);
    run = cut_cold(pool, least, most, true);
  }
  if (!run && pool->warm.segments + pool->quarantined &&
      least * SEGMENT_COST <= left_under_limit(pool)) {
    /* Once all free segments are cold they merge, and empty chunks make way for a longer one. */
    if (pool->blacklist) blacklist_clear(pool->blacklist);
    pool_drain_quarantine(pool, 0);
    pool_trim(pool, 0);
    run = cut_cold(pool, least, most, true);
  }
  if (!run) return NULL;
  table_fill(pool->table, run->address, run->count, entry);
  os_set_addressable(run->address, run_bytes(run), true);
  pool->used += run->count;
  pool->peak_resident = max_size(pool->peak_resident, pool_resident_bytes(pool) / SEGMENT_BYTES);
  return run;
}

struct run *pool_take(struct pool *pool, size_t least, size_t most, enum fit fit,
                      segment_entry entry) {
  assert_that(least && least <= most, "the lengths are a range that starts above 0");
  assert_that(entry_holds_objects(entry), "the entry is that of a segment in use");
  size_t reserve = reserve_of(pool);
  for (struct run *run; (run = take(pool, least, most, fit, entry)); most = least) {
    if (secure_reserve(pool, reserve)) return run;
    size_t count = run->count;
    pool_give(pool, run->address, count);
    if (count == least) break;
  }
  return NULL;
}

static void add_warm(struct pool *pool, uintptr_t address, size_t count) {
  os_set_addressable(address, count * SEGMENT_BYTES, false);
  free_runs_add(&pool->warm, address, count);
}

void pool_give(struct pool *pool, uintptr_t address, size_t count) {
  assert_taken(pool, address, count);
  pool->used -= count;
  sanitizers_scrub(address + pool->backing.write_offset, count * SEGMENT_BYTES);
  add_warm(pool, address, count);
}

bool pool_touch(struct pool *pool, size_t bytes) {
  for (size_t missing; (missing = min_size(segments_for(excess(bytes, pool_resident_bytes(pool))),
                                           budget_left(pool->budget) / SEGMENT_COST));) {
    if (!pool->cold.segments && !grow(pool, missing)) return false;
    struct run *run = cut_cold(pool, 1, missing, true);
    if (!run) return false;
    uintptr_t address = run->address;
    size_t count = run->count;
    os_set_addressable(address, count * SEGMENT_BYTES, true);
    os_touch((void *)address, count * SEGMENT_BYTES);
    table_touch(pool->table, address, count);
    add_warm(pool, address, count);
  }
  pool->peak_resident = max_size(pool->peak_resident, pool_resident_bytes(pool) / SEGMENT_BYTES);
  return true;
}

void pool_expect(struct pool *pool, size_t bytes, size_t most) {
  size_t missing = excess(bytes, pool->warm.segments * SEGMENT_BYTES);
  pool->expected =
      pool->backing.release ? min_size(missing, excess(most, pool_resident_bytes(pool))) : 0;
}

bool pool_begin_prefault(struct pool *pool) {
  assert_that(!pool->prefaulting.count, "the last prefault has ended");
  /* A new chunk needs malloc, for which glibc would reserve this thread 64 MiB of addresses. */
  struct run *run =
      pool->cold.segments ? cut_cold(pool, 1, HUGE_PAGE_BYTES / SEGMENT_BYTES, false) : NULL;
  pool->expected = run ? excess(pool->expected, run_bytes(run)) : 0;
  if (!run) return false;
  pool->prefaulting = (struct run){.address = run->address, .count = run->count};
  add_warm(pool, run->address, run->count);
  pool->peak_resident = max_size(pool->peak_resident, pool_resident_bytes(pool) / SEGMENT_BYTES);
  return true;
}

void pool_prefault(const struct pool *pool) {
  os_populate(pool->prefaulting.address, run_bytes(&pool->prefaulting));
}

/* Segments that were trimmed meanwhile may have got their pages afterwards. */
void pool_end_prefault(struct pool *pool) {
  uintptr_t first = pool->prefaulting.address, end = first + run_bytes(&pool->prefaulting);
  for (uintptr_t at = first; at < end; first = at += SEGMENT_BYTES) {
    while (at < end && table_entry(pool->table, at) == pool->cold.entry) at += SEGMENT_BYTES;
    if (first < at && pool->backing.purge) os_purge((void *)first, at - first);
  }
  pool->prefaulting = (struct run){0};
}

void pool_each_chunk(const struct pool *pool,
                     void (*visit)(uintptr_t first, uintptr_t end, void *data), void *data) {
  LIST_EACH (struct chunk, chunk, &pool->chunks)
    visit(chunk->first, chunk->first + chunk->count * SEGMENT_BYTES, data);
}

void pool_each_used(const struct pool *pool, void (*visit)(uintptr_t segment, void *data),
                    void *data) {
  LIST_EACH (struct chunk, chunk, &pool->chunks)
    for (struct span s = {.end = chunk->first, .left = chunk->count}; span_next(pool->table, &s);)
      for (uintptr_t at = s.address; at < s.end; at += SEGMENT_BYTES)
        if (entry_holds_objects(leaf_entry(s.leaf, at))) visit(at, data);
}

void pool_quarantine(struct pool *pool, uintptr_t address, size_t count) {
  assert_taken(pool, address, count);
  memset((void *)(address + pool->backing.write_offset), POISON_BYTE, count * SEGMENT_BYTES);
  add_quarantined(pool, address, count);
  pool->used -= count;
}

void pool_drain_quarantine(struct pool *pool, size_t bytes) {
  while (pool->quarantined * SEGMENT_BYTES > bytes) {
    struct run *run = list_pop(&pool->quarantine);
    pool->quarantined -= run->count;
    add_warm(pool, run->address, run->count);
  }
}

static const char *check_quarantine(const struct pool *pool) {
  const char *fault = list_check(&pool->quarantine);
  if (fault) return fault;
  size_t segments = 0;
  LIST_EACH (struct run, run, &pool->quarantine) {
    if (!table_has_run(pool->table, run, QUARANTINED))
      return "a quarantined run disagrees with the segment table";
    segments += run->count;
  }
  return segments == pool->quarantined ? NULL : "quarantined runs do not add up to their count";
}

/* Any entry but the pool's own three counts as used, even that of a region's vacant page. */
static const char *check_chunks(const struct pool *pool) {
  const char *fault = list_check(&pool->chunks);
  if (fault) return fault;
  size_t bytes = 0, segments = 0, warm = 0, cold = 0, quarantined = 0;
  LIST_EACH (struct chunk, chunk, &pool->chunks) {
    if (table_entry(pool->table, chunk->first + chunk->count * SEGMENT_BYTES))
      return "the last segment of a chunk is not a hole";
    bytes += chunk->bytes;
    segments += chunk->count;
    for (struct span s = {.end = chunk->first, .left = chunk->count}; span_next(pool->table, &s);)
      for (uintptr_t at = s.address; at < s.end; at += SEGMENT_BYTES) {
        segment_entry entry = leaf_entry(s.leaf, at);
        if (entry_metatype(entry) == BIBOP_HOLE) return "a segment inside a chunk is a hole";
        warm += entry == pool->warm.entry;
        cold += entry == pool->cold.entry;
        quarantined += entry == QUARANTINED;
      }
  }
  if (bytes != pool->mapped_bytes) return "a pool's chunks do not add up to its mapped bytes";
  if (warm != pool->warm.segments || cold != pool->cold.segments ||
      quarantined != pool->quarantined)
    return "a pool's counts of free segments disagree with the segment table";
  if (segments - free_segments(pool) != pool->used)
    return "a pool's count of used segments disagrees with the segment table";
  return NULL;
}

const char *pool_check(const struct pool *pool) {
  const char *fault = free_runs_check(&pool->warm);
  if (!fault) fault = free_runs_check(&pool->cold);
  if (!fault) fault = check_quarantine(pool);
  if (!fault) fault = check_chunks(pool);
  if (fault) return fault;
  size_t resident =
      pool_resident_bytes(pool) + (pool->sibling ? pool_resident_bytes(pool->sibling) : 0);
  if (resident != pool->budget->segments * SEGMENT_BYTES)
    return "the budget's count of resident segments disagrees with the pools";
  return NULL;
}
