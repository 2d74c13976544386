#!/bin/sh
# Has Spin search every state of old_cycle.pml. Then switches on each of the model's faults in turn,
# to show that the search can fail.
set -eu
model=$(cd "$(dirname "$0")" && pwd)/old_cycle.pml
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
cp "$model" model.pml

search() { # GCC_OPTION [SPIN_OPTION...]
  optimisation=$1
  shift
  spin "$@" -a model.pml >output 2>&1 &&
    gcc "$optimisation" -w -DSAFETY -DNOREDUCE -o pan pan.c >output 2>&1 &&
    ./pan -n -m200000 -w22 >output 2>&1
}

# A search that is cut short also counts no errors.
holds() {
  search -O1 && grep -q 'errors: 0$' output &&
    ! grep -Eq 'depth too small|not completed|out of memory' output
}

loses_an_object() { # FAULT
  search -O0 -DONLY_LOSSES "-D$1" && grep -q 'assertion violated.*dead&found' output
}

passed=0
failed=0
check() { # CLAIM COMMAND...
  claim=$1
  shift
  if "$@"; then
    passed=$((passed + 1))
    echo "ok: $claim ($(awk '/states, stored/ { print $1 }' output) states)"
  else
    failed=$((failed + 1))
    echo "FAILED: $claim"
    cat output
  fi
}

check 'no reachable object is freed' holds
for fault in $(grep -Eo 'FAULT_[A-Z_]+' model.pml | sort -u); do
  check "$fault frees a reachable object" loses_an_object "$fault"
done
echo "$passed passed, $failed failed"
[ $failed = 0 ]
