sources += files(
  'check.c', 'code.c', 'error.c', 'format.c', 'frames.c', 'heap.c', 'object.c', 'roots.c',
  'side_table.c', 'thread.c', 'world.c',
  'batches/batches.c', 'batches/handles.c',
  'classes/interior_pointers.c', 'classes/size_classes.c', 'classes/thread_cache.c',
  'conservative/ambiguous_roots.c', 'conservative/c_stacks.c', 'conservative/object_map.c',
  'regions/region.c', 'regions/region_pages.c',
  'spaces/gaps.c', 'spaces/recycling.c', 'spaces/sorted_areas.c', 'spaces/space.c',
  'tracked/rosters.c',
  'typed/concrete_type.c', 'typed/typed_space.c', 'typed/typing.c',
)
