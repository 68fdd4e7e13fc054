//! The axioms are true.

use proofmark_kernel::AXIOMS;

use crate::meaning::{entails, holds};
use crate::notation::{kernel, prove, table, term};

#[test]
fn each_axiom_holds_at_all_sample_values() {
    for (name, _) in AXIOMS {
        let mut kernel = kernel();
        let axiom = prove(&mut kernel, &format!("(axiom {name})")).unwrap();
        assert_eq!(kernel.hypotheses(axiom), [], "{name}");
        assert!(holds(&mut kernel, axiom, usize::MAX), "{name}");
    }
}

#[test]
fn the_samples_refute_near_misses() {
    for text in [
        "(== (==> p q) (== (&& p q) q))",
        "(== (! (<= x y)) (<= y x))",
        "(==> (<= x y) (<= (* x z) (* y z)))",
        "(<= 0 (% x y))",
        "(== (% x 0) 0)",
        "(== (forall P) (P (choose P)))",
        "(==> (Q 0) (==> (forall (fn x (==> (<= 0 x) (==> (Q x) (Q (+ x 1)))))) (Q y)))",
    ] {
        let mut kernel = kernel();
        let statement = term(&mut kernel, text);
        assert!(!entails(&mut kernel, &[], statement, usize::MAX), "{text}");
    }
}

#[test]
fn axioms_are_found_by_name() {
    table(&[
        ("a known one", "(axiom less)", "|- (== (< x y) (<= (+ x 1) y))"),
        ("one with a binder", "(axiom false)", "|- (== false (forall (fn q q)))"),
        ("an unknown one", "(axiom sorry)", "Unknown"),
    ]);
}
