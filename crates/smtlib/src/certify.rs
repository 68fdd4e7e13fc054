//! The check behind `unsat`: the proof replays in a fresh kernel, and what it proves is about the assertions.

use proofmark_logic::{Builtin, Kernel, Node, Prover, Result, Shape, Term, Theorem, Type, link, replay};
use rustc_hash::FxHashSet;

const CLAIM: &str = "unsat";

/// The certificate of `a1 ==> ... ==> an ==> false`, for the assertions that `absurd` assumes.
pub fn certify(prover: &mut Prover, absurd: Theorem, assertions: &[Term]) -> std::result::Result<Vec<u8>, String> {
    let (statement, certificate) = claim(prover, absurd, assertions).map_err(|error| prover.describe(&error))?;
    let replayed = replay(&certificate).map_err(|error| format!("the proof was rejected: {error}"))?;
    match replayed.claims[..] {
        [(_, theorem)] if is_same((prover, statement), (&replayed.kernel, replayed.kernel.conclusion(theorem))) => {
            Ok(certificate)
        }
        _ => Err("the proof was rejected: it proves something else".to_owned()),
    }
}

fn claim(prover: &mut Prover, absurd: Theorem, assertions: &[Term]) -> Result<(Term, Vec<u8>)> {
    let (mut statement, mut theorem) = (prover.boolean(false), absurd);
    for &assertion in assertions {
        if prover.hypotheses(theorem).binary_search(&assertion).is_ok() {
            statement = prover.build(Builtin::Implies, &[assertion, statement])?;
            theorem = prover.discharge(assertion, theorem)?;
        }
    }
    prover.store(CLAIM, theorem);
    let mut pieces = prover.pieces().clone();
    pieces.push(prover.piece());
    Ok((statement, link(&pieces, &[(CLAIM, CLAIM)])?))
}

/// Whether terms of two kernels are spelled alike.
fn is_same((first, a): (&Kernel, Term), (second, b): (&Kernel, Term)) -> bool {
    let (mut pending, mut seen) = (vec![(a, b)], FxHashSet::default());
    let same_type = |a, b| is_same_type((first, a), (second, b));
    while let Some((a, b)) = pending.pop() {
        let agree = match (first.node(a), second.node(b)) {
            _ if !seen.insert((a, b)) => true,
            (Node::Bound(i, _), Node::Bound(j, _)) => i == j,
            (Node::Integer(_), Node::Integer(_)) => first.as_integer(a) == second.as_integer(b),
            (Node::Free(x, s), Node::Free(y, t)) | (Node::Constant(x, s), Node::Constant(y, t)) => {
                first.text(x) == second.text(y) && same_type(s, t)
            }
            (Node::Apply(f, x), Node::Apply(g, y)) => {
                pending.extend([(f, g), (x, y)]);
                true
            }
            (Node::Lambda(s, x), Node::Lambda(t, y)) => {
                pending.push((x, y));
                same_type(s, t)
            }
            _ => false,
        };
        if !agree {
            return false;
        }
    }
    true
}

fn is_same_type((first, a): (&Kernel, Type), (second, b): (&Kernel, Type)) -> bool {
    let (a, b) = (first.shape(a), second.shape(b));
    let same_head = match (a, b) {
        (Shape::Variable(x), Shape::Variable(y)) | (Shape::Named(x, _), Shape::Named(y, _)) => {
            first.text(*x) == second.text(*y)
        }
        _ => matches!((a, b), (Shape::Function(..), Shape::Function(..))),
    };
    same_head && a.parts().into_iter().zip(b.parts()).all(|(a, b)| is_same_type((first, a), (second, b)))
}
