; Allocates far more cells than the heap has.
(define range (lambda (n done) (if (< n 1) done (range (- n 1) (cons n done)))))
(define fold (lambda (f total items) (if (atom? items) total (fold f (f total (car items)) (cdr items)))))
(define repeat (lambda (n total) (if (< n 1) total (repeat (- n 1) (+ total (fold + 0 (range 100 '())))))))
(define fib (lambda (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2))))))
(define adder (lambda (n) (lambda (x) (+ x n))))

; A cycle and a closure, which must outlive the collections.
(define ring (cons 1 (cons 2 '())))
(set-cdr! (cdr ring) ring)
(define add3 (adder 3))

(repeat 50 0)
(fib 16)
(eq? ring (cdr (cdr ring)))
(add3 4)
(fold (lambda (done x) (cons x done)) '() '(a (b c) 3))
