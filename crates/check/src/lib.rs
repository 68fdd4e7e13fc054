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
mod accepted;
#[doc(hidden)]
pub mod certificate;
#[doc(hidden)]
pub mod claims;
mod conditions;
mod digest;
mod elf;
mod error;
#[doc(hidden)]
pub mod image;
mod listing;
mod placement;
mod policy;
#[doc(hidden)]
pub mod print;
#[doc(hidden)]
pub mod quote;
#[doc(hidden)]
pub mod rule;

pub use accepted::{Accepted, Claim, Executable, Segment};
use claims::Purpose;
pub use error::{Error, Result};
pub use policy::Policy;

/// The largest file, in bytes.
pub const MAX_FILE_BYTES: usize = 1 << 30;

/// Checks an ELF file, with as much work as its certificate's length allows.
pub fn check(file: &[u8]) -> Result<Accepted> {
    check_within(file, u64::MAX)
}

/// As [`check`], but rejects a file that takes more than `work` units. Time and memory follow the work, and
/// [`Accepted::work`] shows what honest files need.
pub fn check_within(file: &[u8], work: u64) -> Result<Accepted> {
    check_for(file, work, Purpose::Use)
}

/// As [`check`], for a file that only serves a verdict, and is never linked.
#[doc(hidden)]
pub fn check_claims(file: &[u8]) -> Result<Accepted> {
    check_for(file, u64::MAX, Purpose::Verdict)
}

fn check_for(file: &[u8], work: u64, purpose: Purpose) -> Result<Accepted> {
    if file.len() > MAX_FILE_BYTES {
        return Err(Error::Unusable(format!("it is larger than {MAX_FILE_BYTES} bytes")));
    }
    // The kernel needs a deeper stack than callers have.
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(proofmark_kernel::STACK_BYTES);
        let thread = builder.spawn_scoped(scope, || claims::accept(file, work, purpose));
        let thread = thread.map_err(|error| Error::Unusable(format!("no thread could be started: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
