//! Why a proof could not be built.

use proofmark_check::print::{Piece, identifier, write};
use proofmark_kernel::{Error as Refusal, Kernel, Term};

use crate::Prover;

/// How much of a term or a type a message shows.
const BRIEF_BYTES: usize = 2000;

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
        brief(self, Piece::Term(term, 0))
    }
}

fn brief(kernel: &mut Kernel, piece: Piece) -> String {
    // A message may well be about a prover that has used up its fuel.
    let fuel = kernel.fuel();
    kernel.refuel(u64::MAX);
    let (work, text) = write(kernel, piece, BRIEF_BYTES).expect("it has fuel enough");
    kernel.refuel(fuel);
    if work <= BRIEF_BYTES { text } else { text + " ..." }
}

/// A kernel's refusal in words, with the terms that the checker's own message leaves out.
fn describe(kernel: &mut Kernel, refusal: Refusal) -> String {
    let (term, mut show) = (|term| Piece::Term(term, 0), |piece| brief(kernel, piece));
    match refusal {
        Refusal::TypeMismatch { expected, found } => {
            format!("expected type {}, found {}", show(Piece::Type(expected)), show(Piece::Type(found)))
        }
        Refusal::HiddenTypeVariable(ty) => {
            format!("a new constant's type lacks the variable {}", show(Piece::Type(ty)))
        }
        Refusal::Mismatch { expected, found } => {
            format!("expected {}, found {}", show(term(expected)), show(term(found)))
        }
        Refusal::Form(form, found) => format!("expected {form}, found {}", show(term(found))),
        Refusal::FreeVariable { variable, within } => {
            format!("{} is free in {}", show(term(variable)), show(term(within)))
        }
        Refusal::Hypothesis(hypothesis) => format!("a definition rests on the hypothesis {}", show(term(hypothesis))),
        Refusal::Unknown(name) => format!("{} is not defined", identifier(kernel.text(name))),
        Refusal::Taken(name) => format!("{} is defined twice", identifier(kernel.text(name))),
        _ => proofmark_check::Error::from(refusal).to_string(),
    }
}
