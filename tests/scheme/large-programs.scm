;;; Classic kinds of benchmark, and recursion as deep as memory allows.
(import (scheme base) (scheme write) (scheme cxr) (scheme inexact))
(define (show . items) (write items) (newline))

(define (tak x y z) (if (< y x) (tak (tak (- x 1) y z) (tak (- y 1) z x) (tak (- z 1) x y)) z))
(define (ctak k x y z)
  (define (part x y z) (call/cc (lambda (k) (ctak k (- x 1) y z))))
  (if (< y x) (call/cc (lambda (k) (ctak k (part x y z) (part y z x) (part z x y)))) (k z)))
(show (tak 18 12 6) (call/cc (lambda (k) (ctak k 14 10 5))))

(define (queens n)
  (let place ((row 0) (placed '()))
    (if (= row n)
        1
        (do ((column 0 (+ column 1))
             (total 0 (let safe ((others placed) (distance 1))
                        (cond ((null? others) (+ total (place (+ row 1) (cons column placed))))
                              ((memv (abs (- (car others) column)) (list 0 distance)) total)
                              (else (safe (cdr others) (+ distance 1)))))))
            ((= column n) total)))))
(show (queens 8))

(define (derive e)
  (cond ((not (pair? e)) (if (eq? e 'x) 1 0))
        ((eq? (car e) '+) (cons '+ (map derive (cdr e))))
        (else `(+ (* ,(derive (cadr e)) ,(caddr e)) (* ,(cadr e) ,(derive (caddr e)))))))
(define (size e) (if (pair? e) (+ (size (car e)) (size (cdr e))) 1))
(show (do ((e '(* x (* x (+ x 3))) (derive e)) (i 0 (+ i 1))) ((= i 7) (size e))))

(show (do ((i 1 (+ i 1)) (sum 0.0 (+ sum (/ (sqrt (inexact i)))))) ((> i 50000) (exact (round sum)))))

(define (count-up n) (if (= n 0) '() (cons n (count-up (- n 1)))))
(show (length (count-up 100000)) (apply + (count-up 20000)))
(define (ping n) (cond ((= n 0) 'done) (else (and #t (apply pong (list (- n 1)))))))
(define (pong n) (when #t (ping n)))
(show (ping 100000))

;; A continuation of many pieces is entered three times.
(define bottom #f)
(define (descend n) (if (= n 0) (call/cc (lambda (k) (set! bottom k) 0)) (+ 1 (descend (- n 1)))))
(let* ((results (list '())) (depth (descend 30000)))
  (set-car! results (cons depth (car results)))
  (if (< (length (car results)) 3) (bottom depth) (show (car results))))
