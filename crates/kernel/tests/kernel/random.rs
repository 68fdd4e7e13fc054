//! Random terms, and random proofs, none of which may prove something false.

use std::collections::BTreeMap;

use fastrand::Rng;
use proofmark_kernel::{AXIOMS, Builtin, Kernel, Node, Result, Term, Theorem};

use crate::meaning::holds;
use crate::notation::{kernel, prove, term};

pub fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

pub fn polynomial(rng: &mut Rng, depth: u32) -> String {
    if depth == 0 || rng.u8(..5) == 0 {
        return pick(rng, &["x", "y", "-1", "0", "1", "2"]).to_owned();
    }
    format!("({} {} {})", pick(rng, &["+", "-", "*"]), polynomial(rng, depth - 1), polynomial(rng, depth - 1))
}

pub fn number(rng: &mut Rng, depth: u32) -> String {
    let Some(depth) = depth.checked_sub(1) else { return pick(rng, &["x", "y", "-7", "-1", "0", "1", "3"]).to_owned() };
    let (a, b) = (number(rng, depth), number(rng, depth));
    match rng.u8(..8) {
        0 => format!("(if {} {a} {b})", formula(rng, depth)),
        1 => format!("((fn {} {a}) {b})", pick(rng, &["x", "y"])),
        2 => format!("((fn y (fn x {a})) {b} {})", number(rng, 0)),
        3 => a,
        _ => format!("({} {a} {b})", pick(rng, &["+", "-", "*", "/", "%"])),
    }
}

pub fn formula(rng: &mut Rng, depth: u32) -> String {
    let Some(depth) = depth.checked_sub(1) else { return pick(rng, &["p", "q", "true", "false"]).to_owned() };
    let a = formula(rng, depth);
    match rng.u8(..8) {
        0 => format!("(! {a})"),
        1 => format!("({} (fn {} {a}))", pick(rng, &["forall", "exists"]), pick(rng, &["p", "q"])),
        2 => format!("((fn p {a}) {})", formula(rng, depth)),
        3 | 4 => format!("({} {} {})", pick(rng, &["==", "<=", "<"]), number(rng, depth), number(rng, depth)),
        _ => format!("({} {a} {})", pick(rng, &["&&", "||", "==>", "=="]), formula(rng, depth)),
    }
}

const RULES: [&str; 14] = [
    "reflexivity",
    "transitivity",
    "combination",
    "abstraction",
    "beta",
    "assume",
    "transport",
    "equivalence",
    "modus_ponens",
    "discharge",
    "instantiate",
    "instantiate_types",
    "resolve",
    "evaluate",
];

fn attempt(k: &mut Kernel, rng: &mut Rng, rule: &str, terms: &[Term], theorems: &[Theorem]) -> Result<Theorem> {
    let (t, a, b) = (pick(rng, terms), pick(rng, theorems), pick(rng, theorems));
    let variable = term(k, pick(rng, &["p", "q", "x", "y"]));
    match rule {
        "reflexivity" => k.reflexivity(t),
        "transitivity" => k.transitivity(a, b),
        "combination" => k.combination(a, b),
        "abstraction" => k.abstraction(variable, a),
        "beta" => k.beta(t),
        "assume" => k.assume(t),
        "transport" => k.transport(a, b),
        "equivalence" => k.equivalence(a, b),
        "modus_ponens" => k.modus_ponens(a, b),
        "discharge" => k.discharge(k.hypotheses(a).first().copied().unwrap_or(t), a),
        "instantiate" => k.instantiate(a, &[(variable, t)]),
        "instantiate_types" => k.type_variable("T").and_then(|any| k.instantiate_types(a, &[(any, k.bool_type())])),
        "resolve" => k.resolve(t, &[a, b]),
        _ => k.equations(&[a]).or_else(|_| k.equations(&[])).and_then(|equations| k.evaluate(equations, t)),
    }
}

#[test]
fn random_proofs_prove_only_what_holds() {
    let mut successes = BTreeMap::new();
    for seed in 0..60 {
        let (mut rng, mut kernel) = (Rng::with_seed(seed), kernel());
        let texts = [formula(&mut rng, 2), formula(&mut rng, 1), number(&mut rng, 1), "((fn p (== p q)) q)".into()];
        let mut terms: Vec<Term> = texts.iter().map(|text| term(&mut kernel, text)).collect();
        // Induction quantifies over all integers, which samples cannot follow through instantiation.
        let (name, _) = pick(&mut rng, &AXIOMS[..AXIOMS.len() - 1]);
        let mut theorems = vec![prove(&mut kernel, &format!("(axiom {name})")).unwrap()];
        for _ in 0..150 {
            let rule = pick(&mut rng, &RULES);
            let outcome = (0..30).find_map(|_| {
                kernel.refuel(300);
                attempt(&mut kernel, &mut rng, rule, &terms, &theorems).ok()
            });
            kernel.refuel(u64::MAX);
            let Some(theorem) = outcome else { continue };
            let statement = kernel.conclusion(theorem);
            if size(&kernel, statement) > 60 {
                continue;
            }
            assert!(holds(&mut kernel, theorem, 24), "seed {seed}: {rule}");
            *successes.entry(rule).or_insert(0) += 1;
            theorems.push(theorem);
            let sides = [Builtin::Equals, Builtin::Implies].map(|builtin| kernel.arguments::<2>(builtin, statement));
            terms.extend(sides.into_iter().flatten().flatten());
        }
    }
    assert!(RULES.iter().all(|rule| successes.get(rule) > Some(&20)), "{successes:?}");
}

fn size(kernel: &Kernel, term: Term) -> usize {
    match kernel.node(term) {
        Node::Apply(function, argument) => size(kernel, function) + size(kernel, argument),
        Node::Lambda(_, body) => 3 * size(kernel, body),
        _ => 1,
    }
}
