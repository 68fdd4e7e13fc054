//! Why work on an item stopped.

use proofmark_kernel::Error::{OutOfFuel, TooDeep, TooWide};
use proofmark_logic::{Error, Prover};

use crate::{Diagnostic, Span};

pub(crate) type Result<T> = std::result::Result<T, Fault>;

#[derive(Debug)]
pub(crate) enum Fault {
    /// The source is unusable: a name, a type or a form is wrong.
    Input(Diagnostic),
    /// The source mentions an item whose own fault has been reported.
    Broken(Diagnostic),
    /// A limit of the kernel was reached, or this crate misused a rule.
    Logic(Error),
}

impl Fault {
    /// The fault in words. `span` is where to point if it has no place of its own.
    pub fn into_diagnostic(self, prover: &mut Prover, span: Span) -> Diagnostic {
        match self {
            Fault::Input(diagnostic) | Fault::Broken(diagnostic) => diagnostic,
            Fault::Logic(error @ Error::Kernel(TooDeep | TooWide | OutOfFuel) | error @ Error::Other(_)) => {
                Diagnostic::at(span, prover.describe(&error))
            }
            Fault::Logic(error) => Diagnostic::at(span, format!("internal error: {}", prover.describe(&error))),
        }
    }
}

/// Refuses the source at `span`.
pub(crate) fn refuse<T>(span: Span, message: impl Into<String>) -> Result<T> {
    Err(Diagnostic::at(span, message).into())
}

/// `1 field`, `2 fields`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl From<Diagnostic> for Fault {
    fn from(diagnostic: Diagnostic) -> Fault {
        Fault::Input(diagnostic)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        Fault::Logic(error)
    }
}

impl From<proofmark_kernel::Error> for Fault {
    fn from(error: proofmark_kernel::Error) -> Fault {
        Fault::Logic(error.into())
    }
}
