//! Each derived rule yields the stated theorem, and its proof replays in a fresh kernel.

use crate::{Pieces, Prover, Result, Theorem, link, replay};

type Derivation = fn(&mut Prover) -> Result<Theorem>;

/// A name, the hypotheses and the conclusion expected, and a derivation.
const CASES: &[(&str, &[&str], &str, Derivation)] = &[
    ("truth", &[], "true", Prover::truth),
    ("tautology", &[], "(== (if p q r) (|| (&& p q) (&& (! p) r)))", |p| {
        p.tautology("(== (if p q r) (|| (&& p q) (&& (! p) r)))")
    }),
    ("conjuncts", &["(&& (&& q r) p)"], "(&& q (&& r p))", |p| {
        let whole = p.suppose("(&& (&& q r) p)")?;
        let parts = p.conjuncts(whole)?;
        p.conjoin_all(&parts)
    }),
    ("or", &["(|| q p)"], "(|| p q)", |p| {
        let (whole, left, right) = (p.suppose("(|| q p)")?, p.suppose("q")?, p.suppose("p")?);
        let sides = (p.or_right(p.conclusion(right), left)?, p.or_left(right, p.conclusion(left))?);
        p.or_cases(whole, sides.0, sides.1)
    }),
    ("if", &["(! q)"], "(== (if q 1 x) x)", |p| {
        let (condition, a, b) = (p.suppose("(! q)")?, p.read("1")?, p.read("x")?);
        p.if_false(condition, a, b)
    }),
    ("quantifiers", &["(forall (fn x (< x y)))"], "(exists (fn z (< z y)))", |p| {
        let (all, one, goal) =
            (p.suppose("(forall (fn x (< x y)))")?, p.read("1")?, p.read("(exists (fn z (< z y)))")?);
        let instance = p.specialize(all, one)?;
        p.exists_intro(goal, one, instance)
    }),
    ("exists_elim", &["(exists (fn x (&& p (Q x))))"], "p", |p| {
        let (some, body, z) = (p.suppose("(exists (fn x (&& p (Q x))))")?, p.suppose("(&& p (Q z))")?, p.read("z")?);
        let left = p.left_conjunct(body)?;
        p.exists_elim(some, z, left)
    }),
    ("counterexample", &[], "(forall (fn x (== x x)))", |p| {
        let predicate = p.read("(fn x (== x x))")?;
        let witness = p.counterexample(predicate)?;
        let same = p.reflexivity(witness)?;
        p.forall_by_counterexample(predicate, same)
    }),
    ("extensionality", &["(forall (fn x (== (Q x) (< 0 x))))"], "(== Q (< 0))", |p| {
        let pointwise = p.suppose("(forall (fn x (== (Q x) (< 0 x))))")?;
        p.extensionality(pointwise)
    }),
    ("rewrite", &[], "(== (fn y (if true (+ y 0) 2)) (fn y y))", |p| {
        let (rules, term) = ([p.axiom("add_zero")?, p.axiom("if_true")?], p.read("(fn y (if true (+ y 0) 2))")?);
        p.rewrite(&rules, term)
    }),
    ("round_down", &["(< 0 (* 4 x))"], "(<= 0 (- x 1))", |p| {
        let (positive, form) = (p.suppose("(< 0 (* 4 x))")?, p.read("(- x 1)")?);
        let positive = p.nonnegative(positive)?;
        p.round_down(positive, 4.into(), form, 3.into())
    }),
    ("trichotomy", &[], "(|| (== x y) (|| (< x y) (|| (< y x) false)))", Prover::trichotomy),
    ("induction", &[INDUCTIVE], "(forall (fn k (< k x)))", |p| {
        let (predicate, progress) = (p.read("(fn k (< k x))")?, p.suppose(INDUCTIVE)?);
        p.strong_induction(predicate, progress)
    }),
];

const INDUCTIVE: &str = "(forall (fn k (==> (forall (fn j (==> (<= 0 j) (==> (< j k) (< j x))))) (< k x))))";

#[test]
fn rules_derive_what_they_promise() {
    for &(name, hypotheses, conclusion, derive) in CASES {
        let mut prover = Prover::new(Pieces::default());
        let mut theorem = derive(&mut prover).unwrap_or_else(|error| panic!("{name}: {}", prover.describe(&error)));
        let hypotheses: Vec<_> = hypotheses.iter().map(|text| prover.read(text).unwrap()).collect();
        assert_eq!(prover.hypotheses(theorem), hypotheses, "{name}");
        assert_eq!(prover.read(conclusion), Ok(prover.conclusion(theorem)), "{name}");
        for hypothesis in hypotheses {
            theorem = prover.discharge(hypothesis, theorem).unwrap();
        }
        prover.store(name, theorem);
        let mut pieces = Pieces::default();
        pieces.push(prover.piece());
        assert!(replay(&link(&pieces, &[(name, name)]).unwrap()).is_ok(), "{name}");
    }
}

#[test]
fn rules_refuse_what_does_not_follow() {
    let mut prover = Prover::new(Pieces::default());
    assert!(prover.tautology("(==> (|| p q) p)").is_err());
    let (some, body) = (prover.suppose("(exists (fn x (Q x)))").unwrap(), prover.suppose("(Q z)").unwrap());
    let z = prover.read("z").unwrap();
    assert!(prover.exists_elim(some, z, body).is_err());
    assert!(prover.generalize(z, body).is_err());
}

#[test]
fn looping_rules_stop() {
    crate::with_deep_stack(|| {
        let mut prover = Prover::new(Pieces::default());
        let (rule, term) = (prover.axiom("add_commutes").unwrap(), prover.read("(+ x 1)").unwrap());
        let error = prover.rewrite(&[rule], term).unwrap_err();
        assert!(prover.describe(&error).contains("rewriting took more than"));
    });
}
