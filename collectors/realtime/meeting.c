/* See meeting.h. */
#include "collectors/realtime/meeting.h"

#include "bibop/world.h"

/* A thread on another core usually arrives, or finishes leading, in less time than a sleep
 * takes. */
enum { SPIN_NS = 20000 };

static void wake(struct meeting *meeting) {
  if (meeting->waiting) os_advance(&meeting->changes);
}

void meeting_summon(struct meeting *meeting, struct bibop_heap *heap) {
  assert_locked(heap);
  if (!meeting->called) return;
  if (!heap->running) wake(meeting);
  LIST_EACH (struct thread, thread, &heap->threads)
    if (thread->attendance.summoned_at) return;
  uint64_t now = os_now_ns();
  LIST_EACH (struct thread, thread, &heap->threads) {
    if (!thread->running) continue;
    thread->attendance.summoned_at = now;
    thread_set_poll(thread, POLL_COLLECT, true);
  }
}

/* With a fixed timeout, two slow threads would never meet. So one that has given up before waits
 * twice as long as it took to arrive. A prompt one never waits long. */
uint64_t meeting_arrive(struct thread *thread) {
  assert_locked(thread->heap);
  struct attendance *attendance = &thread->attendance;
  uint64_t late =
      attendance->summoned_at && attendance->gave_up ? os_now_ns() - attendance->summoned_at : 0;
  attendance->summoned_at = 0;
  return 2 * max_size(late, heap_step_ns(thread->heap));
}

/* The threads of a crowd come a few at a time, as each gets a core. If the first left before the
 * last had come, they would never meet. An ordinary thread would have had to wait its turn anyway,
 * but one with a real-time priority would not. */
static uint64_t crowd_timeout(const struct meeting *meeting, const struct bibop_heap *heap) {
  assert_locked(heap);
  size_t turns = (heap->running + meeting->waiting) / heap->options.workers;
  return turns > 1 && !os_has_priority() ? 2 * turns * heap_step_ns(heap) : 0;
}

static void await_change(struct meeting *meeting, struct bibop_heap *heap, uint64_t ns) {
  uint32_t seen = meeting->changes;
  meeting->waiting++;
  /* If each core has a thread to run, spinning would only keep one of those from coming. */
  uint64_t spin = heap->running < heap->options.workers ? min_size(ns, SPIN_NS) : 0;
  world_park(true);
  heap_unlock(heap);
  uint64_t end = os_now_ns() + spin;
  while (__atomic_load_n(&meeting->changes, __ATOMIC_RELAXED) == seen && os_now_ns() < end) {
  }
  if (ns > spin) os_await(&meeting->changes, seen, ns - spin);
  heap_lock(heap);
  world_park(false);
  meeting->waiting--;
}

bool meeting_wait(struct meeting *meeting, struct thread *thread, uint64_t timeout_ns) {
  assert_locked(thread->heap);
  assert_that(thread->running, "a thread is running until it waits for a meeting");
  struct bibop_heap *heap = thread->heap;
  uint64_t held = meeting->held, began = os_now_ns();
  uint64_t limit = timeout_ns ? max_size(timeout_ns, crowd_timeout(meeting, heap))
                              : world_patience_ms(heap) * 1000000;
  world_pause(thread);
  while (meeting->held == held && heap->running) {
    /* A thread that was paused for another reason at the last summons may be running now. */
    meeting_summon(meeting, heap);
    uint64_t waited = os_now_ns() - began;
    if (waited < limit) {
      await_change(meeting, heap, limit - waited);
    } else if (timeout_ns) {
      thread->attendance.gave_up = true;
      return false;
    } else {
      world_report_stall(heap, limit / 1000000);
      limit *= 2;
    }
  }
  return meeting->held == held;
}

void meeting_end(struct meeting *meeting, struct bibop_heap *heap) {
  assert_world_stopped(heap);
  meeting->called = false;
  meeting->held++;
  meeting->ended_at = os_now_ns();
  LIST_EACH (struct thread, thread, &heap->threads) {
    thread->attendance.summoned_at = 0;
    thread->attendance.gave_up = false;
  }
  wake(meeting);
}
