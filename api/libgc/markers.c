/* See markers.h. */
#include "api/libgc/markers.h"

#include "api/libgc/abi.h"
#include "api/libgc/start.h"

int GC_parallel;
static size_t asked_for, helpers;
static bool are_allowed;

int GC_get_parallel(void) { return GC_parallel; }
void GC_set_markers_count(unsigned count) { asked_for = count; }

void markers_choose(size_t markers, size_t processors, size_t cores) {
  enum { MOST_MARKERS = 16 };
  if (!markers) markers = asked_for;
  if (!markers) markers = processors ? processors : cores;
  helpers = min_size(markers, MOST_MARKERS) - 1;
}

void markers_resume(void) {
  if (!are_allowed || the_marking.team.size == helpers) return;
  mark_team_grow(&the_marking.team, &the_heap, (unsigned)helpers);
  helpers = the_marking.team.size; /* a thread that was refused is not asked for again */
  GC_parallel = (int)helpers;
}

void markers_allow(void) {
  are_allowed = true;
  markers_resume();
}

void markers_end(void) { mark_team_disband(&the_marking.team, false); }

void markers_forget(void) {
  mark_team_disband(&the_marking.team, true);
  the_heap.has_placement = are_allowed = false;
  GC_parallel = 0;
}

void GC_start_mark_threads(void) {
  lock();
  markers_allow();
  unlock();
}
