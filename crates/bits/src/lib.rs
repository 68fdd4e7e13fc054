//! Bit-level reasoning: bounded integers become circuits, CaDiCaL refutes them, and the kernel replays its proof.
//!
//! The value of a term is a weighted sum of bits. Sums, constant factors, and shifts and masks that cut between
//! lanes only rearrange such a sum. Adders are built when a sum is needed in binary. Every value comes with a theorem,
//! made from the lemmas of `library/blasting.pmk`.
//!
//! | Module | Job |
//! |---|---|
//! | `circuit`, `sum` | shared gates and weighted sums of them, without proofs |
//! | `blaster`, `lemmas` | the state, and the ways to use a lemma |
//! | `adders`, `binary` | proved operations on sums, and on lists of digits |
//! | `terms`, `powers`, `polynomials`, `atoms`, `formulas` | from the terms of a problem to those operations |
//! | `mirror` | one circuit for each value modulo a power of two |
//! | `problem`, `sat` | clauses, CaDiCaL, and from its proof to a theorem |

mod adders;
mod atoms;
mod binary;
mod blaster;
mod circuit;
mod formulas;
mod lemmas;
mod mirror;
mod polynomials;
mod powers;
mod problem;
mod sat;
mod sum;
mod terms;

use proofmark_logic::{Int, Prover, Result, Term, Theorem};

use blaster::Blaster;
pub use problem::Problem;
pub use sat::Clauses;

/// Gives an equation from a call to what it stands for, or `None` for a call that is to be an unknown.
pub type Unfold<'a> = &'a mut dyn FnMut(&mut Prover, Term) -> Result<Option<Theorem>>;

/// Which gates a circuit prefers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Those that exist, whatever their width. That suits a search.
    Connected,
    /// The same for equal sums, and none above the width that is used. That suits two spellings of one computation.
    Mirroring,
}

/// What became of some facts.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// `false`, under the hypotheses of the facts that were needed.
    Refuted(Theorem),
    /// Their circuit can be satisfied.
    Satisfied(Assignment),
    /// The conflicts ran out.
    Unknown,
}

/// Values that satisfy the circuit of some facts.
#[derive(Clone, Debug, Default)]
pub struct Assignment {
    /// The integer unknowns, and the arguments of those that are calls.
    pub integers: Vec<(Term, Int)>,
    /// The formulas that were not taken apart.
    pub booleans: Vec<(Term, bool)>,
    /// Whether nothing was left out of the circuit, so that these values satisfy the facts themselves.
    pub faithful: bool,
}

/// The clauses that went to CaDiCaL. A prover keeps them once its extension of this type holds `Some`.
#[derive(Default)]
pub struct Transcript(pub Option<Vec<Clauses>>);

/// Whether the prover has the lemmas that [`encode`] needs.
pub fn is_available(prover: &Prover) -> bool {
    prover.has_theorem(lemmas::LAST)
}

/// Turns facts into a circuit. Unknowns get their widths from the facts that bound or define them; a comparison
/// that has no width, or a quantifier that does not unfold, counts as an unknown truth value.
///
/// `gates` is counted down, by about one for each gate. If it runs out, the result is `None`.
pub fn encode(
    prover: &mut Prover,
    facts: &[Theorem],
    style: Style,
    unfold: Unfold<'_>,
    gates: &mut u64,
) -> Result<Option<Problem>> {
    let mut blaster = Blaster::new(prover, unfold, *gates)?;
    blaster.mirror = (style == Style::Mirroring).then(Default::default);
    let encoded = blaster.assert_all(facts);
    *gates = blaster.allowance;
    let unknowns = blaster.unknowns();
    match encoded {
        Ok(()) => Ok(Some(Problem::new(blaster.circuit.nodes, blaster.roots, unknowns))),
        Err(_) if *gates == 0 => Ok(None),
        Err(error) => Err(error),
    }
}
