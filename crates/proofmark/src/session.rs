//! What every command that proves shares: the library, the runtime, the cache and the threads.

use std::path::PathBuf;
use std::sync::Arc;

use proofmark_language::Diagnostic;
use proofmark_object::{Abi, Isa};
use proofmark_verifier::{Aim, Job, Progress, Report, Shelf, Verifier};

use crate::cache::Folder;
use crate::runtime;

/// The flags of all those commands.
#[derive(clap::Args)]
pub struct Options {
    /// The ISA to assemble and compile for, such as rv32imac, aarch64 or x86-64+bmi2; an ELF file states its own [default: rv64im]
    #[arg(long, value_name = "ISA")]
    march: Option<Isa>,
    /// The ABI to mark RISC-V code with [default: follows from the ISA]
    #[arg(long, value_name = "ABI")]
    mabi: Option<Abi>,
    /// Prove this many functions at once [default: one for each processor]
    #[arg(short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Where results are kept between runs, or `off` [default: ~/.cache/proofmark]
    #[arg(long, value_name = "DIR", env = "PROOFMARK_CACHE", hide_env_values = true)]
    cache: Option<PathBuf>,
}

/// It serves any number of jobs, so a command that keeps running needs only one.
pub struct Session {
    pub verifier: Verifier,
    cache: Option<Arc<Folder>>,
    /// A job without inputs.
    blank: Job,
}

impl Session {
    pub fn new(Options { march, mabi, jobs, cache }: Options) -> Result<Self, String> {
        let cache = Folder::open(cache.as_deref())?.map(Arc::new);
        let verifier = Verifier { library: proofmark_library::pieces(), cache: cache.clone().map(|cache| cache as _) };
        let (threads, provided) = (jobs.map_or(0, usize::from), Arc::new(runtime::sources()));
        Ok(Self { verifier, cache, blank: Job { isa: march, abi: mabi, threads, provided, ..Job::default() } })
    }

    pub fn has_cache(&self) -> bool {
        self.cache.is_some()
    }

    /// The job to verify some files as the options say.
    pub fn job(&self, inputs: Vec<PathBuf>) -> Job {
        Job { inputs, ..self.blank.clone() }
    }

    pub fn verify(&self, job: &Job, progress: &(dyn Fn(Progress<'_>) + Sync)) -> Report {
        let mut report = self.verifier.verify(job, progress);
        let Some(cache) = &self.cache else { return report };
        let [proofs, verdicts] =
            [Shelf::Proofs, Shelf::Verdicts].map(|shelf| cache.take_failure(shelf).map(Diagnostic::new));
        match job.aim {
            // A worker has no other product. Nor does it trim, which could delete the work of the others.
            Aim::Shard(_) => report.errors.extend(proofs),
            Aim::Verdicts | Aim::File | Aim::Details => {
                report
                    .warnings
                    .extend(proofs.or(verdicts).map(|failure| failure.note("`--cache off` does without the cache")));
                cache.trim();
            }
        }
        report
    }
}
