//! Identities of polynomials.

use fastrand::Rng;

use crate::meaning::entails;
use crate::notation::{kernel, table, term};
use crate::random::polynomial;

#[test]
#[rustfmt::skip]
fn cases() {
    table(&[
        ("squares", "(ring (* (+ x y) (- x y)) (- (* x x) (* y y)))", "|- (== (* (+ x y) (- x y)) (- (* x x) (* y y)))"),
        ("all cancels", "(ring (- (f x) (f x)) 0)", "|- (== (- (f x) (f x)) 0)"),
        ("wide coefficients", "(ring (* 4294967296 4294967296) 0)", "Mismatch"),
        ("a square is not its root", "(ring (* x x) x)", "Mismatch"),
        ("subtraction has an order", "(ring (- x y) (- y x))", "Mismatch"),
        ("a constant term", "(ring (+ x 1) x)", "Mismatch"),
        ("a quotient is an atom", "(ring (* 2 (/ x 2)) x)", "Mismatch"),
        ("an atom is not entered", "(ring (f (+ x y)) (f (+ y x)))", "Mismatch"),
        ("two truth values", "(ring true false)", "Mismatch"),
        ("loose atoms", "(ring (- [#0 int] [#0 int]) 0)", "Form"),
    ]);
}

/// Polynomials of degree at most 4 are equal just when they agree on a grid of 7 points a side.
#[test]
fn ring_accepts_just_the_identities() {
    let (mut rng, mut kernel, mut accepted) = (Rng::with_seed(2), kernel(), 0);
    for _ in 0..4000 {
        let texts = [polynomial(&mut rng, 2), polynomial(&mut rng, 2)];
        let [left, right] = texts.each_ref().map(|text| term(&mut kernel, text));
        let (equation, outcome) = (kernel.equals(left, right).unwrap(), kernel.ring(left, right));
        assert_eq!(outcome.is_ok(), entails(&mut kernel, &[], equation, usize::MAX), "{texts:?}");
        accepted += usize::from(outcome.is_ok_and(|theorem| kernel.conclusion(theorem) == equation) && left != right);
    }
    assert!(accepted > 50, "{accepted}");
}

#[test]
fn ring_proves_the_ring_axioms_at_any_polynomials() {
    let (mut rng, mut kernel) = (Rng::with_seed(3), kernel());
    for name in
        ["add_commutes", "add_associates", "subtract", "multiply_commutes", "multiply_associates", "distributes"]
    {
        for _ in 0..30 {
            let pairs = ["x", "y", "z"].map(|x| (term(&mut kernel, x), term(&mut kernel, &polynomial(&mut rng, 3))));
            let name = kernel.name(name);
            let plain = kernel.axiom(name).and_then(|axiom| kernel.instantiate(axiom, &pairs)).unwrap();
            let (left, right) = kernel.equation(plain).unwrap();
            assert_eq!(kernel.ring(left, right).map(|fast| kernel.conclusion(fast)), Ok(kernel.conclusion(plain)));
        }
    }
}
