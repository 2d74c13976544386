#!/bin/sh
# Checks of the built library and of whole programs: library.sh CHECK FILE...
# Exit status 77 means that this machine cannot run the check.
. "$(dirname "$0")/common.sh"

sum='sum 499999500000'
case $check in
readme) expect "$sum" "$1" ;;
address-space)
  ulimit -v 262144
  for program; do
    expect "$sum" "$program"
    expect "$sum" env BIBOP_OPTIONS=backing=mmap "$program"
  done
  ;;
valgrind)
  command -v valgrind >/dev/null || exit 77
  for program; do expect "$sum" valgrind -q --error-exitcode=1 --leak-check=full "$program"; done
  ;;
setuid)
  cp "$1" "$scratch/program"
  expect 'unknown option' fails_with 1 env BIBOP_OPTIONS=nonsense "$scratch/program"
  # Setgid takes the same path through libc as setuid, and leaves the file ours to run.
  { chgrp 12345 "$scratch/program" && chmod g+s "$scratch/program"; } 2>/dev/null || exit 77
  if findmnt -no OPTIONS -T "$scratch" | grep -q nosuid; then exit 77; fi
  expect "$sum" env BIBOP_OPTIONS=nonsense "$scratch/program"
  ;;
symbols) # SHARED STATIC HEADERS
  find "$3" -name '*.h' ! -name bibop_libgc.h -exec cat {} + | sed -nE 's/^BIBOP_(API|INLINE) [^(]*[ *](bibop_[a-z_0-9]+)\(.*/\2/p' |
    sort -u >"$scratch/declared"
  for names in "nm -D --defined-only $1" "nm -g --defined-only $2"; do
    $names | awk 'NF == 3 { print $3 }' | sort | diff "$scratch/declared" -
  done
  ;;
forks)
  for program; do
    for collector in generational realtime; do
      expect '200 forks, 0 failures' env BIBOP_OPTIONS=collector=$collector "$program"
    done
  done
  ;;
no-jemalloc) [ "$(readelf -d "$1" | grep -c jemalloc)" = 0 ] ;;
native)
  for options in '' nursery=64K,generations=5; do
    expect '5 of 5 results are right; the code moved while running in 5' \
      env BIBOP_OPTIONS=$options "$1"
  done
  expect '5 of 5 results are right; the code moved while running in 0' \
    env BIBOP_OPTIONS=collector=realtime "$1"
  ;;
life)
  # The glider moves a cell in 4 generations, and the row repeats in 15.
  expect 'generation 62 has 23 cells, as far as x = 37' "$1" 62
  expect 'generation 6062 has 23 cells, as far as x = 1537' env BIBOP_OPTIONS=verify "$1" 6062
  short=$("$1" 62 | grep '^heap.* 0 collections')
  expect "$short" "$1" 6062
  ;;
leak)
  "$1" >"$scratch/flat"
  expect 'readings 7999001 to 8000000' cat "$scratch/flat"
  awk '$(NF - 1) > 8 { exit 1 }' "$scratch/flat"
  expect '8000000: the region'\''s peak is 122 MiB' env BIBOP_OPTIONS=collector=none "$1"
  ;;
bench-realtime)
  for workload in trees gcbench lists table queue buffers messages graph; do
    expect 'copied_mib=0.0' "$1" --collector=realtime $workload
  done
  # Its groups take over 1 GiB at the usual size.
  expect "$("$1" --scale=0.1 map | head -n 1)" "$1" --collector=realtime --scale=0.1 map
  expect 'trees checksum=136664414' env BIBOP_OPTIONS=heap-limit=48M,workers=1 "$1" --collector=realtime trees
  expect 'queue checksum=' "$1" --collector=realtime --threads=3 --scale=0.1 queue
  expect '--collector needs' fails_with 2 "$1" --collector=fast trees
  ;;
timing)
  expect 'live_mib=8 ' "$1" holds 8
  expect 'ms=' "$1" fragments pieces 80
  expect 'ms=' "$1" fragments contiguous 80
  collisions=$("$1" collisions 20 | grep -o 'collisions=[1-9][0-9]*')
  expect "$collisions " env BIBOP_OPTIONS=collector=generational "$1" collisions 20
  expect 'usage:' fails_with 2 "$1" holds many
  ;;
bench)
  # At the usual size the program checks each checksum itself.
  expect 'messages   102000000' "$1" all
  expect '"workload": "queue", "checksum": 999749132' "$1" --json --scale 0.01 queue
  expect 'worst_ms=' env BIBOP_OPTIONS=verify "$1" messages --scale=0.01
  expect 'lists checksum=' "$1" --threads=3 --scale=0.01 lists
  expect 'trees checksum=136664414' env BIBOP_OPTIONS=heap-limit=48M "$1" trees
  expect 'out of memory' fails_with 1 env BIBOP_OPTIONS=heap-limit=16M "$1" --threads=2 trees
  expect 'lists      949982332' "$1" --regions all
  expect 'trees checksum=' "$1" --regions --threads=3 --scale=0.01 trees
  expect '--regions is for trees and lists' fails_with 2 "$1" --regions queue
  expect 'usage:' "$1" --help
  expect 'no workload called tres' fails_with 2 "$1" tres
  expect '--scale needs a number' fails_with 2 "$1" --scale=big trees
  expect 'unknown option "x"' fails_with 1 env BIBOP_OPTIONS=x "$1" trees
  ;;
mixed)
  for known in splay=8801979924491097931 cache=1608452272486815640 documents=434535393118942221 \
    compiler=5078620368204567753 server=8002986334121468999 interpreter=3499981267187191064; do
    workload=${known%=*}
    expect "$workload checksum=${known#*=}" "$1" $workload
    "$1" $workload 0.1 >"$scratch/small"
    expect "$(head -n 1 "$scratch/small")" env BIBOP_OPTIONS=collector=realtime "$1" $workload 0.1
    for options in '' moving=off collector=realtime; do
      expect "$(head -n 1 "$scratch/small")" env BIBOP_OPTIONS="$options" "$2" $workload 0.1
    done
    expect "$(head -n 1 "$scratch/small")" "$3" $workload 0.1
  done
  expect 'usage:' fails_with 2 "$1" spray
  expect 'usage:' fails_with 2 "$1" splay big
  ;;
probe)
  expect 'speedup=' "$1" workers 0.01
  expect 'large_us=' "$1" minor 0.01
  expect 'nan_ratio=' "$1" formats 0.01
  expect 'guardian_ns=' "$1" farewells 0.01
  expect 'live_mib=24 ' "$1" huge 0.002
  expect 'usage:' fails_with 2 "$1" huge 0
  ;;
*)
  echo "no check called $check"
  exit 2
  ;;
esac
