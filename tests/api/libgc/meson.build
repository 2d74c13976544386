stock_libgc = cc.find_library('gc')
libgc_suite = executable('libgc-test', 'debug_test.c', 'disclaim_test.c', 'finalize_test.c', 'host_test.c',
                         'marking_test.c', 'objects_test.c', 'registers_test.c', 'roots_test.c',
                         'size_test.c', 'strays_test.c', 'support.c', 'suspend_test.c', 'threads_test.c',
                         c_args: test_args, include_directories: [public_include, test_include],
                         dependencies: [stock_libgc, criterion, dependency('threads'), cc.find_library('m')],
                         build_by_default: false)
slots = shared_module('slots', 'slots.c', build_by_default: false)
libgc_env = test_env + {'TEST_LIBRARY': slots.full_path()}
runs += [['libgc', [bibop_run, libgc_suite],
          {'depends': [slots, libgc], 'timeout': 600, 'env': libgc_env + {'TEST_LIBGC': 'bibop'}}]]

if not checks_are_on
  subdir('checked')
endif

if not sanitized
  runs += [['libgc-stock', libgc_suite,
            {'depends': slots, 'timeout': 600, 'env': libgc_env + {'TEST_LIBGC': 'stock'}}]]
  garbage = executable('garbage', 'garbage.c', dependencies: stock_libgc, build_by_default: false)
  foreach name : ['symbols', 'run', 'settings', 'addresses', 'c++', 'w3m', 'poke', 'neko', 'ecl', 'guile']
    runs += [['libgc-' + name, [find_program('../../programs/libgc.sh'), name, bibop_run, garbage],
              {'depends': libgc, 'timeout': 300}]]
  endforeach
endif
