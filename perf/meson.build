bench = executable('bibop-bench', 'bench.c', 'workloads.c', c_args: strict, dependencies: [bibop_dep, libm, dependency('threads')],
                   install: true)
