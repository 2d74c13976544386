#!/bin/sh
# Builds the README's program outside the checkout, in each way that a user might: install.sh BUILD
# It uses the last commit. After the first step, the only other package that pkg-config can see is
# jemalloc.
set -eu
root=$(realpath "$(dirname "$0")/../..")
build=$(realpath "$1")
set -- install
. "$root/tests/programs/common.sh"

step() { echo "install: $1"; }
quietly() { "$@" >"$scratch/log" 2>&1 || { cat "$scratch/log"; exit 1; }; }
block() { awk -v fence="\`\`\`$1" '$0 == fence { inside = 1; next } inside && /^```$/ { exit } inside' "$2"; }
runs() { expect 'sum 499999500000' "$@"; }

quietly meson dist -C "$build" --no-tests --allow-dirty --formats gztar
cd "$scratch"

step 'with Criterion there, and no test built until one is run'
tar xf "$build"/meson-dist/bibop-*.tar.gz
pkg-config --exists criterion
quietly meson setup plain bibop-*/ -Doptimization=0
quietly meson install -C plain --destdir "$scratch/staged"
built=$(find plain/tests -type f)
[ -z "$built" ] || { echo "installing built $built"; exit 1; }
quietly meson test -C plain table readme
grep -q '^Ok: *2 ' "$scratch/log"
rm -r plain staged

mkdir packages
cp "$(pkg-config --variable=pcfiledir jemalloc)/jemalloc.pc" packages
prefix="$scratch/prefix"
export PKG_CONFIG_LIBDIR="$scratch/packages:$prefix/lib/pkgconfig"
block c "$root/README.md" >list.c
cp "$root/tests/programs/unwind.cc" .
cat >unwind_scope.c <<'END'
/* The C function that the exception of unwind.cc passes through. */
#include <bibop.h>

void call_in_scope(bibop_thread *t, void (*callback)(bibop_thread *));

void call_in_scope(bibop_thread *t, void (*callback)(bibop_thread *)) {
  void *local = NULL;
  BIBOP_ROOTS(t, local);
  callback(t);
}
END

step 'from a tarball'
quietly meson setup tarball bibop-*/ --prefix "$prefix" --libdir lib -Doptimization=1
quietly meson install -C tarball
rm -r tarball bibop-*/
readelf -d "$prefix/lib/libbibop.so" | grep -qF 'soname: [libbibop.so.0]'
[ "$(nm -D --defined-only "$prefix/lib/libbibop.so" | grep -vc ' bibop_')" = 0 ]
for name in bench ml report run; do
  expect usage env LD_LIBRARY_PATH="$prefix/lib" "$prefix/bin/bibop-$name" --help
  [ -s "$prefix/share/man/man1/bibop-$name.1" ]
done
[ -s "$prefix/share/man/man7/bibop.7" ] && [ -z "$(groff -man -ww -z "$root"/docs/man/* 2>&1)" ] || exit 1

step 'with pkg-config, as C and from C++'
cc list.c $(pkg-config --cflags --libs bibop) -o shared
runs env LD_LIBRARY_PATH="$prefix/lib" ./shared
[ "$(readelf -d shared | grep -c jemalloc)" = 0 ]
c++ -Wall -Wextra -Werror "$root/tests/programs/list.cc" $(pkg-config --cflags --libs bibop) -o plus
runs env LD_LIBRARY_PATH="$prefix/lib" ./plus

step 'with a C++ exception that passes through C'
build_unwind() { # [FLAG FOR THE C FILE]
  cc -c unwind_scope.c $(pkg-config --cflags bibop) "$@"
  c++ unwind.cc unwind_scope.o $(pkg-config --cflags --libs bibop) -Wl,-rpath,"$prefix/lib" -o unwind
}
build_unwind
expect 'the scope is gone' ./unwind
# Without the flag it must fail, or it shows nothing.
build_unwind -fno-exceptions
expect 'the scope was left behind' fails_with 1 ./unwind

step 'statically'
quietly cc -static list.c $(pkg-config --static --cflags --libs bibop) -lm -o static
runs env BIBOP_OPTIONS=profile=run ./static

step 'from CMake'
mkdir cmake
cp list.c cmake
block cmake "$root/docs/getting-started.md" >cmake/CMakeLists.txt
quietly cmake -S cmake -B cmake/build
quietly cmake --build cmake/build
runs cmake/build/list

step 'as a Meson subproject'
rm -r "$prefix"
mkdir -p meson/subprojects
cp list.c unwind.cc unwind_scope.c meson
block meson "$root/docs/getting-started.md" >meson/meson.build
cat >>meson/meson.build <<'END'
add_languages('cpp', native: false)
executable('unwind', 'unwind.cc', 'unwind_scope.c', dependencies: dependency('bibop'))
END
block ini "$root/docs/getting-started.md" |
  sed "s|^url = .*|url = file://$root|; s|^revision = .*|revision = $(git -C "$root" rev-parse HEAD)|" >meson/subprojects/bibop.wrap
quietly meson setup meson/build meson
quietly meson compile -C meson/build
runs meson/build/list
expect 'the scope is gone' meson/build/unwind
step 'all ways work'
