/* One collection is `mark` and then `reclaim`. Nothing in the first may call malloc. */
#include "api/libgc/collect.h"

#include "api/libgc/census.h"
#include "api/libgc/debug/guards.h"
#include "api/libgc/debug/leaks.h"
#include "api/libgc/finalization/disclaim.h"
#include "api/libgc/finalization/finalize.h"
#include "api/libgc/finalization/links.h"
#include "api/libgc/finalization/toggles.h"
#include "api/libgc/headroom.h"
#include "api/libgc/markers.h"
#include "api/libgc/marks.h"
#include "api/libgc/report.h"
#include "api/libgc/roots.h"
#include "api/libgc/start.h"
#include "api/libgc/threads/launch.h"
#include "api/libgc/threads/stacks.h"
#include "api/libgc/threads/suspend.h"
#include "api/libgc/threads/threads.h"
#include "collectors/collector.h"
#include "collectors/inspect/events.h"
#include "collectors/sweep.h"
#include "segtable/system/os_roots.h"

static int never_stop(void) { return false; }

/* The default hook marks the stacks. A program that installs its own calls this one from it. */
GC_push_other_roots_proc GC_push_other_roots = stacks_mark;
static GC_start_callback_proc on_start;
static GC_on_collection_event_proc on_event;
static GC_stop_func stop_function = never_stop;

SETTING(GC_push_other_roots_proc, push_other_roots, GC_push_other_roots)
SETTING(GC_start_callback_proc, start_callback, on_start)
SETTING(GC_on_collection_event_proc, on_collection_event, on_event)
SETTING(GC_stop_func, stop_func, stop_function)

struct reclaimed reclaimed;

static void announce(GC_EventType event) {
  if (on_event) on_event(event);
}

static bool mark_from_roots(void) {
  marks_begin();
  announce(GC_EVENT_MARK_START);
  finalization_mark_roots(&the_finalization, &the_marking);
  roots_mark();
  launch_mark();
  toggles_mark();
  if (GC_push_other_roots) GC_push_other_roots();
  bool is_complete = mark_drain(&the_marking);
  the_marking.should_stop = NULL;
  return is_complete;
}

static void mark(void *is_complete) {
  announce(GC_EVENT_PRE_STOP_WORLD);
  suspend_others();
  announce(GC_EVENT_POST_STOP_WORLD);
  mutator_return_all();
  if ((*(bool *)is_complete = mark_from_roots())) {
    GC_gc_no++;
    explicitly_freed = 0;
    announce(GC_EVENT_MARK_END);
    links_clear_short();
    finalize_choose();
    toggles_drop_dead();
    links_clear_rest();
    guards_check_all();
  }
  announce(GC_EVENT_PRE_START_WORLD);
  suspend_end();
  announce(GC_EVENT_POST_START_WORLD);
}

static void *mark_with_loader(void *is_complete) {
  os_hold_loader(mark, is_complete);
  return NULL;
}

/* The other threads are running, but have no cells, and cannot get any without the lock. */
static struct sweep sweep_all(void) {
  struct sweep sweep;
  if (heap_is_debugged(&the_heap))
    collector_drain_quarantine(&the_heap);
  else
    pool_drain_quarantine(&the_heap.pool, 0);
  sweep_begin(&sweep, &the_heap, the_heap.profile ? census_sweep : interior_sweep);
  while (sweep_some(&sweep, &the_heap, false)) {
  }
  return (struct sweep){.swept = sweep.swept, .kept = sweep.kept};
}

static struct sweep reclaim(bool shrink) {
  size_t before = the_heap.stats.live_bytes + the_heap.young_bytes;
  announce(GC_EVENT_RECLAIM_START);
  if (GC_find_leak) leaks_report();
  disclaim_dead();
  guards_forget_dead();
  struct sweep sweep = sweep_all();
  finalize_tidy();
  reclaimed = (struct reclaimed){excess(before, sweep.kept), reclaimed.earlier + reclaimed.latest};
  headroom_learn(&the_heap,
                 (struct findings){sweep.kept, mark_scanned(&the_marking), the_marking.root_bytes,
                                   the_finalization.registered.count + links_count()},
                 shrink);
  headroom_report_size(&the_heap);
  announce(GC_EVENT_RECLAIM_END);
  return sweep;
}

/* A collection that is stopped has marked every object, so its sweep frees none. */
static bool run(bool shrink) {
  bool is_complete = false;
  events_begin(&the_heap, &(struct plan){0});
  uint64_t began = os_now_ns();
  markers_resume();
  toggles_update();
  suspend_with_frames(mark_with_loader, &is_complete);
  struct sweep sweep = is_complete ? reclaim(shrink) : sweep_all();
  struct outcome outcome = {.marked = sweep.kept,
                            .helped = mark_team_scanned(&the_marking.team),
                            .slots_visited = mark_scanned(&the_marking) / WORD_BYTES,
                            .weak_visits = links_tidy(),
                            .collected = sweep.swept};
  the_heap.stats.meetings++;
  the_heap.log_file = report_log_file();
  events_end(&the_heap, &(struct plan){0}, &outcome, events_pause(&the_heap, began));
  if (the_heap.profile) census_record();
  return is_complete;
}

bool collect(bool shrink, GC_stop_func should_stop) {
  assert_not_suspended();
  assert_that(current, "the calling thread is registered");
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  if (GC_dont_gc || (should_stop && should_stop())) return false;
  the_marking.should_stop = should_stop == never_stop ? NULL : should_stop;
  announce(GC_EVENT_START);
  if (on_start) on_start();
  if (!run(shrink)) {
    headroom_postpone(&the_heap);
    return false;
  }
  announce(GC_EVENT_END);
  return true;
}

/* ---- On request ---- */

static NEVER_INLINE int collect_in_turn(bool shrink, GC_stop_func should_stop) {
  lock_let_waiters_pass();
  enter();
  bool has_collected = collect(shrink, should_stop);
  unlock();
  finalize_when_due();
  return has_collected;
}

static int collect_on_request(bool shrink, GC_stop_func should_stop) {
  GC_clear_stack(NULL);
  return collect_in_turn(shrink, should_stop);
}

void GC_gcollect(void) { collect_on_request(GC_get_force_unmap_on_gcollect(), GC_get_stop_func()); }
void GC_gcollect_and_unmap(void) { collect_on_request(true, NULL); }
int GC_try_to_collect(GC_stop_func should_stop) { return collect_on_request(false, should_stop); }

int GC_collect_a_little(void) {
  enter();
  if (headroom_is_spent(&the_heap, 0, 0)) collect(false, GC_get_stop_func());
  unlock();
  finalize_when_due();
  return 0;
}

void GC_disable(void) {
  lock();
  GC_dont_gc++;
  unlock();
}

void GC_enable(void) {
  lock();
  GC_dont_gc -= GC_dont_gc > 0;
  unlock();
}

int GC_is_disabled(void) { return GC_dont_gc != 0; }
