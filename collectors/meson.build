sources += files(
  'collector.c', 'none.c', 'sizing.c', 'sweep.c',
  'concurrent/collector_thread.c', 'concurrent/marker.c', 'concurrent/pace.c',
  'concurrent/slack.c', 'concurrent/step.c',
  'generational/collection.c', 'generational/condemned.c', 'generational/cycles.c',
  'generational/evacuation.c', 'generational/generational.c', 'generational/idle.c',
  'generational/old_cycle.c', 'generational/old_marker.c', 'generational/policy.c',
  'generational/reclaim.c', 'generational/tenure.c',
  'inspect/census.c', 'inspect/events.c', 'inspect/json_lines.c', 'inspect/ladder.c',
  'inspect/profile.c', 'inspect/verify.c',
  'realtime/cycle.c', 'realtime/driver.c', 'realtime/headroom.c', 'realtime/marker.c',
  'realtime/meeting.c', 'realtime/realtime.c',
  'trace/cell_set.c', 'trace/fast_path.c', 'trace/parallel.c', 'trace/prefetch.c',
  'trace/remembered_set.c', 'trace/roots.c', 'trace/tag_free.c', 'trace/trace.c', 'trace/tracked.c',
  'trace/weak.c', 'trace/weak_lists.c',
)
subdir('conservative')
