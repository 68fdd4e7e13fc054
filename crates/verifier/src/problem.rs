//! Why work on a function stops or falls short.

use proofmark_language::{Diagnostic, Span};
use proofmark_logic::{Int, Term};

use crate::program::{Function, Place, Program};

pub(crate) type Work<T> = Result<T, Stop>;

pub(crate) enum Stop {
    /// The input is unusable, so nothing is proved or refuted.
    Unusable(Vec<Diagnostic>),
    /// This path cannot go on. That is a failure unless no run takes the path.
    Stuck(Diagnostic),
    /// The function is too large, so neither another attempt nor a search for a failing run is worth its time.
    TooLarge(Diagnostic),
    /// The executor has learnt something that it must know from the start.
    Again,
    /// The path, as it is now, can go on only once it is known whether this test holds.
    Split(Term, Box<crate::execute::State>),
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
    /// Memory that is being looked for, the predicate that it is needed for, and memory that nothing wants.
    pub missing: Option<Term>,
    pub folding: Option<Term>,
    pub left_over: Option<Term>,
    /// The proof step to point at, in place of the instruction.
    pub site: Option<Span>,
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

    /// For a result that does not fill its register as it must. `ty` is where its type stands.
    pub fn wrong_result(ty: Span, verb: &str) -> Self {
        Self::new(format!("{verb} a value that is not in the form that its type calls for"))
            .at(ty, "the type of the result")
            .help("a result fills its register: by sign extension if it is signed or has 32 bits, and else with zeros")
    }

    /// For an `ecall` of a function that has no right to one.
    pub fn foreign_system_call(message: &str) -> Self {
        Self::new(message)
            .help("say `writes trace: system_calls()`, from `import linux`, in its contract and those of its callers")
    }

    /// The message about a function, whose instruction at `place` is meant.
    pub fn diagnostic(&self, program: &Program, function: &Function, place: Place) -> Diagnostic {
        let mut diagnostic = Diagnostic::new(format!("`{}` {}", function.name(), self.message));
        let (first, second) = if self.clause_first { (self.clause.clone(), None) } else { (None, self.clause.clone()) };
        diagnostic = first.into_iter().fold(diagnostic, |diagnostic, (span, label)| diagnostic.label(span, label));
        if !(self.clause_first && self.here.is_empty()) {
            diagnostic = match self.site {
                Some(span) => diagnostic.label(span, &self.here),
                None => program.point_at(diagnostic, place, &self.here),
            };
        }
        diagnostic = second.into_iter().fold(diagnostic, |diagnostic, (span, label)| diagnostic.label(span, label));
        if diagnostic.labels.is_empty() {
            diagnostic = diagnostic.label(function.contract.signature, "in the code of this function");
        }
        self.help.into_iter().fold(diagnostic, Diagnostic::note)
    }
}

/// A number as a programmer would write it.
pub(crate) fn number_text(value: &Int) -> String {
    if i16::try_from(value).is_ok() { value.to_string() } else { format!("{value:#x}") }
}
