;;; Pairs and lists.

;; In these bodies the call is an instruction.
(define (cons a b) (cons a b))
(define (car pair) (car pair))
(define (cdr pair) (cdr pair))
(define (set-car! pair x) (set-car! pair x))
(define (set-cdr! pair x) (set-cdr! pair x))
(define (pair? x) (pair? x))
(define (null? x) (null? x))
(define (not x) (not x))
(define (eq? a b) (eq? a b))

(define-syntax %define-paths
  (syntax-rules ()
    ((_ (inner with-car with-cdr) ...)
     (begin (begin (define (with-car x) (car (inner x))) (define (with-cdr x) (cdr (inner x)))) ...))))
(%define-paths (car caar cdar) (cdr cadr cddr)
               (caar caaar cdaar) (cadr caadr cdadr) (cdar cadar cddar) (cddr caddr cdddr)
               (caaar caaaar cdaaar) (caadr caaadr cdaadr) (cadar caadar cdadar)
               (caddr caaddr cdaddr) (cdaar cadaar cddaar) (cdadr cadadr cddadr)
               (cddar caddar cdddar) (cdddr cadddr cddddr))

(define (%fold f result list)
  (if (null? list) result (%fold f (f result (car list)) (cdr list))))

(define (%every? test list) (or (null? list) (and (test (car list)) (%every? test (cdr list)))))

(define (reverse list)
  (do ((list list (cdr list)) (result '() (cons (car list) result))) ((null? list) result)))

(define (%append front back) (if (null? front) back (cons (car front) (%append (cdr front) back))))
(define (append . lists)
  (let join ((lists lists))
    (cond ((null? lists) '())
          ((null? (cdr lists)) (car lists))
          (else (%append (car lists) (join (cdr lists)))))))

(define (list-tail list k) (if (= k 0) list (list-tail (cdr list) (- k 1))))
(define (list-ref list k) (car (list-tail list k)))
(define (list-set! list k x) (set-car! (list-tail list k) x))
(define (list-copy list) (if (pair? list) (cons (car list) (list-copy (cdr list))) list))
(%define-optional (make-list k ((fill #f)))
  (do ((k k (- k 1)) (result '() (cons fill result))) ((<= k 0) result)))

(define-syntax %define-searches
  (syntax-rules ()
    ((_ member assoc same? extra ...)
     (begin
       (define (member x list extra ...)
         (cond ((null? list) #f)
               ((same? x (car list)) list)
               (else (member x (cdr list) extra ...))))
       (define (assoc x list extra ...)
         (cond ((null? list) #f)
               ((same? x (car (car list))) (car list))
               (else (assoc x (cdr list) extra ...))))))))
(%define-searches memq assq eq?)
(%define-searches memv assv eqv?)
(%define-searches %member %assoc same? same?)
(%define-optional (member x list ((same? equal?))) (%member x list same?))
(%define-optional (assoc x list ((same? equal?))) (%assoc x list same?))

(define (%map f list)
  (if (null? list) '() (let ((first (f (car list)))) (cons first (%map f (cdr list))))))

(define (map f first . rest)
  (if (null? rest)
      (%map f first)
      (let step ((lists (cons first rest)))
        (if (memq '() lists)
            '()
            (let ((item (apply f (%map car lists)))) (cons item (step (%map cdr lists))))))))

(define (for-each f first . rest)
  (if (null? rest)
      (do ((list first (cdr list))) ((null? list)) (f (car list)))
      (do ((lists (cons first rest) (%map cdr lists))) ((memq '() lists))
        (apply f (%map car lists)))))
