/* A pool of workers that share a trace. Each runs the one trace of trace.c, with its own tracer.
 *
 * Note [Segments have owners]
 * The first worker to reach a condemned segment claims it, and only a segment's owner moves or
 * marks its objects. A slot whose object lies in another's segment, and has not been kept yet,
 * is posted to the owner. So the fast path needs no atomic instruction, and is the same code with
 * one worker as with many. Workers are numbered from 1; a tracer that works alone is owner 0, as is
 * a segment that nobody has claimed.
 *
 * Note [Chains]
 * A list whose nodes lie in random order would change hands at every other node, and keep only one
 * worker busy at a time. A worker's turn lasts until it runs out of work. Once it has had many
 * short turns in a row, and while it is idle, an earlier worker takes over its segments rather than
 * post to it. So the chain soon stays with the first, whose cache has it, and which still shares
 * when it comes to segments that nobody has claimed.
 *
 * Chains that one worker follows together wait for memory together. So a worker that has long had
 * nothing but its ring looks at its mail, where another may be waiting.
 *
 * The first worker is the thread that collects. The others run only while it is draining its stack.
 * Any worker may take a part of a long range of roots, the cards of plain slots, or a weak cell
 * whose key has been kept. Other roots, frames, trace functions and undecided weak objects need
 * each slot updated before they go on to the next, so the first worker visits those alone. */
#ifndef COLLECTORS_TRACE_PARALLEL_H
#define COLLECTORS_TRACE_PARALLEL_H

#include "collectors/trace/tracer.h"
#include "segtable/system/os_thread.h"

enum { INBOX_ITEMS = 4096, OUTBOX_ITEMS = 512 };

struct worker {
  struct tracer tracer;
  struct worker_pool *pool;
  struct os_thread thread;
  pthread_cond_t wake;
  bool idle;
  size_t inbox_count, outbox_count, claims;
  uintptr_t last_claimed; /* a segment, or 0 */
  size_t traced;          /* the bytes that it had copied and scanned when its last turn ended */
  size_t short_turns;     /* in a row: see Note [Chains] */
  uintptr_t inbox[INBOX_ITEMS], outbox[OUTBOX_ITEMS];
};

struct worker_pool {
  pthread_mutex_t mail;   /* guards inboxes, `idle` and `short_turns` */
  pthread_mutex_t shared; /* guards what workers change in the heap besides condemned segments */
  unsigned size, idle_count;
  size_t warm_up; /* segments that a drain claims before it shares its work */
  bool busy;      /* a helper has been given work since they were last all idle */
  bool closing;
  struct cursor roots; /* the range that is being shared, if any */
  bool missed_root;    /* one of those has found an inbox full */
  struct worker *workers[BIBOP_MAX_WORKERS];
};

/* A pool whose only worker is `first`. */
void workers_init(struct worker_pool *pool, struct worker *first);

/* Starts helpers, as far as there are threads and a small share of the limit allows, until there
 * are `size` workers. */
void workers_grow(struct worker_pool *pool, struct bibop_heap *heap, unsigned size);

/* Stops the helpers; after fork, when they are gone already, it only forgets them. */
void workers_disband(struct worker_pool *pool, struct bibop_heap *heap, bool forked);

/* trace_begin and trace_end for the first `count` workers. Only the first one's cursors are kept
 * from one collection to the next. */
void workers_begin(struct worker_pool *pool, unsigned count, struct bibop_heap *heap,
                   const struct plan *plan, struct weak_lists *lists);
void workers_end(struct worker_pool *pool, unsigned count, struct outcome *outcome);

#endif
