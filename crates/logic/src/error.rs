//! Why a proof could not be built.

use proofmark_check::print::{brief, describe};
use proofmark_kernel::Term;

use crate::Prover;

/// The outcome of building a term or a proof.
pub type Result<T> = std::result::Result<T, Error>;

/// A limit was reached, or a rule was misused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The kernel refused a step.
    Kernel(proofmark_kernel::Error),
    /// No piece has a theorem, constant or type of this name.
    Missing(String),
    /// Anything else, in words.
    Other(String),
}

impl Error {
    /// A term does not have the form that a derived rule needs.
    pub fn form(expected: &'static str, found: Term) -> Self {
        Self::Kernel(proofmark_kernel::Error::Form(expected, found))
    }
}

impl From<proofmark_kernel::Error> for Error {
    fn from(error: proofmark_kernel::Error) -> Self {
        Self::Kernel(error)
    }
}

impl Prover {
    /// An error in words.
    pub fn describe(&mut self, error: &Error) -> String {
        match error {
            Error::Kernel(error) => describe(self, *error),
            Error::Missing(name) => format!("`{name}` is not defined"),
            Error::Other(text) => text.clone(),
        }
    }

    /// A term as text, cut short if it is long.
    pub fn show(&mut self, term: Term) -> String {
        brief(self, term)
    }
}
