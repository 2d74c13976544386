# Installing builds no test. So every target here has `build_by_default: false`, and a test is added
# to `runs`, never by test(): see register/meson.build.
runs = []
unrun = [] # targets that no test needs

threads_only = get_option('b_sanitize') == 'thread'
if threads_only
  criterion = declare_dependency(link_with: static_library('plain', 'support/plain/main.c', build_by_default: false),
                                 include_directories: 'support/plain')
endif

test_args = ['-DSANITIZED=@0@'.format(sanitized.to_int()),
             '-DTHREAD_SANITIZED=@0@'.format(threads_only.to_int())]
test_include = include_directories('.')
test_env = {'BIBOP_OPTIONS': ''}

# The suites link a library with its assertions on. Whole programs link the one that is installed.
checked_objects = core_objects
if not checks_are_on
  checked_objects = static_library('bibop-checked-core', sources, kwargs: inner, build_by_default: false,
                                   c_args: library_args + '-DBIBOP_CHECKS',
                                   dependencies: dependency('threads')).extract_all_objects(recursive: false)
endif
checked_dep = declare_dependency(
  link_with: shared_library('bibop-checked', objects: [checked_objects, backing_objects], dependencies: library_deps,
                            build_by_default: false),
  include_directories: public_include)
mmap_objects = [checked_objects, mmap_backing_objects]
mmap_library = shared_module('bibop-mmap', objects: [core_objects, mmap_backing_objects],
                             dependencies: dependency('threads'), build_by_default: false)

subdir('model')
suites = {
  'segtable': files('segtable/system/cgroup_test.c', 'segtable/limit_test.c', 'segtable/memory_test.c'),
  'cardmark': files('cardmark/cards_test.c'),
  'bibop': files('bibop/code_test.c', 'bibop/format_test.c', 'bibop/roots_test.c',
                 'bibop/spaces/gaps_test.c', 'bibop/stack_test.c'),
  'collectors': files('collectors/generational/collect_test.c', 'collectors/generational/policy_test.c',
                      'collectors/inspect/verify_test.c', 'collectors/sizing_test.c',
                      'collectors/trace/weak_test.c'),
  'api': files('api/allocate_test.c', 'api/heap_test.c', 'api/idle_test.c', 'api/inspect_test.c',
               'api/options_test.c', 'api/out_of_memory_test.c',
               'api/pin_test.c', 'api/reserve_test.c', 'api/builtin/identity_table_test.c'),
  'ladder': files('api/marking_test.c', 'api/special_test.c', 'bibop/conservative/ambiguous_roots_test.c',
                  'bibop/conservative/c_stacks_test.c', 'collectors/inspect/ladder_test.c'),
  'old-cycle': files('collectors/generational/evacuation_test.c', 'collectors/generational/old_cycle_test.c'),
  'promise': files('collectors/promise_test.c'),
  'extremes': files('api/extremes_test.c'),
  'process': files('api/process_test.c'),
  'tag-free': files('collectors/trace/tag_free_test.c'),
  'regions': files('bibop/regions/region_test.c', 'bibop/regions/region_collect_test.c'),
  'threads': files('bibop/regions/region_threads_test.c', 'bibop/typed/tag_free_threads_test.c', 'api/thread_test.c', 'collectors/trace/parallel_test.c'),
  'cycle': files('bibop/classes/size_classes_test.c', 'collectors/realtime/cycle_test.c'),
  'realtime': files('collectors/realtime/realtime_test.c'),
  'model': files('model/model_test.c') + model_sources,
}
if threads_only
  suites = {'threads': suites['threads'], 'realtime': suites['realtime'], 'ladder': suites['ladder'],
            'old-cycle': suites['old-cycle'], 'model': suites['model']}
endif
fixture = static_library('fixture', 'support/fixture.c', 'support/regions.c', 'support/rungs.c',
                         'support/tasks.c', 'support/threads.c', 'support/typed.c',
                         c_args: test_args, build_by_default: false,
                         include_directories: [public_include, test_include], dependencies: criterion)
# These run again with the real-time collector; under a sanitizer, only the quick ones do.
for_both = ['bibop', 'ladder', 'process', 'regions', 'threads'] + (sanitized ? [] : ['segtable', 'collectors', 'api', 'promise'])
foreach name, suite_sources : suites
  suite = executable(name + '-test', suite_sources, c_args: test_args, link_with: fixture,
                     include_directories: test_include, build_by_default: false,
                     dependencies: [checked_dep, criterion, dependency('threads')])
  runs += [[name, suite, {'env': test_env, 'timeout': 1800, 'suite': name == 'extremes' ? 'long' : []}]]
  if name in for_both
    runs += [[name + '-realtime', suite, {'env': test_env + {'TEST_REALTIME': '1'}, 'timeout': 600}]]
  endif
endforeach

if not checks_are_on
  suite = executable('model-unchecked-test', suites['model'], c_args: test_args,
                     include_directories: test_include, build_by_default: false,
                     dependencies: [bibop_dep, criterion, dependency('threads')])
  runs += [['model-unchecked', suite, {'env': test_env, 'timeout': 600, 'suite': 'long'}]]
endif

# These two link the library's objects, so that support/faults.c can stand between them and libc.
faulty = declare_dependency(
  sources: model_sources + files('model/random_run.c', 'support/faults.c'),
  include_directories: [public_include, test_include], dependencies: dependency('threads'),
  link_args: '-Wl,--wrap=calloc,--wrap=malloc,--wrap=realloc,--wrap=mmap64,--wrap=memfd_create,--wrap=pthread_create')
suite = executable('faults-test', 'model/fault_test.c', link_with: fixture, objects: mmap_objects,
                   c_args: test_args, dependencies: [faulty, criterion], build_by_default: false)
runs += [['faults', suite, {'env': test_env, 'timeout': 3000, 'suite': 'long'}]]

# So do these, for support/delays.c.
delayed = declare_dependency(
  sources: files('support/delays.c'),
  link_args: '-Wl,--wrap=pthread_mutex_trylock,--wrap=pthread_mutex_unlock,--wrap=clock_gettime')
suite = executable('delays-test', 'model/delay_test.c', model_sources, objects: mmap_objects,
                   include_directories: [public_include, test_include],
                   dependencies: [delayed, criterion, dependency('threads')], build_by_default: false)
runs += [['delays', suite, {'env': test_env, 'timeout': 1800, 'suite': 'long'}]]
unrun += executable('soak', 'model/soak.c', objects: mmap_objects, dependencies: [faulty, delayed],
                    build_by_default: false)

if threads_only
  subdir('register')
  subdir_done()
endif

suite = executable('table-test', 'segtable/table_test.c', dependencies: criterion, objects: mmap_objects,
                   include_directories: [public_include, private_include], build_by_default: false)
runs += [['table', suite, {}]]

suite = executable('pages-test', 'segtable/pages_test.c', model_sources, objects: mmap_objects,
                   link_with: fixture, include_directories: [public_include, test_include],
                   dependencies: [criterion, dependency('threads')], build_by_default: false,
                   link_args: '-Wl,--wrap=sysconf,--wrap=mmap64,--wrap=munmap,--wrap=madvise')
runs += [['pages', suite, {'env': test_env, 'timeout': 600}]]

os_suite = executable('os-test', 'segtable/system/os_test.c', objects: mmap_objects, link_with: fixture,
                      include_directories: [public_include, test_include],
                      dependencies: [criterion, dependency('threads'), libm], build_by_default: false,
                      link_args: '-Wl,--wrap=calloc,--wrap=realloc,--wrap=mmap64,--wrap=munmap,--wrap=madvise,--wrap=memfd_create,--wrap=syscall,--wrap=clock_gettime')
runs += [['os', os_suite, {'env': test_env, 'timeout': 600}]]
runs += [['os-realtime', os_suite, {'env': test_env + {'TEST_REALTIME': '1'}, 'timeout': 600}]]

readme_source = custom_target(
  input: '../README.md', output: 'readme.c', capture: true,
  command: ['awk', '/^```c$/ { inside = 1; next } inside && /^```$/ { exit } inside', '@INPUT@'])
readme = executable('readme', readme_source, c_args: strict, dependencies: bibop_dep, build_by_default: false)
readme_static = executable('readme-static', readme_source, link_with: static,
                           include_directories: public_include, build_by_default: false)
precise = executable('precise', 'programs/precise.c', dependencies: bibop_dep, build_by_default: false)
load = executable('load', 'programs/load.c', include_directories: public_include,
                  dependencies: cc.find_library('dl', required: false), build_by_default: false)
runs += [['dlopen', [load, mmap_library], {'env': test_env}]]

checks = {'readme': [readme], 'no-jemalloc': [mmap_library]}
if not sanitized
  checks += {
    'address-space': [readme, precise],
    'valgrind': [readme, precise],
    'setuid': [readme_static],
    'symbols': [shared, static, meson.project_source_root() / 'api/include'],
  }
endif
jemalloc_archive = cc.find_library('jemalloc_pic', static: true, required: false)
if jemalloc_archive.found() and not sanitized
  host_malloc = [jemalloc_archive, dependency('threads'), libm]
  checks += {'forks': [
    executable('forks', 'programs/forks.c', dependencies: [bibop_dep] + host_malloc, build_by_default: false),
    executable('forks-static', 'programs/forks.c', objects: [core_objects, backing_objects],
               include_directories: public_include, dependencies: host_malloc, build_by_default: false)]}
endif
if programs and not sanitized
  checks += {'bench': [bench], 'bench-realtime': [bench], 'probe': [probe], 'timing': [timing],
             'mixed': [mixed, unrooted, drop_in]}
endif
if programs
  checks += {'life': [life_example], 'leak': [leak_example]}
endif
if programs and has_native_example
  checks += {'native': [native_example]}
endif
foreach name, arguments : checks
  runs += [[name, [find_program('programs/library.sh'), name, arguments], {'timeout': 300}]]
endforeach

if programs and gmp.found()
  foreach name : ['programs', 'peers', 'errors', 'text', 'space']
    if not sanitized or name not in ['peers', 'space']
      runs += [['scheme-' + name, [find_program('programs/scheme.sh'), name, scheme], {'timeout': 300}]]
    endif
  endforeach
endif

if programs
  foreach name : ['programs', 'errors', 'text', 'files', 'regions'] + (sanitized ? [] : ['peers', 'space'])
    runs += [['ml-' + name, [find_program('programs/ml.sh'), name, ml], {'timeout': 900}]]
  endforeach
endif

if has_libgc
  subdir('api/libgc')
endif

if not sanitized
  foreach name : ['examples', 'links', 'headers']
    runs += [['manual-' + name, [find_program('programs/manual.sh'), name, shared], {'timeout': 300}]]
  endforeach
endif

if not sanitized
  # The script compiles these for itself, and skips a compiler that is not there. This target is for
  # the warnings and for clang-tidy.
  unrun += static_library('hosts', 'programs/leaks.c', 'programs/races.c',
                          include_directories: public_include, build_by_default: false)
  foreach sanitizer : ['address', 'leak', 'thread']
    foreach compiler : ['gcc', 'clang']
      runs += [['host-@0@-@1@'.format(sanitizer, compiler),
                [find_program('programs/sanitized.sh'), sanitizer, compiler, shared], {'timeout': 600}]]
    endforeach
  endforeach
endif

if programs and has_report
  profiled = executable('profiled', 'programs/profiled.c', dependencies: bibop_dep, build_by_default: false)
  foreach name : ['recording'] + (sanitized ? [] : ['errors', 'stored', 'page'])
    runs += [['report-' + name, [find_program('programs/report.sh'), name, report, profiled], {'timeout': 300}]]
  endforeach
  if has_libgc and not sanitized
    runs += [['report-libgc', [find_program('programs/report.sh'), 'libgc', report, profiled, bibop_run, garbage],
              {'depends': libgc, 'timeout': 300}]]
  endif
endif

subdir('fuzz')

suite = executable('check-test', 'bibop/check_test.c', objects: mmap_objects, c_args: '-DBIBOP_CHECKS',
                   dependencies: [criterion, dependency('threads')], build_by_default: false,
                   include_directories: [public_include, private_include])
runs += [['check', suite, {'env': test_env}]]

subdir('register')
