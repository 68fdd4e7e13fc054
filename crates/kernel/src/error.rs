//! Why the kernel refused a step.

use crate::{Name, Term, Type};

/// The outcome of a kernel operation.
pub type Result<T> = std::result::Result<T, Error>;

/// A refusal, with the offending terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// A term is not the one that the rule needs.
    Mismatch { expected: Term, found: Term },
    /// A type is not the one that its place needs.
    TypeMismatch { expected: Type, found: Type },
    /// A term does not have the form that the rule needs, which the text names.
    Form(&'static str, Term),
    /// A variable is free where the rule forbids it.
    FreeVariable { variable: Term, within: Term },
    /// A definition would depend on a type variable that the new constant's type lacks.
    HiddenTypeVariable(Type),
    /// The theorem behind a definition has this hypothesis.
    Hypothesis(Term),
    /// No constant, axiom, or type with this many arguments has the name.
    Unknown(Name),
    /// The name already has a meaning.
    Taken(Name),
    /// A chain of resolutions ended before it reached a conflict.
    NoConflict,
    /// A scope has another base, has made a definition, or hands on a term that its base lacks.
    ForeignScope,
    /// Nesting is deeper than [`crate::MAX_DEPTH`].
    TooDeep,
    /// An integer is wider than [`crate::MAX_INTEGER_BITS`].
    TooWide,
    /// The work is more than the kernel was allowed.
    OutOfFuel,
}

pub(crate) fn ensure(condition: bool, error: Error) -> Result<()> {
    if condition { Ok(()) } else { Err(error) }
}
