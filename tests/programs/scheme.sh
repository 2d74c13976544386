#!/bin/sh
# Checks of bibop-scheme: scheme.sh CHECK PROGRAM
# Each tests/scheme/NAME.out is what Guile prints for NAME.scm, or Chez Scheme for chez-NAME.scm.
. "$(dirname "$0")/common.sh"
scheme=$(realpath "$1")
programs=$(realpath "$(dirname "$0")/../scheme")
cd "$scratch"

fails_saying() { # TEXT SOURCE
  printf '%s\n' "$2" >bad.scm
  expect "$1" fails_with 1 "$scheme" bad.scm
}

peak_kib() { env time -f %M -o peak "$scheme" "$@" && cat peak; }

case $check in
programs)
  for file in "$programs"/*.scm; do
    for options in '' nursery=64K,verify nursery=64K,step-us=1 stress; do
      case $file,$options in *large*,stress) continue ;; esac
      for collector in generational realtime; do
        prints_expected "$file" env BIBOP_OPTIONS=collector=$collector,$options "$scheme"
      done
    done
  done
  ;;
peers)
  command -v guile >/dev/null && command -v chezscheme >/dev/null || exit 77
  for file in "$programs"/*.scm; do
    case $file in
    */chez-*) prints_expected "$file" chezscheme --script ;;
    *) prints_expected "$file" env LC_ALL=C.UTF-8 guile --r7rs --no-auto-compile ;;
    esac
  done
  ;;
errors)
  fails_saying 'bad.scm:2: car: not a pair: 5' "$(printf '1\n(car 5)')"
  fails_saying 'unbound variable: nothing' '(nothing)'
  fails_saying 'unbound variable: nothing' '(set! nothing 1)'
  fails_saying '2 arguments cannot be passed to f' '(define (f x) x) (f 1 2)'
  fails_saying 'before its definition' '(letrec ((a b) (b 1)) a)'
  fails_saying 'uncaught exception: 7' '(raise 7)'
  fails_saying 'bad syntax: (let ((x)) x)' '(let ((x)) x)'
  fails_saying 'bad syntax: (if)' '(if)'
  fails_saying 'bound twice: x' '(lambda (x x) x)'
  fails_saying 'without end' '(define-syntax m (syntax-rules () ((_) (m)))) (m)'
  fails_saying 'too deeply' '(define-syntax m (syntax-rules () ((_) (list (m))))) (m)'
  fails_saying 'too deeply' '#0=(list #0#)'
  fails_saying 'bad.scm:1: the input ends' "$(printf '(display 1\n2')"
  fails_saying 'unexpected closing' '())'
  fails_saying 'never ends' '"open'
  fails_saying 'complex numbers are not supported' '1+2i'
  fails_saying 'complex numbers are not supported' '(sqrt -4)'
  fails_saying 'define-library is not supported' '(define-library (a) (export))'
  fails_saying 'no library called (srfi 1)' '(import (srfi 1))'
  fails_saying 'too large' '(expt 7 (expt 10 15))'
  fails_saying 'make-vector: ' '(make-vector 4000000000000)'
  fails_saying 'too deeply' "$(repeat '(list ' 500000)1$(repeat ')' 500000)"
  fails_saying 'the input ends' "$(repeat '(' 500000)"
  deep="$(repeat '(' 500000)$(repeat ')' 500000)"
  fails_saying 'as it should #t' "(write '$deep) (error \"as it should\" (equal? '$deep '$deep))"
  expect 'cannot open a file' fails_with 1 "$scheme" no-such-file.scm
  echo '(exit 3)' >exit.scm
  fails_with 3 "$scheme" exit.scm
  printf '(car 1)\n(define x 20)\n)\n(+ x 22)\n' | expect 42 fails_with 1 "$scheme"
  ;;
text)
  printf '; caf\303\251\n(write (map char->integer (string->list "\303\251\n")))\n' >plain.scm
  { printf '\357\273\277'; sed 's/$/\r/' plain.scm; } >windows.scm
  iconv -f UTF-8 -t UTF-16 plain.scm >wide.scm
  for file in plain.scm windows.scm wide.scm; do expect '(233 10)' "$scheme" $file; done
  iconv -f UTF-8 -t LATIN1 plain.scm >latin.scm
  expect 'latin.scm:2: the text is not in UTF-8' fails_with 1 "$scheme" latin.scm
  ;;
space)
  cat >evals.scm <<'END'
(do ((i 0 (+ i 1))) ((= i (string->number (cadr (command-line)))))
  (let ((name (string->symbol (string-append "x" (number->string i)))))
    (unless (= ((eval `(lambda (,name) (+ ,name ,i)) (interaction-environment)) 1) (+ i 1)) (exit 1))))
END
  few=$(peak_kib evals.scm 100000)
  many=$(peak_kib evals.scm 1000000)
  [ "$many" -lt $((few + 4096)) ] || { echo "$few KiB grew to $many"; exit 1; }
  # A dead slot holds nothing: each frame has finished with its list before it recurs.
  cat >dead.scm <<'END'
(define (f n) (let* ((big (make-list 10000 n)) (size (length big))) (if (= n 0) 0 (+ size (f (- n 1))))))
(f 2000)
END
  [ "$(peak_kib dead.scm)" -lt 32768 ]
  echo '(define (f n) (if (= n 0) 0 (+ 1 (f (- n 1))))) (display (f 10000000))' >deep.scm
  expect 10000000 "$scheme" deep.scm
  expect 'out of memory' fails_with 1 env BIBOP_OPTIONS=heap-limit=32M "$scheme" deep.scm
  echo "(display (equal? (make-list 1000000 1) (make-list 1000000 1)))" >equal.scm
  expect '#t' env BIBOP_OPTIONS=heap-limit=64M "$scheme" equal.scm
  echo '(do ((i 0 (+ i 1))) ((= i 5000) (display i)) (open-input-file "deep.scm"))' >ports.scm
  ulimit -n 512
  expect 5000 "$scheme" ports.scm
  ;;
*)
  echo "no check called $check"
  exit 2
  ;;
esac
