;;; Symbolic derivatives, of which a table keeps the latest, with closures and vectors.
(define (derive e)
  (cond ((not (pair? e)) (if (eq? e 'x) 1 0))
        ((eq? (car e) '+) (cons '+ (map derive (cdr e))))
        (else (list '+ (list '* (derive (cadr e)) (caddr e)) (list '* (cadr e) (derive (caddr e)))))))

(define (compile e)
  (cond ((eq? e 'x) (lambda (x) x))
        ((not (pair? e)) (lambda (x) e))
        (else (let ((f (if (eq? (car e) '+) + *)) (a (compile (cadr e))) (b (compile (caddr e))))
                (lambda (x) (f (a x) (b x)))))))

(define table (make-vector 5000 (vector 0 (compile 0))))

(display (do ((i 0 (+ i 1))
              (sum 0 (let ((e (derive (derive `(* (+ x ,i) (* x (+ x 1)))))) (slot (modulo (* i 7919) 5000)))
                       (let ((old (vector-ref table slot)))
                         (vector-set! table slot (vector e (compile e)))
                         (+ sum ((vector-ref old 1) 2))))))
             ((= i 100000) sum)))
(newline)
