/* The experiments of docs/realtime.md. Each uses the real-time collector unless BIBOP_OPTIONS names
 * the other, and prints one line of name=value. */
#ifndef PERF_EXPERIMENTS_H
#define PERF_EXPERIMENTS_H

#include "../support.h"

#define MIB ((size_t)1 << 20)

void time_holds(size_t live_mib);
/* It also prints a line with the response time of each release. */
void time_collisions(size_t releases);
void time_fragments(bool in_pieces, size_t limit_mib);
enum weak_kind { WEAK_PAIRS, EPHEMERONS, WEAK_TABLE, WEAK_KINDS };
/* If `shuffled`, the order in memory of the keys, and of the cells, is not that of their vector. */
void time_weak(enum weak_kind kind, bool shuffled, size_t count);

static inline void *made(bibop_thread *thread, void *object) {
  if (!object) give_up(thread);
  return object;
}

static inline uint32_t next_random(uint64_t *state) {
  *state = *state * 6364136223846793005U + 1442695040888963407U;
  return (uint32_t)(*state >> 33);
}

#endif
