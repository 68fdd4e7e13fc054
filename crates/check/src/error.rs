//! Why a file is not accepted.

use std::fmt;

use proofmark_kernel::{Error as Refusal, MAX_DEPTH, MAX_INTEGER_BITS};

/// The outcome of a check.
pub type Result<T> = std::result::Result<T, Error>;

/// A refusal, in words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The file is not an ELF file that the checker can read.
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

impl From<Refusal> for Error {
    fn from(error: Refusal) -> Self {
        Self::Rejected(match error {
            Refusal::OutOfFuel => "it takes more work than the limit allows".into(),
            Refusal::TooDeep => format!("nesting is deeper than the limit of {MAX_DEPTH}"),
            Refusal::TooWide => format!("an integer is wider than the limit of {MAX_INTEGER_BITS} bits"),
            Refusal::NoConflict => "the chain of resolutions reaches no conflict".into(),
            Refusal::ForeignScope => "a scope makes a definition, or hands on a term of its own".into(),
            Refusal::Mismatch { .. } => "a term is not the one that the rule needs".into(),
            Refusal::TypeMismatch { .. } => "a type is not the one that its place needs".into(),
            Refusal::Form(form, _) => format!("expected {form}"),
            Refusal::FreeVariable { .. } | Refusal::HiddenTypeVariable(_) => {
                "a variable is free where it may not be".into()
            }
            Refusal::Hypothesis(_) => "a definition rests on a hypothesis".into(),
            Refusal::Unknown(_) => "a name is not defined".into(),
            Refusal::Taken(_) => "a name is defined twice".into(),
        })
    }
}

/// Rejects the file, for a cause that is written as for `format!`.
macro_rules! reject {
    ($($cause:tt)+) => {
        return Err($crate::Error::Rejected(format!($($cause)+)))
    };
}

/// Does so unless a condition holds.
macro_rules! ensure {
    ($condition:expr, $($cause:tt)+) => {
        if !$condition {
            reject!($($cause)+)
        }
    };
}
