//! Proves contracts about machine code, and puts the proof into the ELF file. Start at [`verify`] or [`link()`].
//!
//! | Module | Job |
//! |---|---|
//! | `input`, `declarations`, `program`, `graph` | the user's files as one image, with its contracts and its call graph |
//! | `c`, `debug` | C through the user's compiler, and what DWARF says of lines and variables |
//! | `contract` | a contract's meaning as a term |
//! | `machine` | RISC-V: fetching, decoding, control flow |
//! | `facts` | what a path knows: ranges, normal forms, questions to the solver |
//! | `memory` | the symbolic heap |
//! | `execute`, `function`, `lemmas` | symbolic execution of one function, or of a lemma about memory |
//! | `refute` | the search for a failing run |
//! | `claims`, `entry` | the certificate for the whole file, and the closed theorem about an executable |
//! | `link` | one certified file from several |
//!
//! Nothing here is trusted. A function counts as proved only once the checker has accepted the finished file.

mod c;
mod claims;
mod contract;
mod debug;
mod declarations;
mod entry;
mod execute;
mod facts;
mod function;
mod graph;
mod input;
mod lemmas;
mod link;
mod logic;
mod machine;
mod memory;
mod problem;
mod program;
mod refute;
mod report;
mod schedule;
mod signatures;
mod theorems;

use std::path::PathBuf;

pub use link::{LinkJob, Linked, Refusal, link};
use proofmark_language::{Diagnostic, Module};
use proofmark_logic::{Pieces, replay, with_deep_stack};
use proofmark_object::{Abi, Isa};
pub use report::{Counterexample, Finding, Report, Status, Subject};

/// What to verify.
#[derive(Clone, Debug, Default)]
pub struct Job {
    /// Assembly, C, ELF files, archives, and `.pmk` files.
    pub inputs: Vec<PathBuf>,
    /// More files of contracts.
    pub specs: Vec<PathBuf>,
    /// The functions to prove, with all that they call. None means all.
    pub functions: Vec<String>,
    pub isa: Option<Isa>,
    pub abi: Option<Abi>,
    /// Where `.include` and `import` look.
    pub include: Vec<PathBuf>,
    pub defines: Vec<(String, i64)>,
    /// The C compiler, if not the first on `PATH`, and more flags for it, quoted as for a shell.
    pub compiler: Option<PathBuf>,
    pub compiler_flags: String,
    /// How many functions to prove at once. 0 means one for each processor.
    pub threads: usize,
    /// Whether to word the goals that are not proved in SMT-LIB too.
    pub exports_goals: bool,
}

/// Proves all that a job asks for, on top of the library's pieces.
pub fn verify(job: &Job, library: Pieces) -> Report {
    with_deep_stack(|| {
        let mut reader = input::Reader::new(job);
        let loaded = reader.load(library);
        let mut report =
            Report { sources: reader.sources, errors: reader.errors, warnings: reader.warnings, ..Report::default() };
        if let Some(Err(errors)) = loaded.map(|loaded| prove(loaded, job, &mut report)) {
            report.errors = errors;
        }
        if !report.is_proved() {
            report.file = None;
        }
        report
    })
}

/// An error means that the input is unusable.
fn prove(mut loaded: input::Loaded, job: &Job, report: &mut Report) -> Result<(), Vec<Diagnostic>> {
    signatures::define_all(&mut loaded.program)?;
    let memory_lemmas = lemmas::prove_all(&mut loaded.program)?;
    report.results = lemma_results(&loaded.modules, memory_lemmas, &loaded.program.pieces);
    if loaded.has_code {
        let verdicts = schedule::prove_all(&loaded.program, job)?;
        report.results.extend(verdicts.findings);
        report.file = verdicts.file;
    }
    Ok(())
}

/// The results of the user's definitions and lemmas, after their proofs have been replayed.
fn lemma_results(modules: &[Module], memory_lemmas: Vec<Finding>, pieces: &Pieces) -> Vec<Finding> {
    let proved = memory_lemmas.iter().enumerate().filter(|(_, finding)| finding.failures.is_empty());
    let keys: Vec<String> = proved.map(|(index, _)| lemmas::lemma_key(index)).collect();
    let names = modules.iter().flat_map(|module| &module.theorems).chain(&keys);
    let theorems: Vec<(&str, &str)> = names.map(|name| (name.as_str(), name.as_str())).collect();
    let replayed = || {
        replay(&proofmark_logic::link(pieces, &theorems).map_err(|error| format!("{error:?}"))?)
            .map_err(|error| error.to_string())
    };
    let refusal = if theorems.is_empty() { None } else { replayed().err() };
    let plain = modules.iter().flat_map(|module| &module.outcomes).map(|outcome| {
        let subject = if outcome.is_lemma { Subject::Lemma } else { Subject::Definition };
        Finding::new(&outcome.name, subject, outcome.failures.clone())
    });
    let replayed = |finding: Finding| {
        let refused = refusal
            .iter()
            .map(|cause| Diagnostic::new(format!("the kernel refused the proof of `{}`: {cause}", finding.name)));
        Finding::new(&finding.name, finding.subject, finding.failures.iter().cloned().chain(refused).collect())
    };
    plain.chain(memory_lemmas).map(replayed).collect()
}
