;;; Peer workloads in Chez Scheme.  Prints "WORKLOAD checksum=N".
;;; work.c and work.ml do the same work and print the same checksums.

(import (chezscheme))

(define modulus 1000000007)

;; 1103515245 = 2^30 + 29773421; split so that the product stays a fixnum.
(define rng (fxvector 42))
(define (draw)
  (let* ([x (fxvector-ref rng 0)]
         [x (fxand (fx+ (fx* x 29773421) (fxsll (fxand x 1) 30) 12345)
                   #x7fffffff)])
    (fxvector-set! rng 0 x)
    (fxsra x 8)))

;;; ---- trees ----

(define (tree-make d)
  (if (fx= d 0)
      (cons #f #f)
      (let* ([l (tree-make (fx- d 1))] [r (tree-make (fx- d 1))])
        (cons l r))))

(define (tree-count t)
  (if (car t)
      (let ([a (tree-count (car t))]) (fx+ 1 a (tree-count (cdr t))))
      1))

(define (trees)
  (let* ([n 19]
         [stretch (tree-count (tree-make (fx+ n 1)))]
         [keep (tree-make n)])
    (let depths ([d 4] [sum stretch])
      (if (fx> d n)
          (fx+ sum (tree-count keep))
          (let loop ([i (fxsll 1 (fx+ (fx- n d) 4))] [sum sum])
            (if (fx= i 0)
                (depths (fx+ d 2) sum)
                (loop (fx- i 1) (fx+ sum (tree-count (tree-make d))))))))))

;;; ---- gcbench ----

(define-record-type node
  (nongenerative) (sealed #t)
  (fields (mutable left) (mutable right) i j))

(define nodes-made (fxvector 0))
(define-syntax node-new
  (syntax-rules ()
    [(_ l r)
     (begin
       (fxvector-set! nodes-made 0 (fx+ (fxvector-ref nodes-made 0) 1))
       (make-node l r 0 0))]))

(define (populate d n)
  (when (fx> d 0)
    (node-left-set! n (node-new #f #f))
    (node-right-set! n (node-new #f #f))
    (populate (fx- d 1) (node-left n))
    (populate (fx- d 1) (node-right n))))

(define (top-down d)
  (let ([n (node-new #f #f)])
    (populate d n)
    n))

(define (bottom-up d)
  (if (fx<= d 0)
      (node-new #f #f)
      (let* ([l (bottom-up (fx- d 1))] [r (bottom-up (fx- d 1))])
        (node-new l r))))

(define (node-count n)
  (if n (fx+ 1 (node-count (node-left n)) (node-count (node-right n))) 0))

(define (tree-size d) (fx- (fxsll 1 (fx+ d 1)) 1))

(define (gcbench)
  (define stretch 20)
  (define keep-depth 18)
  (define doubles 2000000)
  (bottom-up stretch)
  (let* ([keep (top-down keep-depth)]
         [a (make-bytevector (fx* 8 doubles))])
    (do ([i 0 (fx+ i 1)]) ((fx= i (fxsra doubles 1)))
      (bytevector-ieee-double-native-set! a (fx* 8 i)
        (fl/ 1.0 (fixnum->flonum (fx+ i 1)))))
    (do ([d 4 (fx+ d 2)]) ((fx> d keep-depth))
      (let ([iters (fxquotient (fx* 2 (tree-size stretch)) (tree-size d))])
        (do ([i 0 (fx+ i 1)]) ((fx= i iters)) (top-down d))
        (do ([i 0 (fx+ i 1)]) ((fx= i iters)) (bottom-up d))))
    (if (fl= (bytevector-ieee-double-native-ref a (fx* 8 1023)) (fl/ 1.0 1024.0))
        (fx+ (fxvector-ref nodes-made 0) (node-count keep))
        -1)))

;;; ---- lists ----

(define (count-up i acc) (if (fx< i 0) acc (count-up (fx- i 1) (cons i acc))))
(define (add k l) (if (null? l) '() (cons (fx+ (car l) k) (add k (cdr l)))))
(define (evens l)
  (cond
    [(null? l) '()]
    [(fxeven? (car l)) (cons (car l) (evens (cdr l)))]
    [else (evens (cdr l))]))
(define (total acc l) (if (null? l) acc (total (fx+ acc (car l)) (cdr l))))

(define (lists)
  (do ([r 0 (fx+ r 1)]
       [sum 0 (total sum (reverse (evens (add r (count-up 999 '())))))])
      ((fx= r 100000) (fxremainder sum modulus))))

;;; ---- table ----

(define-record-type entry (nongenerative) (sealed #t) (fields key a b c))

(define (entry-new key) (make-entry key (fx+ key 1) (fx+ key 2) (fx+ key 3)))

(define (table)
  (define slots 1000000)
  (let ([t (make-vector slots 0)])
    (do ([i 0 (fx+ i 1)]) ((fx= i slots)) (vector-set! t i (entry-new i)))
    (let loop ([i 0] [sum 0])
      (if (fx= i 10000000)
          (fxremainder sum modulus)
          (let* ([s (fxremainder (draw) slots)]
                 [key (entry-key (vector-ref t s))])
            (vector-set! t s (entry-new i))
            (loop (fx+ i 1) (fx+ sum key)))))))

;;; ---- queue ----

(define (enqueue tail value)
  (let ([c (cons value '())])
    (set-cdr! tail c)
    c))

(define (queue)
  (define size 1000000)
  (let ([head (cons 0 '())])
    (let fill ([i 1] [tail head])
      (if (fx< i size)
          (fill (fx+ i 1) (enqueue tail i))
          (let loop ([i 0] [head head] [tail tail] [sum 0])
            (if (fx= i 50000000)
                (fxremainder sum modulus)
                (let ([tail (enqueue tail (fx+ size i))])
                  (loop (fx+ i 1) (cdr head) tail (fx+ sum (car head))))))))))

;;; ---- buffers ----

(define (buffers)
  (let ([ring (make-vector 256 #f)])
    (let loop ([i 0] [sum 0])
      (if (fx= i 100000)
          (fxremainder sum modulus)
          (let* ([s (fxand i 255)]
                 [old (vector-ref ring s)]
                 [sum (if old
                          (let ([n (bytevector-length old)])
                            (fx+ sum n (bytevector-u8-ref old (fx- n 1))))
                          sum)]
                 [len (fx+ 1024 (fxand (draw) 262143))]
                 [b (make-bytevector len)]
                 [v (fxremainder i 251)])
            (do ([at 0 (fx+ at 4096)]) ((fx>= at len))
              (bytevector-u8-set! b at v))
            (bytevector-u8-set! b (fx- len 1) v)
            (vector-set! ring s b)
            (loop (fx+ i 1) sum))))))

(define all
  `(("trees" . ,trees) ("gcbench" . ,gcbench) ("lists" . ,lists)
    ("table" . ,table) ("queue" . ,queue) ("buffers" . ,buffers)))

(let* ([args (command-line-arguments)]
       [found (and (= (length args) 1) (assoc (car args) all))])
  (unless found
    (display "usage: work trees|gcbench|lists|table|queue|buffers\n"
             (current-error-port))
    (exit 2))
  (printf "~a checksum=~a\n" (car found) ((cdr found))))
