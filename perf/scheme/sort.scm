;;; Merge sort of boxed floats, by recursion as deep as the list is long.
(define (numbers n seed)
  (if (= n 0)
      '()
      (cons (/ seed 2147483648.0) (numbers (- n 1) (modulo (+ (* seed 69069) 1) 2147483648)))))

(define (join a b)
  (cond ((null? a) b)
        ((null? b) a)
        ((< (car b) (car a)) (cons (car b) (join a (cdr b))))
        (else (cons (car a) (join (cdr a) b)))))

(define (order items n)
  (if (= n 1)
      (list (car items))
      (let ((half (quotient n 2))) (join (order items half) (order (list-tail items half) (- n half))))))

(display (do ((i 1 (+ i 1)) (sum 0.0 (+ sum (list-ref (order (numbers 300000 i) 300000) 1000))))
             ((> i 4) (exact (round (* sum 1e9))))))
(newline)
