sources += files(
  'check.c', 'code.c', 'error.c', 'format.c', 'frames.c', 'heap.c', 'object.c', 'roots.c',
  'side_table.c', 'thread.c', 'world.c',
  'classes/interior_pointers.c', 'classes/size_classes.c', 'classes/thread_cache.c',
  'regions/region.c', 'regions/region_pages.c',
  'spaces/gaps.c', 'spaces/recycling.c', 'spaces/space.c',
  'typed/concrete_type.c', 'typed/typed_space.c', 'typed/typing.c',
)
