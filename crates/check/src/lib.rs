//! The checker: reads a certificate, replays it in the kernel, and says what it proves of the file around it.
//!
//! Start at [`check`]. The hidden modules serve Proofmark's own crates, and may change in any release.

#[doc(hidden)]
pub mod certificate;
#[doc(hidden)]
pub mod claims;
mod digest;
mod elf;
mod error;
#[doc(hidden)]
pub mod image;
#[doc(hidden)]
pub mod print;
#[doc(hidden)]
pub mod quote;
#[doc(hidden)]
pub mod rule;

pub use claims::{Accepted, Claim, check};
pub use error::{Error, Result};
