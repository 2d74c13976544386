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
  [ "$status" = "$wanted" ]
}
