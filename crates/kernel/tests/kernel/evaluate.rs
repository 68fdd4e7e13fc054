//! Evaluation by proved equations.

use fastrand::Rng;
use proofmark_kernel::Error;

use crate::meaning::holds;
use crate::notation::{assert_states, define, kernel, prove, table, term};
use crate::random::{formula, number};

/// Defines `double`, and derives `double(x) == x + x`.
fn double() -> String {
    let definition = define("double", "f", "(fn x (+ x x))");
    format!("(transitivity (combination {definition} (reflexivity x)) (beta ((fn x (+ x x)) x)))")
}

#[test]
fn values() {
    for (text, value) in [
        ("(/ -7 2)", "-4"),
        ("(% -7 2)", "1"),
        ("(/ 7 -2)", "-3"),
        ("(/ -7 -2)", "4"),
        ("(% -7 -2)", "1"),
        ("(* 18446744073709551616 -18446744073709551616)", "-340282366920938463463374607431768211456"),
        ("(% -1 18446744073709551616)", "18446744073709551615"),
        ("(- 2 5)", "-3"),
        ("(== 2 5)", "false"),
        ("(<= 2 2)", "true"),
        ("(! true)", "false"),
        ("(! false)", "true"),
        ("(! p)", "(! p)"),
        ("(== true false)", "false"),
        ("(== (f x) (f x))", "true"),
        ("(== x y)", "(== x y)"),
        ("(== p true)", "(== p true)"),
        ("(&& false p)", "false"),
        ("(==> false p)", "true"),
        ("(|| false p)", "p"),
        ("(if p (+ 1 1) x)", "(if p 2 x)"),
        ("(fn x (+ 1 1))", "(fn x (+ 1 1))"),
        ("((fn x (fn y (- x y))) y)", "(fn z (- y z))"),
        ("((fn f (f (f 1))) (fn x (* x 3)))", "9"),
        ("(double (double 3))", "12"),
        ("((fn f (f 4)) double)", "8"),
        ("(double y)", "(+ y y)"),
    ] {
        let mut kernel = kernel();
        let equation = prove(&mut kernel, &double()).unwrap();
        let (equations, subject) = (kernel.equations(&[equation]).unwrap(), term(&mut kernel, text));
        let theorem = kernel.evaluate(equations, subject).unwrap();
        assert_states(&mut kernel, text, theorem, &format!("|- (== {text} {value})"));
    }
}

#[test]
#[rustfmt::skip]
fn equations() {
    let (first, second) = ("(== (choose (fn x true)) 1)", "(== (choose (fn x true)) 2)");
    table(&[
        ("the first match wins", &format!("(evaluate (choose (fn x true)) (assume {first}) (assume {second}))"), &format!("{first} {second} |- {first}")),
        ("a pattern with a literal", "(evaluate (+ (f y) 0) (axiom add_zero))", "|- (== (+ (f y) 0) (f y))"),
        ("a repeated variable", "(evaluate (+ (- 1 y) y) (axiom subtract))", "|- (== (+ (- 1 y) y) 1)"),
        ("that does not repeat", "(evaluate (+ (- 1 y) z) (axiom subtract))", "|- (== (+ (- 1 y) z) (+ (- 1 y) z))"),
        ("a variable that a hypothesis fixes", "(evaluate (+ y 1) (assume (== (+ x 1) 0)))", "FreeVariable"),
        ("a variable on the left", "(evaluate 1 (reflexivity x))", "Form"),
        ("a variable at the head", "(evaluate 1 (reflexivity (f 1)))", "Form"),
        ("no equation", "(evaluate 1 (axiom reflexive))", "Form"),
        ("a loose term", "(evaluate (+ [#0 int] 1))", "Form"),
    ]);
}

#[test]
fn a_failed_evaluation_leaves_its_equations_and_their_hypotheses() {
    let (mut kernel, hypothesis) = (kernel(), "(== (choose (fn x true)) 1)");
    let premises =
        ["(axiom add_commutes)", &format!("(assume {hypothesis})")].map(|text| prove(&mut kernel, text).unwrap());
    let (equations, endless) = (kernel.equations(&premises).unwrap(), term(&mut kernel, "(+ x y)"));
    kernel.refuel(1000);
    assert_eq!(kernel.evaluate(equations, endless), Err(Error::OutOfFuel));
    kernel.refuel(1000);
    let chosen = term(&mut kernel, "(choose (fn x true))");
    let theorem = kernel.evaluate(equations, chosen).unwrap();
    assert_states(&mut kernel, "after a failure", theorem, &format!("{hypothesis} |- {hypothesis}"));
}

#[test]
fn evaluation_keeps_the_meaning_of_random_terms() {
    let (mut rng, mut kernel, mut changed) = (Rng::with_seed(5), kernel(), 0);
    let laws = ["add_zero", "subtract", "multiply_one", "divide_zero", "distributes", "less", "total"];
    let laws = laws.map(|name| prove(&mut kernel, &format!("(axiom {name})")).unwrap());
    // One set of equations serves throughout, so that remembered values are put to the test too.
    let equations = kernel.equations(&laws).unwrap();
    for _ in 0..2000 {
        let text = if rng.bool() { number(&mut rng, 3) } else { formula(&mut rng, 3) };
        let subject = term(&mut kernel, &text);
        let theorem = kernel.evaluate(equations, subject).unwrap();
        let (left, right) = kernel.equation(theorem).unwrap();
        assert!(left == subject && holds(&mut kernel, theorem, 12), "{text}");
        changed += usize::from(left != right);
    }
    assert!(changed > 1000, "{changed}");
}
