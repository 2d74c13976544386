;;; Binding forms, macros and records.
(import (scheme base) (scheme write) (scheme cxr) (scheme case-lambda) (scheme eval) (scheme lazy)
        (prefix (only (scheme base) car cons) base:) (rename (only (scheme base) cdr) (cdr rest)))
(define (show . items) (write items) (newline))

(show (base:car (base:cons 1 2)) (rest '(1 2)))
(show (let* ((a 1) (b (+ a 1))) (let ((a b) (b a)) (list a b))))
(show (letrec ((ev? (lambda (n) (or (= n 0) (od? (- n 1))))) (od? (lambda (n) (and (> n 0) (ev? (- n 1))))))
        (ev? 101)))
(show (letrec* ((a 2) (f (lambda () (* a b))) (b (+ a 1))) (f)))
(show (let loop ((i 0)) (if (= i 0) (begin (set! loop (lambda (x) 'replaced)) (loop 1)) 'original)))
(show (do ((v (make-vector 4)) (i 0 (+ i 1))) ((= i 4) v) (vector-set! v i (* i i))))
(show (cond ((assv 2 '((1 . a) (2 . b))) => cdr) (else 'none)) (cond (#f 1) (7)) (let ((=> #f)) (cond (#t => 'ok))))
(show (case (* 2 3) ((2 3 5) 'prime) ((4 6) => (lambda (n) (- n))) (else 'other)) (case 'z ((a) 1) (else => list)))
(show (and) (or) (and 1 2) (or #f 3) (when #t 1 2) (unless #f 3))
(show (let ((x 5) (xs '(1 2))) `(a ,x ,@xs (b . ,x) #(v ,x ,@xs) ,@xs . end)))
(show (equal? `(1 `(2 ,(3 ,(+ 1 3)))) '(1 (quasiquote (2 (unquote (3 4)))))))
(show (let ((a 'outer)) (let-values (((a b . more) (values 1 2 3)) ((c) (values a)) (all (values))) (list a b more c all))))
(show (let*-values (((a b) (floor/ 7 2)) ((c) (+ a b))) c))
(define-values (x y . z) (values 1 2 3 4))
(show x y z (let () (define-values (p q) (values 'p 'q)) (define r (list p q)) r))

(define area (case-lambda ((r) (* 3 r r)) ((w h) (* w h)) ((a b . more) more)))
(show (area 2) (area 2 5) (area 1 2 3 4) (apply area 1 '(2)))

(define-syntax swap! (syntax-rules () ((_ a b) (let ((tmp a)) (set! a b) (set! b tmp)))))
(show (let ((tmp 1) (other 2)) (swap! tmp other) (list tmp other)))
(show (let ((if list) (let 5)) (or #f (if 1 2 let))))
(show (let ((x 'outer)) (let-syntax ((m (syntax-rules () ((_) x)))) (let ((x 'inner)) (m)))))
(show (letrec-syntax ((count (syntax-rules () ((_) 0) ((_ a b ...) (+ 1 (count b ...)))))) (count a b c)))
(define-syntax flatten (syntax-rules () ((_ (key item ...) ...) '((key (item 0) ...) ... item ... ...))))
(define-syntax ends (syntax-rules () ((_ #(first middle ... last) . tail) '(first last (middle ...) tail))))
(define-syntax dots (syntax-rules ::: () ((_ a :::) '(a ::: ...))))
(define-syntax define-lister
  (syntax-rules () ((_ name) (define-syntax name (syntax-rules () ((_ a (... ...)) (list a (... ...))))))))
(define-lister lister)
(define-syntax kind (syntax-rules (in) ((_ in) 'keyword) ((_ "in") 'string) ((_ _) 'other)))
(show (flatten (a 1 2) (b 3)) (ends #(1 2 3 4) . 5) (dots 1 2) (lister 1 2))
(show (kind in) (kind "in") (let ((in 1)) (kind in)))
(show (cond-expand ((and r7rs (not no-such-feature) (library (scheme base))) 'yes) (else 'no)))

(define-record-type point (make-point y x) point? (x point-x set-point-x!) (y point-y) (tag tag set-tag!))
(define p (make-point 1 2))
(set-point-x! p 9)
(set-tag! p 'tagged)
(show (point-x p) (point-y p) (tag p) (point? p) (point? (vector 1 2)) (vector? p))
(define (fresh-type) (define-record-type t (make) is?) (cons (make) is?))
(show (let ((a (fresh-type)) (b (fresh-type))) (list ((cdr a) (car a)) ((cdr a) (car b)))))

(define (from n) (delay (cons n (from (+ n 1)))))
(define (drop s n) (delay-force (if (= n 0) s (drop (cdr (force s)) (- n 1)))))
(define forced 0)
(define once (delay (begin (set! forced (+ forced 1)) forced)))
(show (car (force (drop (from 0) 300))) (force once) (force once) (force (make-promise 4)) (promise? once))

(show (eval '(let ((f (lambda (a . b) b))) (f 1 2 3)) (environment '(scheme base))) (cadddr '(1 2 3 4)))

;; A frame of more than 64 slots needs more than one word of mask.
(define-syntax wide
  (syntax-rules ()
    ((_ () item ...) (list item ...))
    ((_ (level . more) item ...) (wide more item ... item ...))))
(show (apply + (map car (wide (1 2 3 4 5 6 7) (reverse (list 1 2))))))

;; Redefining a name changes nothing that was written before.
(define (reverse . ignored) 'mine)
(show (reverse 1) (read-line (open-input-string "ab\ncd")))
