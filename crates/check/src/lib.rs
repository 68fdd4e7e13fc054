//! Checks the proof that a RISC-V ELF file carries, and says what it proves. This is Proofmark's only public Rust API.
//!
//! [`check`] succeeds if the file's claims are true, but the producer chose them. So a host goes on to ask for its own:
//! a [`Policy`], or the digest of an interface that it has published. Then it loads the very bytes that were checked.
//!
//! ```no_run
//! # fn map(_: &proofmark_check::Segment) {}
//! # const FILTER_INTERFACE: &str = "";
//! let accepted = proofmark_check::check(&std::fs::read("plugin")?)?;
//! accepted.require_digest(FILTER_INTERFACE)?;
//! let executable = accepted.executable.ok_or("an object has no fixed layout")?;
//! executable.segments.iter().for_each(map);
//! let filter: u64 = executable.addresses[b"filter".as_slice()];
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! `docs/trust.md` says what an accepted file guarantees, and what is left to the loader.

#![warn(missing_docs)]

// The hidden modules serve Proofmark's own crates, and may change in any release.
#[macro_use]
mod error;

mod accepted;
#[doc(hidden)]
pub mod certificate;
mod claims;
mod conditions;
mod digest;
mod doubts;
mod elf;
#[doc(hidden)]
pub mod image;
#[doc(hidden)]
pub mod machines;
mod pack;
mod placement;
#[doc(hidden)]
pub mod print;
#[doc(hidden)]
pub mod quote;
#[doc(hidden)]
pub mod rule;
mod terms;
#[doc(hidden)]
pub mod theory;

pub use accepted::{Accepted, Claim, Executable, Policy, Segment};
pub use error::{Error, Result};
pub use pack::Pack;

/// The largest file, in bytes.
pub const MAX_FILE_BYTES: usize = 1 << 30;

/// How to check a file. Change the fields of the default.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Options<'a> {
    /// Those that a thin file may cite. By default there are none.
    pub packs: &'a [Pack],
    /// The most units of work, as for [`check_within`]. Loading a pack does not count.
    pub work: u64,
    /// The most threads that check the functions of a large file. By default it is 1.
    pub threads: usize,
    /// The file is never linked, so nothing is tested that is left to a linker's inputs.
    #[doc(hidden)]
    pub is_for_verdict: bool,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self { packs: &[], work: u64::MAX, threads: 1, is_for_verdict: false }
    }
}

/// Checks an ELF file, with as much work as its certificate's length allows.
pub fn check(file: &[u8]) -> Result<Accepted> {
    check_with(file, &Options::default())
}

/// As [`check`], but rejects a file that takes more than `work` units. Time and memory follow the work, and
/// [`Accepted::work`] shows what honest files need.
pub fn check_within(file: &[u8], work: u64) -> Result<Accepted> {
    check_with(file, &Options { work, ..Options::default() })
}

/// As [`check`], with packs, a limit on work, or several threads.
pub fn check_with(file: &[u8], options: &Options<'_>) -> Result<Accepted> {
    on_deep_stack(file, || claims::accept(file, options))
}

/// Reads a file on a thread of its own, since the kernel needs a deeper stack than callers have.
fn on_deep_stack<T: Send>(file: &[u8], read: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if file.len() > MAX_FILE_BYTES {
        return Err(Error::Unusable(format!("it is larger than {MAX_FILE_BYTES} bytes")));
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(proofmark_kernel::STACK_BYTES).spawn_scoped(scope, read);
        let thread = thread.map_err(|error| Error::Unusable(format!("no thread could be started: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
