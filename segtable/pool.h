/* The segment allocator (paper, section 4). It takes chunks from the backing, hands out runs,
 * reuses vacated ones while they are warm, and gives the surplus back.
 *
 * The last segment of every chunk stays a hole. That keeps runs of different chunks apart, and it
 * means that stepping back from a foreign pointer to where its header would be never lands in the
 * heap.
 *
 * Note [The reserve]
 * A heap with no free segment could never be compacted, however much of it died. So a pool that
 * `keeps_reserve` refuses any request that would leave it less free memory than a small share of
 * what is in use, whether the limit or the backing is what runs short. Only compaction may use that
 * reserve. If the limit has been lowered so far that there is none, compaction may exceed the limit
 * by the size of the reserve. */
#ifndef SEGTABLE_POOL_H
#define SEGTABLE_POOL_H

#include "segtable/blacklist.h"
#include "segtable/budget.h"
#include "segtable/free_runs.h"
#include "segtable/huge_pages.h"
#include "segtable/system/backing.h"

/* As a word this is no address and no likely length. */
#define POISON_BYTE 0xdb

struct pool {
  struct table *table;
  struct budget *budget;
  struct pool *sibling; /* shares the budget, and gives back memory when this one is short */
  struct backing backing;
  struct free_runs warm, cold; /* free segments that have pages, and those that have none */
  struct link chunks;
  struct link quarantine; /* runs that are not yet reused, oldest first: poisoned or blacklisted */
  struct blacklist *blacklist;             /* or NULL */
  size_t used, quarantined, peak_resident; /* segments */
  size_t mapped_bytes, acquired_bytes;     /* now, and in all */
  size_t allowance; /* beyond so many resident bytes, warm segments are given back for cold ones */
  struct huge_pages huge_pages;
  size_t expected;        /* cold bytes that are worth making warm in advance */
  struct run prefaulting; /* warm segments that a thread is making resident, with no lock */
  bool keeps_reserve;
  bool shuns_malloc; /* for its records, since a thread may be suspended with malloc's lock */
  bool is_tight; /* addresses are scarce, so a chunk is a whole number of the runs that it is for */
  /* For real time, where no call may take many page faults: the pool grows in small steps, and
   * touches the table as it goes. */
  bool prompt;
  bool dry; /* the backing refused to add to the reserve, and has given nothing since */
};

/* Which run to cut from when several would do. */
enum fit { FIT_FILL_GAPS, FIT_LONGEST };

/* The pool has no memory until its backing is opened. Huge pages need chunks aligned to them. */
void pool_init(struct pool *pool, struct table *table, struct budget *budget, bool huge_pages);
void pool_destroy(struct pool *pool);

/* Adds a range. The status is BIBOP_ERROR_ARGUMENT if it is too short or overlaps another. */
bibop_status pool_add(struct pool *pool, void *base, size_t bytes);

/* Returns a run of `least` to `most` segments, entered in the table as `entry`, or NULL. */
struct run *pool_take(struct pool *pool, size_t least, size_t most, enum fit fit,
                      segment_entry entry);
void pool_give(struct pool *pool, uintptr_t address, size_t count);

/* Makes segments resident, with their part of the table, until the pool has `bytes` resident or the
 * limit is reached. Returns false if the backing gives too little. */
bool pool_touch(struct pool *pool, size_t bytes);

/* Taking page faults on another core, for memory that the pool is about to hand out.
 *
 * The first says that `bytes` should be warm, as far as that leaves at most `most` resident. Any
 * trimming cancels it. The second makes some of those segments warm, and returns whether it has.
 * The third, which alone needs no lock, gets them their pages, and the last must follow it. */
void pool_expect(struct pool *pool, size_t bytes, size_t most);
bool pool_begin_prefault(struct pool *pool);
void pool_prefault(const struct pool *pool);
void pool_end_prefault(struct pool *pool);

void pool_each_chunk(const struct pool *pool,
                     void (*visit)(uintptr_t first, uintptr_t end, void *data), void *data);

/* Calls `visit` for every segment that holds objects. */
void pool_each_used(const struct pool *pool, void (*visit)(uintptr_t segment, void *data),
                    void *data);

/* How much more could be taken, as far as the pool can tell. */
size_t pool_free_bytes(const struct pool *pool);

/* Grows the pool until `bytes` more can be taken. Returns false if the limit or the backing does
 * not allow that. */
bool pool_secure(struct pool *pool, size_t bytes);

/* Between these two calls, the pool and its sibling hand out their reserves. */
void pool_begin_compaction(struct pool *pool);
void pool_end_compaction(struct pool *pool);

/* pool_give for debugging: poisons the run and delays its reuse, so a stale pointer shows. */
void pool_quarantine(struct pool *pool, uintptr_t address, size_t count);
/* Ends the delay for the oldest runs, until at most `bytes` remain. */
void pool_drain_quarantine(struct pool *pool, size_t bytes);

/* Gives back warm segments until at most `bytes` are resident, and then all empty chunks. */
void pool_trim(struct pool *pool, size_t bytes);

/* Gives back warm segments, as far as there are any, until `bytes` more fit under the limit. */
void pool_fit_limit(struct pool *pool, size_t bytes);

/* Counts a record against the limit, giving back warm segments if that makes it fit. */
bool pool_charge(struct pool *pool, size_t bytes);
void pool_refund(struct pool *pool, size_t bytes);

/* calloc and free, counted against the limit. */
void *pool_calloc(struct pool *pool, size_t bytes);
void pool_free(struct pool *pool, void *record, size_t bytes);

/* Returns NULL, or what is wrong. No other thread may be changing the pool or its sibling. */
const char *pool_check(const struct pool *pool);

static inline size_t pool_resident_bytes(const struct pool *pool) {
  return (pool->used + pool->quarantined + pool->warm.segments) * SEGMENT_BYTES;
}

#endif
