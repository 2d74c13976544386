;;; Derived syntax. A name that begins with % is not visible to programs.

(define-syntax let
  (syntax-rules ()
    ((_ ((name init) ...) body0 body ...) ((lambda (name ...) body0 body ...) init ...))
    ((_ self ((name init) ...) body0 body ...)
     (((lambda () (define (self name ...) body0 body ...) self)) init ...))))

(define-syntax let*
  (syntax-rules ()
    ((_ () . body) (let () . body))
    ((_ (first . rest) . body) (let (first) (let* rest . body)))))

(define-syntax letrec*
  (syntax-rules ()
    ((_ ((name init) ...) . body) (let () (define name init) ... (let () . body)))))
(define-syntax letrec letrec*)

(define-syntax and
  (syntax-rules ()
    ((_) #t)
    ((_ last) last)
    ((_ first . rest) (if first (and . rest) #f))))

(define-syntax or
  (syntax-rules ()
    ((_) #f)
    ((_ last) last)
    ((_ first . rest) (let ((found first)) (if found found (or . rest))))))

(define-syntax when (syntax-rules () ((_ test first . rest) (if test (let () first . rest)))))
(define-syntax unless (syntax-rules () ((_ test . body) (when (not test) . body))))

(define-syntax cond
  (syntax-rules (else =>)
    ((_) (begin))
    ((_ (else first . rest)) (let () first . rest))
    ((_ (test => receive) . more) (let ((found test)) (if found (receive found) (cond . more))))
    ((_ (test)) test)
    ((_ (test) . more) (or test (cond . more)))
    ((_ (test . body) . more) (if test (let () . body) (cond . more)))))

(define-syntax %case
  (syntax-rules (else =>)
    ((_ key) (begin))
    ((_ key (else => receive)) (receive key))
    ((_ key (else . body)) (let () . body))
    ((_ key ((datum ...) . body) . more)
     (if (or (eqv? key 'datum) ...) (%case key (else . body)) (%case key . more)))))
(define-syntax case (syntax-rules () ((_ form . clauses) (let ((key form)) (%case key . clauses)))))

(define-syntax %last (syntax-rules () ((_ only) only) ((_ first last) last)))
(define-syntax do
  (syntax-rules ()
    ((_ ((name init . step) ...) (test . results) command ...)
     (let again ((name init) ...)
       (if test (begin . results) (begin command ... (again (%last name . step) ...)))))))

;; The second operand has an element for each level of nesting.
(define-syntax %quasi
  (syntax-rules (quasiquote unquote unquote-splicing)
    ((_ (unquote x) ()) x)
    ((_ (unquote . x) (level . outer)) (cons 'unquote (%quasi x outer)))
    ((_ (quasiquote x) levels) (list 'quasiquote (%quasi x (#t . levels))))
    ((_ ((unquote-splicing x)) ()) x)
    ((_ ((unquote-splicing x) . rest) ()) (append x (%quasi rest ())))
    ((_ (unquote-splicing . x) (level . outer)) (cons 'unquote-splicing (%quasi x outer)))
    ((_ (first . rest) levels) (cons (%quasi first levels) (%quasi rest levels)))
    ((_ #(item ...) levels) (list->vector (%quasi (item ...) levels)))
    ((_ datum levels) 'datum)))
(define-syntax quasiquote (syntax-rules () ((_ template) (%quasi template ()))))

(define-syntax let*-values
  (syntax-rules ()
    ((_ () . body) (let () . body))
    ((_ ((formals init) . rest) . body)
     (apply (lambda formals (let*-values rest . body)) (%values->list init)))))

;; Evaluates each init into a name of its own, before any of the formals are in scope.
(define-syntax %let-values
  (syntax-rules ()
    ((_ () (bound ...) body) (let*-values (bound ...) . body))
    ((_ ((formals init) . rest) (bound ...) body)
     (let ((held init)) (%let-values rest (bound ... (formals held)) body)))))
(define-syntax let-values (syntax-rules () ((_ bindings . body) (%let-values bindings () body))))

(define-syntax %define-values
  (syntax-rules ()
    ((_ () (name ...) formals init)
     (begin (define name) ...
            (let ((all (let*-values ((formals init)) (list name ...))))
              (begin (set! name (car all)) (set! all (cdr all))) ...
              (begin))))
    ((_ (first . rest) (name ...) formals init) (%define-values rest (name ... first) formals init))
    ((_ rest (name ...) formals init) (%define-values () (name ... rest) formals init))))
(define-syntax define-values
  (syntax-rules () ((_ formals init) (%define-values formals () formals init))))

(define-syntax case-lambda
  (syntax-rules ()
    ((_ (formals . body) ...) (%case-lambda (list (cons 'formals (lambda formals . body)) ...)))))

(define (%case-lambda clauses)
  (define (fits? formals arguments)
    (if (pair? formals)
        (and (pair? arguments) (fits? (cdr formals) (cdr arguments)))
        (or (symbol? formals) (null? arguments))))
  (lambda arguments
    (let try ((left clauses))
      (cond ((null? left) (error "case-lambda: no clause takes these arguments:" arguments))
            ((fits? (car (car left)) arguments) (apply (cdr (car left)) arguments))
            (else (try (cdr left)))))))

;;; A record type is a record too: of no type, with its name and those of its fields.

(define (%field-index type field)
  (let find ((fields (%record-ref type #f 2 'define-record-type)) (index 1))
    (if (eq? (car fields) field) index (find (cdr fields) (+ index 1)))))

(define (%accessor type field name)
  (let ((index (%field-index type field)))
    (lambda (record) (%record-ref record type index name))))

(define (%modifier type field name)
  (let ((index (%field-index type field)))
    (lambda (record value) (%record-set! record type index value name))))

;; A field that the constructor takes hides the outer binding of the same name.
(define-syntax %define-constructor
  (syntax-rules ()
    ((_ #f type fields) (begin))
    ((_ (name . arguments) type (field ...))
     (define name (let ((own type) (field #f) ...) (lambda arguments (%record own field ...)))))
    ((_ name type fields) (%define-constructor (name . fields) type fields))))

(define-syntax %define-field
  (syntax-rules ()
    ((_ type field) (begin))
    ((_ type field get) (define get (%accessor type 'field 'get)))
    ((_ type field get set)
     (begin (%define-field type field get) (define set (%modifier type 'field 'set))))))

(define-syntax define-record-type
  (syntax-rules ()
    ((_ type constructor predicate (field . procedures) ...)
     (begin (define type (%record #f 'type '(field ...)))
            (%define-constructor constructor type (field ...))
            (define predicate (let ((own type)) (lambda (x) (eq? (%record-type x) own))))
            (%define-field type field . procedures) ...))))

(define-syntax %if-feature
  (syntax-rules (and or not library else scheme r7rs bibop ratios full-unicode exact-closed
                     ieee-float posix unix complex)
    ((_ (and) yes no) yes)
    ((_ (and first . rest) yes no) (%if-feature first (%if-feature (and . rest) yes no) no))
    ((_ (or) yes no) no)
    ((_ (or first . rest) yes no) (%if-feature first yes (%if-feature (or . rest) yes no)))
    ((_ (not feature) yes no) (%if-feature feature no yes))
    ((_ (library (scheme complex)) yes no) no)
    ((_ (library (scheme name)) yes no) yes)
    ((_ else yes no) yes) ((_ r7rs yes no) yes) ((_ bibop yes no) yes) ((_ ratios yes no) yes)
    ((_ full-unicode yes no) yes) ((_ exact-closed yes no) yes) ((_ ieee-float yes no) yes)
    ((_ posix yes no) yes) ((_ unix yes no) yes)
    ((_ other yes no) no)))
(define (features) (list 'r7rs 'bibop 'ratios 'full-unicode 'exact-closed 'ieee-float 'posix 'unix))

(define-syntax cond-expand
  (syntax-rules ()
    ((_) (begin))
    ((_ (feature . body) . rest) (%if-feature feature (begin . body) (cond-expand . rest)))))

(define-syntax import (syntax-rules () ((_ set ...) (begin (%import 'set) ...))))
(define-syntax define-library
  (syntax-rules () ((_ name . body) (syntax-error "define-library is not supported:" name))))

;; (%define-optional (name required ... ((optional default) ...)) body ...)
(define-syntax %optional
  (syntax-rules ()
    ((_ name rest () body)
     (if (null? rest) (let () . body) (error "too many arguments to" 'name)))
    ((_ name rest ((optional default) . more) body)
     (let ((optional (if (pair? rest) (car rest) default)) (rest (if (pair? rest) (cdr rest) rest)))
       (%optional name rest more body)))))
(define-syntax %define-optional
  (syntax-rules ()
    ((_ (name required ... optionals) . body)
     (define (name required ... . rest) (%optional name rest optionals body)))))
