//! What a run of the verifier found.

use proofmark_language::{Diagnostic, Sources};
use proofmark_logic::Int;

/// The verdict on one function, definition or lemma.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The kernel built the theorem.
    Proved,
    /// A run that meets the precondition and breaks the contract was replayed on the machine model.
    Refuted,
    Unproved,
}

/// What a verdict is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Function {
        /// How many instructions it has, with those of the code without a contract that it calls.
        instructions: usize,
        /// The bytes of stack that it was found to need, if its contract does not say.
        inferred_stack: Option<u64>,
    },
    /// An executable as a whole, from its entry point.
    Process,
    Definition,
    Lemma,
}

/// The inputs of a failing run.
#[derive(Clone, Debug, Default)]
pub struct Counterexample {
    /// Parameters, ghosts, and regions that hold one value.
    pub values: Vec<(String, Int)>,
    /// The contents of the other regions.
    pub arrays: Vec<(String, Vec<Int>)>,
}

/// A verdict with its reasons.
#[derive(Clone, Debug)]
pub struct Finding {
    pub name: String,
    pub subject: Subject,
    pub status: Status,
    /// Empty just if it is proved.
    pub failures: Vec<Diagnostic>,
    /// There just if it is refuted.
    pub counterexample: Option<Counterexample>,
    /// The goals that were not proved, as SMT-LIB problems, if the job asks for them.
    pub open_goals: Vec<String>,
}

impl Finding {
    pub(crate) fn new(name: &str, subject: Subject, failures: Vec<Diagnostic>) -> Self {
        let status = if failures.is_empty() { Status::Proved } else { Status::Unproved };
        Self { name: name.to_owned(), subject, status, failures, counterexample: None, open_goals: Vec::new() }
    }
}

/// All that a run found.
#[derive(Default)]
pub struct Report {
    /// The files that diagnostics point into.
    pub sources: Sources,
    /// What makes the input unusable. If there is any, the results mean nothing.
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    /// Definitions and lemmas, then functions in the order of their contracts.
    pub results: Vec<Finding>,
    /// The ELF file with its certificate, if there is code and everything is proved.
    pub file: Option<Vec<u8>>,
}

impl Report {
    /// Whether the input is usable and everything in it is proved.
    pub fn is_proved(&self) -> bool {
        self.errors.is_empty() && self.results.iter().all(|result| result.status == Status::Proved)
    }
}
