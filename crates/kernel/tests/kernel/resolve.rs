//! Chains of unit resolutions.

use fastrand::Rng;

use crate::meaning::holds;
use crate::notation::{kernel, prove, table};
use crate::random::pick;

#[test]
#[rustfmt::skip]
fn cases() {
    table(&[
        ("truth", "(resolve true)", "|- true"),
        ("not false", "(resolve (! false))", "|- (! false)"),
        ("the excluded middle", "(resolve (clause p (! p)))", "|- (clause p (! p))"),
        ("a chain", "(resolve q (assume p) (assume (clause (! p) q)))", "p (clause (! p) q) |- q"),
        ("double negation", "(resolve p (assume (! (! p))))", "(! (! p)) |- p"),
        ("a repeated literal", "(resolve false (assume (clause p p)) (assume (! p)))", "(clause p p) (! p) |- false"),
        ("unused links keep their hypotheses", "(resolve p (assume p) (assume q))", "p q |- p"),
        ("falsehood", "(resolve false)", "NoConflict"),
        ("not true", "(resolve (! true))", "NoConflict"),
        ("one literal twice", "(resolve (clause p p))", "NoConflict"),
        ("a satisfied link", "(resolve p (assume (! p)))", "NoConflict"),
        ("two literals left", "(resolve false (assume (clause p q)) (assume (! p)))", "Form"),
        ("a literal and its negation left", "(resolve false (assume (clause p (! p))) (assume (! p)))", "Form"),
        ("a disjunction is one literal", "(resolve p (assume (|| p q)))", "NoConflict"),
        ("its last part is not dropped", "(resolve (clause p r) (assume (|| p (|| r q))))", "NoConflict"),
        ("a number as the goal", "(resolve x (assume false))", "TypeMismatch"),
        ("a loose goal", "(resolve [#0 bool] (assume false))", "Form"),
    ]);
}

fn clause(rng: &mut Rng) -> String {
    let literals: Vec<String> = (0..rng.usize(..4))
        .map(|_| {
            let atom = pick(rng, &["p", "q", "r", "p", "q", "r", "true", "false", "(|| p q)", "(clause q r)"]);
            (0..rng.usize(..3)).fold(atom.to_owned(), |literal, _| format!("(! {literal})"))
        })
        .collect();
    if literals.len() == 1 && rng.bool() { literals.concat() } else { format!("(clause {})", literals.join(" ")) }
}

#[test]
fn what_resolution_accepts_holds_by_truth_tables() {
    let (mut rng, mut kernel, mut accepted) = (Rng::with_seed(4), kernel(), 0);
    for _ in 0..10_000 {
        let chain: Vec<String> = (0..rng.usize(..5)).map(|_| format!("(assume {})", clause(&mut rng))).collect();
        let proof = format!("(resolve {} {})", clause(&mut rng), chain.join(" "));
        if let Ok(theorem) = prove(&mut kernel, &proof) {
            assert!(holds(&mut kernel, theorem, usize::MAX), "{proof}");
            accepted += 1;
        }
    }
    assert!((1000..9000).contains(&accepted), "{accepted}");
}
