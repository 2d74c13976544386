/* See slack.h. Each increment of `questions` gets one of `answers`, except the last, which ends the
 * thread. */
#include "collectors/concurrent/slack.h"

/* Acquire, so that whoever sees the last question also sees `is_closing`. */
#define PEEK(member) __atomic_load_n(&(member), __ATOMIC_ACQUIRE)

static void await_change(uint32_t *count, uint32_t seen) {
  while (PEEK(*count) == seen) os_await(count, seen, 0);
}

static void answer(void *data) {
  struct slack *slack = data;
  for (;; os_advance(&slack->answers)) {
    await_change(&slack->questions, PEEK(slack->answers));
    if (PEEK(slack->is_closing)) return;
  }
}

bool slack_start(struct slack *slack, const char *name, const struct os_placement *placement) {
  *slack = (struct slack){0};
  return os_start_thread(&slack->thread, name, placement, answer, slack);
}

void slack_stop(struct slack *slack) {
  __atomic_store_n(&slack->is_closing, true, __ATOMIC_RELAXED);
  os_advance(&slack->questions);
  os_join(&slack->thread);
}

void slack_await(struct slack *slack) {
  uint32_t seen = PEEK(slack->answers);
  os_advance(&slack->questions);
  await_change(&slack->answers, seen);
}
