sources += files(
  'free_runs.c', 'huge_pages.c', 'pool.c', 'slabs.c', 'table.c',
  'system/assert.c', 'system/cgroup.c', 'system/code_range.c', 'system/os.c', 'system/os_code.c',
  'system/os_roots.c', 'system/os_thread.c', 'system/sanitizers.c',
)
