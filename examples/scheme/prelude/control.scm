;;; Continuations, dynamic extents, parameters, exceptions and promises.

(define (call-with-values producer consumer) (apply consumer (%values->list (producer))))

;; The extents that control is in, innermost first, each as (before . after).
(define %winds '())
;; The exception handlers, innermost first. They belong to a continuation, as %winds does.
(define %handlers '())

(define (dynamic-wind before during after)
  (before)
  (let ((handlers %handlers) (outer %winds))
    (define (with-own-handlers thunk) (lambda () (set! %handlers handlers) (thunk)))
    (set! %winds (cons (cons (with-own-handlers before) (with-own-handlers after)) outer))
    (let ((result (during)))
      (set! %winds outer)
      (after)
      result)))

(define (%rewind target)
  (let travel ((target target) (target-depth (length target)) (depth (length %winds)))
    (cond ((eq? %winds target))
          ((>= depth target-depth)
           (let ((after (cdr (car %winds))))
             (set! %winds (cdr %winds))
             (after)
             (travel target target-depth (- depth 1))))
          (else (travel (cdr target) (- target-depth 1) depth)
                ((car (car target)))
                (set! %winds target)))))

(define (call-with-current-continuation receiver)
  (%call/cc
   (lambda (resume)
     (let ((winds %winds) (handlers %handlers))
       (define (continuation . results)
         (unless (eq? winds %winds) (%rewind winds))
         (set! %handlers handlers)
         (resume (if (and (pair? results) (null? (cdr results))) (car results) (apply values results))))
       (receiver continuation)))))
(define call/cc call-with-current-continuation)

;;; A parameter is a procedure that gives up its box and converter to a secret argument.

(define %secret (list 'secret))

(%define-optional (make-parameter init ((convert values)))
  (let ((box (cons (convert init) convert)))
    (lambda arguments
      (cond ((null? arguments) (car box))
            ((eq? (car arguments) %secret) box)
            (else (error "a parameter takes no arguments:" arguments))))))

(define (%parameterize parameters given body)
  (let* ((boxes (%map (lambda (parameter) (parameter %secret)) parameters))
         (others (map (lambda (box x) ((cdr box) x)) boxes given)))
    (define (swap)
      (let ((current (%map car boxes)))
        (for-each set-car! boxes others)
        (set! others current)))
    (dynamic-wind swap body swap)))

(define-syntax parameterize
  (syntax-rules ()
    ((_ ((parameter x) ...) . body) (%parameterize (list parameter ...) (list x ...) (lambda () . body)))))

;;; Exceptions

(define (%with-handlers handlers thunk)
  (let ((outer %handlers))
    (set! %handlers handlers)
    (let ((result (thunk)))
      (set! %handlers outer)
      result)))

(define (with-exception-handler handler thunk)
  (unless (procedure? handler) (error "with-exception-handler: not a procedure:" handler))
  (%with-handlers (cons handler %handlers) thunk))

(define (%signal x continuable?)
  (let ((handlers %handlers))
    (when (null? handlers) (%report x) (emergency-exit 1))
    (%with-handlers (cdr handlers)
                    (lambda ()
                      (let ((result ((car handlers) x)))
                        (if continuable? result (error "a handler returned from raise:" x)))))))
(define (raise x) (%signal x #f))
(define (raise-continuable x) (%signal x #t))

(define-record-type %error (%make-error kind message irritants) error-object?
  (kind %error-kind) (message error-object-message) (irritants error-object-irritants))

;; The VM calls this for an error in a primitive.
(define (%fail kind message irritants) (raise (%make-error kind message irritants)))
(define (error message . irritants) (%fail #f message irritants))
(define (read-error? x) (and (error-object? x) (eq? (%error-kind x) 'read)))
(define (file-error? x) (and (error-object? x) (eq? (%error-kind x) 'file)))

;; The clauses run in the continuation of the guard, and are given a way back into that of the raise.
(define (%guard body clauses)
  ((call/cc
    (lambda (leave)
      (define (handle x)
        ((call/cc
          (lambda (back)
            (leave (lambda () (clauses x (lambda () (back (lambda () (raise-continuable x)))))))))))
      (let ((result (with-exception-handler handle body)))
        (lambda () result))))))

(define-syntax guard
  (syntax-rules (else)
    ((_ (name clause ... (else . last)) . body)
     (%guard (lambda () . body) (lambda (name pass-on) (cond clause ... (else . last)))))
    ((_ (name clause ...) . body)
     (%guard (lambda () . body) (lambda (name pass-on) (cond clause ... (else (pass-on))))))))

;;; A promise holds (#t . value) or (#f . thunk). A chain of delay-force comes to share one pair.

(define-record-type %promise (%make-promise state) promise? (state %state %set-state!))

(define (make-promise x) (if (promise? x) x (%make-promise (cons #t x))))
(define-syntax delay-force (syntax-rules () ((_ form) (%make-promise (cons #f (lambda () form))))))
(define-syntax delay (syntax-rules () ((_ form) (delay-force (%make-promise (cons #t form))))))

(define (force promise)
  (cond ((not (promise? promise)) promise)
        ((car (%state promise)) (cdr (%state promise)))
        (else (let* ((next ((cdr (%state promise)))) (state (%state promise)))
                (unless (car state)
                  (set-car! state (car (%state next)))
                  (set-cdr! state (cdr (%state next)))
                  (%set-state! next state))
                (force promise)))))
