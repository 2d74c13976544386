/* See driver.h. */
#include "collectors/realtime/driver.h"

#include "bibop/world.h"
#include "segtable/system/sanitizers.h"

#define RETRY_NS 1000000 /* for which the collector's thread sleeps if the world is stopping */

void driver_init(struct driver *driver, struct cycle *cycle) {
  driver->heap = cycle->heap;
  driver->cycle = cycle;
  os_make_lock(&driver->turn, true);
}

void driver_destroy(struct driver *driver) { pthread_mutex_destroy(&driver->turn); }

void driver_after_fork(struct driver *driver) {
  assert_locked(driver->heap);
  os_make_lock(&driver->turn, true);
  driver->assistants = driver->waiters = driver->meeting.waiting = 0;
  meeting_summon(&driver->meeting, driver->heap);
}

/* ---- Meetings ---- */

void driver_call_meeting(struct driver *driver) {
  assert_locked(driver->heap);
  assert_phase(driver->cycle, MARKING);
  driver->meeting.called = true;
  LIST_EACH (struct thread, thread, &driver->heap->threads)
    if (!thread->running && !thread->attendance.scanned) cycle_scan(driver->cycle, thread, false);
  meeting_summon(&driver->meeting, driver->heap);
}

bool driver_lead_meeting(struct driver *driver, bibop_error *error) {
  assert_that(!driver->heap->running, "no thread is running, and so none is taking a step");
  driver->faulty = !cycle_meet(driver->cycle, error);
  meeting_end(&driver->meeting, driver->heap);
  return !driver->faulty;
}

void driver_scan_self(struct driver *driver, struct thread *thread) {
  bool has_turn = pthread_mutex_trylock(&driver->turn) == 0;
  cycle_scan(driver->cycle, thread, has_turn);
  if (has_turn) pthread_mutex_unlock(&driver->turn);
}

bool driver_join_meeting(struct driver *driver, struct thread *thread, bool until_held) {
  assert_that(driver->meeting.called, "a meeting has been called");
  uint64_t timeout_ns = meeting_arrive(thread);
  /* The last thread to arrive leads the meeting, which scans its roots. */
  if (driver->heap->running > 1) driver_scan_self(driver, thread);
  bool done = !meeting_wait(&driver->meeting, thread, until_held ? 0 : timeout_ns) ||
              driver_lead_meeting(driver, &thread->error);
  world_resume(thread);
  return done;
}

/* ---- Steps ---- */

void driver_step(struct driver *driver, bool wait, bool whole) {
  assert_locked(driver->heap);
  if (pthread_mutex_trylock(&driver->turn)) {
    if (!wait) return;
    __atomic_add_fetch(&driver->assistants, 1, __ATOMIC_RELAXED);
    heap_unlock(driver->heap);
    os_lock_inheriting(&driver->turn, heap_spin_ns(driver->heap));
    __atomic_sub_fetch(&driver->assistants, 1, __ATOMIC_RELAXED);
    heap_lock(driver->heap);
  }
  assert_has_turn(driver);
  size_t wanted = whole ? SIZE_MAX : cycle_debt(driver->cycle);
  /* See Note [What ThreadSanitizer sees] in segtable/system/sanitizers.h. */
  sanitizers_ignore_thread(true);
  if (wanted && cycle_has_work(driver->cycle)) cycle_step(driver->cycle, wanted);
  sanitizers_ignore_thread(false);
  pthread_mutex_unlock(&driver->turn);
}

bool driver_advance(struct driver *driver, struct thread *thread) {
  assert_locked(driver->heap);
  driver->waiters++;
  if (driver_wants_meeting(driver)) driver_call_meeting(driver);
  bool done = true;
  if (driver->meeting.called) {
    done = driver_join_meeting(driver, thread, true);
  } else {
    /* Not every step lets go of the lock, and other threads need a chance to take it. */
    heap_unlock(driver->heap);
    heap_lock(driver->heap);
    driver_step(driver, true, true);
  }
  world_yield(thread);
  driver->waiters--;
  return done;
}

/* ---- The collector's own thread ---- */

static bool has_work(const void *data) {
  const struct driver *driver = data;
  if (driver->waiters || driver->faulty || driver->meeting.waiting) return false;
  return cycle_has_work(driver->cycle) || driver_wants_meeting(driver) ||
         (driver->meeting.called && !driver->heap->running);
}

/* After a meeting, the program runs for at least the length of a step before the next. */
static uint64_t time_to_next_meeting(const struct driver *driver) {
  return excess(driver->meeting.ended_at + heap_step_ns(driver->heap), os_now_ns());
}

/* Takes a step, and calls or leads a meeting if one is due. */
static uint64_t work_once(void *data) {
  struct driver *driver = data;
  struct bibop_heap *heap = driver->heap;
  struct cycle *cycle = driver->cycle;
  assert_locked(heap);
  assert_has_turn(driver);
  if (!world_begin_help(heap)) return RETRY_NS;
  size_t marked = cycle->tracer.scanned;
  /* See Note [What ThreadSanitizer sees] in segtable/system/sanitizers.h. */
  sanitizers_ignore_thread(true);
  if (cycle_has_work(cycle)) cycle_step(cycle, SIZE_MAX);
  sanitizers_ignore_thread(false);
  heap->stats.helped_bytes += excess(cycle->tracer.scanned, marked);
  world_end_help(heap);
  uint64_t delay = driver_wants_meeting(driver) ? time_to_next_meeting(driver) : 0;
  if (driver_wants_meeting(driver) && !delay) driver_call_meeting(driver);
  if (driver->meeting.called && !heap->running && heap->thread_count)
    driver_lead_meeting(driver, &(bibop_error){0});
  meeting_summon(&driver->meeting, heap);
  return cycle_has_work(cycle) && !cycle->wants_meeting ? 0 : delay;
}

/* Threads that are waiting for the turn go first, or this one would always win it back. */
static void take_turn(void *data, bool take) {
  struct driver *driver = data;
  if (!take) {
    pthread_mutex_unlock(&driver->turn);
    return;
  }
  for (uint64_t end = os_now_ns() + heap_spin_ns(driver->heap);
       __atomic_load_n(&driver->assistants, __ATOMIC_RELAXED) && os_now_ns() < end;) {
  }
  os_lock_inheriting(&driver->turn, heap_spin_ns(driver->heap));
}

struct duties driver_duties(struct driver *driver) {
  return (struct duties){has_work, work_once, take_turn, driver};
}
