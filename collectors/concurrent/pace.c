/* See pace.h. */
#include "collectors/concurrent/pace.h"

enum {
  MARKING_RATE = 4, /* the least; it outruns allocation even if all new objects survive */
  SWEEPING_RATE = 16
};

void pace_set(struct pace *pace, size_t work, size_t headroom) {
  assert_that(headroom, "there is some headroom");
  size_t runway = min_size(work / MARKING_RATE + headroom / 16, headroom / 2);
  pace->headroom = headroom;
  pace->start = headroom - runway;
  pace->rate = max_size(MARKING_RATE, (work + work / 4) / max_size(runway, 1));
}

bool pace_is_due(const struct pace *pace, size_t spent, size_t most_lead) {
  size_t lead = pace->helped ? min_size(2 * pace->last_marking + pace->headroom / 8, most_lead) : 0;
  return spent + lead > pace->start;
}

size_t pace_on_runway(const struct pace *pace, size_t spent) {
  return excess(spent, max_size(pace->start, pace->begun_at));
}

size_t pace_marking(const struct pace *pace, size_t spent) {
  return scale(pace_on_runway(pace, spent), pace->rate, 1);
}

size_t pace_sweeping(const struct pace *pace, size_t used, size_t allocated) {
  size_t late = excess(allocated, pace->helped ? pace->headroom / 16 : 0);
  return scale(late, max_size(SWEEPING_RATE, 8 * used / pace->headroom), 1);
}
