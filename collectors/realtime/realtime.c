/* The real-time collector's side of collector.h: when the program's threads take steps of a cycle.
 * They do so when they allocate faster than the collector's own thread keeps up, and when they have
 * to wait for a cycle anyway. Work that is overdue by its pace is called debt.
 *
 * Note [Out of memory]
 * A thread whose allocation has failed holds `memory_lock` while it runs a cycle to its end. Others
 * that come for more memory meanwhile sleep on that lock, so that they neither take what the cycle
 * frees nor, if their priority is higher, keep that thread from running. It is taken before the
 * turn of driver.h. */
#include "collectors/realtime/realtime.h"

#include "bibop/classes/thread_cache.h"
#include "bibop/thread.h"
#include "bibop/world.h"
#include "collectors/collector.h"
#include "collectors/inspect/events.h"
#include "collectors/realtime/driver.h"

#define MOST_AREA_BYTES (64 * KIB)
/* A thread in debt takes one more step for each of these that it has just allocated. */
#define BYTES_PER_STEP (256 * KIB)

/* While the debt is large, a thread may do up to this many times the marking that its allocation
 * owes. */
enum { MOST_EFFORT = 8 };

struct realtime {
  struct collector collector;
  struct bibop_heap *heap;
  struct driver driver;
  struct collector_thread helper;
  pthread_mutex_t memory_lock;    /* see Note [Out of memory] */
  size_t short_of_memory;         /* threads that hold that lock to collect, or are about to */
  uint64_t last_cycle_for_memory; /* the last cycle that an allocation's failure called for, or 0 */
  uint64_t idle_cycle; /* one that was begun in idle time, until its end has been reported; or 0 */
  struct classes classes;
  struct cycle cycle;
};

static struct realtime *state_of(const struct bibop_heap *heap) {
  return (struct realtime *)heap->collector;
}

static void begin_cycle(struct realtime *rt) {
  if (rt->helper.needs_restart) collector_thread_start_scheduled(&rt->helper);
  cycle_begin(&rt->cycle);
  driver_call_meeting(&rt->driver);
}

static bool cycle_is_due(const struct realtime *rt) {
  return rt->cycle.phase == IDLE &&
         (rt->heap->options.stress || headroom_calls_for_cycle(&rt->cycle.room, rt->heap));
}

static bool is_in_debt(const struct realtime *rt) {
  return cycle_debt(&rt->cycle) || (rt->heap->options.stress && rt->cycle.phase != IDLE);
}

/* A smaller debt is left to whichever thread is taking a step already. */
static bool debt_is_large(const struct realtime *rt) {
  return cycle_debt(&rt->cycle) > rt->cycle.room.pace.headroom / 4;
}

static bool is_overrun(const struct realtime *rt) {
  return rt->cycle.phase == MARKING && headroom_is_overrun(&rt->cycle.room, rt->heap);
}

/* Takes one step. If there is nothing to mark, scanning the thread's own roots may find more. */
static void assist(struct realtime *rt, struct thread *thread) {
  if (rt->driver.meeting.called && !cycle_has_work(&rt->cycle))
    driver_scan_self(&rt->driver, thread);
  thread->attendance.scanned = false;
  driver_step(&rt->driver, debt_is_large(rt), rt->heap->options.stress);
  if (driver_wants_meeting(&rt->driver)) driver_call_meeting(&rt->driver);
}

static bool end_pause(struct realtime *rt, uint64_t began, bool result) {
  collector_thread_wake(&rt->helper);
  events_pause(rt->heap, began);
  return result;
}

static void reach_safepoint(struct thread *thread) {
  thread_reset_poll(thread);
  if (thread->attendance.summoned_at) thread_set_poll(thread, POLL_COLLECT, true);
  cache_publish(thread);
}

/* A thread that blocks has thereby arrived at any meeting that has been called. */
static void note_thread(struct bibop_heap *heap, struct thread *thread) {
  assert_locked(heap);
  struct realtime *rt = state_of(heap);
  if (thread && rt->helper.has_exited) collector_thread_start_scheduled(&rt->helper);
  if (rt->driver.meeting.called && thread && !thread->running) {
    meeting_arrive(thread);
    driver_scan_self(&rt->driver, thread);
  }
  meeting_summon(&rt->driver.meeting, heap);
  collector_thread_wake(&rt->helper);
}

/* See Note [Out of memory]. The thread counts as blocked while it waits. */
static void take_memory_lock(struct realtime *rt, struct thread *thread) {
  assert_locked(rt->heap);
  assert_that(!os_holds(&rt->driver.turn), "the turn is taken after the memory lock");
  if (pthread_mutex_trylock(&rt->memory_lock) == 0) return;
  world_pause(thread);
  note_thread(rt->heap, thread);
  world_park(true);
  heap_unlock(rt->heap);
  pthread_mutex_lock(&rt->memory_lock);
  heap_lock(rt->heap);
  world_park(false);
  world_resume(thread);
  note_thread(rt->heap, thread);
}

/* Takes the steps that allocating `taken` bytes calls for. A step is limited by time, and so does
 * less on a slow or busy machine. While the debt is large, the thread therefore takes more steps
 * until it has done its share of the work. */
static bool pay_debt(struct realtime *rt, struct thread *thread, size_t taken) {
  size_t steps = 1 + taken / BYTES_PER_STEP, first = rt->cycle.effort,
         most = scale(taken, MOST_EFFORT * rt->cycle.room.pace.rate, 1);
  for (;; steps = excess(steps, 1)) {
    size_t before = rt->cycle.effort;
    if (!thread->attendance.summoned_at && is_in_debt(rt)) assist(rt, thread);
    if (thread->attendance.summoned_at && !driver_join_meeting(&rt->driver, thread, false))
      return false;
    size_t effort = rt->cycle.effort;
    if (steps <= 1 && (!debt_is_large(rt) || effort == before || effort - first >= most))
      return true;
  }
}

static bool is_due(const struct thread *thread, size_t bytes) {
  assert_locked(thread->heap);
  (void)bytes;
  const struct realtime *rt = state_of(thread->heap);
  /* Even with no work due, a thread that defers needs a safepoint now and then, to publish its
   * blocks. */
  return !thread->defers || cycle_is_due(rt) || is_in_debt(rt) || rt->short_of_memory ||
         thread->cache->unpaid >= BYTES_PER_STEP;
}

static bool collect_as_needed(struct thread *thread) {
  assert_locked(thread->heap);
  struct realtime *rt = state_of(thread->heap);
  reach_safepoint(thread);
  /* After a cycle for a failed allocation, let the program use what little is left to handle the
   * error. */
  if (rt->last_cycle_for_memory == rt->cycle.ended && rt->last_cycle_for_memory)
    rt->cycle.room.exhausted = false;
  size_t taken = thread->cache->unpaid;
  thread->cache->unpaid = 0;
  if (!thread->attendance.summoned_at && !cycle_is_due(rt) && !is_in_debt(rt) &&
      !rt->short_of_memory && !is_overrun(rt))
    return true;

  uint64_t began = os_now_ns();
  bool done = true;
  rt->heap->stats.waits += rt->short_of_memory || is_overrun(rt);
  if (rt->short_of_memory) {
    take_memory_lock(rt, thread);
    pthread_mutex_unlock(&rt->memory_lock);
  }
  while (done && is_overrun(rt)) done = driver_advance(&rt->driver, thread);
  if (done && cycle_is_due(rt)) begin_cycle(rt);
  done = done && pay_debt(rt, thread, taken);
  world_yield(thread);
  reach_safepoint(thread);
  return end_pause(rt, began, done);
}

/* Runs until a cycle that begins after this call has ended, and so frees all that is dead now. */
static bool collect_all(struct realtime *rt, struct thread *thread) {
  reach_safepoint(thread);
  thread_flush_log(thread);
  bool done = true;
  for (uint64_t last = rt->cycle.begun + 1; done && rt->cycle.ended < last;) {
    if (rt->cycle.phase == IDLE) begin_cycle(rt);
    rt->cycle.shrinks |= rt->cycle.begun == last;
    done = driver_advance(&rt->driver, thread);
  }
  reach_safepoint(thread);
  return done;
}

static bool collect_on_request(struct thread *thread, unsigned oldest, bool freeze) {
  assert_locked(thread->heap);
  (void)oldest;
  struct realtime *rt = state_of(thread->heap);
  bool done = true;
  rt->collector.verify_debt = 0;
  if (freeze) {
    uint64_t began = world_stop(thread);
    done = collector_may_freeze(thread) && cycle_freeze(&rt->cycle, &thread->error);
    meeting_end(&rt->driver.meeting, rt->heap);
    events_pause(rt->heap, began);
    world_start(thread);
  } else {
    done = collect_all(rt, thread);
  }
  while (done && rt->cycle.phase == IDLE && rt->cycle.trims)
    done = driver_advance(&rt->driver, thread);
  collector_thread_wake(&rt->helper);
  return done;
}

/* One step, or one attempt at a meeting. */
static enum idle_work work_while_idle(struct thread *thread, uint64_t ns, bool wanted) {
  assert_locked(thread->heap);
  (void)ns;
  struct realtime *rt = state_of(thread->heap);
  reach_safepoint(thread);
  if (rt->idle_cycle && rt->cycle.ended >= rt->idle_cycle) {
    bool is_latest = rt->cycle.begun == rt->idle_cycle;
    rt->idle_cycle = 0;
    if (is_latest) return IDLE_FULL;
  }
  if (rt->cycle.phase == IDLE) {
    if (!wanted) return IDLE_NONE;
    thread_flush_log(thread);
    begin_cycle(rt);
    rt->cycle.shrinks = true;
    rt->idle_cycle = rt->cycle.begun;
  }
  if (driver_wants_meeting(&rt->driver)) driver_call_meeting(&rt->driver);
  bool done = true;
  if (rt->driver.meeting.called)
    done = driver_join_meeting(&rt->driver, thread, false);
  else
    driver_step(&rt->driver, true, true);
  world_yield(thread);
  reach_safepoint(thread);
  collector_thread_wake(&rt->helper);
  return done ? IDLE_SOME : IDLE_FAILED;
}

/* If the request could never fit under the limit, other threads are not made to wait for it. */
static bool collect_for_memory(struct thread *thread, size_t bytes) {
  assert_locked(thread->heap);
  struct realtime *rt = state_of(thread->heap);
  uint64_t began = os_now_ns();
  bool could_fit = bytes <= budget_capacity(&rt->heap->budget);
  rt->heap->stats.waits++;
  rt->short_of_memory += could_fit;
  if (could_fit) take_memory_lock(rt, thread);
  bool done = collect_all(rt, thread);
  /* The first cycle makes the region pages in limbo vacant. Only a second can release them. */
  if (done && region_pages_vacant_bytes(&rt->heap->region_pages)) done = collect_all(rt, thread);
  rt->short_of_memory -= could_fit;
  if (could_fit) pthread_mutex_unlock(&rt->memory_lock);
  rt->last_cycle_for_memory = rt->cycle.ended;
  return end_pause(rt, began, done);
}

/* Nothing is freed until marking ends, so this goes on until then. After that it takes one step,
 * and lets the caller try its allocation again. */
static bool hasten(struct thread *thread, uint64_t collections) {
  assert_locked(thread->heap);
  struct realtime *rt = state_of(thread->heap);
  if (rt->cycle.phase == IDLE || rt->cycle.ended > collections) return false;
  uint64_t began = os_now_ns();
  bool done = true;
  reach_safepoint(thread);
  rt->heap->stats.waits += rt->cycle.phase == MARKING;
  do done = driver_advance(&rt->driver, thread);
  while (done && rt->cycle.phase == MARKING && rt->cycle.ended == collections);
  return end_pause(rt, began, done);
}

/* While there is debt, a thread that dirties slots also takes a step to clean as many. Otherwise
 * marking might never end. */
static void note_stores(struct thread *thread, size_t count) {
  assert_locked(thread->heap);
  struct realtime *rt = state_of(thread->heap);
  if (rt->cycle.phase != MARKING) return;
  cycle_note_stores(&rt->cycle, count);
  if (!thread->reserved && cycle_debt(&rt->cycle)) {
    uint64_t began = os_now_ns();
    driver_step(&rt->driver, debt_is_large(rt), false);
    end_pause(rt, began, true);
  }
  collector_thread_wake(&rt->helper);
}

static size_t nursery_bytes(const struct bibop_heap *heap) {
  assert_locked(heap);
  return state_of(heap)->cycle.room.pace.headroom;
}

/* A thread that is still in debt gets the smallest area, and so is soon back for another step. */
static size_t area_bytes(const struct thread *thread) {
  assert_locked(thread->heap);
  const struct bibop_heap *heap = thread->heap;
  if (!thread->defers && is_in_debt(state_of(heap))) return 0;
  return min_size(MOST_AREA_BYTES,
                  min_size(nursery_bytes(heap) / 4, pool_free_bytes(&heap->pool) / 16) /
                      heap->thread_count);
}

static bool is_exhausted(const struct bibop_heap *heap) {
  assert_locked(heap);
  return state_of(heap)->cycle.room.exhausted;
}

static void follow_limit(struct bibop_heap *heap) {
  assert_locked(heap);
  state_of(heap)->last_cycle_for_memory = 0;
  headroom_follow_limit(&state_of(heap)->cycle.room, heap);
}

static bool note_outside(struct bibop_heap *heap, ptrdiff_t change) {
  assert_locked(heap);
  headroom_note_outside(&state_of(heap)->cycle.room, heap, change);
  return change > 0;
}

static void finish_sweep(struct bibop_heap *heap) { cycle_finish_sweep(&state_of(heap)->cycle); }

static void after_fork(struct bibop_heap *heap) {
  struct realtime *rt = state_of(heap);
  os_make_lock(&rt->memory_lock, true);
  rt->short_of_memory = 0;
  collector_thread_after_fork(&rt->helper);
  driver_after_fork(&rt->driver);
}

static void destroy(struct bibop_heap *heap) {
  struct realtime *rt = state_of(heap);
  collector_thread_stop(&rt->helper);
  list_splice(&heap->rosters.filed[MORTALS][0], &rt->cycle.mortals);
  pthread_mutex_destroy(&rt->memory_lock);
  driver_destroy(&rt->driver);
  os_unmap(rt, sizeof *rt);
}

bool realtime_create(struct bibop_heap *heap, bibop_error *error) {
  static const struct collector methods = {destroy,
                                           after_fork,
                                           nursery_bytes,
                                           area_bytes,
                                           is_due,
                                           is_exhausted,
                                           follow_limit,
                                           note_outside,
                                           collect_as_needed,
                                           collect_on_request,
                                           collect_for_memory,
                                           hasten,
                                           work_while_idle,
                                           note_thread,
                                           note_stores,
                                           .finish_sweep = finish_sweep};
  if (!collector_create(heap, &methods, sizeof(struct realtime), error)) return false;
  struct realtime *rt = state_of(heap);
  rt->heap = heap;
  os_make_lock(&rt->memory_lock, true);
  classes_init(heap->classes = &rt->classes, &heap->table, PRECISE_KINDS);
  cycle_init(&rt->cycle, heap);
  driver_init(&rt->driver, &rt->cycle);
  rt->helper =
      (struct collector_thread){heap, &rt->cycle.room.pace, .duties = driver_duties(&rt->driver)};
  /* With one core, a thread of its own helps only if it is scheduled to use idle time. */
  if (heap->options.workers == 1 && !heap->options.scheduling) return true;
  heap_lock(heap);
  collector_thread_start_scheduled(&rt->helper);
  heap_unlock(heap);
  return true;
}
