//! Tests of circuits. Every proof is replayed in a fresh kernel.

mod goals;
mod random;

use proofmark_language::{Options, Scope, Sources, syntax};
use proofmark_logic::{Prover, Term, Theorem, link, replay};

/// Reads a formula about the integers `x`, `y`, `z` and the array `a`.
fn formula(prover: &mut Prover, text: &str) -> Term {
    let int = prover.int_type();
    let array = prover.function_type(&[int], int).unwrap();
    let variables = [("x", int), ("y", int), ("z", int), ("a", array)];
    let mut names = Vec::from(variables.map(|(name, ty)| (name.to_owned(), prover.var(name, ty).unwrap())));
    let scope = Scope::of(prover, "integers", &Options::default()).unwrap();
    let expression = syntax::parse_expression(text, Sources::default().add("goal", text), 0).unwrap();
    scope.elaborate(prover, &expression, Some(prover.bool_type()), &mut names).unwrap()
}

/// The size of the certificate of some theorems, which must replay.
fn certify(prover: &mut Prover, theorems: &[Theorem]) -> usize {
    let names: Vec<String> = (0..theorems.len()).map(|number| format!("goal {number}")).collect();
    names.iter().zip(theorems).for_each(|(name, &theorem)| prover.store(name, theorem));
    let mut pieces = prover.pieces().clone();
    pieces.push(prover.piece());
    let claims: Vec<(&str, &str)> = names.iter().map(|name| (&name[..], &name[..])).collect();
    let certificate = link(&pieces, &claims).unwrap();
    assert_eq!(replay(&certificate).unwrap().claims.len(), theorems.len());
    certificate.len()
}
