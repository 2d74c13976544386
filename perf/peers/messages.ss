;;; The latency workload.
;;; Chez collects between calls, so each gap runs from one clock read to the next.

(import (chezscheme))

(define (now-ns)
  (let ([t (current-time 'time-monotonic)])
    (+ (* (time-second t) 1000000000) (time-nanosecond t))))

(let ([ring (make-vector 200000 #f)])
  (let loop ([i 0] [sum 0] [worst 0] [last (now-ns)])
    (if (fx= i 1000000)
        (printf "messages checksum=~a\nworst_ms=~,3f\n" sum (/ worst 1e6))
        (let* ([slot (fxmod i 200000)]
               [old (vector-ref ring slot)]
               [sum (if old (fx+ sum (bytevector-u8-ref old 1023)) sum)])
          (vector-set! ring slot (make-bytevector 1024 (fxmod i 256)))
          (let ([now (now-ns)])
            (loop (fx+ i 1) sum (max worst (- now last)) now))))))
