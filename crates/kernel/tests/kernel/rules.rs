//! The rules of inference.

use crate::notation::table;

#[test]
#[rustfmt::skip]
fn equality() {
    table(&[
        ("reflexivity", "(reflexivity (f x))", "|- (== (f x) (f x))"),
        ("reflexivity of a loose term", "(reflexivity [#0 int])", "Form"),
        ("transitivity", "(transitivity (assume (== x y)) (assume (== y z)))", "(== x y) (== y z) |- (== x z)"),
        ("a gap in the middle", "(transitivity (assume (== x y)) (assume (== z y)))", "Mismatch"),
        ("a middle of another type", "(transitivity (reflexivity x) (reflexivity [x bool]))", "Mismatch"),
        ("an order on the left", "(transitivity (assume (<= x y)) (reflexivity y))", "Form"),
        ("an order on the right", "(transitivity (reflexivity x) (assume (<= x y)))", "Form"),
        ("combination", "(combination (assume (== f g)) (assume (== x y)))", "(== f g) (== x y) |- (== (f x) (g y))"),
        ("an argument of the wrong type", "(combination (reflexivity f) (reflexivity p))", "TypeMismatch"),
        ("no function", "(combination (reflexivity x) (reflexivity y))", "Form"),
        ("no equation", "(combination (reflexivity f) (assume p))", "Form"),
    ]);
}

#[test]
#[rustfmt::skip]
fn lambdas() {
    table(&[
        ("abstraction", "(abstraction x (axiom add_zero))", "|- (== (fn y (+ y 0)) (fn z z))"),
        ("hypotheses stay", "(abstraction z (assume (== x y)))", "(== x y) |- (== (fn z x) (fn z y))"),
        ("free in a hypothesis", "(abstraction x (assume (== x y)))", "FreeVariable"),
        ("free under a lambda", "(abstraction x (assume (== f (fn y x))))", "FreeVariable"),
        ("the hypothesis itself", "(abstraction p (equivalence (assume p) (reflexivity x)))", "FreeVariable"),
        ("bound in a hypothesis", "(abstraction x (assume (== f (fn x x))))", "(== f (fn x x)) |- (== (fn y f) (fn y (fn x x)))"),
        ("a namesake", "(abstraction [x bool] (assume (== x y)))", "(== x y) |- (== (fn p x) (fn p y))"),
        ("over a literal", "(abstraction 1 (reflexivity 1))", "Form"),
        ("over a constant", "(abstraction true (reflexivity true))", "Form"),
        ("beta", "(beta ((fn x (+ x x)) (f y)))", "|- (== ((fn x (+ x x)) (f y)) (+ (f y) (f y)))"),
        ("beta under a binder", "(beta ((fn x (fn y (+ x y))) y))", "|- (== ((fn x (fn y (+ x y))) y) (fn z (+ y z)))"),
        ("no lambda", "(beta (f x))", "Form"),
        ("no application", "(beta (fn x x))", "Form"),
        ("a loose argument", "(beta ((fn x (fn y x)) [#0 int]))", "Form"),
        ("a loose body", "(beta ((bind int [#1 int]) x))", "Form"),
    ]);
}

#[test]
#[rustfmt::skip]
fn propositions() {
    table(&[
        ("assume", "(assume p)", "p |- p"),
        ("assume a number", "(assume x)", "TypeMismatch"),
        ("assume a loose term", "(assume [#0 bool])", "Form"),
        ("transport", "(transport (assume (== p q)) (assume p))", "p (== p q) |- q"),
        ("transport backwards", "(transport (assume (== p q)) (assume q))", "Mismatch"),
        ("transport along an implication", "(transport (assume (==> p q)) (assume p))", "Form"),
        ("equivalence", "(equivalence (assume p) (assume q))", "p q |- (== p q)"),
        ("each side frees the other", "(equivalence (transport (assume (== p q)) (assume p)) (modus_ponens (assume (==> q p)) (assume q)))", "(== p q) (==> q p) |- (== q p)"),
        ("modus ponens", "(modus_ponens (assume (==> p q)) (assume p))", "p (==> p q) |- q"),
        ("the converse", "(modus_ponens (assume (==> p q)) (assume q))", "Mismatch"),
        ("a disjunction", "(modus_ponens (assume (|| p q)) (assume p))", "Form"),
        ("discharge", "(discharge p (assume p))", "|- (==> p p)"),
        ("discharge another", "(discharge q (assume p))", "p |- (==> q p)"),
        ("discharge one of two", "(discharge p (equivalence (assume p) (assume q)))", "q |- (==> p (== p q))"),
        ("discharge a number", "(discharge x (assume p))", "TypeMismatch"),
        ("discharge a loose term", "(discharge [#0 bool] (assume p))", "Form"),
    ]);
}

#[test]
#[rustfmt::skip]
fn instances() {
    table(&[
        ("all at once", "(instantiate (assume (< x y)) x y y x)", "(< y x) |- (< y x)"),
        ("hypotheses merge", "(instantiate (equivalence (assume p) (assume q)) q p)", "p |- (== p p)"),
        ("a namesake stays", "(instantiate (assume (Q x)) [x bool] true)", "(Q x) |- (Q x)"),
        ("a value of another type", "(instantiate (assume p) p 1)", "TypeMismatch"),
        ("for a constant", "(instantiate (assume true) true false)", "Form"),
        ("for a compound", "(instantiate (assume (Q x)) (Q x) false)", "Form"),
        ("a loose value", "(instantiate (assume (forall (fn y (== x y)))) x [#0 int])", "Form"),
        ("types", "(instantiate_types (assume (== a b)) T int)", "(== [a int] [b int]) |- (== [a int] [b int])"),
        ("types all at once", "(instantiate_types (reflexivity [f (-> T U)]) T U U T)", "|- (== [f (-> U T)] [f (-> U T)])"),
        ("a binder's type", "(instantiate_types (assume (forall (fn a p))) T int)", "(forall (fn x p)) |- (forall (fn x p))"),
        ("for a named type", "(instantiate_types (axiom reflexive) int bool)", "TypeMismatch"),
        ("for a function type", "(instantiate_types (reflexivity P) (-> T bool) int)", "TypeMismatch"),
    ]);
}
