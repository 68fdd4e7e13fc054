//! The solver, from the outside. Every proof is linked and replayed in a fresh kernel.

mod core;
mod goals;
mod random;

use proofmark_logic::{Prover, Term, Theorem, link, replay};

/// Checks that a theorem states `goal` outright, and that its certificate replays. Gives the certificate's size.
fn certify(prover: &mut Prover, theorem: Theorem, goal: Term) -> usize {
    assert_eq!((prover.conclusion(theorem), prover.hypotheses(theorem)), (goal, &[][..]));
    prover.store("goal", theorem);
    let mut pieces = prover.pieces().clone();
    pieces.push(prover.piece());
    let certificate = link(&pieces, &[("goal", "goal")]).unwrap();
    assert_eq!(replay(&certificate).unwrap_or_else(|error| panic!("{error:?}")).claims.len(), 1);
    certificate.len()
}
