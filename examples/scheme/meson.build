prelude = custom_target(
  input: ['prelude/syntax.scm', 'prelude/lists.scm', 'prelude/data.scm', 'prelude/letter-case.scm',
          'prelude/control.scm', 'prelude/collector.scm', 'prelude/io.scm', 'prelude/top.scm'],
  output: 'prelude.c', capture: true,
  command: ['awk', '-f', embed, '@INPUT@'])

scheme_sources = files('arithmetic.c', 'assemble.c', 'collector.c', 'data.c', 'equality.c', 'expand.c',
                       'generate.c', 'numerals.c', 'objects.c', 'ports.c', 'reader.c', 'rules.c',
                       'scopes.c', 'system.c', 'vm.c')
scheme = executable('bibop-scheme', 'main.c', scheme_sources, prelude,
                    c_args: strict, dependencies: [bibop_dep, gmp, libm], install: true)
install_man('../../docs/man/bibop-scheme.1')
