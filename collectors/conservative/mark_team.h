/* Threads that help with conservative marking.
 *
 * The thread that collects leads. A scanner that sees another idle offers it the oldest half of its
 * stack, which leads to the most. Marks are set atomically only while a helper may be at work, so a
 * heap that has nothing to share, such as one long list, costs what it would with no helper. */
#ifndef COLLECTORS_CONSERVATIVE_MARK_TEAM_H
#define COLLECTORS_CONSERVATIVE_MARK_TEAM_H

#include "collectors/conservative/scanner.h"

enum { MOST_HELPERS = BIBOP_MAX_WORKERS - 1, OFFERED_ITEMS = 1024 };

struct mark_team {
  unsigned size; /* helpers */
  struct mark_helper *helpers[MOST_HELPERS];
  /* Only the leader uses these. Where its offers lead to little, it makes them ever more seldom. */
  size_t interval, next_offer; /* in bytes that it scans */
  pthread_mutex_t lock;        /* guards the rest, which are hints when read without it */
  pthread_cond_t changed;
  unsigned idle; /* scanners that wait for work */
  bool is_closing, is_abandoned;
  size_t helped; /* bytes that helpers have scanned since the leader last worked alone */
  size_t offered_count;
  struct grey offered[OFFERED_ITEMS];
};

/* Fills in a zeroed team, which has no helpers. */
void mark_team_init(struct mark_team *team);

/* These two need the heap's lock, and the world running. The first starts helpers until there are
 * `size`, as far as the system allows. The second ends them; after a fork, when they are gone
 * already, it only forgets them. */
void mark_team_grow(struct mark_team *team, struct bibop_heap *heap, unsigned size);
void mark_team_disband(struct mark_team *team, bool forked);

void mark_team_begin(struct mark_team *team, struct scan_rules *rules);

/* Scans until no stack has a grey object; or, once `should_stop` has said so, drops them all until
 * the next mark_team_begin. Only the caller calls that, and it may be NULL. The helpers are idle
 * afterwards. */
void mark_team_drain(struct mark_team *team, struct scanner *leader, int (*should_stop)(void));

/* The bytes that the helpers have scanned since mark_team_begin. */
size_t mark_team_scanned(const struct mark_team *team);

#endif
