private_folder = get_option('libdir') / 'bibop'
installed_folder = get_option('prefix') / private_folder

# It links no jemalloc, so that it can be loaded with dlopen. Its variables stay preemptible, since
# programs copy them; and it is never unloaded, since threads call it as they exit.
libgc_settings = {
  'sources': conservative_sources + files(
    'allocate.c', 'census.c', 'collect.c', 'free.c', 'headroom.c', 'hints.c', 'kinds.c', 'markers.c',
    'marks.c', 'objects.c', 'report.c', 'roots.c', 'start.c', 'stats.c', 'typed.c',
    'debug/allocate.c', 'debug/dumps.c', 'debug/guards.c', 'debug/leaks.c', 'debug/pointer_checks.c',
    'finalization/disclaim.c', 'finalization/finalize.c', 'finalization/links.c', 'finalization/toggles.c',
    'threads/blocking.c', 'threads/fork.c', 'threads/launch.c', 'threads/mutator.c', 'threads/stacks.c',
    'threads/suspend.c', 'threads/threads.c'),
  'include_directories': [public_include, private_include],
  'link_args': ['-Wl,--exclude-libs,ALL', '-Wl,-Bsymbolic-functions', '-Wl,-z,nodelete', '-Wl,-z,now'],
  'dependencies': [dependency('threads'), cc.find_library('dl', required: false)],
  'gnu_symbol_visibility': 'hidden',
  'soversion': '1',
}
libgc = shared_library(
  'gc', kwargs: libgc_settings, c_args: library_args,
  link_with: static_library('bibop-mmap', objects: [core_objects, mmap_backing_objects], pic: true),
  install: true, install_dir: private_folder)

way_up = ''
foreach part : get_option('bindir').split('/')
  way_up += '../'
endforeach
bibop_run = executable('bibop-run', 'run.c', install: true,
                       c_args: strict + ['-DINSTALLED_FOLDER="@0@"'.format(installed_folder),
                                         '-DRELATIVE_FOLDER="@0@"'.format(way_up + private_folder)])
install_man('../../docs/man/bibop-run.1')
