;;; Evaluation, imports, the process, and the top level.

;; There is one environment, and every library's names are in it from the start.
(define (interaction-environment) 'environment)
(define (environment . sets) (for-each %import sets) (interaction-environment))
(define (scheme-report-environment version) (interaction-environment))
(define null-environment scheme-report-environment)
(define (eval form . environment) ((%compile form)))

(define %libraries
  '(base case-lambda char complex cxr eval file inexact lazy load process-context r5rs read repl time
    write))

;; Returns (prefix (name . original) ...): the names that an import set adds to those already there.
(define (%import-set set)
  (define (original name inner)
    (cond ((assq name (cdr inner)) => cdr)
          (else (let ((text (symbol->string name)) (skip (string-length (car inner))))
                  (string->symbol (string-copy text (min skip (string-length text))))))))
  (define (prefixed prefix name) (string->symbol (string-append prefix (symbol->string name))))
  (if (and (list? set) (>= (length set) 2) (pair? (cadr set)))
      (let ((inner (%import-set (cadr set))) (names (cddr set)))
        (case (car set)
          ((only) (cons "" (%map (lambda (name) (cons name (original name inner))) names)))
          ((except) inner)
          ((rename) (append inner (%map (lambda (pair) (cons (cadr pair) (original (car pair) inner))) names)))
          ((prefix)
           (let ((prefix (symbol->string (car names))))
             (cons (string-append prefix (car inner))
                   (%map (lambda (entry) (cons (prefixed prefix (car entry)) (cdr entry)))
                         (if (null? (cdr inner)) (%map (lambda (name) (cons name name)) (%exports)) (cdr inner))))))
          (else (error "import: a malformed import set:" set))))
      (if (member set (cons '(chezscheme) (%map (lambda (name) (list 'scheme name)) %libraries)))
          (list "")
          (error "import: there is no library called" set))))

(define (%import set)
  (for-each (lambda (entry)
              (unless (%import! (car entry) (cdr entry)) (error "import: nothing is called" (cdr entry))))
            (cdr (%import-set set))))

;;; The process

(define (command-line) (if (null? %arguments) (list "bibop-scheme") %arguments))
(define (exit . status) (%rewind '()) (apply emergency-exit status))

(define (get-environment-variables)
  (%map (lambda (entry)
          (let* ((rest (or (memq #\= (string->list entry)) '(#\=)))
                 (name-length (max 0 (- (string-length entry) (length rest)))))
            (cons (string-copy entry 0 name-length) (list->string (cdr rest)))))
        (%environment)))
(define (get-environment-variable name) (cond ((assoc name (get-environment-variables)) => cdr) (else #f)))

;;; The top level

;; The file and line of the form that is being evaluated.
(define %place #f)
(define %console (current-output-port))
(define %errors (current-error-port))

(define (%report x)
  (define (brief x)
    (let* ((port (open-output-string)) (text (begin (write x port) (get-output-string port))))
      (if (> (string-length text) 400) (string-append (string-copy text 0 400) " ...") text)))
  (define (put . texts) (for-each (lambda (text) (display text %errors)) texts))
  (%with-handlers '() (lambda () (guard (ignored (#t #f)) (%flush %console))))
  (cond ((read-error? x))
        (%place (put (car %place) ":" (cdr %place) ": ")))
  (let describe ((x x))
    (cond ((error-object? x)
           (put (error-object-message x))
           (for-each (lambda (irritant)
                       (put " ")
                       (if (error-object? irritant) (describe irritant) (put (brief irritant))))
                     (error-object-irritants x)))
          (else (put "uncaught exception: " (brief x)))))
  (put "\n"))

;; The whole file is read first, so that one with a mistake in its text does nothing.
(define (load name . environment)
  (define (read-all port)
    (let ((form (%read port)))
      (if (eof-object? form) '() (let ((line (%last-line))) (cons (cons line form) (read-all port))))))
  (let ((outer %place))
    (for-each (lambda (entry) (set! %place (cons name (car entry))) (eval (cdr entry)))
              (call-with-input-file name read-all))
    (set! %place outer)))

(define (%repl)
  (define failed? #f)
  (define (step)
    (when (%interactive?) (display "> ") (flush-output-port))
    (let ((form (read)))
      (when (eof-object? form)
        (when (%interactive?) (newline))
        (exit (or (%interactive?) (not failed?))))
      (for-each (lambda (x) (unless (eq? x (begin)) (write x) (newline)))
                (%values->list (eval form)))))
  (let loop ()
    (guard (x (#t (%report x)
                  (set! failed? #t)
                  (unless (and (input-port-open? (current-input-port)) (output-port-open? %console))
                    (exit #f))))
      (step))
    (loop)))

(define (%main)
  (for-each (lambda (name) (%import! name name)) (%exports))
  (if (null? %arguments) (%repl) (load (car %arguments)))
  (exit))
