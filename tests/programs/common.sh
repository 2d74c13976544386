# What the checks of whole programs share. The first argument names the check.
set -eu
unset BIBOP_OPTIONS
check=$1
shift
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

expect() { # TEXT COMMAND...
  text=$1
  shift
  "$@" >"$scratch/out" 2>&1 || { cat "$scratch/out"; exit 1; }
  grep -qF -- "$text" "$scratch/out" || { echo "no \"$text\" in:"; cat "$scratch/out"; exit 1; }
}

fails_with() { # STATUS COMMAND...
  wanted=$1
  shift
  status=0
  "$@" || status=$?
  [ "$status" = "$wanted" ] || { echo "$*: status $status, not $wanted"; return 1; }
}

prints_expected() { # FILE COMMAND...; it writes in the current folder
  file=$1
  shift
  "$@" "$file" >out 2>errors || { cat errors; exit 1; }
  diff "${file%.*}.out" out || { echo "from $* $file"; exit 1; }
}

repeat() { awk -v text="$1" -v count="$2" 'BEGIN { while (count--) printf "%s", text }'; }
