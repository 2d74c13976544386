sources += files(
  'batches.c', 'check.c', 'code.c', 'error.c', 'format.c', 'frames.c', 'handles.c', 'heap.c',
  'object.c', 'roots.c', 'side_table.c', 'sorted_areas.c', 'thread.c', 'world.c',
  'classes/interior_pointers.c', 'classes/size_classes.c', 'classes/thread_cache.c',
  'conservative/ambiguous_roots.c', 'conservative/c_stacks.c', 'conservative/object_map.c',
  'regions/region.c', 'regions/region_pages.c',
  'spaces/gaps.c', 'spaces/recycling.c', 'spaces/space.c',
  'tracked/rosters.c',
  'typed/concrete_type.c', 'typed/typed_space.c', 'typed/typing.c',
)
