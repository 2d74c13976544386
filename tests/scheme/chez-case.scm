;;; Letters whose other case is several.
(define (codes text) (map char->integer (string->list text)))
(for-each (lambda (text)
            (write (map (lambda (recase) (codes (recase text))) (list string-upcase string-downcase string-foldcase)))
            (newline))
          '("a\x1f0;" "\x130;\x131;" "\xdf;\x1e9e;" "\xfb03;" "\x1f88;\x390;"))
(write (string-ci=? "\xfb01;x" "FIX"))
(newline)
