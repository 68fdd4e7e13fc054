//! New constants and new types.

use crate::notation::{define, table};

/// `(|p| p)(true)`, which has the form that `define_type` takes.
const INHABITED: &str = "(transport (symmetry (beta ((fn p p) true))) (resolve true))";

#[test]
#[rustfmt::skip]
fn constants() {
    let two = "(exists (exists (transport (symmetry (evaluate (< 1 2))) (resolve true)) (fn y (< 1 y)) 2) (fn x (exists (fn y (< x y)))) 1)";
    table(&[
        ("a definition", &define("one", "x", "1"), "|- (== one 1)"),
        ("a polymorphic one", &define("id", "[f (-> T T)]", "(fn a a)"), "|- (== id (fn a a))"),
        ("two at once", &format!("(specify {two} low high)"), "|- (< low high)"),
        ("the first of two", &format!("(specify {two} low)"), "|- (exists (fn y (< low y)))"),
        ("three of two", &format!("(specify {two} low high more)"), "Form"),
        ("one name twice", &format!("(specify {two} low low)"), "Taken"),
        ("a hypothesis", "(specify (assume (exists (fn x false))) k)", "Hypothesis"),
        ("no quantifier", "(specify (reflexivity 1) k)", "Form"),
        ("its own name", &define("k", "x", "(+ k 1)"), "Unknown"),
    ]);
}

#[test]
#[rustfmt::skip]
fn types() {
    let any = "(transport (symmetry (beta ((fn a true) b))) (resolve true))";
    let open = "(transport (symmetry (beta ((fn x (== x y)) y))) (reflexivity y))";
    table(&[
        ("a type", &format!("(define_type {INHABITED} unit in out)"), "|- (&& (== (in (out [a unit])) [a unit]) (== ((fn p p) r) (== (out (in r)) r)))"),
        ("with a parameter", &format!("(then (define_type {any} box in out) (reflexivity [a (box int)]))"), "|- (== [a (box int)] [a (box int)])"),
        ("without its parameter", &format!("(then (define_type {any} box in out) (reflexivity [a box]))"), "Unknown"),
        ("an empty type", "(define_type (assume ((fn p false) q)) void in out)", "Hypothesis"),
        ("a free variable", &format!("(define_type {open} just in out)"), "FreeVariable"),
        ("no witness", "(define_type (resolve true) unit in out)", "Form"),
        ("a built-in type's name", &format!("(define_type {INHABITED} int in out)"), "Taken"),
        ("a built-in constant's name", &format!("(define_type {INHABITED} unit ! out)"), "Taken"),
        ("one name both ways", &format!("(define_type {INHABITED} unit in in)"), "Taken"),
        ("a type twice", &format!("(then (define_type {INHABITED} unit in out) (define_type {any} unit in' out'))"), "Taken"),
    ]);
}
