//! What a caller asks of the verifier, and hears of it on the way.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use proofmark_object::{Abi, Isa};

/// The folder of [`Job::provided`] in which `import`, `.include` and `#include` look last, as in each folder inside it.
pub const RUNTIME: &str = "<runtime>";

/// What to verify.
#[derive(Clone, Debug, Default)]
pub struct Job {
    /// Assembly, C, ELF files, archives, and `.pmk` files.
    pub inputs: Vec<PathBuf>,
    /// More files of contracts.
    pub specs: Vec<PathBuf>,
    /// The functions to prove, with all that they call. None means all.
    pub functions: Vec<String>,
    pub aim: Aim,
    pub isa: Option<Isa>,
    pub abi: Option<Abi>,
    /// Where `.include` and `import` look.
    pub include: Vec<PathBuf>,
    /// Files that are read from here, and not from the disk: the runtime, and text that an editor has not saved.
    pub provided: Arc<BTreeMap<PathBuf, Vec<u8>>>,
    pub defines: Vec<(String, i64)>,
    /// The C compiler, if not the first on `PATH`, and more flags for it, quoted as for a shell.
    pub compiler: Option<PathBuf>,
    pub compiler_flags: String,
    /// How many functions to prove at once. 0 means one for each processor.
    pub threads: usize,
    /// Whether to word the goals that are not proved in SMT-LIB too.
    pub exports_goals: bool,
}

/// What a job is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Aim {
    /// Verdicts, which may be those of an earlier run.
    #[default]
    Verdicts,
    /// The certified file too. Nothing in the cache is believed.
    File,
    /// The details of each function too, and the claims of those that are proved. Nothing in the cache is used.
    Details,
    /// Only to leave the proofs of some functions in the cache, for a later run to check.
    Shard(Shard),
}

/// One of `count` workers. They are numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

/// What is being started. Several threads may report at once.
#[derive(Clone, Copy, Debug)]
pub enum Progress<'a> {
    /// Reading the files, and proving their lemmas.
    Lemmas,
    /// One of `total` functions, of which so many are `done`.
    Function {
        name: &'a str,
        done: usize,
        total: usize,
    },
    Checking,
}

impl Job {
    pub(crate) fn thread_count(&self) -> usize {
        let processors = || std::thread::available_parallelism().map_or(1, usize::from);
        Some(self.threads).filter(|&asked| asked > 0).unwrap_or_else(processors)
    }

    pub(crate) fn runtime_files(&self) -> impl Iterator<Item = (&Path, &[u8])> {
        self.provided.iter().filter(|(path, _)| path.starts_with(RUNTIME)).map(|(path, bytes)| (&**path, &**bytes))
    }

    /// Where `.include` and `import` look, after the folders of the files that they stand in.
    pub(crate) fn search_path(&self) -> Vec<PathBuf> {
        let runtime: BTreeSet<&Path> = self.runtime_files().filter_map(|(path, _)| path.parent()).collect();
        self.include.iter().cloned().chain(runtime.into_iter().map(Path::to_owned)).collect()
    }
}
