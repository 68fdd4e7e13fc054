//! `modus_ponens` and `discharge` prove nothing new: both follow from the other ten rules and the axioms.

use proofmark_kernel::{Kernel, Result, Term, Theorem};

use crate::notation::{assert_states, kernel, prove, term};

/// Lemmas that are proved once.
struct Lemmas {
    variables: [Term; 2],
    /// `p, q ⊢ p && q`.
    both: Theorem,
    /// `p && q ⊢ p`.
    first: Theorem,
    /// `⊢ ((p && q) == p) == (p ==> q)`.
    implies: Theorem,
    /// `p ==> q, p ⊢ q`.
    detach: Theorem,
}

const TRUTH: &str = "(transport (symmetry (axiom true)) (reflexivity (fn p p)))";

/// From `p && q`, the conjunct that `selector` picks.
fn conjunct(conjunction: &str, selector: &str) -> String {
    let reduce = |a: &str, b: &str| {
        let (lambda, inner) = (format!("(fn p (fn q {selector}))"), if selector == "p" { a } else { "r" });
        format!(
            "(transitivity (transitivity (beta ((fn c (c {a} {b})) {lambda}))
                (combination (beta ({lambda} {a})) (reflexivity {b}))) (beta ((fn r {inner}) {b})))"
        )
    };
    let applied = format!("(combination (transport (axiom and) {conjunction}) (reflexivity (fn p (fn q {selector}))))");
    let equation =
        format!("(transitivity (transitivity (symmetry {}) {applied}) {})", reduce("p", "q"), reduce("true", "true"));
    format!("(transport (symmetry {equation}) {TRUTH})")
}

impl Lemmas {
    fn new(kernel: &mut Kernel) -> Self {
        let [p, q] = ["p", "q"].map(|name| format!("(equivalence (assume {name}) {TRUTH})"));
        let both = format!(
            "(transport (symmetry (axiom and)) (abstraction c (combination (combination (reflexivity c) {p}) {q})))"
        );
        let conjunction = "(transport (symmetry (transport (axiom implies) (assume (==> p q)))) (assume p))";
        let texts =
            [both, conjunct("(assume (&& p q))", "p"), "(symmetry (axiom implies))".into(), conjunct(conjunction, "q")];
        let [both, first, implies, detach] = texts.map(|text| prove(kernel, &text).unwrap());
        Self { variables: ["p", "q"].map(|name| term(kernel, name)), both, first, implies, detach }
    }

    fn at(&self, k: &mut Kernel, lemma: Theorem, p: Term, q: Term) -> Result<Theorem> {
        k.instantiate(lemma, &[(self.variables[0], p), (self.variables[1], q)])
    }

    /// Five steps.
    fn modus_ponens(&self, k: &mut Kernel, implication: Theorem, premise: Theorem) -> Result<Theorem> {
        let (_, sides) = k.spine(k.conclusion(implication));
        let instance = self.at(k, self.detach, sides[0], sides[1])?;
        let instance = cut(k, implication, instance)?;
        cut(k, premise, instance)
    }

    /// Seven steps.
    fn discharge(&self, k: &mut Kernel, p: Term, theorem: Theorem) -> Result<Theorem> {
        let q = k.conclusion(theorem);
        let both = self.at(k, self.both, p, q)?;
        let (both, first) = (cut(k, theorem, both)?, self.at(k, self.first, p, q)?);
        let (same, implies) = (k.equivalence(both, first)?, self.at(k, self.implies, p, q)?);
        k.transport(implies, same)
    }
}

fn cut(k: &mut Kernel, lemma: Theorem, theorem: Theorem) -> Result<Theorem> {
    let equation = k.equivalence(lemma, theorem)?;
    k.transport(equation, lemma)
}

#[test]
fn modus_ponens_takes_five_steps_of_the_other_rules() {
    let mut kernel = kernel();
    let lemmas = Lemmas::new(&mut kernel);
    let implication = prove(&mut kernel, "(axiom add_monotone)").unwrap();
    let premise = prove(&mut kernel, "(transport (assume (== r (<= x y))) (assume r))").unwrap();
    let before = kernel.modus_ponens(implication, premise).unwrap();
    let derived = lemmas.modus_ponens(&mut kernel, implication, premise).unwrap();
    for theorem in [before, derived] {
        assert_states(&mut kernel, "modus ponens", theorem, "r (== r (<= x y)) |- (<= (+ x z) (+ y z))");
    }
    assert_eq!(derived.index() - before.index(), 5);
}

#[test]
fn discharge_takes_seven_steps_of_the_other_rules() {
    let mut kernel = kernel();
    let lemmas = Lemmas::new(&mut kernel);
    let (r, premise) =
        (term(&mut kernel, "r"), prove(&mut kernel, "(transport (assume (== r (Q x))) (assume r))").unwrap());
    let before = kernel.discharge(r, premise).unwrap();
    let derived = lemmas.discharge(&mut kernel, r, premise).unwrap();
    for theorem in [before, derived] {
        assert_states(&mut kernel, "discharge", theorem, "(== r (Q x)) |- (==> r (Q x))");
    }
    assert_eq!(derived.index() - before.index(), 7);
}
