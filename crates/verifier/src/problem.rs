//! Why work on a function stops or falls short.

use proofmark_language::{Diagnostic, Span};
use proofmark_logic::Term;

pub(crate) type Work<T> = Result<T, Stop>;

#[derive(Debug)]
pub(crate) enum Stop {
    /// The input is unusable, so nothing is proved or refuted.
    Unusable(Vec<Diagnostic>),
    /// This path cannot go on. That is a failure unless no run takes the path.
    Stuck(Diagnostic),
    /// The executor has learnt something that it must know from the start.
    Again,
    /// A limit of the kernel was reached, or a rule was misapplied.
    Logic(proofmark_logic::Error),
}

impl From<proofmark_logic::Error> for Stop {
    fn from(error: proofmark_logic::Error) -> Self {
        Self::Logic(error)
    }
}

impl From<proofmark_kernel::Error> for Stop {
    fn from(error: proofmark_kernel::Error) -> Self {
        Self::Logic(error.into())
    }
}

/// What to say if an obligation is not proved.
#[derive(Clone, Default)]
pub(crate) struct Blame {
    /// Follows the function's name.
    pub message: String,
    /// What to say at the instruction.
    pub here: String,
    /// The clause at fault, and what to say at it.
    pub clause: Option<(Span, String)>,
    /// Whether the clause is the main place, and the instruction the second.
    pub clause_first: bool,
    pub help: Option<&'static str>,
    /// The verb, size and address of an access, which become `here` only if they are needed.
    pub access: Option<(&'static str, u32, Term)>,
}

impl Blame {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), ..Self::default() }
    }

    pub fn here(self, here: impl Into<String>) -> Self {
        Self { here: here.into(), ..self }
    }

    /// Also points at a clause.
    pub fn and(self, span: Span, label: impl Into<String>) -> Self {
        Self { clause: Some((span, label.into())), ..self }
    }

    /// Points first at a clause.
    pub fn at(self, span: Span, label: impl Into<String>) -> Self {
        Self { clause_first: true, ..self.and(span, label) }
    }

    pub fn help(self, help: &'static str) -> Self {
        Self { help: Some(help), ..self }
    }
}
