//! What an accelerator proves, the plain rules prove too, one small step at a time. `ring.rs` has the third.

use std::collections::BTreeMap;

use fastrand::Rng;
use proofmark_kernel::{Builtin, Kernel, Node, Result, Term, Theorem};

use crate::notation::{kernel, prove, term};
use crate::random::{formula, number, pick};

const TRUTH: &str = "(transport (symmetry (axiom true)) (reflexivity (fn p p)))";

/// From a proof of `forall p :: body`, the proof of the body at `value`.
fn specialize(proof: &str, lambda: &str, value: &str) -> String {
    let law = format!("(instantiate (instantiate_types (axiom forall) T bool) [P (-> bool bool)] {lambda})");
    let applied = format!("(combination (transport {law} {proof}) (reflexivity {value}))");
    let equation = format!("(transitivity {applied} (beta ((fn p true) {value})))");
    format!("(transport (beta ({lambda} {value})) (transport (symmetry {equation}) {TRUTH}))")
}

/// The proof of `goal`, from those of a clause and of `literal ==> goal` for each of its literals.
fn by_cases(proof: &str, cases: &[(String, String)], goal: &str) -> String {
    let Some(((first, if_first), others)) = cases.split_first() else {
        return specialize(&format!("(transport (axiom false) {proof})"), "(fn p p)", goal);
    };
    let rest = format!("(clause {})", others.iter().map(|case| &case.0[..]).collect::<Vec<_>>().join(" "));
    let opened = format!("(transport (instantiate (axiom or) p {first} q {rest}) {proof})");
    let rule = specialize(&opened, &format!("(fn r (==> (==> {first} r) (==> (==> {rest} r) r)))"), goal);
    let if_rest = format!("(discharge {rest} {})", by_cases(&format!("(assume {rest})"), others, goal));
    format!("(modus_ponens (modus_ponens {rule} {if_first}) {if_rest})")
}

/// The proof of `false` by unit propagation, with no accelerator.
fn refutation(chain: &[Vec<String>]) -> Option<String> {
    // For each literal that is false, the proof of `literal ==> false`.
    let mut refuted = BTreeMap::<String, String>::new();
    for clause in chain {
        let mut open = clause.iter().filter(|literal| !refuted.contains_key(*literal));
        let unit = open.next().map_or("false", |literal| &literal[..]);
        if open.any(|other| other != unit) {
            return None;
        }
        let case = |literal: &String| {
            let assumed = format!("(assume {literal})");
            let absurd = refuted.get(literal).map(|denial| format!("(modus_ponens {denial} {assumed})"));
            let reached = absurd.map_or(assumed, |absurd| by_cases(&absurd, &[], unit));
            (literal.clone(), format!("(discharge {literal} {reached})"))
        };
        let cases: Vec<_> = clause.iter().map(case).collect();
        let proof = by_cases(&format!("(assume (clause {}))", clause.join(" ")), &cases, unit);
        let denial = |atom, negation| format!("(transport (instantiate (axiom not) p {atom}) {negation})");
        match unit.strip_prefix("(! ") {
            _ if unit == "false" => return Some(proof),
            Some(inner) => {
                refuted.insert(inner[..inner.len() - 1].into(), denial(&inner[..inner.len() - 1], &proof[..]))
            }
            None => {
                let absurd = format!("(modus_ponens {} {proof})", denial(unit, &format!("(assume (! {unit}))")));
                refuted.insert(format!("(! {unit})"), format!("(discharge (! {unit}) {absurd})"))
            }
        };
    }
    None
}

#[test]
fn resolution_refutes_just_the_chains_that_the_plain_rules_do() {
    let (mut rng, mut kernel, mut refuted) = (Rng::with_seed(6), kernel(), 0);
    let literals = ["(Q 1)", "(! (Q 1))", "(Q 2)", "(! (Q 2))"];
    for _ in 0..400 {
        let mut clause = |longest| (0..rng.usize(1..=longest)).map(|_| pick(&mut rng, &literals).to_owned()).collect();
        let chain: [Vec<String>; 3] = [clause(1), clause(2), clause(2)];
        let links = chain.each_ref().map(|clause| format!("(assume (clause {}))", clause.join(" ")));
        let fast = prove(&mut kernel, &format!("(resolve false {})", links.join(" "))).ok();
        let plain = refutation(&chain).map(|proof| prove(&mut kernel, &proof).unwrap());
        assert_eq!(fast.map(|it| kernel.conclusion(it)), plain.map(|it| kernel.conclusion(it)), "{chain:?}");
        if let Some((fast, plain)) = fast.zip(plain) {
            assert!(kernel.hypotheses(plain).iter().all(|used| kernel.hypotheses(fast).contains(used)), "{chain:?}");
            refuted += 1;
        }
    }
    assert!(refuted > 50, "{refuted}");
}

#[test]
fn a_lemma_applies_just_where_instantiation_and_modus_ponens_do() {
    let (mut rng, mut kernel, mut applied) = (Rng::with_seed(8), kernel(), 0);
    let [x, y, z] = ["x", "y", "z"].map(|name| term(&mut kernel, name));
    for _ in 0..1500 {
        let [first, second, conclusion, hypothesis] = [(); 4].map(|()| formula(&mut rng, 2));
        let rule = format!("(==> {first} (==> {second} {conclusion}))");
        let lemma =
            prove(&mut kernel, &format!("(modus_ponens (assume (==> {hypothesis} {rule})) (assume {hypothesis}))"))
                .unwrap();
        let mut pairs = Vec::from([x, y, z].map(|variable| (variable, term(&mut kernel, &number(&mut rng, 1)))));
        let mut instances = [first, second].map(|text| term(&mut kernel, &text));
        kernel.substitute(&mut instances, &pairs).unwrap();
        let premises = instances.map(|premise| kernel.assume(premise).unwrap());
        // A later pair for the same variable counts, and may spoil the match.
        pairs.extend(rng.bool().then(|| (pick(&mut rng, &[x, y, z]), term(&mut kernel, &number(&mut rng, 0)))));
        let fast = kernel.apply(lemma, &premises, pairs.clone()).ok();
        let instance = kernel.instantiate(lemma, &pairs).unwrap();
        let plain = premises.iter().try_fold(instance, |rest, &premise| kernel.modus_ponens(rest, premise)).ok();
        let sequent = |theorem| (kernel.hypotheses(theorem), kernel.conclusion(theorem));
        assert_eq!(fast.map(sequent), plain.map(sequent), "{rule}");
        applied += usize::from(fast.is_some());
    }
    assert!((700..1400).contains(&applied), "{applied}");
}

/// Derives `subject == value`, innermost first, by beta and the laws. The subject has no lambda but at a call's head.
fn rewrite(k: &mut Kernel, laws: &[Theorem], subject: Term) -> Result<Theorem> {
    let Node::Apply(function, argument) = k.node(subject) else { return k.reflexivity(subject) };
    let (functions, arguments) = (rewrite(k, laws, function)?, rewrite(k, laws, argument)?);
    let inside = k.combination(functions, arguments)?;
    let (call, mut step) = (k.equation(inside)?.1, None);
    for &law in laws {
        let mut pairs = Vec::new();
        if step.is_none() && k.matches(k.equation(law)?.0, call, &mut pairs)? {
            step = Some(k.instantiate(law, &pairs)?);
        }
    }
    let Some(step) = step.or_else(|| k.beta(call).ok()) else { return Ok(inside) };
    let (first, rest) = (k.transitivity(inside, step)?, rewrite(k, laws, k.equation(step)?.1)?);
    k.transitivity(first, rest)
}

/// A term in which no operator meets two literals, since the axioms do not say what `2 + 3` is in one step.
fn symbolic(rng: &mut Rng, depth: u32) -> String {
    let Some(depth) = depth.checked_sub(1) else { return pick(rng, &["x", "y", "(f z)"]).to_owned() };
    let (a, b) = (symbolic(rng, depth), symbolic(rng, depth));
    match rng.u8(..7) {
        0 => format!("(+ {a} 0)"),
        1 => format!("(* {a} 1)"),
        2 => format!("(+ (- {a} {b}) {b})"),
        3 => format!("((fn {} {a}) {b})", pick(rng, &["x", "y"])),
        4 => format!("(if {} {a} {b})", pick(rng, &["true", "false", "p"])),
        _ => format!("({} {a} {b})", pick(rng, &["+", "-", "*"])),
    }
}

#[test]
fn evaluation_reaches_what_rewriting_by_the_plain_rules_does() {
    let (mut rng, mut kernel) = (Rng::with_seed(7), kernel());
    let laws = ["add_zero", "multiply_one", "subtract", "if_true", "if_false"]
        .map(|name| prove(&mut kernel, &format!("(instantiate_types (axiom {name}) T int)")).unwrap());
    let equations = kernel.equations(&laws[..3]).unwrap();
    for _ in 0..500 {
        let text = symbolic(&mut rng, 3);
        let subject = term(&mut kernel, &text);
        let theorems = [kernel.evaluate(equations, subject), rewrite(&mut kernel, &laws, subject)];
        let [fast, plain] = theorems.map(|theorem| kernel.conclusion(theorem.unwrap()));
        assert!(fast == plain && kernel.arguments::<2>(Builtin::Equals, fast).is_some(), "{text}");
    }
}
