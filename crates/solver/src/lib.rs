//! Decision procedures that build kernel theorems.
//!
//! [`prove`] searches first, and then builds kernel steps for the part of the search that was used.
//!
//! | Module | Job |
//! |---|---|
//! | `sat`, `egraph`, `arith` | clause learning, congruence closure and linear integer arithmetic, without terms |
//! | `theory` | those three joined |
//! | `knowledge`, `simplify`, `flags` | what constants mean, and rewriting that needs no search |
//! | `encode` | from terms to clauses, nodes and linear forms |
//! | `search` | the main loop: find a candidate model, then add what it overlooks |
//! | `extend`, `quantifiers` | what a candidate model may overlook |
//! | `limbs`, `mirror` | second attempts at hard goals about long arithmetic, and about bit operations |
//! | `proof` | from a refutation to a theorem |

mod arith;
mod egraph;
mod encode;
mod extend;
mod failure;
mod flags;
mod knowledge;
mod limbs;
mod mirror;
mod proof;
mod quantifiers;
mod sat;
mod search;
mod simplify;
mod theory;
mod trace;

use proofmark_logic::{Prover, Term, Theorem};

pub use failure::{Culprit, Failure, Model, Value};
use knowledge::Knowledge;
pub use proof::store_basics;
use search::Solver;

/// What the search may use, and how long it may take.
#[derive(Clone, Debug)]
pub struct Options {
    /// The budget. A step is a small piece of work that is the same on every machine.
    pub steps: u64,
    /// The names of stored lemmas to instantiate, and of opaque definitions to unfold.
    pub uses: Vec<String>,
    /// The names of definitions to treat as opaque.
    pub hidden: Vec<String>,
    /// More lemmas. The variables and type variables that their hypotheses do not mention stand for anything.
    pub lemmas: Vec<Theorem>,
    /// How many instances may build on one another.
    pub depth: u32,
    /// Whether the integers are known to stand for bit-vectors, so that a circuit should come early.
    pub favours_circuits: bool,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            steps: 5_000_000,
            uses: Vec::new(),
            hidden: Vec::new(),
            lemmas: Vec::new(),
            depth: 8,
            favours_circuits: false,
        }
    }
}

/// Derives `goal` from the facts, whose free variables are constants. The theorem has the hypotheses of those facts
/// that were used. Like all work on terms, this needs the stack of [`proofmark_logic::with_deep_stack`].
pub fn prove(prover: &mut Prover, facts: &[Theorem], goal: Term, options: &Options) -> Result<Theorem, Failure> {
    if let Some(&fact) = facts.iter().find(|&&fact| prover.conclusion(fact) == goal) {
        return Ok(fact);
    }
    let mut knowledge = std::mem::take(prover.extension::<Knowledge>());
    knowledge.forget_unknowns();
    let mut solver = Solver::new(prover, &mut knowledge, options);
    let result = solver.prove(facts, goal);
    solver.trace_outcome(goal, facts.len(), result.is_ok());
    drop(solver);
    *prover.extension() = knowledge;
    result
}
