;;; Guardians and eq tables, by Chez Scheme's names.

(define (make-guardian)
  (let ((guardian (%guardian)))
    (case-lambda
      (() (%guardian-take! guardian))
      ((object) (%guard! guardian object object))
      ((object representative) (%guard! guardian object representative)))))

(define-record-type %hashtable (%make-hashtable table weak?) hashtable?
  (table %table-of %set-table!) (weak? hashtable-weak?))

(define (make-eq-hashtable . size) (%make-hashtable (%table #f) #f))
(define (make-weak-eq-hashtable . size) (%make-hashtable (%table #t) #t))
(define make-ephemeron-eq-hashtable make-weak-eq-hashtable)

(define (hashtable-ref h key default) (%table-ref (%table-of h) key default))
(define (hashtable-set! h key x) (%table-set! (%table-of h) key x))
(define (hashtable-delete! h key) (%table-delete! (%table-of h) key))
(define (hashtable-contains? h key) (not (eq? (hashtable-ref h key %secret) %secret)))
(define (hashtable-update! h key f default) (hashtable-set! h key (f (hashtable-ref h key default))))
(define (hashtable-clear! h . size) (%set-table! h (%table (hashtable-weak? h))))
(define (hashtable-size h) (%table-size (%table-of h)))
(define (hashtable-entries h)
  (let ((entries (%table-entries (%table-of h))))
    (values (list->vector (%map car entries)) (list->vector (%map cdr entries)))))
(define (hashtable-keys h) (let-values (((keys others) (hashtable-entries h))) keys))
(define (hashtable-values h) (let-values (((keys others) (hashtable-entries h))) others))

(define eq-hashtable? hashtable?)
(define eq-hashtable-weak? hashtable-weak?)
(define eq-hashtable-ref hashtable-ref)
(define eq-hashtable-set! hashtable-set!)
(define eq-hashtable-delete! hashtable-delete!)
(define eq-hashtable-contains? hashtable-contains?)
(define eq-hashtable-update! hashtable-update!)
