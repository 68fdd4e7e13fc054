//! Proves contracts about machine code, and puts the proof into the ELF file. Start at [`Verifier`] or [`link()`].
//!
//! | Module | Job |
//! |---|---|
//! | `input`, `declarations`, `program`, `graph` | the user's files as one image, with its contracts and its call graph |
//! | `c`, `assembly`, `tools`, `debug` | C and foreign assembly through the user's tools, and what DWARF says of lines and variables |
//! | `contract`, `stack_arguments` | a contract's meaning as a term |
//! | `machine` | each machine's registers and convention; fetching, decoding, control flow |
//! | `facts` | what a path knows: ranges, normal forms, questions to the solver |
//! | `memory` | the symbolic heap |
//! | `execute`, `function`, `lemmas` | symbolic execution of one function, or of a lemma about memory |
//! | `abstract_lemmas` | what an interface's providers prove, and its clients assume |
//! | `refute` | the search for a failing run |
//! | `claims`, `entry` | the certificate for the whole file, and the closed theorem about an executable |
//! | `schedule`, `shards`, `size` | which function is proved when, by which worker, and whether it is too large |
//! | `modules`, `verdicts` | from proofs to verdicts, by way of a fresh kernel |
//! | `cache` | what one run keeps for the next |
//! | `details`, `known`, `testing` | what reports, editors and `proofmark test` ask for |
//! | `link` | one certified file from several |
//! | `packs` | the library's proofs as a file of their own, and thin files that cite it |
//!
//! Nothing here is trusted. A function counts as proved only once the checker has accepted the finished file.

mod abstract_lemmas;
mod assembly;
mod c;
mod cache;
mod claims;
mod contract;
mod debug;
mod declarations;
mod details;
mod entry;
mod execute;
mod facts;
mod function;
mod graph;
mod input;
mod job;
mod known;
mod lemmas;
mod link;
mod logic;
mod machine;
mod memory;
mod modules;
mod packs;
mod problem;
mod program;
mod refute;
mod report;
mod schedule;
mod shards;
mod signatures;
mod size;
mod stack_arguments;
mod testing;
mod theorems;
mod tools;
mod units;
mod verdicts;

use std::sync::Arc;

use cache::Reuse;
pub use cache::{Cache, Key, Shelf};
pub use details::{Block, Dependency, Details, Instruction, Obligation, Routine};
pub use input::read_file;
pub use job::{Aim, Job, Progress, RUNTIME, Shard};
pub use known::{Knowledge, Known};
pub use link::{LinkJob, Linked, Refusal, link};
pub use packs::{Packs, pack, thin};
use proofmark_language::Diagnostic;
use proofmark_logic::{Pieces, with_deep_stack};
pub use refute::{FailingRun, RunStep, Transfer, Window};
pub use report::{Counterexample, Finding, Origin, Report, Status, Subject};
pub use testing::{Plan, Tested};

/// What serves any number of jobs.
#[derive(Clone)]
pub struct Verifier {
    pub library: Pieces,
    pub cache: Option<Arc<dyn Cache>>,
}

/// One attempt at a job.
struct Run<'a> {
    job: &'a Job,
    reuse: Arc<Reuse>,
    progress: &'a (dyn Fn(Progress<'_>) + Sync),
}

impl Verifier {
    /// Proves all that a job asks for. It writes nothing but the cache.
    pub fn verify(&self, job: &Job, progress: &(dyn Fn(Progress<'_>) + Sync)) -> Report {
        with_deep_stack(|| {
            let run = Run { job, reuse: Reuse::new(self.cache.clone(), job.aim).into(), progress };
            let mut report = self.attempt(&run);
            // The kernel does not say which piece it refused, so none is used again.
            if run.reuse.is_suspect() {
                report = self.attempt(&Run { reuse: Reuse::write_only(self.cache.clone()).into(), ..run });
            }
            if run.reuse.is_suspect() || run.reuse.has_bad_proofs() {
                report
                    .warnings
                    .push(Diagnostic::new("a proof in the cache was wrong, and has been searched for again"));
            }
            report
        })
    }

    /// Reads the job's files, and proves their plain lemmas. If nothing is loaded, the report says why.
    fn read(&self, run: &Run<'_>) -> (Report, Option<input::Loaded>) {
        (run.progress)(Progress::Lemmas);
        let mut reader = input::Reader::new(run.job, run.reuse.clone());
        let loaded = reader.load(self.library.clone());
        let input::Reader { sources, errors, warnings, mut files, .. } = reader;
        files.retain(|file| !file.starts_with(RUNTIME));
        (Report { sources, errors, warnings, files, ..Report::default() }, loaded)
    }

    fn attempt(&self, run: &Run<'_>) -> Report {
        let (mut report, loaded) = self.read(run);
        if let Some(Err(errors)) = loaded.map(|loaded| prove(loaded, run, &mut report)) {
            report.errors = errors;
        }
        if !report.is_proved() {
            report.file = None;
        }
        report
    }
}

/// An error means that the input is unusable.
fn prove(loaded: input::Loaded, run: &Run<'_>, report: &mut Report) -> Result<(), Vec<Diagnostic>> {
    let input::Loaded { modules, mut program, has_code } = loaded;
    signatures::define_all(&mut program)?;
    report.results = modules::findings(&modules, &mut program, run)?;
    stack_arguments::find_changed(&mut program, run.job)?;
    match run.job.aim {
        _ if !has_code => Ok(()),
        Aim::Shard(shard) => shards::work((&modules, &program), shard, run, report),
        Aim::Verdicts | Aim::File | Aim::Details => verdicts::reach((&modules, &program), run, report),
    }
}
