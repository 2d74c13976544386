;;; Numbers, characters, strings and vectors, as far as they are not primitives.

(define (boolean? x) (or (eq? x #t) (eq? x #f)))

(define (%chain? related? a b rest)
  (let ((first (related? a b)))
    (if (null? rest) first (and (%chain? related? b (car rest) (cdr rest)) first))))
(define (boolean=? a b . rest) (%chain? eq? a b rest))
(define (symbol=? a b . rest) (%chain? eq? a b rest))

;;; Numbers

(define complex? number?)
(define real? number?)
(define (rational? x) (and (number? x) (finite? x)))
(define (inexact? x) (not (exact? x)))
(define (exact-integer? x) (and (integer? x) (exact? x)))
(define (nan? x) (not (= x x)))
(define (finite? x) (< -inf.0 x +inf.0))
(define (infinite? x) (= (abs x) +inf.0))
(define (zero? x) (= x 0))
(define (positive? x) (> x 0))
(define (negative? x) (< x 0))
(define (even? n) (= (remainder n 2) 0))
(define (odd? n) (not (even? n)))
(define (abs x) (if (<= x 0) (- 0 x) x))
(define (square x) (* x x))
(define exact->inexact inexact)
(define inexact->exact exact)

(define (%extreme better? first rest)
  (%fold (lambda (a b)
           (let ((best (if (or (better? b a) (nan? b)) b a)))
             (if (and (exact? a) (exact? b)) best (inexact best))))
         first rest))
(define (max first . rest) (%extreme > first rest))
(define (min first . rest) (%extreme < first rest))

(define truncate-quotient quotient)
(define truncate-remainder remainder)
(define floor-remainder modulo)
(define (floor/ a b) (values (floor-quotient a b) (modulo a b)))
(define (truncate/ a b) (values (quotient a b) (remainder a b)))
(define (gcd . numbers) (%fold %gcd 0 numbers))
(define (lcm . numbers)
  (%fold (lambda (a b) (if (= 0 (* a b)) (* a b) (quotient (abs (* a b)) (%gcd a b)))) 1 numbers))

(define (floor x) (if (exact? x) (floor-quotient (numerator x) (denominator x)) (%floor x)))
(define (ceiling x) (- (floor (- x))))
(define (truncate x) (if (< x 0) (ceiling x) (floor x)))
(define (round x)
  (if (exact? x)
      (let ((up (floor (+ x 1/2)))) (if (and (= (- up x) 1/2) (odd? up)) (- up 1) up))
      (%round x)))

(define (rationalize x tolerance)
  (define (simplest low high)
    (let ((whole (floor low)))
      (cond ((= whole low) whole)
            ((< whole (floor high)) (+ whole 1))
            (else (+ whole (/ (simplest (/ (- high whole)) (/ (- low whole)))))))))
  (let ((low (- x (abs tolerance))) (high (+ x (abs tolerance))))
    (cond ((nan? (- high low)) +nan.0)
          ((> low 0) (simplest low high))
          ((< high 0) (- (simplest (- high) (- low))))
          (else (if (exact? low) 0 0.0)))))

(define (exact-integer-sqrt n) (let ((root (%integer-sqrt n))) (values root (- n (* root root)))))
(define (sqrt x)
  (if (and (exact? x) (>= x 0))
      (let ((root (/ (%integer-sqrt (numerator x)) (%integer-sqrt (denominator x)))))
        (cond ((= (* root root) x) root)
              ((finite? (inexact x)) (%sqrt x))
              (else (inexact root))))
      (%sqrt x)))
(%define-optional (log x ((base #f))) (if base (/ (%log x) (%log base)) (%log x)))

;; The real cases of (scheme complex).
(define (real-part x) (* 1 x))
(define (imag-part x) (if (number? x) 0 (error "imag-part: not a number:" x)))
(define magnitude abs)
(define (angle x) (if (< x 0) (acos -1) 0))
(define (make-rectangular x y) (if (eqv? y 0) x (error "complex numbers are not supported:" x y)))
(define make-polar make-rectangular)

;;; Characters and strings

;; The zero of each script's run of ten digits.
(define %zeroes
  '(#x30 #x660 #x6f0 #x7c0 #x966 #x9e6 #xa66 #xae6 #xb66 #xbe6 #xc66 #xce6 #xd66 #xe50 #xed0 #xf20
    #x1040 #x17e0 #x1810 #xff10))
(define (digit-value c)
  (let find ((code (char->integer c)) (zeroes %zeroes))
    (cond ((or (null? zeroes) (< code (car zeroes))) #f)
          ((< code (+ (car zeroes) 10)) (- code (car zeroes)))
          (else (find code (cdr zeroes))))))
(define (char-numeric? c) (and (digit-value c) #t))
(define (char-alphabetic? c) (and (%char-letter? c) (not (digit-value c))))

(define (string-map f . strings) (list->string (apply map f (%map string->list strings))))
(define (string-for-each f . strings) (apply for-each f (%map string->list strings)))

(define (%char-compare a b) (- (char->integer a) (char->integer b)))
(define (%char-ci-compare a b) (%char-compare (char-foldcase a) (char-foldcase b)))
(define (%string-ci-compare a b) (%string-compare (string-foldcase a) (string-foldcase b)))

(define-syntax %define-orders
  (syntax-rules ()
    ((_ compare (name order) ...)
     (begin (define (name a b . rest) (%chain? (lambda (a b) (order (compare a b) 0)) a b rest)) ...))))
(%define-orders %char-compare (char=? =) (char<? <) (char>? >) (char<=? <=) (char>=? >=))
(%define-orders %char-ci-compare
                (char-ci=? =) (char-ci<? <) (char-ci>? >) (char-ci<=? <=) (char-ci>=? >=))
(%define-orders %string-compare (string=? =) (string<? <) (string>? >) (string<=? <=) (string>=? >=))
(%define-orders %string-ci-compare
                (string-ci=? =) (string-ci<? <) (string-ci>? >) (string-ci<=? <=) (string-ci>=? >=))

(define substring string-copy)

;;; Vectors

(define (vector-map f . vectors) (list->vector (apply map f (%map vector->list vectors))))
(define (vector-for-each f . vectors) (apply for-each f (%map vector->list vectors)))
(define (vector->string . arguments) (list->string (apply vector->list arguments)))
(define (string->vector . arguments) (list->vector (apply string->list arguments)))
