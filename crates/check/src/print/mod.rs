//! Prints terms in the language that contracts are written in, so that what is shown is what was proved.
//!
//! `form` decides how a term is written, `names` what its variables are called, and `writer` writes it.

mod form;
mod names;
mod writer;

pub use names::identifier;
use proofmark_kernel::{Error, Kernel, MAX_DEPTH, MAX_INTEGER_BITS, Result, Term, Type};

use names::Scope;
use writer::Writer;

/// How much of a term or a type a message shows.
const BRIEF_BYTES: usize = 2000;

/// A term as text, or `None` if that takes more work than `limit` bytes would. The kernel is charged for the work.
pub fn term(kernel: &mut Kernel, term: Term, limit: usize) -> Result<Option<String>> {
    let scope = Scope::around(kernel, term)?;
    let (text, work) = Writer::run(kernel, scope, limit, |writer| writer.term(term, 0));
    kernel.charge(work).map(|()| text.ok())
}

/// The same for a type.
pub fn ty(kernel: &mut Kernel, ty: Type, limit: usize) -> Result<Option<String>> {
    let (text, work) = Writer::run(kernel, Scope::default(), limit, |writer| writer.ty(ty));
    kernel.charge(work).map(|()| text.ok())
}

/// A term as text, cut short for a message.
pub fn brief(kernel: &mut Kernel, term: Term) -> String {
    let scope = Scope::around(kernel, term).unwrap_or_default();
    Writer::run(kernel, scope, BRIEF_BYTES, |writer| writer.term(term, 0)).0.unwrap_or_else(|start| start + " ...")
}

fn brief_type(kernel: &Kernel, ty: Type) -> String {
    Writer::run(kernel, Scope::default(), BRIEF_BYTES, |writer| writer.ty(ty)).0.unwrap_or_else(|start| start + " ...")
}

/// A kernel error in words.
pub fn describe(kernel: &mut Kernel, error: Error) -> String {
    match error {
        Error::TypeMismatch { expected, found } => {
            format!("expected type {}, found {}", brief_type(kernel, expected), brief_type(kernel, found))
        }
        Error::HiddenTypeVariable(hidden) => {
            format!("a new constant's type lacks the variable {}", brief_type(kernel, hidden))
        }
        Error::Mismatch { expected, found } => {
            format!("expected {}, found {}", brief(kernel, expected), brief(kernel, found))
        }
        Error::Form(form, found) => format!("expected {form}, found {}", brief(kernel, found)),
        Error::FreeVariable { variable, within } => {
            format!("{} is free in {}", brief(kernel, variable), brief(kernel, within))
        }
        Error::Hypothesis(hypothesis) => format!("a definition rests on the hypothesis {}", brief(kernel, hypothesis)),
        Error::Unknown(name) => format!("{} is not defined", identifier(kernel.text(name))),
        Error::Taken(name) => format!("{} is defined twice", identifier(kernel.text(name))),
        Error::NoConflict => "the chain of resolutions reaches no conflict".into(),
        Error::TooDeep => format!("nesting is deeper than the limit of {MAX_DEPTH}"),
        Error::TooWide => format!("an integer is wider than the limit of {MAX_INTEGER_BITS} bits"),
        Error::OutOfFuel | Error::ForeignScope => crate::Error::from(error).to_string(),
    }
}
