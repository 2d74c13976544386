#!/bin/sh
# Checks of bibop-ml: ml.sh CHECK PROGRAM
# Each tests/ml/NAME.out is what Poly/ML prints for NAME.sml.
. "$(dirname "$0")/common.sh"
ml=$(realpath "$1")
programs=$(realpath "$(dirname "$0")/../ml")
examples=$(realpath "$(dirname "$0")/../../perf/ml/regions")
cd "$scratch"

fails_saying() { # TEXT LINE...
  text=$1
  shift
  printf '%s\n' "$@" >bad.sml
  expect "$text" fails_with 1 "$ml" bad.sml
}

case $check in
programs)
  # types.sml has integers that are addresses in the heap only if those are not random.
  fixed=
  if setarch -R true 2>/dev/null; then fixed='setarch -R'; fi
  for file in "$programs"/*.sml; do
    case $file in
    */large.sml) checks=nursery=64K ;;
    */language.sml | */modules.sml | */regions.sml) checks='nursery=4K,check-types stress,check-types' ;;
    *) checks=nursery=4K,check-types ;;
    esac
    for options in '' $checks; do
      prints_expected "$file" env BIBOP_OPTIONS="$options" $fixed "$ml"
      prints_expected "$file" env BIBOP_OPTIONS="$options" $fixed "$ml" --tagged
    done
    prints_expected "$file" env BIBOP_OPTIONS=collector=realtime "$ml" --tagged
    case $file in
    */large.sml) checks=nursery=1M ;;
    */modules.sml | */regions.sml) checks='stress,verify collector=realtime' ;;
    *) checks=nursery=64K,verify ;;
    esac
    for options in collector=none,verify $checks; do
      prints_expected "$file" env BIBOP_OPTIONS="$options" "$ml" --regions
    done
  done
  ;;
peers)
  command -v poly >/dev/null || exit 77
  for file in "$programs"/*.sml; do prints_expected "$file" poly --script </dev/null; done
  ;;
errors)
  fails_saying 'bad.sml:2: type error: this is int * string, where int * int is expected' 'val x = 1' 'val y = x + "a"'
  fails_saying 'bad.sml:1: y is not declared' 'val x = y'
  fails_saying 'type error' 'fun f x = x x'
  fails_saying 'type error' 'val r = ref []' 'val () = r := [1]' 'val () = r := ["a"]'
  fails_saying 'type error' 'val same = (fn x => x) = (fn x => x)'
  fails_saying 'type error' "fun f (x : 'a) = x + 1"
  fails_saying 'cannot stand for every type' "val r : 'a list ref = ref []"
  fails_saying 'x is bound twice' 'fun f (x, x) = x'
  fails_saying 'needs a tuple of known size' 'fun f x = #1 x'
  fails_saying 'the type list needs 1 arguments, not 0' 'val x : list = []'
  fails_saying 'each clause must define f' 'fun f 0 = 1 | g n = n'
  fails_saying 'bad.sml:2: expected' 'val x = (1,' 'val y = 2'
  fails_saying 'bad.sml:1: this comment never ends' '(* (* *)' ''
  fails_saying 'this string never ends' 'val s = "open'
  fails_saying 'too large' 'val n = 9223372036854775808'
  fails_saying 'A is bound twice' 'datatype t = A | A'
  fails_saying 'too large' 'val w : Word8.word = 0w256'
  fails_saying 'group differently' 'infix 5 ++ fun a ++ b = a val x = 1 ++ 2 :: []'
  fails_saying 'is a datatype' 'signature S = sig datatype t = A end where type t = int * int'
  fails_saying 'f is not polymorphic' "structure S : sig val f : 'a -> 'a end = struct val f = hd [fn x => x] end"
  fails_saying 'type error' 'val n = #b {a = 1}'
  fails_saying 't is bound twice' 'datatype t = K of t withtype t = int'
  fails_saying 'the type t is used outside its scope' 'val x = let datatype t = A in A end'
  fails_saying 'the type t is used outside its scope' 'fun f x = let datatype t = A in x = A end'
  fails_saying 'bad.sml:3: the type t is used outside' 'val r = ref []' 'datatype t = A' 'val _ = r := [A]'
  fails_saying 'the type t is used outside its scope' 'val r = ref []' 'functor F (type t val x : t) = struct val _ = r := [x] end'
  fails_saying 'the type a cannot be shared' 'signature S = sig type a = int type b = int sharing type a = b end'
  fails_saying 'the label a appears twice' 'val r = {a = 1, a = 2}'
  fails_saying 'bad.sml:2: ' '' 'structure S : sig val x : int end = struct end'
  fails_saying 'bad.sml:1: ' "structure S : sig val f : 'a -> 'a end = struct fun f x = x + 1 end"
  fails_saying 'bad.sml:1: ' 'structure S : sig eqtype t end = struct type t = real end'
  fails_saying 'bad.sml:2: type error' 'structure S :> sig type t val x : t end = struct type t = int val x = 1 end' 'val y = S.x + 1'
  fails_saying 'bad.sml:2: ' 'structure S : sig end = struct val x = 1 end' 'val y = S.x'
  fails_saying 'type error' 'functor Unused (type t val x : t) = struct val y = x + 1 end'
  fails_saying 'bad.sml:2: ' 'functor F (type a and b sharing type a = b) = struct end' 'structure S = F (type a = int and b = string)'
  fails_saying 'bad.sml:3: type error' 'functor F () = struct datatype t = T end' 'structure A = F () and B = F ()' 'val x = A.T = B.T'
  fails_saying 'type error' 'abstype t = T with val t = T end' 'val same = t = t'
  fails_saying 'bad.sml:3: uncaught exception Fail: why' '' '' 'val _ = raise Fail "why"'
  fails_saying 'bad.sml:2: uncaught exception Empty' '' 'val x = 1 + hd []'
  fails_saying 'uncaught exception Match' 'fun f 0 = 0 val _ = f 1'
  fails_saying 'uncaught exception Bind' 'val SOME 1 = SOME 2'
  fails_saying 'nested too deeply' "val x = $(repeat '(' 500000)1$(repeat ')' 500000)"
  fails_saying 'nested too deeply' "val x = $(repeat '1 :: ' 500000) []"
  expect 'no-such-file.sml: No such file' fails_with 1 "$ml" no-such-file.sml
  expect usage fails_with 2 "$ml" --fast bad.sml
  echo 'fun grow list = grow (1 :: list) val _ = grow []' >grow.sml
  echo 'fun down n = 1 + down n val _ = down 0' >down.sml
  for file in grow.sml down.sml; do
    expect 'out of memory' fails_with 1 env BIBOP_OPTIONS=heap-limit=16M "$ml" $file
    expect 'out of memory' fails_with 1 env BIBOP_OPTIONS=heap-limit=16M "$ml" --tagged $file
  done
  expect 'real-time' fails_with 1 env BIBOP_OPTIONS=collector=realtime "$ml" grow.sml
  ;;
files)
  echo 'infix ++ structure First = struct fun a ++ b = a ^ "+" ^ b end' >first.sml
  echo 'open First val () = print (foldr op ++ "end" (CommandLine.arguments ()) ++ "")' >second.sml
  expect '-x+y+end+' "$ml" first.sml second.sml -- -x y
  expect 'second.sml:1: ' fails_with 1 "$ml" second.sml first.sml
  printf '\nval () = OS.Process.exit OS.Process.failure val () = print "never"' >exit.sml
  fails_with 1 "$ml" first.sml exit.sml >out
  [ ! -s out ]
  ;;
regions)
  cat >loop.sml <<'END'
fun upto n = if n = 0 then [] else n :: upto (n - 1)
fun loop (0, list) = length list
  | loop (n, list) = let val size = length list in loop (n - 1, upto size) end
fun first n = let val pair = (n, n) in #1 pair end
fun drop n = let val dead = upto n and kept = upto n in resetRegions dead; resetRegions kept; length kept end
val () = print (Int.toString (loop (1000, upto 100) + first 1 + drop 10))
END
  for text in 'letregion r' 'upto[reset ' 'loop[atbot r' ':3 in' 'resetRegions dead atbot' 'resetRegions kept attop'; do
    expect "$text" "$ml" --print-regions loop.sml
  done
  expect 111 env BIBOP_OPTIONS=collector=none,verify "$ml" --regions --stats loop.sml
  peaks=$(sed 's/.*region_peaks=\([0-9]*\).*/\1/' out)
  [ "$peaks" -gt 2400 ] && [ "$peaks" -lt 65536 ] || { echo "the regions held $peaks bytes"; exit 1; }
  printf '\nval () = print (Int.toString (length (List.tabulate (2000000, fn i => i))))' >long.sml
  expect 2000000 env BIBOP_OPTIONS=profile=profile "$ml" --regions long.sml
  expect 'long.sml:2":' cat profile
  ;;
space)
  # Each allocates far more than its limit.
  expect 116 env BIBOP_OPTIONS=collector=none,heap-limit=4M "$ml" --regions "$examples/life.sml"
  expect 108924 env BIBOP_OPTIONS=collector=none,heap-limit=8M "$ml" --regions "$examples/rounds.sml"
  expect 'out of memory' fails_with 1 env BIBOP_OPTIONS=collector=none,heap-limit=32M "$ml" --regions "$examples/server.sml"
  expect 26250000 env BIBOP_OPTIONS=heap-limit=32M "$ml" --regions "$examples/server.sml"
  ;;
text)
  printf '(* caf\303\251 *)\nval () = print (Int.toString (size "\303\251") ^ " bytes")\n' >plain.sml
  { printf '\357\273\277'; sed 's/$/\r/' plain.sml; } >windows.sml
  iconv -f UTF-8 -t UTF-16 plain.sml >wide.sml
  for file in plain.sml windows.sml wide.sml; do expect '2 bytes' "$ml" $file; done
  iconv -f UTF-8 -t UTF-16LE plain.sml >unmarked.sml
  expect 'save it as UTF-8' fails_with 1 "$ml" unmarked.sml
  ;;
*)
  echo "no check called $check"
  exit 2
  ;;
esac
