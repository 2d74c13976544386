#!/bin/sh
# Hosts with a sanitizer, on a library without one: sanitized.sh SANITIZER COMPILER LIBRARY
# Exit status 77 means that this machine lacks the compiler, or its runtime for that sanitizer.
. "$(dirname "$0")/common.sh"
here=$(realpath "$(dirname "$0")")
compiler=$1
library=$(realpath "$2")
unset ASAN_OPTIONS LSAN_OPTIONS TSAN_OPTIONS
cd "$scratch"

echo 'int main(void) { return 0; }' >empty.c
{ "$compiler" -fsanitize="$check" empty.c -o empty && ./empty; } || exit 77

build() {
  "$compiler" -O1 -g -D_GNU_SOURCE -fsanitize="$check" -I"$here/../../api/include" "$here/$1" \
    "$library" -Wl,-rpath,"$(dirname "$library")" -pthread -o host
}

failures=0
# The sanitizer's only summary must match the pattern. With an empty one it must be silent.
plays() { # OPTIONS PATTERN SCENE...
  more=$1 pattern=$2
  shift 2
  for scene; do
    for collector in generational realtime; do
      status=0
      BIBOP_OPTIONS=collector=$collector,$more ./host "$scene" >out 2>&1 || status=$?
      if [ -z "$pattern" ]; then
        [ "$status $(cat out)" != '0 played' ] || continue
      elif grep -q '^played' out && [ "$(grep -c ^SUMMARY out)" = 1 ] && grep -q "$pattern" out; then
        continue
      fi
      echo "FAILED: $scene, with collector=$collector,$more"
      head -n 40 out
      failures=$((failures + 1))
    done
  done
}

case $check in
address | leak)
  build leaks.c
  lost=' 777 byte(s) leaked in 1 allocation'
  for backing in auto mmap; do
    plays backing=$backing,workers=2 '' objects records code
    plays backing=$backing "$lost" unowned dead-owner freed-handle unmapped
  done
  plays workers=2 '' lent
  plays workers=2 "$lost" returned
  plays workers=2 "$lost" dead-among-live
  ;;
thread)
  build races.c
  plays workers=3 '' direct moved atomics callbacks builtins heaps abandoned
  plays workers=3,nursery=2M '' atomics callbacks
  plays workers=2 '' overtaken
  plays workers=1,nursery=256K '' callbacks
  plays workers=3,verify '' atomics builtins
  plays workers=3 "Location is global 'contested'" race-beside-atomics race-after-collecting
  ;;
*)
  echo "no check called $check"
  exit 2
  ;;
esac
[ $failures = 0 ]
