#!/bin/sh
# Checks of libgc.so.1 and of the programs that use it: libgc.sh CHECK BIBOP-RUN
# Exit status 77 means that this machine cannot run the check.
. "$(dirname "$0")/common.sh"

run=$1
root=$(cd "$(dirname "$0")/../.." && pwd)
library=$("$run" --folder)/libgc.so.1
unset LD_LIBRARY_PATH

case $check in
w3m | poke | neko | ecl | guile)
  command -v "$check" >/dev/null || exit 77
  "$root/perf/clients/client.sh" "$check" "$scratch" 30 >"$scratch/command"
  set --
  while IFS= read -r argument; do set -- "$@" "$argument"; done <"$scratch/command"
  export HOME="$scratch"
  "$@" >"$scratch/stock" </dev/null
  [ -s "$scratch/stock" ] && ! grep -E ' (NIL|#f)$|^lost' "$scratch/stock" || exit 1
  # verify fills what is freed with poison, and the small nursery makes many collections.
  for options in log log,verify,nursery=1M; do
    env BIBOP_OPTIONS=$options LD_DEBUG=libs LD_DEBUG_OUTPUT="$scratch/$options" "$run" "$@" \
      >"$scratch/ours" 2>"$scratch/errors" </dev/null || { tail "$scratch/errors"; exit 1; }
    cmp "$scratch/stock" "$scratch/ours"
    [ "$(sed -n 's/.*calling init: \(.*libgc\.so.*\)/\1/p' "$scratch/$options".* | sort -u)" = "$library" ]
    grep -q '^bibop: collection 5,' "$scratch/errors"
  done
  ;;
symbols)
  nm -D --defined-only "$library" | awk '{ print $3 }' | sort >"$scratch/exported"
  [ -z "$(grep -v '^#' "$root/tests/api/libgc/imports.txt" | sort | comm -23 - "$scratch/exported")" ]
  # All that the system's libgc exports and its headers name.
  nm -D --defined-only "$(cc -print-file-name=libgc.so)" | awk '/ GC_/ { print $3 }' | sort >"$scratch/stock"
  grep -ohw 'GC_[a-z0-9_]*' "$(pkg-config --variable=includedir bdw-gc)"/gc/*.h | sort -u >"$scratch/declared"
  comm -12 "$scratch/stock" "$scratch/declared" >"$scratch/public"
  [ "$(wc -l <"$scratch/public")" -gt 200 ]
  ! comm -23 "$scratch/public" "$scratch/exported" | grep . || exit 1
  [ "$(grep -v '^GC_' "$scratch/exported")" = bibop_libgc_get_stats ]
  [ "$(readelf -d "$library" | grep NEEDED | grep -cE 'libgc|jemalloc')" = 0 ]
  # The manual's table names a setting once, for its variable, its setter and its getter.
  sed 's/^GC_//; s/^[gs]et_//; s/^debug_.*/debug_/' "$scratch/exported" | while read -r name; do
    grep -qE "[\`_]$name\`" "$root/docs/libgc.md" || { echo "docs/libgc.md lacks $name"; exit 1; }
  done
  ;;
settings) # ... PROGRAM, which makes 64 MiB of garbage beside a list of 8 MiB
  count() { env "$@" GC_PRINT_STATS=1 "$run" "$program" 2>&1 | grep -c '^bibop: collection' || true; }
  program=$2
  usual=$(count)
  [ "$usual" -gt 3 ]
  [ "$(count GC_DONT_GC=1)" = 0 ]
  [ "$(count GC_INITIAL_HEAP_SIZE=200M)" = 0 ]
  [ "$(count BIBOP_OPTIONS=heap-size=200M)" = 0 ]
  [ "$(count GC_FREE_SPACE_DIVISOR=1)" -lt "$usual" ]
  [ "$(count BIBOP_OPTIONS=growth=400)" -lt "$usual" ]
  [ "$(count BIBOP_OPTIONS=nursery=1M)" -gt 60 ]
  expect 'whole' env GC_MAXIMUM_HEAP_SIZE=12M "$run" "$program"
  expect 'whole' env BIBOP_OPTIONS=stress "$run" "$program" 4
  [ "$(BIBOP_OPTIONS=stress,log "$run" "$program" 4 2>&1 | grep -c '^bibop: collection')" -gt 128 ]
  expect 'out of memory' fails_with 1 env GC_MAXIMUM_HEAP_SIZE=4M "$run" "$program"
  expect 'out of memory' fails_with 1 env BIBOP_OPTIONS=heap-limit=4M "$run" "$program"
  expect 'GC_MAXIMUM_HEAP_SIZE is ignored' env GC_MAXIMUM_HEAP_SIZE=lots "$run" "$program"
  expect 'collector is ignored' env BIBOP_OPTIONS=collector=realtime "$run" "$program"
  expect 'whole' env BIBOP_OPTIONS=backing=jemalloc,conservative,priority=3 "$run" "$program"
  GC_PRINT_STATS=1 GC_LOG_FILE="$scratch/log" "$run" "$program" 2>"$scratch/errors" >/dev/null
  [ ! -s "$scratch/errors" ]
  grep -q '^bibop: collection' "$scratch/log"
  expect 'leaked objects' env GC_FIND_LEAK=1 "$run" "$program" 1
  expect 'unknown option "x"' fails_with 1 env BIBOP_OPTIONS=x "$run" "$program"
  ;;
addresses) # ... PROGRAM: 680 MiB of cells, in 768 MiB of addresses
  ulimit -v $((768 * 1024))
  expect 'whole' "$run" "$2" $((680 * 1024)) 0
  ;;
c++)
  command -v c++ >/dev/null || exit 77
  for added in gccpp gctba; do
    c++ -O2 "$root/tests/api/libgc/classes.cc" -l$added -lgc -o "$scratch/classes"
    expect 'destroyed' "$run" "$scratch/classes"
  done
  ;;
run)
  expect 'usage:' "$run" --help
  expect 'usage:' fails_with 125 "$run"
  expect 'usage:' fails_with 125 "$run" --fast true
  expect 'nothing-here: No such file' fails_with 127 "$run" nothing-here
  fails_with 3 "$run" -- sh -c 'exit 3'
  expect "$(dirname "$library"):/other" env LD_LIBRARY_PATH=/other "$run" printenv LD_LIBRARY_PATH
  ;;
*)
  echo "no check called $check"
  exit 2
  ;;
esac
