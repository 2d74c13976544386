# The target test-programs compiles these. ./dev fuzz links them.
targets = {'options': [files('options.c'), bibop_dep]}
if programs
  targets += {'ml': [files('ml.c') + ml_front_end + [ml_prelude], []]}
endif
if programs and gmp.found()
  targets += {'scheme': [files('scheme.c') + scheme_sources, [bibop_dep, gmp, libm]]}
endif

foreach name, parts : targets
  how = {'include_directories': [public_include, private_include, programs ? ml_include : []],
         'dependencies': parts[1],
         'build_by_default': false}
  if '-fsanitize=fuzzer-no-link' in get_option('c_args')
    unrun += executable('fuzz-' + name, parts[0], kwargs: how, link_args: '-fsanitize=fuzzer')
  else
    unrun += static_library('fuzz-' + name, parts[0][0], kwargs: how)
  endif
endforeach
