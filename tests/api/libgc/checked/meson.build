# libgc.so.1 with its assertions on. It has a folder to itself, so that the run on the system's libgc
# cannot find it.
checked_libgc = shared_library(
  'gc', kwargs: libgc_settings, c_args: library_args + '-DBIBOP_CHECKS', build_by_default: false,
  link_with: static_library('bibop-checked-mmap', objects: mmap_objects, pic: true, build_by_default: false))
runs += [['libgc-checked', libgc_suite,
          {'depends': [slots, checked_libgc], 'timeout': 600,
           'env': libgc_env + {'TEST_LIBGC': 'bibop', 'LD_LIBRARY_PATH': meson.current_build_dir()}}]]
