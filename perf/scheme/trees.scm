;;; Binary trees of short and long lives.
(define (make depth) (if (= depth 0) (cons #f #f) (cons (make (- depth 1)) (make (- depth 1)))))
(define (count tree) (if (car tree) (+ 1 (count (car tree)) (count (cdr tree))) 1))

(define kept (make 19))
(display (do ((depth 6 (+ depth 4))
              (sum 0 (do ((i (expt 2 (- 22 depth)) (- i 1)) (sum sum (+ sum (count (make depth)))))
                         ((= i 0) sum))))
             ((> depth 18) (+ sum (count kept)))))
(newline)
