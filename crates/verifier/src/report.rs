//! What a run of the verifier found.

use std::collections::BTreeSet;
use std::path::PathBuf;

use proofmark_language::{Diagnostic, Sources};
use proofmark_logic::Int;

use crate::{Details, FailingRun};

/// The verdict on one function, definition or lemma.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The kernel built the theorem.
    Proved,
    /// A run that meets the precondition and breaks the contract was replayed on the machine model.
    Refuted,
    Unproved,
}

/// Where a verdict comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// This run's own work.
    Search,
    /// A proof from the cache, which this run's kernel has checked.
    Replayed,
    /// The kernel of an earlier run.
    Cached,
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
    /// The values of predicates, as text.
    pub structures: Vec<(String, String)>,
    pub run: FailingRun,
}

/// A verdict with its reasons.
#[derive(Clone, Debug)]
pub struct Finding {
    pub name: String,
    pub subject: Subject,
    pub status: Status,
    pub origin: Origin,
    /// Empty just if it is proved.
    pub failures: Vec<Diagnostic>,
    /// The imports whose contracts the verdict rests on, in order, and then the abstract lemmas.
    pub assumes: Vec<String>,
    /// There just if it is refuted.
    pub counterexample: Option<Counterexample>,
    /// The goals that were not proved, as SMT-LIB problems, if the job asks for them.
    pub open_goals: Vec<String>,
    /// For a function, if that is the job's aim.
    pub details: Option<Details>,
}

impl Finding {
    pub(crate) fn new(name: &str, subject: Subject, failures: Vec<Diagnostic>) -> Self {
        let status = if failures.is_empty() { Status::Proved } else { Status::Unproved };
        let (name, origin) = (name.to_owned(), Origin::Search);
        let (assumes, counterexample, open_goals, details) = Default::default();
        Self { name, subject, status, origin, failures, assumes, counterexample, open_goals, details }
    }

    pub fn is_proved(&self) -> bool {
        self.status == Status::Proved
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
    /// The ELF file with its certificate, if that is the job's aim, there is code, and everything is proved.
    pub file: Option<Vec<u8>>,
    /// What the checker says of the functions that are proved, if details are the aim.
    pub accepted: Option<proofmark_check::Accepted>,
    /// The functions whose proofs a shard has left in the cache. Of the others, its results have only those that fail.
    pub stored: Vec<String>,
    /// The files that were read or tried, but for the runtime's and the C compiler's system headers.
    pub files: BTreeSet<PathBuf>,
}

impl Report {
    /// Whether the input is usable and everything in it is proved.
    pub fn is_proved(&self) -> bool {
        self.errors.is_empty() && self.results.iter().all(Finding::is_proved)
    }
}
