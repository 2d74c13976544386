sources += files(
  'allocate.c', 'barrier.c', 'c_stacks.c', 'exports.c', 'heap.c', 'idle.c', 'inspect.c',
  'marking.c', 'options.c', 'out_of_memory.c', 'pin.c', 'process.c', 'region.c', 'roots.c',
  'safepoint.c', 'scheme.c', 'special.c', 'stats.c', 'tag_free.c', 'thread.c',
  'builtin/builtin.c', 'builtin/code.c', 'builtin/identity_table.c', 'builtin/pieces.c',
  'builtin/region_keys.c', 'builtin/stack.c', 'builtin/table_buckets.c',
  'builtin/table_shrinking.c', 'builtin/weak.c',
)
