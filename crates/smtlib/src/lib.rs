//! SMT-LIB 2: runs the solver on a script, and writes a goal as one.
//!
//! | Module | Job |
//! |---|---|
//! | `syntax` | from text to S-expressions |
//! | `script`, `sorts`, `terms`, `theories`, `vectors` | from those to assertions in the logic |
//! | `symmetry` | assumptions that lose no generality, for finite-model problems |
//! | `certify`, `model` | the checks behind `unsat` and `sat` |
//! | `export` | from a goal to a script |

mod certify;
mod export;
mod model;
mod script;
mod sorts;
mod symmetry;
mod syntax;
mod terms;
mod theories;
mod vectors;

use std::fmt;

pub use export::write;
use proofmark_bits::{Clauses, Transcript};
use proofmark_logic::{Prover, with_deep_stack};
use proofmark_solver::Failure;
use script::Problem;
use symmetry::Symmetry;

/// How long the search may take.
#[derive(Clone, Debug)]
pub struct Options {
    /// The solver's budget of steps.
    pub steps: u64,
    /// Whether the report keeps the clauses that went to CaDiCaL.
    pub keep_clauses: bool,
}

impl Default for Options {
    fn default() -> Self {
        Options { steps: 200_000_000, keep_clauses: false }
    }
}

/// The answer to `(check-sat)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// A fresh kernel has replayed a proof that the assertions contradict each other.
    Unsat,
    /// Every assertion was evaluated to true in a model.
    Sat,
    /// Neither.
    Unknown,
}

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Answer::Unsat => "unsat",
            Answer::Sat => "sat",
            Answer::Unknown => "unknown",
        })
    }
}

/// An answer, and what lies behind it.
#[derive(Clone, Debug)]
pub struct Report {
    /// The answer.
    pub answer: Answer,
    /// Why it is `unknown`, if it is.
    pub reason: Option<String>,
    /// The certificate that was replayed, if it is `unsat`.
    pub certificate: Option<Vec<u8>>,
    /// Each set of clauses that went to CaDiCaL, if the options ask for them.
    pub clauses: Vec<Clauses>,
}

/// Why a script cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// Counts from 1.
    pub line: usize,
    /// Counts characters from 1.
    pub column: usize,
    /// The cause.
    pub message: String,
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}: {}", self.line, self.column, self.message)
    }
}

impl std::error::Error for Error {}

/// Answers the one `(check-sat)` of a script.
pub fn run(text: &str, options: &Options) -> Result<Answer, Error> {
    solve(text, options).map(|report| report.answer)
}

/// As [`run`], with more detail.
pub fn solve(text: &str, options: &Options) -> Result<Report, Error> {
    with_deep_stack(|| {
        let mut prover = Prover::new(proofmark_library::pieces());
        let problem = script::read(&mut prover, text).map_err(|fault| fault.locate(text))?;
        *prover.extension() = Transcript(options.keep_clauses.then(Vec::new));
        let (answer, reason, certificate) = match decide(&mut prover, &problem, options) {
            Ok(Some(certificate)) => (Answer::Unsat, None, Some(certificate)),
            Ok(None) => (Answer::Sat, None, None),
            Err(reason) => (Answer::Unknown, Some(reason), None),
        };
        let clauses = prover.extension::<Transcript>().0.take().unwrap_or_default();
        Ok(Report { answer, reason, certificate, clauses })
    })
}

/// The certificate of a refutation, `None` if a model satisfies the assertions, or the reason for neither.
fn decide(prover: &mut Prover, problem: &Problem, options: &Options) -> Result<Option<Vec<u8>>, String> {
    let facts: Result<Vec<_>, _> = problem.assertions.iter().map(|&assertion| prover.assume(assertion)).collect();
    let (facts, goal) = (facts.map_err(|error| prover.describe(&error))?, prover.boolean(false));
    let options =
        proofmark_solver::Options { steps: options.steps, favours_circuits: problem.has_vectors, ..Default::default() };
    let result = match Symmetry::find(prover, &facts).map_err(|error| prover.describe(&error))? {
        Some(symmetry) => symmetry.refute(prover, &facts, &options),
        None => proofmark_solver::prove(prover, &facts, goal, &options),
    };
    match result {
        Ok(absurd) => certify::certify(prover, absurd, &problem.assertions).map(Some),
        Err(Failure::Open(_)) if problem.compares_vector_arrays => {
            Err("no proof was found, and equality of arrays of bit-vectors is not evaluated".to_owned())
        }
        Err(Failure::Open(model)) if model::satisfies(prover, &model, &problem.assertions) => Ok(None),
        Err(Failure::Open(_)) => Err("no proof was found, and the solver's model could not be confirmed".to_owned()),
        Err(failure) => Err(failure.describe(prover)),
    }
}
