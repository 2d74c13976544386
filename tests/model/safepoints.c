/* The calls that decide when a thread collects: deferring, polling, blocking and accounting. */
#include "model/program.h"

#include <bibop_weak.h>
#include <sched.h>

/* After one of the calls that may collect even while the thread defers. */
static void polled(struct program *p, bool done) {
  bool defers = p->defers;
  p->defers = false;
  allocated(p, done);
  p->defers = defers;
}

static void defer(struct program *p, bool defers) {
  if (bibop_defer(p->thread, defers) != p->defers) fail(p, "a thread's deferring changed");
  p->defers = defers;
}

/* The bytes count even if the collection that they bring on leaves the heap full. */
static void account(struct program *p, ptrdiff_t bytes) {
  allocated(p, bibop_account(p->thread, bytes));
  p->outside_bytes += (size_t)bytes;
  bibop_stats stats;
  bibop_get_stats(p->thread, &stats);
  if (p->config->threads > 1 ? stats.outside_bytes < p->outside_bytes
                             : stats.outside_bytes != p->outside_bytes)
    fail(p, "the bytes outside the heap differ");
}

void safepoints_step(struct program *p) {
  /* A nursery is never tenured while its objects may own memory outside the heap. */
  switch (p->config->hoard ? 0 : below(p, 3)) {
  case 0: defer(p, true); break;
  case 1: account(p, (ptrdiff_t)below(p, 32 << 10)); break;
  default: account(p, -(ptrdiff_t)below(p, p->outside_bytes + 1));
  }
}

void safepoints_keep_up(struct program *p) {
  if (p->defers && !below(p, 10)) polled(p, bibop_poll(p->thread));
  if (p->defers && !below(p, 100)) defer(p, false);
  /* No collection brings a comparison on. */
  if (p->shadow.has_no_collector && !below(p, 200)) compare_now(p);
}

/* Lets other threads collect. */
void step_aside(struct program *p) {
  bool blocks = below(p, 2);
  bibop_block(p->thread, blocks);
  if (blocks) sched_yield();
  bibop_block(p->thread, false);
  polled(p, true);
  polled(p, bibop_poll(p->thread));
}

/* An offer of time is all or nothing, so that a seed does not depend on the clock. */
void verify_step(struct program *p) {
  polled(p, bibop_verify(p->thread));
  if (below(p, 2)) return;
  bool wants_more = bibop_idle(p->thread, below(p, 2) ? UINT64_MAX : 0);
  polled(p, wants_more || bibop_last_error(p->thread)->status == BIBOP_OK);
}

void safepoints_end(struct program *p) {
  defer(p, false);
  account(p, -(ptrdiff_t)p->outside_bytes);
}
