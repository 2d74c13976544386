perf_deps = [bibop_dep, libm, dependency('threads')]
bench = executable('bibop-bench', 'bench.c', 'regions.c', 'shapes.c', 'support.c', 'workloads.c',
                   c_args: strict, dependencies: perf_deps, install: true)
install_man('../docs/man/bibop-bench.1')
mixed_sources = files('mixed/cache.c', 'mixed/compiler.c', 'mixed/documents.c', 'mixed/interpreter.c',
                      'mixed/main.c', 'mixed/server.c', 'mixed/splay.c', 'mixed/held_out/ledger.c',
                      'mixed/held_out/studio.c', 'support.c')
mixed = executable('bibop-mixed', mixed_sources, c_args: strict, dependencies: perf_deps)
# The same for the lower rungs of the ladder.
unrooted = executable('bibop-mixed-unrooted', mixed_sources, c_args: strict + '-DBIBOP_NO_ROOTS',
                      dependencies: perf_deps)
drop_in = executable('bibop-mixed-drop-in', mixed_sources, dependencies: perf_deps,
                     c_args: strict + ['-DBIBOP_NO_ROOTS', '-DNO_BARRIER'])
executable('bibop-plain', 'plain.c', 'support.c', c_args: strict, dependencies: perf_deps)
probe = executable('bibop-probe', 'probe.c', 'support.c', c_args: strict, dependencies: perf_deps)
timing = executable('bibop-timing', 'timing/collisions.c', 'timing/fragments.c', 'timing/holds.c',
                    'timing/main.c', 'timing/weak.c', 'support.c', c_args: strict,
                    dependencies: perf_deps)

# A system's Plotly is for its own Python, which may not be the first on the path.
python = find_program('python3', required: false)
has_report = python.found()
if has_report
  interpreter = '/usr/bin/env python3'
  system_python = find_program('/usr/bin/python3', required: false)
  if system_python.found() and run_command(python, '-c', 'import plotly', check: false).returncode() != 0
    interpreter = system_python.full_path()
  endif
  report = custom_target(
    output: 'bibop-report', install: true, install_dir: get_option('bindir'),
    depend_files: files('report/__main__.py', 'report/bands.py', 'report/chrome_trace.py',
                        'report/figures.py', 'report/page.py', 'report/pauses.py',
                        'report/recording.py', 'report/sites.py', 'report/utilisation.py'),
    command: [python, '-m', 'zipapp', meson.current_source_dir() / 'report', '-p', interpreter,
              '-o', '@OUTPUT@'])
  install_man('../docs/man/bibop-report.1')
endif
