//! Why a file is not accepted.

use std::fmt;

/// The outcome of a check.
pub type Result<T> = std::result::Result<T, Error>;

pub(crate) const OUT_OF_FUEL: &str = "it takes more work than the limit allows";

/// A refusal, in words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The file is not a RISC-V ELF file that the checker can read.
    Unusable(String),
    /// The file's certificate is missing, or does not prove of this file what it should.
    Rejected(String),
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Unusable(cause) | Self::Rejected(cause)) = self;
        out.write_str(cause)
    }
}

impl std::error::Error for Error {}

impl From<proofmark_kernel::Error> for Error {
    fn from(error: proofmark_kernel::Error) -> Self {
        Self::Rejected(match error {
            proofmark_kernel::Error::OutOfFuel => OUT_OF_FUEL.into(),
            proofmark_kernel::Error::ForeignScope => "a scope makes a definition".into(),
            _ => format!("the kernel refused a term: {error:?}"),
        })
    }
}

pub(crate) fn reject<T>(cause: impl Into<String>) -> Result<T> {
    Err(Error::Rejected(cause.into()))
}
